import datetime

import openpyxl
import pytest
from made_up_release import AWKWARD_TEXTS, failed_series, series, write_release
from openpyxl.utils.escape import unescape
from scipy import stats

from fleetrate.publish import workbook


def export(folder, *all_series):
    workbook.write_workbook(write_release(folder, *all_series))
    return openpyxl.load_workbook(folder / workbook.WORKBOOK)


def rows(sheet):
    header, *values = sheet.values
    return [dict(zip(header, row, strict=True)) for row in values]


def test_generic_sheet_has_the_columns_of_the_industry_averages(tmp_path):
    [row] = rows(export(tmp_path, series("MDP"))["Generic"])
    p05, p50, p95 = stats.gamma(2.25, scale=2e-5).ppf([0.05, 0.5, 0.95])
    expected = {
        "Failures": 4, "Exposure": 1e5, "Exposure unit": "hours", "Components": 12, "Distribution": "gamma",
        "Alpha": 2.25, "Beta": 5e4, "5th": p05, "Median": p50, "Mean": 4.5e-5, "95th": p95,
        "Error factor": p95 / p50, "Date range": "2015-01-01 to 2024-12-31",
    }  # fmt: skip
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_sheets_by_age_and_current(tmp_path):
    book = export(tmp_path, series("MDP"))
    assert [(row["Age from"], row["Scope"], row["Extrapolated"]) for row in rows(book["By age"])] == [
        (0, "new_plant", False),
        (5, "new_plant", False),
        (40, "new_plant", True),
    ]
    assert [row["Plant"] for row in rows(book["Current"])] == [None, "A", "B"]
    assert rows(book["Current"])[0]["From"] == datetime.datetime(2025, 1, 1)


def test_a_failed_series_is_shaded_and_has_only_its_jeffreys_mean(tmp_path):
    sheet = export(tmp_path, failed_series("a"), series("b"))["Generic"]
    row = rows(sheet)[0]
    assert (row["Status"], row["Mean"], row["Jeffreys mean"]) == ("failed", None, 4.5e-5)
    assert (sheet["A2"].fill.fill_type, sheet["A3"].fill.fill_type) == ("solid", None)


def test_users_text_stays_text(tmp_path):
    book = export(tmp_path, *(series(text, description=text) for text in AWKWARD_TEXTS))
    assert [unescape(row["Group"]) for row in rows(book["Generic"])] == AWKWARD_TEXTS
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert not [cell for cell in cells if cell.data_type in "fe" or cell.hyperlink]


def test_a_release_without_series_gives_empty_sheets(tmp_path):
    assert rows(export(tmp_path)["Generic"]) == []


def test_a_full_sheet_continues_on_another(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_PER_SHEET", 2)
    book = export(tmp_path, series("a"))
    assert [row["Age to"] for title in ("By age", "By age (2)") for row in rows(book[title])] == [5, 10, 40]


def test_leaves_only_the_workbook_behind(tmp_path):
    before = set(write_release(tmp_path, series("a")).iterdir())
    workbook.write_workbook(tmp_path)
    assert set(tmp_path.iterdir()) - before == {tmp_path / workbook.WORKBOOK}
