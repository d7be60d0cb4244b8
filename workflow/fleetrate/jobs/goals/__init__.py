"""What a run is for: a release, a backtest, an update or an audit. All go through the same rules.

A goal is a module with `units(study)`, which gives the work, and `conclude(study, finished)`, which writes
the results and gives an `Ending`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from fleetrate.errors import UserError
from fleetrate.runtime import storage
from fleetrate.runtime.layout import Plan, Request, RunFolder, read_json, visible_files
from fleetrate.settings import Settings

_MISHAPS_LISTED = 10


@dataclass(frozen=True)
class Study:
    run: RunFolder
    request: Request
    checked: Path
    binned: Path

    @cached_property
    def settings(self) -> Settings:
        return Settings.model_validate(self.request.config)


@dataclass(frozen=True)
class Finished:
    """What the jobs of the rules `fit`, `score` and `average` left."""

    run: RunFolder
    plan: Plan

    @property
    def folders(self) -> list[Path]:
        return [self.run.folder / "jobs" / name for name in self.plan.jobs]

    def results(self, of_series: bool = True) -> Iterator[Any]:
        """Of the series, or of the other analyses: one at a time, in the plan's order."""
        places = {
            step.unit: folder / str(step.unit)
            for folder, job in zip(self.folders, self.plan.jobs.values(), strict=True)
            for step in job.steps
            if step.trend is None
        }
        for index, unit in enumerate(self.plan.units):
            if (unit["analysis"] is None) == of_series:
                yield storage.load(places[index])

    def mishaps(self) -> list[str]:
        """The crashes, time-outs and errors, which might go better another time."""
        return sorted({f"{crash['subject']}: {crash['reason']}" for crash in self._crashes()})

    def refuse_if_mishaps_took_all(self, has_rates: bool) -> None:
        """Results that mishaps have emptied must not replace the last ones."""
        struck = {crash["subject"] for crash in self._crashes()}
        lost = [unit for unit in self.plan.units if unit["name"] in struck]
        took_all = any(unit["analysis"] is None for unit in lost) or 0 < len(lost) == len(self.plan.units)
        if took_all and not has_rates:
            listed = "".join(f"\n  {mishap}" for mishap in self.mishaps()[:_MISHAPS_LISTED])
            raise UserError(
                f"Crashes or time-outs left nothing usable, so nothing was published:{listed}\n"
                f"Run again, after a time-out with a longer run.fit_timeout. The logs are in {self.run.logs}"
            )

    def _crashes(self) -> list[dict[str, str]]:
        return [read_json(path) for path in visible_files(self.run.crashes)]


@dataclass(frozen=True)
class Ending:
    """What the main process prints, and its exit status."""

    lines: list[str]
    status: int = 0
    release: str | None = None
    is_new: bool = True


def load_goal(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
