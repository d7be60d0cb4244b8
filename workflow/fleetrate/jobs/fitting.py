"""The rules `fit`, `score` and `average`: one job's steps. A model's trouble never stops the others."""

import functools
import json
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from fleetrate.ageing import stages
from fleetrate.analyses.task import Task
from fleetrate.engines import registry
from fleetrate.engines.base import SAMPLING_FAILURES
from fleetrate.jobs import salts
from fleetrate.jobs.units import SeriesUnit, Unit
from fleetrate.runtime import faults, storage, usage
from fleetrate.runtime.cache import CrashError
from fleetrate.runtime.layout import Plan, Request, RunFolder
from fleetrate.runtime.packing import Step
from fleetrate.runtime.worker import Worker

_STAGE_OF_KIND = {"fit": "fit", "more": "fit", "score": "score", "figures": "figures"}
# What costs a unit, and not the run. The last is a crash of CmdStan.
_MISHAPS = (CrashError, *SAMPLING_FAILURES, CalledProcessError)


def run(folder: RunFolder, request: Request, plan: Path, units: Path, programs: Path, into: Path) -> None:
    """Does the plan's job that has the name of the folder `into`.

    Fits and scores go to the cache, and `into` gets their list as cache-entries.txt. It also gets a result
    for each unit that the job ends, named by the unit's place in the plan, and figures/.
    """
    _Job(folder, request, Plan.read(plan), units, programs, into).work_through()


class _Job:
    def __init__(
        self, folder: RunFolder, request: Request, plan: Plan, units: Path, programs: Path, into: Path
    ) -> None:
        self._folder, self._plan, self._units, self._into = folder, plan, units, into
        self._own = plan.jobs[into.name]
        self._log = folder.log_of(into.name)
        self._worker = Worker(folder, request.config["run"]["fit_timeout"], self._log)
        self._cache = self._worker.cache
        self._engine = registry.load(request.engine, folder.results.programs / programs.read_text())
        self._engine_salt = salts.engine_salt(request)
        self._series_salts = functools.cache(functools.partial(salts.series_salts, self._engine_salt))
        self._figures_salt = functools.cache(salts.figures_salt)
        self._began = (0.0, 0.0)
        self._ended: tuple[Unit, Any] | None = None
        (into / "figures").mkdir(parents=True, exist_ok=True)

    def work_through(self) -> None:
        """Each step is two items, so that a crash while drawing costs only the figures."""
        items = []
        for step in self._own.steps:
            name = self._plan.units[step.unit]["name"]
            items += [(f"unit-{step.unit}", name), (f"figures-{step.unit}", f"{name} (figures)")]

        def work(item: int) -> None:
            position, is_second = divmod(item, 2)
            if not (is_second and self._began[0]):
                self._began = time.monotonic(), usage.cpu_seconds()
            step = self._own.steps[position]
            # No rate rests on a figure, so even a fault of ours in drawing is only a mishap.
            act, borne = (self._draw, (Exception,)) if is_second else (self._compute, _MISHAPS)
            self._guarded(lambda: act(step), borne, *items[item])
            with (self._into / "cache-entries.txt").open("a") as entries:
                entries.writelines(f"{digest}\n" for digest in self._cache.take_used())
            if is_second:
                self._report(position, step)

        self._worker.work_through(items, work)

    def _guarded(self, act: Callable[[], None], borne: tuple[type, ...], key: str, name: str) -> None:
        """With a mishap on record, the second attempt takes the fallback. Any other fault ends the job."""
        try:
            act()
        except Exception as error:
            traceback.print_exc()
            who = f"The job {self._into.name}, working on {name},"
            if faults.machine_fault(error, who) or not isinstance(error, borne):
                raise faults.FaultError(faults.explain(error, who, self._log)) from None
            reason = str(error) if isinstance(error, CrashError) else f"stopped by {error!r}"
            self._worker.record_crash(key, name, reason)
            act()

    def _compute(self, step: Step) -> None:
        unit, cache = storage.load(self._units / str(step.unit)), self._cache
        is_series = self._plan.units[step.unit]["analysis"] is None
        cache.salt, cache.salts = (
            self._series_salts(type(unit).__module__) if is_series else (self._engine_salt, {})
        )
        reason = self._worker.crashes.get(f"unit-{step.unit}")
        if step.trend is None:
            result = unit.failed(reason) if reason else unit.run(self._engine, cache)
            storage.save(self._into / str(step.unit), result)
            self._ended = unit, result
        elif not reason:
            stage = stages.fit if self._own.rule == "fit" else stages.score
            stage(unit.task, step.trend, self._engine, cache)

    def _draw(self, step: Step) -> None:
        if step.trend or f"figures-{step.unit}" in self._worker.crashes:
            return
        name = str(step.unit)
        unit, tables = self._ended or (storage.load(self._units / name), storage.load(self._into / name))
        if isinstance(unit, Task):
            self._cache.salt, self._cache.salts = self._engine_salt, {}
            with self._worker.patiently():
                storage.save(self._into / name, unit.with_figures(tables, self._cache))
        elif isinstance(unit, SeriesUnit) and unit.drawn:
            self._cache.salts = {"figures": self._figures_salt()}
            with self._worker.patiently():
                figures = self._cache.fetch(("figures", tables), lambda: _rendered(tables))
            for file, content in figures.items():
                (self._into / "figures" / file).write_bytes(content)

    def _report(self, position: int, step: Step) -> None:
        """A line for the progress display and usage.json, and one for the log."""
        unit = self._plan.units[step.unit]
        rest = unit["analysis"] or (self._own.rule if step.trend else "average")
        by_stage = {rest: {"computing_seconds": 0.0, "computed": 0, "cached": 0}}
        for kind, tally in self._cache.tallies.items():
            stage = unit["analysis"] or _STAGE_OF_KIND.get(kind, rest)
            sums = by_stage.setdefault(stage, dict.fromkeys(by_stage[rest], 0))
            sums["computing_seconds"] += tally.seconds
            sums["computed"] += tally.computed
            sums["cached"] += tally.found
        self._cache.tallies.clear()
        cpu = usage.cpu_seconds() - self._began[1]
        line = step._asdict() | {
            "job": self._into.name,
            "position": position,
            "wall_seconds": time.monotonic() - self._began[0],
            "cpu_seconds": cpu,
            "stages": by_stage,
        }
        with (self._folder.progress / self._into.name).open("a") as progress:
            progress.write(json.dumps(line) + "\n")
        computed, cached = (sum(sums[name] for sums in by_stage.values()) for name in ("computed", "cached"))
        what = ", ".join(
            filter(None, [f"{position + 1} of {len(self._own.steps)}", unit["name"], step.trend])
        )
        print(f"{what}: {computed} computed, {cached} cached, {cpu:.2f} CPU s", flush=True)


def _rendered(tables: Any) -> dict[str, bytes]:
    from fleetrate.publish.report import figures  # slow to import, and the cache may have them all

    return figures.render_series(tables)
