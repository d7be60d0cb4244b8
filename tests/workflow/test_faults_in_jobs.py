"""What a fault in a job becomes. The jobs run in this process, and their workers are forked from it."""

import ctypes
import mmap
import os
import resource
import shutil
import signal
import threading
from subprocess import CalledProcessError

import numpy as np
import psutil
import pyarrow as pa
import pytest
from in_one_process import reach
from runs import CONFIG, COUNTS, latest, rows, tables, write_study

from fleetrate.ageing import stages
from fleetrate.commands.requests import make_request
from fleetrate.commands.study_run import StudyRun
from fleetrate.config_file import load_settings
from fleetrate.errors import SamplingError, UserError
from fleetrate.jobs import compiling, concluding, fitting
from fleetrate.jobs.checking import run as check
from fleetrate.jobs.planning import run as plan
from fleetrate.publish.manifest import read_manifest
from fleetrate.resources import ROOT
from fleetrate.runtime import faults

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

FIT = "fleetrate.ageing.stages.fit_model"
AVERAGE = "fleetrate.ageing.stages.series_tables"
FIGURES = "fleetrate.jobs.fitting._rendered"
ANALYSIS = "fleetrate.analyses.growth.fit.growth_rows"
ANALYSIS_FIGURES = "fleetrate.analyses.growth.figures.draw"


class Planned:
    """A study that has a release, an empty cache and a planned run."""

    def __init__(self, study):
        self.study = write_study(study, {"flat": COUNTS["flat"]}, CONFIG.replace("false", "true"))
        shutil.copytree(ROOT / "examples/growth/data/raw", study / "data/raw", dirs_exist_ok=True)
        self.request = make_request(study, load_settings(study))
        run = StudyRun(study, self.request)
        run.prepare()
        self.run = own = run.folder
        self.checked, self.binned, self.units = (own.folder / name for name in ("checked", "binned", "units"))
        self.log = own.log_of("fit-0")
        check(own, self.request, self.checked, own.findings_text)
        plan(own, self.request, self.checked, self.binned, self.units, own.plan)
        compiling.run(own, self.request, own.programs)
        self.fit()
        self.publish()
        self.release, self.tables = latest(study), tables(study)

    def fit(self):
        own = self.run
        fitting.run(own, self.request, own.plan, self.units, own.programs, own.folder / "jobs/fit-0")

    def publish(self):
        concluding.run(self.run, self.request, self.checked, self.binned, self.run.plan, self.run.ending)

    def forget(self):
        for path in (*self.run.results.entries.glob("*/*"), *self.run.crashes.iterdir(), self.log):
            path.unlink(missing_ok=True)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return Planned(tmp_path_factory.mktemp("planned"))


@pytest.fixture
def planned(shared):
    shared.forget()
    return shared


def stopped(planned, monkeypatch, place, fault):
    """The job's message. Nothing is on record as a crash."""
    with (
        monkeypatch.context() as patch,
        pytest.raises((faults.FaultError, CalledProcessError, MemoryError)) as end,
    ):
        patch.setattr(place, lambda *_: fault())
        planned.fit()
    assert not list(planned.run.crashes.iterdir())
    return faults.explain(end.value, "The job fit-0", planned.log)


def leave_only(megabytes):
    size = psutil.Process().memory_info().vms + megabytes * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (size, resource.getrlimit(resource.RLIMIT_AS)[1]))


def thread_without_room():
    threading.stack_size(2**28)
    leave_only(100)
    threading.Thread().start()


def failed_sampling_at_the_limit():
    leave_only(10)
    raise SamplingError("initialization failed")


def segfault():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGSEGV, signal.SIG_DFL)  # without pytest's handler
    ctypes.string_at(0)


def bug():
    np.zeros(2) + np.zeros(3)


LACKS = {
    "python": lambda: bytearray(2**60),
    "numpy": lambda: np.empty(2**57),
    "arrow": lambda: pa.allocate_buffer(2**60),
    "enomem": lambda: mmap.mmap(-1, 2**60),
    "thread": thread_without_room,
    "unseen": failed_sampling_at_the_limit,
    "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
}


@pytest.mark.parametrize("lack", LACKS)
def test_lack_of_memory_ends_the_job_however_it_shows(planned, monkeypatch, lack):
    assert "Free some memory" in stopped(planned, monkeypatch, FIT, LACKS[lack])
    assert not any(b"initialization" in path.read_bytes() for path in planned.run.results.entries.glob("*/*"))


def test_a_crash_whose_last_words_are_of_memory_ends_the_job(planned, monkeypatch):
    planned.log.write_text("terminate called after throwing an instance of 'std::bad_alloc'\n")
    assert "ran out of memory" in stopped(planned, monkeypatch, FIT, segfault)


def test_lack_of_memory_ends_the_job_wherever_it_strikes_and_leaves_nothing_bad(planned, monkeypatch):
    for place in (FIT, AVERAGE, FIGURES, ANALYSIS, ANALYSIS_FIGURES):
        planned.forget()
        assert "ran out of memory" in stopped(planned, monkeypatch, place, LACKS["python"])
    planned.fit()
    planned.publish()
    assert tables(planned.study) == planned.tables


@pytest.mark.parametrize("place", [FIT, AVERAGE, ANALYSIS])
def test_a_bug_ends_the_job_with_its_traceback(planned, monkeypatch, capfd, place):
    message = stopped(planned, monkeypatch, place, bug)
    assert "met a fault in fleetrate: ValueError" in message
    assert str(planned.log) in message
    assert ", in bug\n" in capfd.readouterr().err


def test_a_bug_in_a_figure_is_a_mishap_that_costs_no_table(planned, monkeypatch):
    for place in (FIGURES, ANALYSIS_FIGURES):
        monkeypatch.setattr(place, lambda *_: bug())
    planned.fit()
    planned.publish()
    assert tables(planned.study) == planned.tables
    assert ["(figures): stopped by" in line for line in read_manifest(latest(planned.study))["mishaps"]] == [
        True
    ] * 2


def test_crashes_that_leave_no_rate_publish_nothing(planned, monkeypatch):
    before = latest(planned.study)
    monkeypatch.setattr(stages, "fit_model", lambda *_: segfault())
    planned.fit()
    with pytest.raises(UserError, match=r"left nothing usable.*\n  flat / all: crashed \(Segmentation"):
        planned.publish()
    assert latest(planned.study) == before


def test_a_crash_of_an_analysis_leaves_the_rates(planned, monkeypatch):
    monkeypatch.setattr(ANALYSIS, lambda *_: segfault())
    planned.fit()
    planned.publish()
    assert {row["status"] for row in rows(planned.study, "growth")} == {"failed"}
    assert tables(planned.study)["rates"] == planned.tables["rates"]


def test_latest_moves_only_when_nothing_more_can_fail(planned, monkeypatch):
    before = latest(planned.study)
    planned.fit()
    monkeypatch.setattr("fleetrate.jobs.goals.release._repeats", lambda *_: False)
    monkeypatch.setattr("fleetrate.jobs.release_summary.summarise", lambda *_: bytearray(2**60))
    with pytest.raises(MemoryError):
        planned.publish()
    assert latest(planned.study) == before


def test_an_update_that_crashes_keeps_the_last_one(planned, monkeypatch, tmp_path):
    plant = write_study(tmp_path, {"flat": COUNTS["spare"]})
    shutil.copytree(planned.run.results.programs, plant / "results/cache/programs")
    monkeypatch.setattr("fleetrate.jobs.goals.update.UpdateUnit.run", lambda *_: segfault())
    with pytest.raises(UserError, match="left nothing usable"):
        reach(plant, "update", release=planned.release)
    assert not (plant / "results/update").exists()
