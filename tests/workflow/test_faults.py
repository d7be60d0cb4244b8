"""Each fault happens to a real run. Afterwards `latest` is whole, and a plain run completes."""

import os
import re
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from runs import (
    CONFIG,
    COUNTS,
    command,
    computed,
    environment,
    finish,
    has_ended,
    latest,
    mounted_disk,
    rows,
    run,
    running,
    tables,
    wait_for,
    write_study,
)

from fleetrate.resources import ROOT

CORRECTED = COUNTS | {"rising": (1, 2, 5, 11, 24, 51)}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("published"))
    run(study)
    return study


@pytest.fixture
def study(published, tmp_path):
    return shutil.copytree(published, tmp_path / "study", symlinks=True)


def test_sigkill_at_every_stage(study, tmp_path):
    before = latest(study)
    write_study(study, {"rising": CORRECTED["rising"]}, CONFIG.replace("report: false", "report: true"))
    shutil.rmtree(study / "results/cache/programs")
    for rules in (["check", "compile"], ["bin"], ["fit"], ["score"], ["average"], ["publish"]):
        flags = {rule: str(tmp_path / rule) for rule in rules}
        with running(study, "--cores=2", "--config", "run={shards: each}", hold=flags) as process:
            wait_for(lambda flags=flags: all(map(os.path.exists, flags.values())), process)
        assert process.returncode == -signal.SIGKILL
        assert list((study / "results/releases").iterdir()) == [latest(study)] == [before]
    run(study)
    assert {row["group"]: row["failures"] for row in rows(study, "summary")}["rising"] == 94
    assert [computed(study, stage) for stage in ("fit", "score", "average", "figures")] == [{}] * 4
    assert len(list((study / "results/work").iterdir())) == 1


@pytest.mark.parametrize("in_compiler", [False, True])
def test_jobs_do_not_outlive_a_killed_main_process(study, tmp_path, in_compiler):
    write_study(study, CORRECTED)
    shutil.rmtree(study / "results/cache/programs")
    held = str(tmp_path / "held")
    with running(study, **({"slow_compiler": held} if in_compiler else {"hold": {"fit": held}})) as process:
        wait_for((tmp_path / "held").exists, process)
        jobs = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_for(lambda: all(map(has_ended, jobs)))
    assert len(jobs) >= 2
    assert latest(study).name.startswith("0001")


def test_a_live_run_is_not_disturbed_by_a_second_run_a_check_or_new_inputs(study, tmp_path):
    write_study(study, CORRECTED)
    with running(study, hold={"bin": str(tmp_path / "held")}) as process:
        wait_for((tmp_path / "held").exists, process)
        assert f"Another run is working on this study (process {process.pid}" in run(study, status=1)
        run(study, "--unlock")
        assert "Another run" in run(study, status=1)
        write_study(study, COUNTS | {"flat": (-1,)})
        finish(command("check", study), status=1)
        (tmp_path / "held").unlink()
        output = process.communicate()[0]
    assert process.returncode == 0, output
    assert "The inputs changed after they were read" in output
    assert [row["failures"] for row in rows(study, "summary")] == [sum(n) for n in CORRECTED.values()]
    assert "error" not in (latest(study) / "findings.csv").read_text()


def test_an_input_that_changes_while_it_is_read_ends_the_run_even_if_it_changes_back(study, tmp_path):
    write_study(study, CORRECTED)
    with running(study, hold={"check": str(tmp_path / "held")}) as process:
        wait_for((tmp_path / "held").exists, process)
        write_study(study, COUNTS)
        write_study(study, CORRECTED)
        (tmp_path / "held").unlink()
        assert "data/raw/counts.csv changed while the records were being read" in process.communicate()[0]
    assert process.returncode == 1
    assert latest(study).name.startswith("0001")


def test_fits_that_crash_or_hang_are_flagged_and_then_tried_again(study, published):
    shutil.rmtree(study / "results")
    faults = {"segfault": sum(COUNTS["flat"]), "hang": sum(COUNTS["rising"])}
    output = run(study, "--config", "run={fit_timeout: 5, fail_on_flagged: true}", status=3, **faults)
    assert [row["status"] for row in rows(study, "summary")] == ["incomplete", "incomplete", "ok"]
    notes = {row["group"]: row["note"] for row in rows(study, "models") if row["trend"] == "loglinear"}
    for group, words in {"flat": "Segmentation fault", "rising": "timed out"}.items():
        assert words in notes[group]
        assert words in output
    run(study)
    assert tables(study) == tables(published)


def snakemake(study):
    return [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-d", study, "-c1"]


def test_a_job_that_lacks_memory_or_is_killed_ends_the_run_with_one_message(study, tmp_path):
    before = latest(write_study(study, CORRECTED))
    output = finish(snakemake(study), 1, environment(exhausted="fit"))
    assert "The job fit-0, working on rising / all, ran out of memory" in output
    assert "Error" not in output
    with running(study, hold={"check": str(tmp_path / "held")}) as process:
        wait_for(lambda: (tmp_path / "held").exists() and (tmp_path / "held").read_text(), process)
        os.kill(int((tmp_path / "held").read_text()), signal.SIGKILL)
        output = process.communicate()[0]
    assert "The job check was killed (SIGKILL), most likely for lack of memory" in output
    assert "Error" not in output
    assert (process.returncode, latest(study)) == (1, before)


@pytest.mark.parametrize(
    ("limit", "words"),
    [("-v 150000", "ran out of memory"), ("-f 16", r"The job \w+ stopped at /.*: File too large. Raise")],
)
def test_a_limit_of_the_shell_is_explained(study, limit, words):
    before = latest(write_study(study, CORRECTED))
    output = finish(["sh", "-c", f'ulimit {limit} && exec "$@"', "sh", *command("run", study)], status=1)
    assert re.search(words, output)
    assert latest(study) == before


def test_truncated_cache_files_are_made_again_and_the_same_results_make_no_new_release(study):
    before = latest(study)
    for path in (study / "results/cache").glob("*/*/*"):
        os.truncate(path, path.stat().st_size // 2)
    assert "The results are the same" in run(study, "--forceall")
    assert set(computed(study)) == set(COUNTS)
    assert latest(study) == before


@pytest.fixture
def small_disk(tmp_path):
    with mounted_disk(tmp_path / "disk", "32m") as disk:
        yield disk


def fill(disk):
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(2**25))


def test_a_read_only_study_or_results_folder_is_named(published, small_disk, study):
    frozen = shutil.copytree(published, small_disk / "study", symlinks=True)
    (frozen / "results/cache/programs/unused").mkdir()
    os.utime(frozen / "results/cache/programs/unused", (0, 0))
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    shutil.rmtree(study / "results/cache")
    (study / "results/cache").symlink_to(frozen / "results/cache")
    assert "unused: Read-only file system" in finish(command("prune", study), status=1)
    shutil.rmtree(study / "results")
    (study / "results").symlink_to(frozen / "results")
    for words in (command("run", frozen), command("run", study), command("prune", frozen)):
        [line] = finish(words, status=1).splitlines()
        assert re.search(r"stopped at /.*study/.*: Read-only file system. Mount it for writing", line)
    assert "Mount it for writing" in finish(snakemake(frozen), status=1)


def test_a_full_disk(published, small_disk, tmp_path):
    study = write_study(shutil.copytree(published, small_disk / "study", symlinks=True), CORRECTED)
    before = latest(study)
    for rule in ("fit", "publish"):
        with running(study, "--cores=1", hold={rule: str(tmp_path / rule)}) as process:
            wait_for((tmp_path / rule).exists, process)
            fill(small_disk)
            (tmp_path / rule).unlink()
            output = process.communicate()[0]
        assert (process.returncode, latest(study)) == (1, before)
        assert "The disk is full" in output
        assert "Traceback" not in output
        (small_disk / "filler").unlink()
    run(study)
    assert latest(study) != before
    assert computed(study) == {}
