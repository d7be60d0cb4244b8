import datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fleetrate.publish.schemas import SCHEMAS
from fleetrate.publish.tables import to_arrow, write_series_tables

SCHEMA = pa.schema(
    {
        "name": pa.string(),
        "x": pa.float64(),
        "n": pa.int64(),
        "day": pa.date32(),
        "list": pa.list_(pa.float32()),
    }
)


def test_scalars_repeat_and_what_is_absent_or_not_finite_is_null():
    day = datetime.date(2020, 1, 2)
    columns = {"name": np.str_("a"), "x": np.array([1, np.nan, np.inf]), "n": [2.0, np.nan, None], "day": day}
    assert to_arrow(columns, SCHEMA).to_pydict() == {
        "name": ["a"] * 3,
        "x": [1, None, None],
        "n": [2, None, None],
        "day": [day] * 3,
        "list": [None] * 3,
    }


def test_scalars_alone_make_one_row_and_nothing_makes_none():
    assert to_arrow({"name": None, "n": np.nan}, SCHEMA).to_pylist() == [dict.fromkeys(SCHEMA.names)]
    assert to_arrow({}, SCHEMA).num_rows == to_arrow({"name": "a", "x": []}, SCHEMA).num_rows == 0


def test_lists_take_the_schema_s_precision():
    assert to_arrow({"list": [np.array([0.5, 2]), []]}, SCHEMA)["list"].to_pylist() == [[0.5, 2], []]


@pytest.mark.parametrize("columns", [{"y": [1]}, {"n": [1.5]}, {"n": [1, 2], "name": ["a"]}])
def test_columns_that_do_not_fit_are_refused(columns):
    with pytest.raises((KeyError, ValueError)):
        to_arrow(columns, SCHEMA)


def test_series_keep_their_order_and_draws_get_small_row_groups(tmp_path):
    schemas = {name: SCHEMAS[name] for name in ("summary", "draws", "plants")}
    names = [f"group {number}" for number in range(450)]
    series = (
        {"summary": {"group": name}, "draws": {"group": name, "scale": [np.ones(8000)]}} for name in names
    )
    write_series_tables(tmp_path, schemas, series)
    assert pq.read_table(tmp_path / "summary.parquet")["group"].to_pylist() == names
    assert pq.read_metadata(tmp_path / "draws.parquet").row_group(0).num_rows <= 5
    assert pq.read_schema(tmp_path / "plants.parquet").equals(SCHEMAS["plants"], check_metadata=True)


def test_every_published_column_is_described():
    for schema in SCHEMAS.values():
        assert all(item.metadata[b"description"] for item in (schema, *schema))
