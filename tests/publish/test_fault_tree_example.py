"""The shipped example, through the real workflow."""

import re
import runpy
import shutil
from pathlib import Path

import pytest
from runs import rows, run
from scram_client import needs_scram, top_events

import fleetrate

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.filterwarnings("ignore::fleetrate.RateWarning")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "fault-tree"
    shutil.copytree(ROOT / "examples/fault-tree", folder, ignore=shutil.ignore_patterns("results"))
    run(folder, "--cores", "1")
    return folder


@needs_scram
def test_scram_reproduces_the_top_event(study):
    example, trials = runpy.run_path(str(study / "top_event.py")), 200_000
    found = top_events(study / "fault-tree.xml", study / "results/latest/open-psa.xml", trials=trials)
    assert len(found) == len(example["AGES"]) == 3
    for age in example["AGES"]:
        point, mean, sd = found[f"no-cooling-at-{age}"]
        expected_point, expected_mean = example["top_event"](fleetrate.open_release(study), age)
        assert point == pytest.approx(expected_point, rel=1e-5)
        assert mean == pytest.approx(expected_mean, abs=4 * sd / trials**0.5)


def test_curves_from_the_draws_agree_with_the_published_rows(study):
    release = fleetrate.open_release(study)
    at_25 = [row for row in rows(study, "rates") if row["age_from"] == row["age_to"] == 25]
    assert len(at_25) == 3 * 7
    for row in (row for row in at_25 if row["scope"] != "period"):
        series = release.series(row["group"], row["mode"])
        assert series.at(25, scope=row["scope"], plant=row["plant"]).mean == row["mean"]
        nearby = series.at(25.001, scope=row["scope"], plant=row["plant"])
        assert nearby.mean == pytest.approx(row["mean"], abs=4 * (nearby.mean_mcse + row["mean_mcse"]))


def test_the_code_in_the_python_manual_runs(study, monkeypatch, capsys):
    monkeypatch.chdir(study)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    exec("\n".join(blocks), {})
    assert "1/h ok" in capsys.readouterr().out
