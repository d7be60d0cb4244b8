"""From a study's files to the analyses' tables, without Snakemake."""

import json
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from record_studies import write

from fleetrate import registry
from fleetrate.config_file import load_settings
from fleetrate.engines.embedded import EmbeddedEngine
from fleetrate.jobs.analyses import plan_tasks, publish_analyses
from fleetrate.jobs.binning import bin_records
from fleetrate.jobs.check import check
from fleetrate.runtime import storage
from fleetrate.runtime.cache import Cache

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name, folder):
    return shutil.copytree(EXAMPLES / name, folder / name, ignore=shutil.ignore_patterns("results", ".*"))


def run(study):
    settings = load_settings(study)
    outcome = check(study, settings, study / "checked")
    assert outcome.accepted, outcome.text
    bin_records(study / "checked", settings, study / "binned")
    checked, binned, release = study / "checked", study / "binned", study / "release"
    release.mkdir()
    outcomes = []
    for task in plan_tasks(checked, binned, settings):
        storage.save(study / "task", task)
        task = storage.load(study / "task")
        storage.save(study / "outcome", task.with_figures(task.run(EmbeddedEngine(), Cache()), Cache()))
        outcomes.append(storage.load(study / "outcome"))
    with mock.patch.dict(registry.parts("after_rates"), clear=True):  # no rates are fitted here
        publish_analyses(release, outcomes, checked, binned, settings)
    tables = {path.stem: pd.read_parquet(path) for path in release.glob("*.parquet")}
    figures = json.loads((release / "figures/methods/figures.json").read_text())
    return tables, [figure["method"] for figure in figures]


def append(path, text):
    path.write_text(path.read_text() + text)


def test_growth_gives_table_2_of_guida_and_pulcini(tmp_path):
    tables, figures = run(example("growth", tmp_path))
    printed = [
        [1.777, 0.457, 0.734, 0.346, 0.487],
        [1.666, 0.241, 0.567, 0.230, 0.650],
        [1.634, 0.162, 0.382, 0.137, 0.868],
        [1.617, 0.120, 0.300, 0.094, 0.946],
    ]
    growth = tables["growth"]
    found = growth[["beta_mean", "beta_sd", "lambda_mean", "lambda_sd", "p_target"]].to_numpy()
    assert found == pytest.approx(np.array(printed), rel=0.015)
    assert growth["accepted"].tolist() == [False, False, False, True]
    assert growth["status"].tolist() == ["ok", "ok", "ok", "update_differs"]
    assert (tables["findings"]["rule"].tolist(), figures) == (["growth_update_differs"], ["growth", "growth"])


def test_growth_that_lost_a_failure_says_so(tmp_path):
    study = example("growth", tmp_path)
    append(study / "data/raw/stage_failures.csv", "prototype,4,1,91.0\n")
    append(study / "config/config.yaml", "records: {on_error: exclude}\n")
    growth = run(study)[0]["growth"]
    assert growth["status"][:3].tolist() == 3 * ["records_excluded"]
    assert "were excluded" in growth["note"][3]


def test_deterioration_gives_table_4_6_of_da_silva(tmp_path):
    study = example("deterioration", tmp_path)
    (study / "data/raw/inspections/pipe.csv").unlink()
    config = study / "config/config.yaml"
    config.write_text(config.read_text().partition("  pipe:")[0])
    tables, figures = run(study)
    table = tables["deterioration"].set_index(["scope", "age"])[["mean", "p025", "p975"]]
    assert table.loc["fleet", 1].tolist() == pytest.approx([1.884, 1.574, 2.224], rel=0.02)
    assert table.loc["fleet", 6].tolist() == pytest.approx([11.83, 10.63, 13.16], rel=0.02)
    assert table.loc["new_unit", 7].tolist() == pytest.approx([13.86, 9.064, 19.59], rel=0.03)
    assert figures == ["deterioration"]


def test_repairs_without_a_time_are_counted_and_reported(tmp_path):
    study = example("lifetimes", tmp_path)
    hours = pd.read_csv(study / "data/raw/failures.csv")["repair_hours"]
    tables, figures = run(study)
    [row] = tables["repair"].itertuples()
    assert (row.repairs, row.untimed, row.prior) == (hours.count(), hours.isna().sum(), "single")
    assert row.mttr_p05 < hours.mean() < row.mttr_p95
    assert tables["findings"]["rule"].tolist() == ["untimed_repairs"]
    assert set(tables["lifetimes"]["variable"]) == {"first_failure", "repair"}
    assert figures == ["lifetimes", "repair"]


def test_lots_and_inspections_give_the_life_table(tmp_path):
    files = {
        "components": "component,group,quantity,age_to\nlot,lamp,100,6.5\na,tube,100,3\nb,tube,100,1\n",
        "modes": "group,basis,after_failure\nlamp,calendar_hours,removed\ntube,calendar_hours,removed\n",
        "failures": "component,age,count,last_ok\nlot,0.7,20,\nlot,6,40,\na,1,10,0\nb,1,30,0\na,3,45,1\n",
    }
    write(tmp_path, files)
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("publish: {ages: [0.7, 1, 3, 6]}\n")
    curves = run(tmp_path)[0]["lifetime_curves"].set_index(["group", "time"])
    assert curves["mean"]["lamp"][[0.7, 3, 6]].tolist() == pytest.approx([0.2, 0.2, 0.6], abs=0.005)
    assert curves["mean"]["tube"][[1, 3]].tolist() == pytest.approx([0.2, 0.6], abs=0.01)
    assert curves["extrapolated"]["tube"][[3, 6]].tolist() == [False, True]
