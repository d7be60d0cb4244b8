"""One group or series of one analysis: cached by content, and flagged if it cannot be computed."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from fleetrate import registry
from fleetrate.analyses.results import Figure, Outcome, Tables
from fleetrate.engines.base import SAMPLING_FAILURES, Engine
from fleetrate.runtime import fingerprint
from fleetrate.runtime.cache import Cache

T = TypeVar("T")


@dataclass(frozen=True)
class Task:
    """`data` is all that the analysis' `fit` module needs, as dataclasses and arrays."""

    analysis: str
    group: str
    mode: str | None
    data: Any
    cost: float = 0.2  # expected CPU seconds
    report: bool = True

    @property
    def name(self) -> str:
        """For people, and unique in a study."""
        return f"{self.group}{'' if self.mode is None else f' / {self.mode}'} ({self.analysis})"

    def run(self, engine: Engine, cache: Cache) -> Outcome:
        """The tables. `with_figures` adds the rest."""
        fit = import_module(registry.module_name(self.analysis, "fit"))
        own = _Salted(cache, _code_hash(fit.__name__))

        def compute() -> Tables:
            try:
                return fit.tables(self.data, engine, own)
            except SAMPLING_FAILURES as error:
                return fit.failed(self.data, f"The computation failed: {error}")

        tables = own.fetch(
            self.data, compute, lambda reason: fit.failed(self.data, f"The computation was lost: {reason}.")
        )
        return Outcome(self.analysis, self.group, self.mode, self._labelled(tables))

    def failed(self, reason: str) -> Outcome:
        """What to publish if `run` ended its process."""
        fit = import_module(registry.module_name(self.analysis, "fit"))
        tables = fit.failed(self.data, f"The computation was lost: {reason}.")
        return Outcome(self.analysis, self.group, self.mode, self._labelled(tables))

    def _labelled(self, tables: Tables) -> Tables:
        labels = {"group": self.group} | ({} if self.mode is None else {"mode": self.mode})
        labelled = {name: labels | columns for name, columns in tables.items() if columns}
        if found := tables.get("findings"):
            subject = " ".join(labels.values())
            messages = [f"{subject}: {text}" for text in np.atleast_1d(found["message"])]
            labelled["findings"] = found | {"message": messages}
        return labelled

    def with_figures(self, outcome: Outcome, cache: Cache) -> Outcome:
        """They are keyed by their own code, so that a change to a figure refits nothing."""
        if not self.report or not registry.has(self.analysis, "figures"):
            return outcome
        module = registry.module_name(self.analysis, "figures")

        def draw() -> list[Figure]:
            with np.errstate(all="ignore"):
                return list(import_module(module).draw(self.data, outcome.tables))

        own = _Salted(cache, _code_hash(module))
        return replace(outcome, figures=own.fetch((self.data, outcome.tables), draw, lambda reason: []))


@dataclass(frozen=True)
class _Salted:
    cache: Cache
    salt: str

    def fetch(self, key: object, compute: Callable[[], T], on_crash: Callable[[str], T] | None = None) -> T:
        return self.cache.fetch((self.salt, key), compute, on_crash)


@functools.cache
def _code_hash(module: str) -> str:
    return fingerprint.code_hash(module)
