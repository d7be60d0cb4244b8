"""Fit, score and average one series. Each stage takes the earlier ones' results from the cache."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fleetrate.ageing.averaging.mixture import draws_wanted, sample_size
from fleetrate.ageing.averaging.sensitivity import Fitted
from fleetrate.ageing.averaging.subject import Subject
from fleetrate.ageing.averaging.tables import Tables, series_tables
from fleetrate.ageing.averaging.weights import evidence_weights, published_weights
from fleetrate.ageing.inference.fit import Batch, Fit
from fleetrate.ageing.inference.fitting import fit_model, next_batch
from fleetrate.ageing.model.spec import ModelSpec
from fleetrate.ageing.scoring.loo import REFITTED_WEIGHT
from fleetrate.ageing.scoring.scores import Scores, score_model
from fleetrate.arrays import Array
from fleetrate.engines.base import SAMPLING_FAILURES, Engine
from fleetrate.runtime.cache import Cache, content_hash
from fleetrate.seeds import stream


class FittedSeries:
    """A series' fits. Each model gets a first pass, and then more draws in proportion to its weight."""

    def __init__(self, subject: Subject, engine: Engine, cache: Cache) -> None:
        self._subject, self._engine, self._cache = subject, engine, cache
        self._series_key = content_hash((subject.seed, subject.group, subject.mode, subject.data))
        self._refined: dict[ModelSpec, Fit] = {}

    @cached_property
    def _first(self) -> dict[ModelSpec, Fit]:
        return {spec: self.first_pass(spec) for spec, _ in self._subject.models}

    @cached_property
    def _weights(self) -> Array:
        return evidence_weights(self._subject.prior_weights, list(self._first.values()))

    @cached_property
    def size(self) -> int:
        """Of the mixture's sample."""
        subject = self._subject
        return sample_size(subject.data, list(self._first.values()), self._weights, subject.extra_ages)

    def _share(self, spec: ModelSpec) -> float:
        """Ranges are for comparing models one by one, and other weightings need the scores. Then each model
        gets the draws that it would alone."""
        if spec.ranges or self._subject.weighting != "evidence":
            return float(self._first[spec].status == "ok")
        return float(self._weights[list(self._first).index(spec)])

    @property
    def fits(self) -> dict[ModelSpec, Fit]:
        return {spec: self.refined(spec) for spec in self._first}

    def scores(self) -> list[Scores]:
        return [self.score(spec) for spec in self._first]

    def _stream(self, spec: ModelSpec, purpose: str) -> np.random.Generator:
        subject = self._subject
        return stream(subject.seed, subject.group, subject.mode, spec.trend, spec.scatter, purpose)

    def first_pass(self, spec: ModelSpec) -> Fit:
        def compute() -> Fit:
            try:
                return fit_model(self._engine, self._subject.data, spec, self._stream(spec, "fit"))
            except SAMPLING_FAILURES as error:
                return Fit("failed", f"it could not be sampled: {error}")

        return self._cache.fetch(
            ("fit", self._series_key, spec), compute, lambda reason: Fit("failed", reason)
        )

    def refined(self, spec: ModelSpec) -> Fit:
        if spec not in self._refined:
            self._refined[spec] = self._extended(
                spec, self._first[spec], draws_wanted(self._share(spec), self.size)
            )
        return self._refined[spec]

    def _extended(self, spec: ModelSpec, fit: Fit, count: int) -> Fit:
        """Batch by batch, so that a model whose weight changes keeps the draws that it has."""
        while fit.draws and len(fit.draws) < count:
            if batch := self._batch(spec, fit, len(fit.draws)):
                fit = fit.extended(batch)
            elif fit.proposal:
                spec = replace(spec, fit_method="nuts")
                fit = self.first_pass(spec)
            else:
                break
        return fit

    def _batch(self, spec: ModelSpec, fit: Fit, after: int) -> Batch | None:
        def compute() -> Batch | None:
            try:
                return next_batch(
                    self._engine, self._subject.data, spec, fit, self._stream(spec, f"after {after}")
                )
            except SAMPLING_FAILURES:
                return None

        return self._cache.fetch(("more", self._series_key, spec, after), compute, lambda reason: None)

    def score(self, spec: ModelSpec) -> Scores:
        fit, refits = self.refined(spec), self._share(spec) >= REFITTED_WEIGHT
        if fit.draws is None:
            return Scores()
        return self._cache.fetch(
            ("score", self._series_key, spec, fit.method, len(fit.draws), refits),
            lambda: score_model(
                self._engine, self._subject.data, spec, fit, self._stream(spec, "score"), refits
            ),
        )


def _model_cost(spec: ModelSpec, cells: int) -> float:
    """Fitted to the jobs of the benchmarks, but for the ladder from the prior, which is a rough guess."""
    by_nuts = 0.08 + 4e-4 * cells
    if spec.evidence_path == "prior":
        return 30 * by_nuts
    return by_nuts if spec.fit_method == "nuts" else 0.025 + 1.5e-5 * cells


def trend_costs(task: Subject) -> dict[str, float]:
    """The CPU seconds expected for fitting and scoring each trend's models."""
    costs: dict[str, float] = {}
    for spec, _ in task.models:
        cost = _model_cost(spec, len(task.data.counts.bin)) * (1.3 if task.data.demands else 1)
        costs[spec.trend] = costs.get(spec.trend, 0) + cost
    return costs


def finishing_cost(task: Subject) -> float:
    """The CPU seconds expected for `average`."""
    return 0.1 + 6e-5 * len(task.data.counts.bin)


def fit(task: Subject, trend: str, engine: Engine, cache: Cache) -> None:
    """The first pass of one trend's models."""
    series = FittedSeries(task, engine, cache)
    for spec, _ in task.models:
        if spec.trend == trend:
            series.first_pass(spec)


def score(task: Subject, trend: str, engine: Engine, cache: Cache) -> None:
    """Refines one trend's models as far as their weights ask, and scores them. Needs every first pass."""
    series = FittedSeries(task, engine, cache)
    for spec, _ in task.models:
        if spec.trend == trend:
            series.score(spec)


def average(task: Subject, engine: Engine, cache: Cache) -> Tables:
    """The series' tables. Whatever fits and scores the cache lacks are computed first."""

    def refit(other: Subject) -> Fitted:
        series = FittedSeries(other, engine, cache)
        fits = list(series.fits.values())
        return published_weights(other, fits, series.scores), fits

    def compute() -> Tables:
        series = FittedSeries(task, engine, cache)
        return series_tables(task, series.fits, series.scores(), series.size, refit)

    return cache.fetch(("average", task), compute)


def failed(task: Subject, reason: str) -> Tables:
    fits = {spec: Fit("failed", reason) for spec, _ in task.models}
    return series_tables(task, fits, [Scores()] * len(fits), size=0)
