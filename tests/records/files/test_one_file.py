"""Tables of lives, and logs that are their own register."""

import pytest
from record_studies import WINDOW, run

BOTH = {"files": {"components": "lives.csv", "failures": "lives.csv"}}
LIVES = BOTH | {
    "columns": {"components": {"age_to": "Time", "quantity": "N"}, "failures": {"age": "Time", "count": "N"}},
    "keep": {"failures": {"State": ["F"]}},
    "constants": {"components": {"group": "seal"}},
}
TABLE = "Time,State,N\n1.5,F,3\n2.5,F,1\n2.5,F,1\n3,S,10\n"


def mapped(**columns):
    return LIVES | {
        "columns": {table: own | columns.get(table, {}) for table, own in LIVES["columns"].items()}
    }


def test_the_row_is_the_item(tmp_path):
    found = run(tmp_path, {"lives": TABLE}, LIVES)
    assert found.cells("failures") == {0: 0, 1: 3, 2: 2}
    assert found.cells("exposure") == pytest.approx({0: 15 * 8766, 1: 13.5 * 8766, 2: 11 * 8766})
    assert found["components"]["component"].iloc[0] == "lives.csv row 2"


@pytest.mark.parametrize("forgotten", [{"components": {"quantity": None}}, {"failures": {"count": None}}])
def test_the_size_of_a_lot_is_needed_on_both_sides(tmp_path, forgotten):
    found = run(tmp_path, {"lives": TABLE}, mapped(**forgotten))
    assert not found.accepted
    assert found.messages("half_a_lot")


def test_an_unread_id_that_repeats_is_asked_about(tmp_path):
    files = {"lives": "Serial number,Time,State,N\nA,1,F,1\nA,2,F,1\nB,3,S,1\n"}
    assert "'Serial number'" in run(tmp_path / "asked", files, LIVES).messages("missing_column")[0]
    settled = mapped(components={"component": None}, failures={"component": None})
    assert run(tmp_path / "settled", files, settled)["bins"]["failures"].sum() == 2


def test_an_unread_column_that_joins_spells_is_asked_about(tmp_path):
    files = {"lives": "Truck,From,Time,State,N\n7,0,1,F,1\n7,1,2,S,1\n8,0,3,S,1\n"}
    found = run(tmp_path, files, mapped(components={"age_from": "From"}))
    assert "'Truck'" in found.messages("missing_column")[0]


def test_two_files_need_ids(tmp_path):
    files = {"components": "group,age_to\nseal,3\n", "failures": "age\n1\n"}
    assert len(run(tmp_path, files).messages("missing_column")) == 2


def test_a_log_serves_as_its_own_register(tmp_path):
    log = """
        component,group,in_service,date
        A,pump,2000-01-01,2006-01-01
        B,pump,2001-01-01,2007-01-01
        A,pump,2000-01-01,2008-01-01
    """
    found = run(tmp_path, {"lives": log}, WINDOW | BOTH)
    assert found["bins"][["failures", "exposure"]].sum().tolist() == pytest.approx([3, 2 * 2191 * 24])
    assert "3 rows give 2 components" in found.messages("log_as_register")[0]


def test_rows_of_one_item_that_disagree_are_not_merged(tmp_path):
    log = "component,group,in_service,date\nA,pump,2000-01-01,2006-01-01\nA,pump,2001-01-01,2008-01-01\n"
    assert run(tmp_path, {"lives": log}, WINDOW | BOTH).messages("overlap")
