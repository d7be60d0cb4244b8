from fractions import Fraction

import pandas as pd
import pytest
from record_studies import read

from fleetrate.records.files.headers import Header
from fleetrate.records.files.numbers import parse_durations
from fleetrate.records.files.unit_factors import unit_factors
from fleetrate.records.tables import TABLES

UNCLEAR = None
HEADERS = {
    "hours": {
        1: "Hours|Exposure|Exposure [h]|Hours (2019)|VVER-1000 hours|Train D hours|Hours/year|Hours Unit 100"
        "|Hours (last 12 months)|Betriebsstunden|Hours (years 2010-2020)|Time (hh:mm)",
        1000: "Exposure (1000 h)|Exposure [kh]|Hours (x1000)|Hours (in thousands)|Exposure, 10^3 h|hours_k"
        "|Exposure (10³ h)|Hours (000s)|Hours '000|Betriebszeit in 1.000 Std.|Exposure x 1,000 hrs|khours"
        "|Thousand hours|hours_1000|Exposure / 1000 h|Exposure 1000h|Heures (milliers)|Hours [Tsd.]"
        "|Czas (tys. godz.)|Ore (migliaia)|Uren (duizend)",
        100: "Exposure (hundreds of hours)",
        10**6: "Exposure (10^6 h)|Million hours|Exposure (1E6 hrs)|Hours (Mio.)|Exposure (1,000,000 h)",
        24: "Exposure (days)|exposure_days|Exposure [d]|ExposureDays|Durée (jours)|Exposure/days",
        8766: "Component-years|Exposure (reactor years)|AP1000 reactor years|Betriebsjahre|Zeit [a]"
        "|Exposure (yr)|Exposure/years",
        876_600: "Exposure (100 years)",
        UNCLEAR: "Exposure (M)|Exposure (last 12 months)|Exposure (h/1000)|Time (mm:ss)|Exposure (500 h)"
        "|Exposure, Mh|Exposure (MM hrs)|Exposure (per 1000 h)",
    },
    "age_from": {
        1: "From|Age (min)|Age min|From (years)|Age A|Age at start of year",
        Fraction(1, 12): "From (months)|Alter in Monaten|age_from_months|From [mo]",
        Fraction(24, 8766): "From (days)|Age, d",
        Fraction(1000, 8766): "From (1000 h)",
        UNCLEAR: "From (m)",
    },
    "demands": {1: "Demands (last 5 years)|Starts", 1000: "Demands (thousands)|Cycles (1000)"},
    "run_hours_per_year": {1: "Running (h/a)|Hours per year", 12: "Hours per month", 24: "Days/year"},
}


@pytest.mark.parametrize("name", HEADERS)
def test_units_in_headers(name):
    def factor(header):
        factors, remarks = unit_factors(
            Header(1, (header,), {name: 0}), {}, TABLES["counts"], [name], {}, "years"
        )
        return UNCLEAR if any(remark.level == "fatal" for remark in remarks) else factors.get(name, 1)

    expected = {header: value for value, headers in HEADERS[name].items() for header in headers.split("|")}
    assert {header: factor(header) for header in expected} == expected


@pytest.mark.parametrize(
    ("top", "units", "rules"),
    [
        ("group,age,failures,hours\n,[months],[-],[1000 h]", {}, {"skipped_row", "unit_converted"}),
        ("group,age,failures,hours\nname,months,count,1000 h", {}, {"skipped_row", "unit_converted"}),
        ("group,age (months),failures,hours [1000 h]", {}, {"unit_converted"}),
        ("group,age,failures,hours\n,[moons],,", {"age": "months", "hours": 1000}, {"skipped_row"}),
    ],
)
def test_units_are_converted(tmp_path, top, units, rules):
    rows, found = read(tmp_path, {"counts": f"{top}\ng,120,2,0.5\n"}, "counts", units={"counts": units})
    assert (rows[["age", "hours"]].values.tolist(), set(found["rule"])) == ([[10, 500]], rules)


def test_an_unknown_unit_is_refused_and_a_first_record_is_no_row_of_units(tmp_path):
    assert "unclear_unit" in set(
        read(tmp_path, {"counts": "group,failures,hours\n,,[shifts]\ng,1,2\n"})[1]["rule"]
    )
    assert len(read(tmp_path, {"failures": "component,age\nP1,(unknown)\nP2,1\n"}, "failures")[0]) == 2


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("Exposure in thousands of hours\ngroup,failures,hours\ng,1,2\n", ["fatal"]),
        (",,1000 h\ngroup,failures,hours\ng,1,2\n", ["fatal"]),
        ("group,failures,hours,unit\ng,1,2,1000 h\n", ["fatal"]),
        ("group,failures,hours,unit\ng,1,2,days\n", ["warning"]),
        ("group,failures,hours,unit\ng,1,2,hours\ng,1,3,A\ng,1,4,1000\ng,1,7,1/h\n", []),
        ("Failures per million hours\ngroup,failures,hours\ng,1,2\n", []),
        ("VVER-1000 hours and costs\nThe last 10 years\ngroup,failures,hours\ng,1,2\n", []),
    ],
)
def test_a_unit_outside_the_header_is_asked_about(tmp_path, text, levels):
    found = read(tmp_path, {"counts": text}, "counts")[1]
    assert found.query("rule == 'unclear_unit'")["level"].tolist() == levels
    assert "unclear_unit" not in set(read(tmp_path, {}, units={"counts": {"hours": 1}})[1]["rule"])


def test_durations():
    cells = {"2:30": 2.5, "126:15:00": 126.25, "0:00:36": 0.01, "1 day, 2:30:00": 26.5, "PT2H30M": 2.5}
    cells |= {"1900-01-01 06:00:00": 30, "1900-01-02": 48, "2h 30min": 2.5, "0 days 02:30:00": 2.5}
    assert parse_durations(pd.Series(list(cells))).tolist() == pytest.approx(list(cells.values()))
    assert (
        parse_durations(pd.Series(["2:75", "2:3", "-1:30", "P", "2020-01-01 02:30", "2:30 PM"])).isna().all()
    )


def test_a_clock_time_under_a_header_of_minutes_is_refused(tmp_path):
    found = read(tmp_path, {"failures": "component,age,repair_hours (min)\na,1,2:30\n"})[1]
    assert "not_a_number" in set(found["rule"])


@pytest.mark.parametrize(
    ("text", "records"),
    [
        ("group,failures 2019,hours 2019,failures 2020,hours 2020,hours\ng,1,50,2,50,100\n", {}),
        (",2019,,2020,\ngroup,failures,hours,failures,hours\ng,1,50,2,50\n", {}),
        (",failures,,hours,\ngroup,2019,2020,2019,2020\ng,1,2,50,50\n", {}),
        ("group,hours,2019,2020,Total\ng,50,1,2,3\n", {"exposure_for": "year"}),
        ("group,Hours a year,FY2019,FY2020\ng,50,1,2\n", {"columns": {"counts": {"hours": "Hours a year"}}}),
        ("group,2019,2020\ng,1,2\n", {"constants": {"counts": {"hours": 50}}, "exposure_for": "year"}),
        ("group,what,2019,2020\ng,Failures,1,2\ng,Hours,50,50\n", {}),
    ],
)
def test_counts_with_a_column_per_year(tmp_path, text, records):
    rows, found = read(tmp_path, {"counts": text}, "counts", **records)
    assert found.empty
    assert rows[["calendar_year", "failures", "hours"]].values.tolist() == [[2019, 1, 50], [2020, 2, 50]]


def test_one_exposure_beside_years_is_never_guessed(tmp_path):
    files = {"counts": "group,hours,2019,2020\ng,50,1,2\n"}
    assert read(tmp_path, files)[1]["rule"].tolist() == ["unclear_exposure"]
    rows, _ = read(tmp_path, files, "counts", exposure_for="row")
    assert rows[["failures", "hours"]].values.tolist() == [[3, 50]]


def column(tmp_path, name, header, cells, unit=None):
    table = "counts" if name in ("hours", "demands") else "failures" if name[0] in "ar" else "components"
    table = "components" if name.endswith("_per_year") else table
    others = {"counts": "group;failures", "failures": "component;date", "components": "component;age_to"}
    text = f"{header};{others[table]}\n" + "".join(f"{cell};a;2000\n" for cell in cells.split("|"))
    records = {
        "columns": {table: {name: header}},
        "constants": {table: {"group": "g"} if table[2] == "m" else {}},
    }
    units = {table: {name: unit}} if unit else {}
    rows, found = read(tmp_path, {table: text}, table, units=units, **records)
    return rows[name].tolist(), found.query("rule in ('unclear_unit', 'not_a_number')")["level"].tolist()


@pytest.mark.parametrize(
    ("name", "header", "cells", "unit", "values"),
    [
        ("repair_hours", "Downtime", "11.25 Hrs|90 min|2 days|3h|1 hour(s)", None, [11.25, 1.5, 48, 3, 1]),
        (
            "repair_hours",
            "Dauer",
            "1,5 Std.|1 Tag|1 hr 30 mins|1h 15m|2:30 hrs",
            None,
            [1.5, 24, 1.5, 1.25, 2.5],
        ),
        ("repair_hours", "Downtime (min)", "90 min|2 hours|30", None, [1.5, 2, 0.5]),
        ("repair_hours", "Downtime", "90 min|2 hours|30", "minutes", [1.5, 2, 0.5]),
        ("repair_hours", "repair_hours", "90 minutes|2", None, [1.5, 2]),
        ("age", "age", "18 months|8766 hours|2 yrs|1 year 6 months|0", None, [1.5, 1, 2, 1.5, 0]),
        ("hours", "Exposure", "1000 h|1,200.5 operating hours|2 reactor-years", None, [1000, 1200.5, 17532]),
        ("demands", "Starts", "12 starts|1 start|3", None, [12, 1, 3]),
        ("run_hours_per_year", "Hours per month", "10 h|500 h/yr|1 day per month", None, [120, 500, 288]),
        ("demands_per_year", "Tests", "2/month|4 starts per year", None, [24, 4]),
    ],
)
def test_a_unit_in_a_cell_is_converted_once(tmp_path, name, header, cells, unit, values):
    assert column(tmp_path, name, header, cells, unit) == (pytest.approx(values), [])


@pytest.mark.parametrize(
    ("name", "header", "cells", "level"),
    [
        ("repair_hours", "Downtime", "5 m", "error"),
        ("repair_hours", "Downtime", "3 working days", "error"),
        ("repair_hours", "Downtime", "2-3 hours", "error"),
        ("repair_hours", "Downtime", "90 min|45", "warning"),
        ("age", "age", "1200 S", "error"),
        ("age", "age", "12 starts", "error"),
        ("age", "age", "30 days|45", "fatal"),
        ("demands", "Starts", "500 hours", "error"),
        ("hours", "Exposure (1000 h)", "5 hours", "error"),
    ],
)
def test_a_doubtful_unit_in_a_cell_is_not_guessed(tmp_path, name, header, cells, level):
    assert column(tmp_path, name, header, cells)[1] == [level]


def test_a_first_life_of_1000_hours_is_no_row_of_units(tmp_path):
    files, constants = {"failures": "age,state\n1000 h,F\n1500 h,F\n"}, {"failures": {"component": "a"}}
    assert len(read(tmp_path, files, "failures", constants=constants)[0]) == 2
