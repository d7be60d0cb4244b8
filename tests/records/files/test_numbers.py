import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from record_studies import read

from fleetrate.records.files.numbers import parse_numbers


def hours(tmp_path, cells, delimiter, **records):
    rows = [
        delimiter.join(["group", "failures", "hours"]),
        *(f'g{delimiter}1{delimiter}"{c}"' for c in cells),
    ]
    table, found = read(tmp_path, {"counts": "\n".join(rows)}, "counts", **records)
    return table["hours"].dropna().tolist(), found["rule"].tolist()


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1.234"], ",", [1.234]),
        (["1.234", "0.5"], ";", [1.234, 0.5]),
        (["1.234", "0,5"], ";", [1234, 0.5]),
        (["1,234", "1,109,287"], ",", [1234, 1109287]),
        (["1 234,5", "1'000", "1,5E+03"], "\t", [1234.5, 1000, 1500]),
        (["0,125", "+3", "\u22122"], ";", [0.125, 3, -2]),
    ],
)
def test_the_file_decides_its_decimal_mark(tmp_path, cells, delimiter, values):
    assert hours(tmp_path, cells, delimiter) == (values, [])


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_a_factor_of_1000_is_never_guessed(tmp_path, cell, delimiter):
    assert hours(tmp_path, [cell], delimiter) == ([], ["ambiguous_number"])
    decimal = "comma" if "," in cell else "point"
    assert hours(tmp_path, [cell], delimiter, decimal=decimal) == ([1.234], [])


def test_one_slip_does_not_turn_points_into_thousands(tmp_path):
    assert "ambiguous_number" in hours(tmp_path, ["1.234", "2.345", "0,5"], ",")[1]


def test_what_is_no_finite_number_is_an_error(tmp_path):
    cells = ["inf", "1e999", "#DIV/0!", "about 5", "1,23,4", "12 34", "1_000", "0x10", "50%"]
    assert hours(tmp_path, cells, ",") == ([], ["not_a_number"] * len(cells))


def test_a_placeholder_is_empty_except_where_that_would_mean_one(tmp_path):
    _, found = read(tmp_path, {"failures": "component,age,count,repair_hours\na,1,n/a,NULL\n"})
    assert dict(found[["column", "rule"]].values) == {
        "count": "not_a_number",
        "repair_hours": "read_as_empty",
    }


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=20))
def test_printed_numbers_read_back(values):
    assert parse_numbers(pd.Series(map(repr, values)), "point").tolist() == values
    european = pd.Series([f"{value:,.2f}".translate({44: ".", 46: ","}) for value in values])
    assert parse_numbers(european, "comma").tolist() == [float(f"{value:.2f}") for value in values]
