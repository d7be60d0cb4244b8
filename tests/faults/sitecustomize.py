"""Real faults at chosen places in a job. Python imports this at start-up when a test puts it on the path.

FAULTS is JSON. `segfault` and `hang` each name the failure total of a series, whose fits with a trend then
meet that fault. `exhausted` names a rule whose jobs run out of memory. `forbidden` lists trends that must
come from the cache. `hold` maps a rule to a file: halfway through its work, the rule's first job writes its
process id there, and waits until it is gone.
`slow_compiler` is a file that a compiler makes before it hangs. `slurm_patience` is the seconds after
which a job that Slurm has forgotten is given up. `windows` takes away what Windows lacks.
"""

import ctypes
import importlib
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

FAULTS = json.loads(os.environ.get("FAULTS", "{}"))
HALFWAY = {
    "check": ("fleetrate.jobs.checking", "check"),
    "bin": ("fleetrate.jobs.plan", "plan"),
    "compile": ("fleetrate.engines.registry", "compile_programs"),
    "fit": ("fleetrate.ageing.stages", "fit_model"),
    "score": ("fleetrate.ageing.stages", "score"),
    "average": ("fleetrate.ageing.stages", "average"),
    "publish": ("fleetrate.publish.open_psa", "write_open_psa"),
}


def hold_after(module, name, flag):
    original = getattr(module, name)

    def held(*arguments):
        result = original(*arguments)
        setattr(module, name, original)
        if not flag.exists():
            flag.write_text(str(os.getpid()))
            while flag.exists():
                time.sleep(0.02)
        return result

    setattr(module, name, held)


def exhaust(*_):
    bytearray(2**60)


def break_fits():
    from fleetrate.ageing import stages

    original = stages.fit_model

    def fit_model(engine, data, spec, *rest):
        total = data.failures.sum() if spec.trend != "constant" else -1
        if total == FAULTS.get("segfault"):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            ctypes.string_at(0)
        if total == FAULTS.get("hang"):
            time.sleep(3600)
        if spec.trend in FAULTS.get("forbidden", ()):
            raise LookupError("unforeseen")
        return original(engine, data, spec, *rest)

    stages.fit_model = fit_model


def slow_compiler(*_):
    """Waits for its output, as cmdstanpy waits for make's."""
    script = 'sleep 3600 & touch "$0"; wait'
    subprocess.Popen(["sh", "-c", script, FAULTS["slow_compiler"]], stdout=subprocess.PIPE).stdout.readline()


def be_like_windows():
    sys.modules.update(dict.fromkeys(["fcntl", "resource"]))
    del os.fork, os.symlink


if FAULTS.get("windows"):
    be_like_windows()
if "slurm_patience" in FAULTS:
    importlib.import_module("fleetrate.commands.slurm").LOST_AFTER_SECONDS = FAULTS["slurm_patience"]
if "fleetrate.jobs" in sys.orig_argv:
    rule = sys.orig_argv[sys.orig_argv.index("fleetrate.jobs") + 1]
    if rule in ("fit", "score", "average"):
        break_fits()
    if rule == "compile" and "slow_compiler" in FAULTS:
        importlib.import_module("fleetrate.engines.registry").compile_programs = slow_compiler
    if rule == FAULTS.get("exhausted"):
        module, name = HALFWAY[rule]
        setattr(importlib.import_module(module), name, exhaust)
    if rule in FAULTS.get("hold", {}):
        module, name = HALFWAY[rule]
        hold_after(importlib.import_module(module), name, Path(FAULTS["hold"][rule]))
