"""Runs the real SCRAM."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed (Debian: scram)")


def scram(*arguments):
    finished = subprocess.run(["scram", *map(str, arguments)], capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def top_events(*files, trials):
    """Each top gate's point value, and its mean and sd under uncertainty."""
    options = f"--probability true --uncertainty true --seed 1 --num-trials {trials}"
    report = ElementTree.fromstring(scram(*files, *options.split()))
    points = {gate.get("name"): float(gate.get("probability")) for gate in report.iter("sum-of-products")}
    return {
        measure.get("name"): (
            points[measure.get("name")],
            float(measure.find("mean").get("value")),
            float(measure.find("standard-deviation").get("value")),
        )
        for measure in report.iter("measure")
    }
