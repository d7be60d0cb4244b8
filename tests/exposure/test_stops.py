"""Simulated logs that stop, from the finding to the status."""

import numpy as np
import pandas as pd
import pytest
from fitted import of_records
from record_studies import run

WINDOW = {"observed_from": "2005-01-01", "observed_to": "2019-12-31"}


def fleet(failures, seed=1, plants="ABCD", group="pump", power=1.0, sizes=None):
    """A `power` over 1 makes the rate fall with the years."""
    rng = np.random.default_rng(seed)
    plant = np.repeat(list(plants), sizes or 10)
    items = pd.DataFrame({"plant": plant, "component": [f"{group} {at}" for at in range(len(plant))]})
    born = pd.Timestamp("1985") + pd.to_timedelta(rng.integers(7000, size=len(items)), "D")
    days = pd.to_timedelta((5478 * rng.uniform(size=failures) ** power).astype(int), "D")
    log = items.iloc[rng.integers(len(items), size=failures)].assign(date=pd.Timestamp("2005") + days)
    return {"components": items.assign(group=group, in_service=born), "failures": log}


def keeping(files, query):
    return files | {"failures": files["failures"].query(query)}


@pytest.mark.parametrize(
    ("kept", "words"),
    [
        ("date < '2015'", "pump end before 201"),
        ("date < '2019'", "pump end before 201"),
        ("date > '2010'", "pump do not begin until 20"),
        ("plant != 'B'", "pump at plant B never begin"),
        ("plant != 'B' or date < '2012'", "pump at plant B end before 201"),
    ],
)
def test_a_silence_is_found_and_placed(tmp_path, kept, words):
    (message,) = run(tmp_path, keeping(fleet(400), kept), WINDOW).messages("records_stop")
    assert words in message


@pytest.mark.parametrize(("failures", "strays"), [(400, 1), (400, 4), (3000, 3), (3000, 30)])
def test_stray_records_hide_no_silence(tmp_path, failures, strays):
    files = fleet(failures)
    log = files["failures"]
    files["failures"] = pd.concat([log.query("date < '2015'"), log.query("date >= '2015'").head(strays)])
    assert run(tmp_path, files, WINDOW).messages("records_stop")


@pytest.mark.parametrize(("failures", "power"), [(0, 1), (5, 1), (400, 1), (40, 2.5), (2000, 2.5)])
def test_sparse_and_falling_logs_are_whole(tmp_path, failures, power):
    assert not run(tmp_path, fleet(failures, power=power), WINDOW).messages("records_stop")


def test_the_right_end_of_observation_settles_it(tmp_path):
    cut = keeping(fleet(400), "date < '2015'")
    assert not run(tmp_path, cut, WINDOW | {"observed_to": "2014-12-31"}).messages("records_stop")


def test_sparse_series_add_up_their_evidence(tmp_path):
    groups = [keeping(fleet(4, seed, group=f"group {seed}"), "date < '2015'") for seed in range(30)]
    assert not run(tmp_path / "one", groups[0], WINDOW).messages("records_stop")
    files = {name: pd.concat([one[name] for one in groups]) for name in groups[0]}
    assert run(tmp_path / "all", files, WINDOW)["series"]["records_stop"].all()


def test_counts_by_year_fall_silent_too(tmp_path):
    failures = np.r_[np.random.default_rng(1).poisson(20, 12), 0, 0]
    counts = pd.DataFrame({"group": "pump", "calendar_year": range(2000, 2014), "failures": failures})
    (message,) = run(tmp_path, {"counts": counts.assign(years=50)}, {}).messages("records_stop")
    assert "end before 2012-01-01" in message


def statuses(tables):
    return tables["rates"].fillna({"plant": "fleet"}).groupby("plant")["status"].agg(set).to_dict()


def test_every_row_of_a_silent_series_has_the_status(tmp_path):
    tables = of_records(tmp_path, keeping(fleet(200), "date < '2015'"), WINDOW)
    for name in ("summary", "rates", "generic", "current"):
        assert set(tables[name]["status"]) == {"records_stop"}, name


def test_a_silent_plant_that_moves_the_fleet_flags_the_series(tmp_path):
    tables = of_records(tmp_path, keeping(fleet(400), "plant != 'B'"), WINDOW)
    assert tables["summary"]["status"].item() == "records_stop"


def test_a_silent_plant_among_many_flags_only_its_own_rows(tmp_path):
    plants = [f"P{number:02}" for number in range(25)]
    files = keeping(fleet(2500, plants=plants, sizes=4), "plant != 'P03' or date < '2015'")
    tables = of_records(tmp_path, files, WINDOW, bins={"width": 10})
    assert statuses(tables) == {name: {"ok"} for name in [*plants, "fleet"]} | {"P03": {"records_stop"}}
    assert tables["current"].query("status != 'ok'")["plant"].tolist() == ["P03"]
    assert "records_stop" in tables["summary"]["flags"].item()


@pytest.mark.parametrize(
    ("failures", "until", "status"), [(1000, "2019-10-15", "ok"), (20_000, "2019-08-01", "records_stop")]
)
def test_late_reports_change_the_status_only_if_they_move_the_rate(tmp_path, failures, until, status):
    files = keeping(fleet(failures, plants="A", sizes=400), f"date < '{until}'")
    assert run(tmp_path / "checked", files, WINDOW).messages("records_stop")
    tables = of_records(tmp_path, files, WINDOW, bins={"width": 10}, model={"trends": ["constant"]})
    assert tables["summary"]["status"].item() == status


def test_late_reports_hide_no_plant_that_has_long_been_silent(tmp_path):
    files = keeping(fleet(3000), "date < '2019-10-01' and (plant != 'B' or date < '2015')")
    assert run(tmp_path, files, WINDOW)["stops"]["plant"].fillna("all").tolist() == ["B", "all"]
