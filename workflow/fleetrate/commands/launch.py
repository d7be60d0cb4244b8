"""Starts the bundled workflow on a study, in this process."""

import json
import logging
import threading
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from snakemake import cli as snakemake
from snakemake.exceptions import WorkflowError
from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake.utils import available_cpu_count
from snakemake_interface_common.exceptions import ApiError

from fleetrate.commands.driver import close_drivers
from fleetrate.commands.snakemake_faults import explain_machine_faults
from fleetrate.errors import UserError
from fleetrate.resources import ROOT

_PROFILES = ROOT / "workflow" / "profiles"
# Rules that exist only once `bin` has made its plan, and earlier names for parts of their work.
_FITTING_RULES = {"fit", "score", "average", "figures", "methods"}


def launch(study: Path, options: Sequence[str], goal: str, goal_options: Mapping[str, Any]) -> int:
    """Gives the exit status. Snakemake's options, from the command line or a profile, come before ours."""
    fixed = [f"--snakefile={ROOT / 'Snakefile'}", f"--directory={study.resolve()}", "--workflow-profile=none"]
    earlier = set(threading.enumerate())
    explain_machine_faults()
    try:
        parser, settings = snakemake.parse_args(
            [*fixed, "--scheduler=greedy", *_with_bundled_profiles(options)]
        )
        if goal != "release":
            given = {name: value for name, value in goal_options.items() if value is not None}
            text = json.dumps(given, default=str, ensure_ascii=False)
            settings.targets, settings.config = [goal], [*(settings.config or ()), f"{goal}={text}"]
        settings.until = _with_fitting_as("fitted", settings.until)
        settings.forcerun = _with_fitting_as("fit", settings.forcerun)
        if settings.cores is None and settings.jobs is None:
            settings.cores = available_cpu_count()
        if settings.quiet is None and not (settings.dryrun or settings.verbose or settings.printshellcmds):
            settings.quiet = {Quietness.RULES, Quietness.PROGRESS, Quietness.HOST}
            if settings.executor in (None, "local"):
                logger.addFilter(lambda record: record.levelno > logging.INFO)
        return int(not snakemake.args_to_api(settings, parser))
    except (ApiError, WorkflowError, snakemake.CliException, ValueError) as error:
        raise UserError(f"Snakemake cannot use these options: {error}") from error
    except SystemExit as stop:  # how a Snakefile ends a run, with a status or a message
        if isinstance(stop.code, str):
            raise UserError(stop.code) from None
        return stop.code or 0
    finally:
        close_drivers()
        for thread in set(threading.enumerate()) - earlier:
            if isinstance(thread, threading.Timer):  # the scheduler's, which would hold up the exit
                thread.cancel()


def _with_fitting_as(name: str, rules: Any) -> Any:
    return rules and {name if rule in _FITTING_RULES else rule for rule in rules}


def _with_bundled_profiles(options: Sequence[str]) -> list[str]:
    """`--profile slurm` means the bundled profile, unless the user has one of that name."""
    words = [word for option in options for word in _split_profile(option)]
    return [
        _bundled_profile(word) if flag == "--profile" and _is_bundled(word) else word
        for flag, word in zip(["", *words], words, strict=False)
    ]


def _bundled_profile(executor: str) -> str:
    if not find_spec(f"snakemake_executor_plugin_{executor}"):
        plugin = f"snakemake-executor-plugin-{executor}"
        raise UserError(f"--profile {executor} needs Snakemake's plugin: `pip install {plugin}`.")
    return str(_PROFILES / executor)


def _split_profile(option: str) -> list[str]:
    return option.split("=", 1) if option.startswith("--profile=") else [option]


def _is_bundled(name: str) -> bool:
    return name.isidentifier() and (_PROFILES / name).is_dir() and snakemake.get_profile_dir(name) is None
