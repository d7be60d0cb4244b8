"""Placeholder dates, running totals, and events that are no ids."""

import numpy as np
import pandas as pd
import pytest
from record_studies import WINDOW, run

PUMP = "component,group,in_service\nP1,pump,2000-01-01\n"
ON_DEMANDS = {"components": PUMP, "modes": "group,basis\npump,demands\n"}


def errors(found):
    return set(found.findings.query("severity == 'error'")["rule"])


def register(placeholder):
    born = [f"{1990 + number}-03-01" for number in range(12)] + [placeholder] * 3
    return {
        "components": pd.DataFrame({"component": range(15), "group": "pump", "in_service": born}),
        "failures": "component,date\n0,2006-01-01\n13,2007-01-01\n14,2008-01-01\n",
    }


@pytest.mark.parametrize(
    ("written", "listed"),
    [
        ("1970-01-01", "1970-01-01"),
        ("1969-12-31 19:00:00", "1970-01-01"),
        ("1970-01-01T00:00:00+09:00", "1970-01-01"),
        ("1970-01-01 01:00:00", "1970-01-01"),
        ("1899-12-30", "1900-01-01"),
        ("1900-01-01", "1900-01-01"),
        ("00/01/1900", "1900-01-01"),
        ("00:00:00", "1900-01-01"),
        ("1800-01-01", "1800-01-01"),
        ("9999-12-31", "9999-12-31"),
        ("0001-01-01", "0001-01-01"),
        ("1753-01-01", "1753-01-01"),
    ],
)
def test_a_placeholder_is_refused_until_it_is_listed_and_then_its_items_are_left_out(
    tmp_path, written, listed
):
    refused = run(tmp_path / "refused", register(written))
    assert not refused.accepted
    assert "unknown_dates" in refused.text
    found = run(tmp_path / "listed", register(written), WINDOW | {"unknown_dates": [listed]})
    assert found.accepted, found.text
    assert found["bins"]["exposure"].sum() == pytest.approx(12 * 2191 * 24)
    assert found["bins"]["failures"].sum() == 1
    left_out = found["accounting"].query("rule == 'unknown_date'").groupby("table")["rows"].sum()
    assert left_out.to_dict() == {"components": 3, "failures": 2}
    assert "3 of the 15 components" in found.messages("unknown_date")[0]


def test_an_empty_list_says_that_all_dates_are_real(tmp_path):
    found = run(tmp_path, register("1970-01-01"), WINDOW | {"unknown_dates": []})
    assert found["bins"]["failures"].sum() == 3
    assert not found.messages("placeholder_date")


def test_the_epoch_among_dates_of_its_time_is_real_unless_it_is_crowded(tmp_path):
    def with_epochs(count):
        born = [f"{year}-01-01" for year in range(1960, 1980) if year != 1970] + ["1970-01-01"] * count
        items = pd.DataFrame({"component": range(len(born)), "group": "main", "in_service": born})
        return run(tmp_path / str(count), {"components": items})

    assert with_epochs(2).accepted
    assert errors(with_epochs(5)) == {"placeholder_date"}


def test_a_group_of_unknown_ages_keeps_its_level(tmp_path):
    files = {"components": PUMP + "V1,valve,1900-01-01\n", "failures": "component,date\nV1,2006-01-01\n"}
    valve = run(tmp_path, files, WINDOW | {"unknown_dates": ["1900-01-01"]})["bins"].query("group == 'valve'")
    assert (valve["failures"].sum(), valve["exposure"].sum()) == (1, 2191 * 24)
    assert valve["age_from"].isna().all()


def yearly(amounts, header="demands"):
    years = np.arange(len(amounts) + 1) + 2001
    days = [f"{year}-01-01" for year in years]
    return pd.DataFrame({"component": "P1", "start": days[:-1], "end": days[1:], header: amounts})


STARTS = np.array([100, 120, 90, 110, 95, 130, 105, 100, 99])
DECADE = {"observed_from": "2001-01-01", "observed_to": "2009-12-31"}
DECLARED = DECADE | {"cumulative": {"usage": ["demands"]}}


def test_a_running_total_is_refused_and_once_declared_gives_the_same_bins_as_its_differences(tmp_path):
    files = ON_DEMANDS | {"usage": yearly(STARTS.cumsum())}
    refused = run(tmp_path / "refused", files, DECADE)
    assert errors(refused) == {"running_total"}
    assert "cumulative: {usage: [demands]}" in refused.text
    plain = run(tmp_path / "plain", ON_DEMANDS | {"usage": yearly(STARTS)}, DECADE)
    shuffled = files | {"usage": files["usage"].sample(frac=1, random_state=1)}
    assert run(tmp_path / "declared", shuffled, DECLARED).cells("exposure") == plain.cells("exposure")
    denied = run(tmp_path / "denied", files, DECADE | {"cumulative": {"usage": []}})
    assert denied["bins"]["exposure"].sum() == pytest.approx(STARTS.cumsum().sum())


@pytest.mark.parametrize("header", ["Cumulative starts", "Starts to date", "Counter", "Zählerstand"])
def test_a_header_makes_two_readings_enough(tmp_path, header):
    mapped = DECADE | {"columns": {"usage": {"demands": header}}}
    assert errors(run(tmp_path, ON_DEMANDS | {"usage": yearly([100, 220], header)}, mapped)) == {
        "running_total"
    }


def test_readings_need_no_start_and_a_new_counter_begins_at_0(tmp_path):
    usage = yearly([5000, 5100, 5250, 80, None, 280]).drop(columns="start")
    found = run(tmp_path, ON_DEMANDS | {"usage": usage}, DECLARED)
    by_age = found.cells("exposure")
    assert [by_age[age] for age in range(2, 7)] == pytest.approx([100, 150, 80, 100, 100], abs=0.5)
    assert "restart" in found.messages("total_falls")[0]


def test_a_first_reading_with_earlier_use_gets_the_later_average(tmp_path):
    found = run(tmp_path, ON_DEMANDS | {"usage": yearly([5000, 5100, 5200])}, DECLARED)
    assert found["bins"]["exposure"].sum() == pytest.approx(300)
    assert found.messages("first_reading")


def test_a_total_that_slips_is_an_error_of_its_row(tmp_path):
    usage = yearly([100, 200, 190, 400]).assign(expect=["", "", "total_falls", ""])
    run(tmp_path, ON_DEMANDS | {"usage": usage}, DECLARED).assert_marked_rows_found()


def test_running_totals_of_counts_and_of_failures(tmp_path):
    failures, hours = np.array([3, 1, 4, 2, 5, 3, 2, 4, 3, 6, 2, 4] * 2), np.full(24, 1e5)
    totals = {"group": "pump", "calendar_year": np.arange(1990, 2014), "failures": failures.cumsum()}
    files = {"counts": pd.DataFrame(totals | {"hours": hours.cumsum()})}
    found = run(tmp_path / "counts", files, {"cumulative": {"counts": ["failures", "hours"]}})
    assert found["bins"][["failures", "exposure"]].sum().tolist() == [failures.sum(), hours.sum()]
    log = "component,date,count\nP1,2006-01-01,1\nP1,2007-01-01,3\nP1,2008-01-01,3\nP1,2009-01-01,4\n"
    declared = WINDOW | {"cumulative": {"failures": ["count"]}}
    assert (
        run(tmp_path / "log", {"components": PUMP, "failures": log}, declared)["bins"]["failures"].sum() == 4
    )


def test_counts_whose_failures_and_exposure_only_grow_are_refused(tmp_path):
    rng = np.random.default_rng(1)
    totals = {"failures": rng.poisson(8, 20).cumsum(), "hours": rng.uniform(9e4, 1e5, 20).cumsum()}
    counts = pd.DataFrame({"group": "pump", "calendar_year": np.arange(1990, 2010)} | totals)
    refused = run(tmp_path / "totals", {"counts": counts}, {})
    assert errors(refused) == {"running_total"}
    assert "[failures, hours]" in refused.messages("running_total")[0]
    growing = counts.assign(failures=rng.poisson(counts["failures"]))
    assert run(tmp_path / "growing", {"counts": growing}, {}).accepted


def test_failures_alone_may_be_a_running_total_but_expected_values_are_none(tmp_path):
    age = np.arange(16)
    counts = pd.DataFrame({"group": "pump", "age_from": age, "age_to": age + 1, "hours": 1e5})
    totals = counts.assign(failures=np.random.default_rng(1).poisson(8, 16).cumsum())
    assert "[failures]" in run(tmp_path / "totals", {"counts": totals}, {}).messages("running_total")[0]
    assert run(tmp_path / "expected", {"counts": counts.assign(failures=8 * age + 8)}, {}).accepted


def test_the_epoch_as_a_date_of_removal_names_the_key(tmp_path):
    files = {"components": "component,group,in_service,out_of_service\nP1,pump,2000-01-01,1970-01-01\n"}
    assert "unknown_dates" in run(tmp_path / "refused", files).text
    found = run(tmp_path / "listed", files, WINDOW | {"unknown_dates": ["1970-01-01"]})
    assert found["bins"]["exposure"].sum() == pytest.approx(2191 * 24)


def test_cumulative_takes_our_names(tmp_path):
    files = ON_DEMANDS | {"usage": yearly(STARTS)}
    assert errors(run(tmp_path, files, DECADE | {"cumulative": {"usage": ["Starts"]}})) == {"unknown_mapping"}


def log_with(events):
    days = [f"{2005 + number}-06-01" for number in range(len(events))]
    return {"components": PUMP, "failures": pd.DataFrame({"component": "P1", "date": days, "event": events})}


@pytest.mark.parametrize(
    "events",
    [
        ["1", "0", "1", "1"],
        ["TRUE", "FALSE", "TRUE"],
        ["1", "1", "1"],
        ["4.00010E+11", "4.00010E+11"],
        ["4,0001E+11", "4,0001E+11"],
        ["leak"] * 5,
    ],
)
def test_an_event_that_is_no_id_is_refused_until_it_is_ignored(tmp_path, events):
    refused = run(tmp_path / "refused", log_with(events))
    assert errors(refused) == {"event_is_no_id"}
    assert "event: null" in refused.text
    ignored = run(tmp_path / "ignored", log_with(events), WINDOW | {"columns": {"failures": {"event": None}}})
    assert ignored["bins"]["failures"].sum() == len(events)


def test_a_flag_that_is_filtered_on_is_no_id(tmp_path):
    found = run(tmp_path, log_with([1, 0, 1, 1]), WINDOW | {"keep": {"failures": {"event": [1]}}})
    assert found["bins"]["failures"].sum() == 3


def test_the_lines_of_a_work_order_still_count_once(tmp_path):
    log = "component,date,event\nP1,2006-01-01,W1\nP1,2006-02-10,W1\nP1,2007-01-01,W2\nP1,2008-03-01,W2\n"
    assert run(tmp_path, {"components": PUMP, "failures": log})["bins"]["failures"].sum() == 2
