"""Running the real command on small studies."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

from fleetrate.publish.manifest import damage
from fleetrate.publish.schemas import SCHEMAS

FAULTS = Path(__file__).parent / "faults"
COUNTS = {"flat": (5, 6, 4, 5, 6, 5), "rising": (1, 2, 5, 11, 24, 50), "spare": (0, 1, 0, 2, 1, 0)}
CONFIG = "model: {trends: [constant, loglinear], scatter: [none]}\npublish: {report: false}\n"


def write_study(study, counts=COUNTS, config=CONFIG):
    (study / "data/raw").mkdir(parents=True, exist_ok=True)
    (study / "config").mkdir(exist_ok=True)
    rows = [f"{group},{age},{age + 1},{n},1e5\n" for group in counts for age, n in enumerate(counts[group])]
    (study / "data/raw/counts.csv").write_text("group,age_from,age_to,failures,hours\n" + "".join(rows))
    (study / "config/config.yaml").write_text(config)
    return study


def command(*arguments):
    return [sys.executable, "-m", "fleetrate", *map(str, arguments)]


def environment(**faults):
    """With the faults that tests/faults/sitecustomize.py knows."""
    path = os.pathsep.join(filter(None, [str(FAULTS), os.environ.get("PYTHONPATH")]))
    return os.environ | ({"PYTHONPATH": path, "FAULTS": json.dumps(faults)} if faults else {})


def finish(words, status=0, env=None):
    """Everything that the command printed."""
    done = subprocess.run(words, capture_output=True, text=True, timeout=900, env=env)
    output = done.stdout + done.stderr
    assert done.returncode == status, output
    assert "Traceback" not in output, output
    return output


def run(study, *options, status=0, **faults):
    return finish(command("run", study, *options), status, environment(**faults))


@contextlib.contextmanager
def running(study, *options, **faults):
    """A run in the background, with a process group of its own. Whatever is left of it is killed."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    words = command("run", study, *options)
    with subprocess.Popen(words, env=environment(**faults), start_new_session=True, **streams) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def mounted_disk(folder, size):
    folder.mkdir()
    words = ["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder]
    if subprocess.run(words, capture_output=True).returncode:
        pytest.skip("a disk of its own to fill needs the right to mount one")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def wait_for(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        assert process is None or process.poll() is None, process.stdout.read()
        time.sleep(0.02)


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def latest(study):
    release = (study / "results/latest").resolve()
    assert damage(release) == []
    return release


def tables(study):
    """All but the changes, which depend on the release before."""
    release = latest(study)
    return {name: pq.read_table(release / f"{name}.parquet") for name in SCHEMAS if name != "changes"}


def rows(study, table):
    return pq.read_table(latest(study) / f"{table}.parquet").to_pylist()


def computed(study, stage="fit"):
    """For each group that needed any work in the last run, how many results were computed."""
    steps = json.loads((study / "results/logs/usage.json").read_text())["series"]
    return {step["group"]: step["computed"] for step in steps if step["stage"] == stage and step["computed"]}
