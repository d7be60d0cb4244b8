import numpy as np
import pandas as pd
from record_studies import EXCLUDE, run

MODES = "group,mode,basis\nvalve,all,demands\n"


def test_a_failure_needs_exposure_in_its_cell(tmp_path):
    components = "component,group,age_to,demands_per_year\nused,valve,2,0.9\nspare,valve,5,0\n"
    failures = "component,age,expect\nspare,0.5,idle_component?\nspare,4,no_exposure\n"
    result = run(tmp_path, {"components": components, "failures": failures, "modes": MODES}, EXCLUDE)
    result.assert_marked_rows_found()
    assert result.cells("failures") == {0: 1, 1: 0}
    assert result["series"]["records_excluded"].all()


def test_more_failures_than_demands_cannot_be_excluded_away(tmp_path):
    files = {
        "components": "component,group,age_to,demands_per_year\na,valve,2,1\n",
        "failures": "component,age,count\na,1,3\n",
        "modes": MODES,
    }
    result = run(tmp_path, files, EXCLUDE)
    assert not result.accepted
    assert "3 failures in only 2 demands" in result.messages("failures_over_demands")[0]


def test_too_many_bins_are_refused_before_any_is_made(tmp_path):
    result = run(tmp_path, {"components": "component,group,age_to\na,pump,40\n"}, bins={"width": 1e-9})
    assert not result.accepted
    assert "40,000,000,000 bins" in result.messages("too_many_bins")[0]


def test_quiet_plants_and_years_stand_out_and_chance_does_not(tmp_path):
    rng = np.random.default_rng(1)
    plants = pd.Series(list("ABCDE"))
    components = pd.DataFrame(
        {"plant": plants, "component": "p", "group": "pump", "in_service": "2000-01-01"}
    )
    failures = pd.DataFrame({"plant": rng.choice(plants[:4], 600), "component": "p"})
    failures["date"] = np.datetime64("2005-01-01") + rng.integers(0, 6 * 365, len(failures))
    year = failures["date"].dt.year
    reported = failures[(year != 2005) & ~((failures["plant"] == "B") & (year >= 2009))]
    result = run(tmp_path, {"components": components, "failures": reported})
    assert [message[:17] for message in result.messages("quiet_plant")] == ["Plant E reports 0"]
    assert [message.split(",")[0] for message in result.messages("quiet_year")] == [
        "Plant B has 0 failures in 2009 to 2010",
        "The records have 0 failures in 2005",
    ]


def test_reports_that_begin_late_stand_out_though_no_single_year_does(tmp_path):
    failures = pd.DataFrame({"component": "p", "date": pd.date_range("2001-03-01", "2010-12-01", periods=20)})
    files = {"components": "component,group,in_service\np,pump,1985-01-01\n", "failures": failures}
    result = run(tmp_path, files, {"observed_to": "2010-12-31"})
    assert [message.split(",")[0] for message in result.messages("quiet_year")] == [
        "The records have 0 failures in 1985 to 2000"
    ]


def test_one_plant_with_more_failures_than_demands_gets_a_warning(tmp_path):
    files = {
        "components": "plant,component,group,age_to,demands_per_year\nA,a,valve,2,1\nB,b,valve,2,50\n",
        "failures": "component,age,count\na,1,3\nb,1,3\n",
        "modes": MODES,
    }
    result = run(tmp_path, files)
    assert result.accepted
    [message] = result.messages("failures_over_demands")
    assert message.startswith("At plant A, valve all has 3 failures in only 2 demands")
