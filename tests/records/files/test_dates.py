import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from record_studies import read, seconds

from fleetrate.records.files.dates import DateColumn, DateStyle


def dates(tmp_path, cells, **records):
    text = "component;date\n" + "".join(f"a;{cell}\n" for cell in cells)
    rows, found = read(tmp_path, {"failures": text}, "failures", **records)
    return rows["date"].dropna().tolist(), found["rule"].tolist()


def test_every_spelling_of_a_day(tmp_path):
    cells = ["2017-12-01", "2017/12/1", "20171201", "1 Dec 2017", "01-DEC-2017", "December 1st, 2017"]
    cells += ["1. Dezember 2017", "01DEC2017", "43070", "43070.0", "01.12.2017", "2017-12-01 00:00:00"]
    cells += ["Friday, December 1, 2017", "2017. 12. 01."]
    assert dates(tmp_path, cells, date_order="dmy") == ([seconds("2017-12-01")] * len(cells), [])


def test_every_spelling_of_a_time(tmp_path):
    cells = ["2017/12/01 15:15:00+00", "2017-12-01T15:15Z", "2017-12-01T16:15:00.000+01:00"]
    cells += ["1 Dec 2017 3:15 PM", "2017-12-02 00:45+0930", "2017-12-01 10:15 -05:00", "43070.63541666667"]
    assert dates(tmp_path, cells) == ([seconds("2017-12-01 15:15")] * len(cells), [])


def test_one_date_settles_the_order_for_the_whole_file(tmp_path):
    rows, found = read(
        tmp_path, {"components": "component,group,in_service,out_of_service\na,g,1/2/2001,3/14/2005"}
    )
    assert found.empty
    assert rows["in_service"][0] == seconds("2001-01-02")


@pytest.mark.parametrize(
    ("cells", "order", "first", "rules"),
    [
        (["01/02/2001"], None, None, ["ambiguous_date"]),
        (["01/02/2001"], "mdy", "2001-01-02", []),
        (["02/02/2001"], None, "2001-02-02", []),
        (["01/02/2001", "13/02/2001", "02/13/2001"], "dmy", "2001-02-01", ["mixed_date_order"]),
        (["01/02/2001", "02/13/2001"], "dmy", "2001-02-01", ["mixed_date_order"]),
        (["01/02/2001", "02/13/2001", "02/14/2001"], "dmy", "2001-01-02", ["date_order"]),
    ],
)
def test_the_order_is_asked_for_and_never_mixed(tmp_path, cells, order, first, rules):
    values, found = dates(tmp_path, cells, date_order=order)
    assert (values[:1], found) == ([seconds(first)] if first else [], rules)


def test_what_is_no_plausible_date_is_an_error(tmp_path):
    wrong = ["2006-02-30", "12", "1998.5", "200203", "2017-13", "2017-12-01 25:00", "<1 Dec 2017", "2-Mar"]
    assert dates(tmp_path, wrong) == ([], ["not_a_date"] * len(wrong))
    assert dates(tmp_path, ["0198-01-01", "9999-12-31", "3017-01-01"]) == ([], ["implausible_year"] * 3)


def test_the_year_9999_leaves_an_end_open(tmp_path):
    text = "component,group,in_service,out_of_service\na,g,1248,31.12.9999\nb,g,40000,2958465\n"
    text += "c,g,40001,401768\n"
    rows, found = read(tmp_path, {"components": text})
    assert found.empty
    assert rows["in_service"][0] == seconds("1903-06-01")
    assert np.isposinf(rows["out_of_service"]).all()


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.lists(st.datetimes(datetime.datetime(1800, 1, 1), datetime.datetime(2200, 1, 1)), min_size=1),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d %b %Y %I:%M:%S %p"]),
)
def test_printed_times_read_back(times, pattern):
    parsed = DateColumn(pd.Series([time.strftime(pattern) for time in times])).parse(DateStyle("dmy"))
    assert parsed.seconds.tolist() == [seconds(time.replace(microsecond=0)) for time in times]


def test_other_languages_and_databases(tmp_path):
    cells = [
        "1 de diciembre de 2017",
        "1er décembre 2017",
        "1 dicembre 2017",
        "1 grudnia 2017 r.",
        "1-dic-2017",
    ]
    cells += ["1 декабря 2017", "1. joulukuuta 2017", "Freitag, 1. Dez. 2017", "2017-12-01-00.00.00.000000"]
    assert dates(tmp_path, cells) == ([seconds("2017-12-01")] * len(cells), [])
    cells = [
        "2017-12-01-15.15.00.000000",
        "01-DEC-2017 03.15.00.000000 PM",
        "01DEC2017:15:15:00",
        "1 déc. 2017 15h15",
    ]
    assert dates(tmp_path, cells) == ([seconds("2017-12-01 15:15")] * len(cells), [])


def test_a_year_or_month_alone_is_its_midpoint_or_the_edge_of_a_window(tmp_path):
    cells = [
        "2017-04",
        "04/2017",
        "04.2017",
        "April 2017",
        "Apr-17",
        "00.04.2017",
        "2017-04-00",
        "2017",
        "2017-00-00",
    ]
    assert dates(tmp_path, cells)[0] == [seconds("2017-04-16")] * 7 + [seconds("2017-07-02")] * 2
    text = "component,group,in_service,observed_from,observed_to\na,g,2001,2005,2016-02\n"
    rows, found = read(tmp_path / "window", {"components": text})
    assert rows[["observed_from", "observed_to"]].values.tolist() == [
        [seconds("2005"), seconds("2016-02-29")]
    ]
    assert set(found["rule"]) == {"partial_date"}


@pytest.mark.parametrize(
    ("cells", "order", "days"),
    [
        (["13.02.25", "13.02.26", "01.02.94"], None, ["2025-02-13", "1926-02-13", "1994-02-01"]),
        (["2/13/11", "1/2/98"], None, ["2011-02-13", "1998-01-02"]),
        (["98-01-02", "11-02-13"], None, ["1998-01-02", "2011-02-13"]),
        (["14-01-28", "15-02-03"], None, []),
        (["14/01/08", "14/02/03", "15/02/17"], None, []),
        (["14-01-28", "15-02-03"], "ymd", ["2014-01-28", "2015-02-03"]),
        (["01/02/03"], None, []),
    ],
)
def test_a_short_year_is_the_latest_that_it_can_be(tmp_path, cells, order, days):
    rules = ["short_year" if days else "ambiguous_date"]
    assert dates(tmp_path, cells, observed_to="2020", date_order=order) == (list(map(seconds, days)), rules)


@pytest.mark.parametrize(
    ("cells", "first", "level"),
    [
        (["1905-06-24", "1905-06-16", "2003-01-01"], "2002-07-02", "warning"),
        (["24.06.1905"], "2002-07-02", "warning"),
        (["1905-06-24", "2003-01-01"], "2002-07-02", "error"),
        (["1905-06-24", "1911-01-01", "2003-01-01"], "1905-06-24", None),
    ],
)
def test_years_in_date_cells_are_told_from_an_old_fleet(tmp_path, cells, first, level):
    rows, found = read(
        tmp_path, {"failures": "component,date\n" + "".join(f"a,{cell}\n" for cell in cells)}, "failures"
    )
    assert rows["date"][0] == seconds(first)
    assert found.query("rule == 'year_as_date'")["level"].tolist() == [level] * bool(level)


@pytest.mark.parametrize(
    ("header", "cell", "mapped", "time"),
    [
        ("Uhrzeit", "15:15:00", {}, "15:15"),
        ("At", "151500", {"time": "At"}, "15:15"),
        ("time", "long", {}, "00:00"),
    ],
)
def test_a_time_may_have_a_column_of_its_own(tmp_path, header, cell, mapped, time):
    text = f"component,date,{header}\na,2017-12-01,{cell}\n"
    rows, found = read(tmp_path, {"failures": text}, "failures", columns={"failures": mapped})
    assert (rows["date"].tolist(), found.empty) == ([seconds(f"2017-12-01 {time}")], True)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.text("0123456789-/.:, TZ+hmarMAY'²٣", max_size=24), min_size=1, max_size=30))
def test_any_text_is_a_plausible_date_or_has_a_reason(cells):
    column = DateColumn(pd.Series(cells, dtype="str"))
    column.add_centuries(2025, year_first=False)
    parsed = column.parse(DateStyle("dmy"))
    assert (np.isfinite(parsed.seconds) == (parsed.problem == 0)).all()
    assert (
        not (parsed.seconds < seconds("1799-12-31")).any()
        and not (parsed.seconds > seconds("2201-01-02")).any()
    )


@pytest.mark.parametrize("year", [2001, 2027, 2090])
def test_what_is_read_does_not_depend_on_the_clock(tmp_path, monkeypatch, year):
    class Then(datetime.date):
        @classmethod
        def today(cls):
            return cls(year, 1, 2)

    monkeypatch.setattr(datetime, "date", Then)
    assert dates(tmp_path, ["13.02.31", "13.02.32"])[0] == [seconds("2031-02-13"), seconds("1932-02-13")]
    assert dates(tmp_path, ["27.02.11", "13.02.12"])[0] == [seconds("2011-02-27"), seconds("2012-02-13")]
    text = "component,group,in_service,observed_to\na,g,13.02.33,31.12.34\n"
    rows, _ = read(tmp_path, {"components": text})
    assert rows[["in_service", "observed_to"]].values.tolist() == [
        [seconds("2033-02-13"), seconds("2034-12-31")]
    ]
