"""Starts and ends the runs that a Snakemake workflow asks for, as its main workflow or as a module."""

import atexit
import contextlib
import logging
import os
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from snakemake.logging import logger

from fleetrate.commands import slurm
from fleetrate.commands.requests import make_request
from fleetrate.commands.study_config import load_or_report, missing_models
from fleetrate.commands.study_run import StudyRun
from fleetrate.config_file import CONFIG
from fleetrate.errors import UserError
from fleetrate.publish.manifest import MANIFEST
from fleetrate.resources import ROOT
from fleetrate.runtime import faults, housekeeping
from fleetrate.runtime.layout import GOALS, Request, Results, RunFolder, goal_of, require_study
from fleetrate.runtime.lock import lock_study
from fleetrate.settings import Settings

_MOST_CLUSTER_SLOTS = 64
RECOUNTING = {"summary", "create_report"}
"""Snakemake's methods that describe a run that has ended."""

_unclosed: list["Driver"] = []


@atexit.register
def close_drivers() -> None:
    """Snakemake skips the hooks of a module, and all hooks if it fails itself, as it does on a full disk."""
    while _unclosed:
        _unclosed.pop().close()


class Driver:
    """Cluster jobs parse the Snakefile too, but only the main process asks for a goal, which starts a run."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow, self._config = workflow, config
        self._is_module = not workflow.modifier.is_main_snakefile()
        self.results_name = str(workflow.modifier.modify_path("results/work")).removesuffix("/work")
        if Path(self.results_name).name != "results":
            sys.exit(
                "fleetrate keeps its files in STUDY/results. Give the module `prefix: STUDY` to move them."
            )
        self.study = Path(self.results_name).absolute().parent
        self._runs: dict[str, StudyRun] = {}
        self._targets: dict[str, Path] = {}
        self._active: list[StudyRun] = []
        self._locks: list[Any] = []
        _unclosed.append(self)

    def target(self, goal: str) -> Path:
        """The last file of the run for this goal; or a release's manifest, if there is nothing to do."""
        if goal not in self._targets:
            with _explained():
                self._targets[goal] = self._start(goal)
        return self._targets[goal]

    def request_of(self, run: str) -> Request:
        own = self._runs.get(goal_of(run))
        return own.request if own else RunFolder(self.study, run).read_request()

    def on_start(self) -> None:
        """Snakemake calls the three hooks only where this is the main workflow."""
        quiet = {str(level) for level in self._workflow.output_settings.quiet or ()}
        for run in self._active:
            run.show_progress(in_place=sys.stderr.isatty() and {"rules", "progress"} <= quiet)
        logger.addFilter(lambda record: self not in _unclosed or not self._adds_nothing(record))
        if self._is_on_slurm:
            patience = slurm.LOST_AFTER_SECONDS + self._workflow.execution_settings.latency_wait
            slurm.watch(self._workflow.scheduler._executor.run_uuid, self._awaited, patience, self._give_up)

    def on_success(self) -> None:
        ended, self._active = self._active, []
        if status := max([run.succeed() for run in ended], default=0):
            sys.exit(status)

    def on_error(self) -> None:
        """Leaves the last word to `close`."""
        sys.exit(1)

    def close(self) -> None:
        """Says how the runs ended that no hook has spoken for, and frees their locks."""
        for run in self._active:
            if self._is_module and run.folder.ending.exists():
                run.succeed()
                print(*run.reasons(), sep="\n", end="", file=sys.stderr)
            elif any(run.folder.logs.glob("*")):
                run.fail()
            run.stop_progress()
        for lock in self._locks:
            lock.release()

    @property
    def is_listing(self) -> bool:
        """As for --summary or --delete-all-output, which run no job."""
        return self._workflow.execution_settings is None

    @property
    def _is_on_slurm(self) -> bool:
        return not self._workflow.local_exec and hasattr(self._workflow.executor_settings, "status_command")

    def _start(self, goal: str) -> Path:
        workflow = self._workflow
        is_real = not (self.is_listing or workflow.dryrun)
        if is_real and workflow.touch:
            raise UserError(
                "fleetrate goes by the content of files and not by their times, so it has no --touch."
            )
        require_study(self.study)
        settings = self._settings(report=is_real)
        if is_real:
            self._locks.append(lock_study(Results(self.study), goal))
        request = make_request(self.study, settings, goal, self._config.get(goal), *self._capacity())
        run = self._runs[goal] = StudyRun(self.study, request, missing_models(settings))
        if self.is_listing:
            if earlier := run.earlier_run():
                return earlier.ending
            release = run.current_release() if called_by(RECOUNTING) else None
            return release / MANIFEST if release else run.folder.ending
        if not self._is_forced and (release := run.current_release()):
            if is_real and (status := run.confirm(release)):
                sys.exit(status)
            return release / MANIFEST
        if is_real:
            self._prepare(run)
        return run.folder.ending

    @property
    def _is_forced(self) -> bool:
        """Forcing a rule of a host workflow is no reason for a run."""
        workflow, given = self._workflow, self._workflow.dag_settings
        rules = [workflow.get_rule(name) for name in given.forcerun if workflow.is_rule(name)]
        return (
            given.forceall
            or any(Path(rule.snakefile).is_relative_to(ROOT / "workflow" / "rules") for rule in rules)
            or any(Path(file).is_relative_to(self.results_name) for file in workflow.dag.forcefiles)
        )

    def _settings(self, report: bool) -> Settings:
        """A module's config lies over the study's file, unless that file is the host workflow's own."""
        if self._is_module:
            hosts = {Path(file).resolve() for file in self._workflow.configfiles}
            overrides, files = self._config, []
            own_file = not (overrides and (self.study / CONFIG).resolve() in hosts)
        else:
            given = self._workflow.config_settings
            overrides, files, own_file = given.config, given.configfiles, True
        overrides = {key: value for key, value in overrides.items() if key not in GOALS[1:]}
        return load_or_report(self.study, overrides, files, report, own_file)

    def _capacity(self) -> tuple[int, bool]:
        """How many jobs can run at once, and whether that is on a cluster."""
        given = self._workflow.resource_settings
        if self._workflow.local_exec:
            return given.cores or 1, False
        return (given.nodes if given.nodes and given.nodes < sys.maxsize else _MOST_CLUSTER_SLOTS), True

    def _prepare(self, run: StudyRun) -> None:
        records = Path(self._workflow.persistence.path)
        housekeeping.clear_snakemake_records(records, self.results_name, run.request.goal)
        if not self._is_module:
            housekeeping.clear_snakemake_logs(records)
        if self._is_on_slurm:
            slurm.choose_status_command(self._workflow.executor_settings)
        run.prepare()
        self._active.append(run)

    def _adds_nothing(self, record: logging.LogRecord) -> bool:
        """Snakemake's account of a job whose failure `close` explains, or that the user interrupted."""
        text, event = str(record.msg), str(getattr(record, "event", ""))
        is_about_failure = event == "job_error" or text.startswith(("RuleException", "Exiting because"))
        if not is_about_failure or "Signals.SIGINT" in text:
            return is_about_failure
        for error in faults.causes(sys.exception()):
            if isinstance(error, CalledProcessError):
                for run in self._active:
                    run.note_end(error)
        return any(run.reasons() for run in self._active)

    def _awaited(self) -> set[Any]:
        return {job for job in self._workflow.scheduler.running.copy() if not job.is_local}

    def _give_up(self, reason: str) -> None:
        """No job is left to cancel, and Snakemake cannot be told. A run is safe against such an end."""
        for run in self._active:
            (run.folder.failures / "slurm").write_text(reason, "utf-8")
            run.fail()
        os._exit(1)


def called_by(methods: set[str]) -> bool:
    """Snakemake tells a Snakefile in no other way what a listing is for."""
    return any(frame.f_code.co_name in methods for frame, _ in traceback.walk_stack(None))


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        sys.exit(str(error))
    except Exception as error:
        if message := faults.machine_fault(error, "The run"):
            sys.exit(message)
        raise
