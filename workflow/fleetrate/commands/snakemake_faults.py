"""Faults of the machine that Snakemake meets in its own work. This is loaded before any large library."""

import logging
import sys
from errno import ENOENT
from subprocess import CalledProcessError

from snakemake.logging import logger

from fleetrate.runtime import faults


def explain_machine_faults() -> None:
    """In place of Snakemake's traceback. Not for a process that belongs to a host workflow."""
    faults.guard_imports()
    logging.raiseExceptions = False
    logger.addFilter(_reworded)


def _reworded(record: logging.LogRecord) -> bool:
    errors = list(faults.causes(sys.exception()))
    is_shown = errors and getattr(record, "exception", None) == type(errors[0]).__name__
    is_of_job = any(isinstance(error, CalledProcessError) for error in errors)
    if is_shown and not is_of_job:
        # Snakemake has better words for a missing file that led to an error of its own.
        errors[1:] = [each for each in errors[1:] if getattr(each, "errno", None) not in (None, ENOENT)]
        messages = (faults.machine_fault(error, "The run") for error in errors)
        record.msg = next(filter(None, messages), record.msg)
    # Whatever keeps Snakemake from writing its log stops the run next, with a better message.
    return not str(record.msg).startswith("Failed to setup log file")
