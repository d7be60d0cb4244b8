import datetime
import io
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from record_studies import read, seconds


def test_typed_columns_keep_their_meaning(tmp_path):
    stored = pd.DataFrame(
        {
            "Component": [12345678901234.0, 7.0],
            "mode": pd.Categorical(["leak", None]),
            "date": pd.to_datetime(["2017-12-01 16:15", None]).tz_localize("Europe/Oslo"),
            "age": [None, Decimal("1.234")],
            "count": pd.array([1, None], "Int8"),
            "repair_hours": pd.to_timedelta(["90min", None]),
            "ignored": [[1], [2]],
        }
    )
    rows, found = read(tmp_path, {"failures.parquet": stored.to_parquet()}, "failures")
    assert found.empty
    assert rows[["row", "component", "mode", "date", "age", "count", "repair_hours"]].astype(object).fillna(
        ""
    ).values.tolist() == [
        [2, "12345678901234", "leak", seconds("2017-12-01 15:15"), "", 1, 1.5],
        [3, "7", "", "", 1.234, "", ""],
    ]


def test_dates_and_columns_of_nulls(tmp_path):
    columns = {"component": "007", "group": "g", "in_service": datetime.date(1950, 1, 1), "quantity": None}
    rows, found = read(tmp_path, {"components.parquet": pd.DataFrame([columns]).to_parquet()})
    assert found.empty
    assert rows[["component", "in_service"]].values.tolist() == [["007", seconds("1950-01-01")]]


def test_a_broken_file_is_refused(tmp_path):
    assert read(tmp_path, {"counts.parquet": b"group,failures"})[1]["rule"].tolist() == ["unreadable_file"]


def test_a_row_with_only_unread_values_is_kept_and_an_empty_one_is_not(tmp_path):
    stream = io.BytesIO()
    columns = {"component": ["a", None, None], "age": [1, None, None], "note": ["", "lost its id", ""]}
    pq.write_table(pa.table(columns), stream)
    assert read(tmp_path, {"failures.parquet": stream.getvalue()}, "failures")[0]["row"].tolist() == [2, 3]
