"""What every rule runs: python -m fleetrate.jobs RULE --request FILE, and the rule's other files by name."""

import argparse
import contextlib
import os
import signal
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any

from fleetrate.errors import UserError
from fleetrate.runtime import faults, imports, usage
from fleetrate.runtime.layout import RunFolder, write_json
from fleetrate.runtime.supervisor import descendants, kill_all

# Each module's `run` does the rule's work. Only that one is imported, since imports take seconds.
_MODULES = {
    "check": "checking",
    "bin": "planning",
    "compile": "compiling",
    "fit": "fitting",
    "score": "fitting",
    "average": "fitting",
    "publish": "concluding",
    "latest": "latest",
}


def main(rule: str, request: Path, **files: Any) -> int:
    """Gives the exit status. The reason for a failure is left for the main process to show."""
    run = RunFolder.holding(request)
    job = files["into"].name if _MODULES[rule] == "fitting" else rule
    if run.refusal.exists() or not run.request.exists():
        print("This run has been refused, or a later one has replaced it")
        return 1
    _end_with_run(run, waits_on_compiler=rule == "compile")
    started = time.time()
    try:
        (run.failures / job).unlink(missing_ok=True)  # of an earlier attempt
        import_module(f"fleetrate.jobs.{_MODULES[rule]}").run(run, run.read_request(), **files)
        write_json(run.usage / job, {"job": job, "rule": rule, **usage.of_this_process(started)})
    except Exception as error:
        # A refusal is final, whereas a cluster may try a failed job again with more memory.
        if isinstance(error, UserError) and not faults.lacks_memory(error):
            _leave(run.refusal, str(error))
        else:
            _leave(run.failures / job, faults.explain(error, f"The job {job}", run.log_of(job)))
            traceback.print_exc()
    else:
        return 0
    return 1


def _arguments() -> dict[str, Any]:
    parser = argparse.ArgumentParser(argument_default=argparse.SUPPRESS)
    parser.add_argument("rule", choices=_MODULES)
    for name in ("request", "checked", "findings", "binned", "units", "plan", "programs", "into", "ending"):
        parser.add_argument(f"--{name}", type=lambda text: Path(text).absolute())
    return vars(parser.parse_args())


def _leave(path: Path, message: str) -> None:
    """For the main process to show. On a full disk that fails, and it finds the cause itself."""
    with contextlib.suppress(OSError):
        path.write_text(message, "utf-8", "backslashreplace")
        print(message, flush=True)


def _end_with_run(run: RunFolder, waits_on_compiler: bool) -> None:
    """A job ends within a second if Snakemake is killed, or if a later run has removed its folder."""
    parent = os.getppid()

    def look(*_: object) -> None:
        if os.getppid() != parent or not run.request.exists():
            kill_all(descendants())
            raise SystemExit(1)

    signal.signal(signal.SIGALRM, look)
    # Native libraries may not expect an interrupted call, but `look` cannot run until a wait is interrupted.
    signal.siginterrupt(signal.SIGALRM, waits_on_compiler)
    signal.setitimer(signal.ITIMER_REAL, 1, 1)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    faults.guard_imports()
    imports.spare_the_collector()
    imports.defer("scipy.optimize", "scipy.sparse")
    if sys.argv[1:2] == ["check"]:
        imports.trim_great_expectations()
    try:
        sys.exit(main(**_arguments()))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
