"""Runs only inside the private Slurm that tests/slurm.sh starts, and never on a site's own."""

import os
import signal
import subprocess
from collections import Counter

import pytest
from runs import latest, run, running, tables, wait_for

from fleetrate.cli import main

pytestmark = pytest.mark.skipif(not os.environ.get("IN_PRIVATE_SLURM"), reason="opt-in: run tests/slurm.sh")


def jobs(*filters):
    """The id, state, rule, memory and time limit of each job."""
    listing = subprocess.check_output(
        ["squeue", "--noheader", "--format=%i %T %k %m %l", *filters], text=True
    )
    return [line.split() for line in listing.splitlines()]


def test_a_run_on_slurm_survives_a_killed_job_and_equals_a_local_run(tmp_path):
    cluster, local, held = tmp_path / "on the cluster", tmp_path / "local", tmp_path / "held"
    for study in (cluster, local):
        main(["init", str(study)])
    options = "--profile", "slurm", "--config", "run={shards: 2}", "seed=2"
    with running(cluster, *options, hold={"bin": str(held)}) as process:
        wait_for(lambda: held.exists() and held.read_text(), process)
        os.kill(int(held.read_text()), signal.SIGKILL)
        output = process.communicate()[0]
    assert process.returncode == 0, output
    seen = jobs("--states=all")
    run(local, "--config", "seed=2")
    assert tables(cluster) == tables(local)
    assert (latest(cluster) / "report.html").exists()
    assert "Up to date" in run(cluster, *options)
    print(output, seen)
    assert Counter(job[1] for job in seen)["FAILED"] == 1
