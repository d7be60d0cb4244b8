"""One series' published tables, from its fits and scores."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fleetrate.ageing.averaging import flags, guard
from fleetrate.ageing.averaging.age_rows import age_rows
from fleetrate.ageing.averaging.columns import from_rows, selected, stacked
from fleetrate.ageing.averaging.current import current_table
from fleetrate.ageing.averaging.curves import STORED_DRAWS, stored_rows
from fleetrate.ageing.averaging.data_tables import (
    bins_table,
    data_summary,
    estimates_table,
    prior_row,
    unit_of,
)
from fleetrate.ageing.averaging.effects import effects_table
from fleetrate.ageing.averaging.mixture import Mixture
from fleetrate.ageing.averaging.model_tables import ladder_table, models_table, parameters_table
from fleetrate.ageing.averaging.outlier_cells import Refit, WeightedDraws, fleet_means, outlier_table
from fleetrate.ageing.averaging.periods import calendar_table
from fleetrate.ageing.averaging.plants import plant_rates, plant_table, spread_table
from fleetrate.ageing.averaging.population import Population
from fleetrate.ageing.averaging.residuals import Residuals, thinned
from fleetrate.ageing.averaging.rise import ageing_columns
from fleetrate.ageing.averaging.scopes import Scopes
from fleetrate.ageing.averaging.sensitivity import Fitted, equally_weighted, oldest_bin, sensitivity_table
from fleetrate.ageing.averaging.subject import Subject
from fleetrate.ageing.averaging.summaries import resolved, row_status
from fleetrate.ageing.averaging.weights import dropped_weight_bound, model_weights, published_weights
from fleetrate.ageing.data.series import SeriesData
from fleetrate.ageing.inference.fit import Fit
from fleetrate.ageing.model.draws import Draws
from fleetrate.ageing.model.spec import ModelSpec
from fleetrate.ageing.scoring.loo import PARETO_K_LIMIT, REFITTED_WEIGHT
from fleetrate.ageing.scoring.scores import Scores
from fleetrate.arrays import Array, Columns
from fleetrate.seeds import stream

Tables = dict[str, Columns]
_NOTABLE_WEIGHT = 0.05
_WITH_SCATTER = ("period", "generic")
_SCATTER_FOUND = 0.75  # the weight of gamma scatter, which has at most half by default


def _fits_poorly(score: Scores) -> bool:
    return bool(np.fmin(score.checks.chi2, score.checks.estimates) < flags.POOR_FIT_LIMIT)


def _model_flags(
    subject: Subject, fits: Sequence[Fit], scores: Sequence[Scores], weight: Array
) -> dict[str, bool]:
    taking_part = np.flatnonzero(subject.prior_weights).tolist()
    usable = [scores[index] for index in taking_part if fits[index].status == "ok"]
    dropped = weight.any() and len(usable) < len(taking_part)
    negligible = (
        subject.weighting == "evidence"
        and dropped_weight_bound(subject.prior_weights, fits) < flags.NEGLIGIBLE_WEIGHT
    )
    return {
        "failed": not weight.any(),
        "incomplete": bool(dropped and not negligible),
        "model_dropped": bool(dropped and negligible),
        "poor_fit": bool(usable) and all(map(_fits_poorly, usable)),
        "loo_unreliable": any(
            score.loo and score.loo.pareto_k_max > PARETO_K_LIMIT
            for score, share in zip(scores, weight, strict=True)
            if share >= REFITTED_WEIGHT
        ),
        # A model that fits badly presses on its default prior as a matter of course.
        "range_bound": any(
            fit.presses_on_bound and bool(spec.ranges or spec.scatter_range or share >= _NOTABLE_WEIGHT)
            for (spec, _), fit, share in zip(subject.models, fits, weight, strict=True)
        ),
    }


def _export_scope(mixture: Mixture, population: Population) -> str:
    """The narrowest scope that holds every source of variation that was found."""

    def weight_of(scatter: str) -> float:
        return sum(member.weight for member in mixture.members if member.spec.scatter == scatter)

    has_spread, lognormal = mixture.data.has_spread, weight_of("lognormal") >= flags.NEGLIGIBLE_WEIGHT
    if population.component_cv or weight_of("gamma") > _SCATTER_FOUND or (lognormal and has_spread):
        return "generic"
    return "period" if lognormal else "new_plant" if has_spread else "fleet"


def _averaged_summary(mixture: Mixture, past: Columns, today: Columns, tails: Array) -> Columns:
    by_trend: dict[str, float] = {}
    for member in mixture.members:
        by_trend[member.spec.trend] = by_trend.get(member.spec.trend, 0) + member.weight
    return {
        **{name: float(past[name][0]) for name in ("mean", "p05", "p50", "p95", "mean_mcse")},
        **{f"today_{name}": float(today[name][0]) for name in ("mean", "p05", "p50", "p95")},
        **ageing_columns(mixture),
        "best_trend": max(by_trend, key=lambda trend: by_trend[trend]),
        "plant_cv": float(np.median(mixture.pooled(Draws.spread))) if mixture.data.has_spread else np.nan,
        "ppp_bins": float(tails.mean()) if len(tails) else np.nan,
    }


class _Average:
    """The tables of a series that has a usable model: first those that decide its status, then the rates."""

    def __init__(self, subject: Subject, mixture: Mixture, rng: np.random.Generator) -> None:
        self._subject, self._mixture, self._rng = subject, mixture, rng
        self._population, self._rows = Population.of(subject), age_rows(subject.data, subject.extra_ages)
        self._scopes = Scopes(mixture, self._population, self._rows, rng)
        self._residuals = Residuals(mixture, subject.cells, rng)
        self._export_scope = _export_scope(mixture, self._population)
        self._differing = np.zeros(subject.data.plant_count, bool)
        if subject.data.has_plants:
            self._differing = self._residuals.differing_plants()
        self._against_curve = self._residuals.against_curve()
        self.missed_bins = guard.missed_bins(*self._against_curve, self._residuals.cell_dispersion)

    def findings(self, refit: Refit | None) -> tuple[Tables, Columns, dict[str, bool]]:
        """The tables without a status, what the summary gains, and the flags."""
        subject, mixture, residuals, mix = self._subject, self._mixture, self._residuals, self._population.mix
        data, past, in_bins = subject.data, self._scopes.past(), self._scopes.curve[:, self._rows.of_bin]
        tables = {
            "parameters": parameters_table(mixture),
            "bin_checks": residuals.by_age(),
            "model_checks": residuals.by_model(),
            "draws": from_rows(stored_rows(thinned(mixture.samples, STORED_DRAWS), data, self._population)),
        }
        applies = {
            "unresolved": not resolved(past)[0],
            "poor_fit": residuals.curve_misses(),
            "plant_differs": bool(self._differing.any()),
            "misses_data": guard.misses_the_total(mixture)
            or (self.missed_bins.sum() > 1 and guard.is_a_pattern(*self._against_curve)),
        }
        if data.has_plants:
            tables["plants"] = plant_table(mixture, subject.cells, residuals.cell_value, self._differing)
            applies["outlier_plant"] = bool(tables["plants"]["outlier"].any())
        if data.has_spread:
            tables["spread"] = spread_table(mixture, in_bins) | {"unit": unit_of(data)}
        if len(data.period_edges):
            tables["calendar"], applies["calendar_trend"] = calendar_table(mixture, residuals.by_period())
        if mix.declared:
            tables["effects"] = effects_table(mixture, subject.cells, mix, in_bins) | {"unit": unit_of(data)}
        models = [(member.weight, member.draws) for member in mixture.members]
        if refit and (outliers := outlier_table(data, subject.cells.plants, models, refit)):
            tables["outlier_cells"], applies["outlier_cell"] = outliers, True
        summary = _averaged_summary(mixture, past, self._scopes.today, tables["bin_checks"]["p_tail"])
        return tables, summary | {"export_scope": self._export_scope}, applies

    def rates(self, status: str) -> Tables:
        """The tables whose rows inherit the series' status."""
        subject, scopes, unit = self._subject, self._scopes, {"age_unit": self._subject.age_unit}
        generic = scopes.generic()
        scope = "new_plant" if subject.data.has_spread else "fleet"
        tables = {
            "generic": generic | {"scope": scope, "status": row_status(generic, status)},
            "rates": self._by_age(status) | unit,
            "trend_rates": scopes.of_models() | unit,
        }
        if len(subject.coming.plant):
            tables["current"] = self._current(status) | subject.coming_facts | unit
        return tables

    def in_oldest_bin(self) -> Columns:
        row = self._rows.of_bin[oldest_bin(self._subject.data)]
        return {name: float(self._scopes.fleet[name][row]) for name in ("mean", "p05", "p95")}

    def _by_age(self, status: str) -> Columns:
        subject, scopes, rows = self._subject, self._scopes, self._rows
        described = {"fleet": scopes.fleet, "period": scopes.period()}
        if subject.data.has_spread:
            described["new_plant"] = scopes.new_plant()
        if self._export_scope == "generic":
            described["generic"] = scopes.generic_by_age()
        blocks = [
            {
                "scope": scope,
                "plant": None,
                **rows.columns(),
                **columns,
                "status": row_status(columns, status if scope in _WITH_SCATTER else self._on_curve(status)),
            }
            for scope, columns in described.items()
        ]
        if subject.data.has_plants:
            names = subject.cells.plants
            own = plant_rates(self._mixture, self._population.mix, scopes.curve, scopes.fleet)
            inherited = np.concatenate([self._on_curve(one) for one in self._plant_statuses(names, status)])
            place = {"scope": "plant", "plant": [name for name in names for _ in range(len(rows))]}
            blocks.append(place | rows.columns(len(names)) | own | {"status": row_status(own, inherited)})
        return stacked(blocks)

    def _on_curve(self, status: str) -> Array:
        """The status of each row of a curve without scatter."""
        missed = np.append(self.missed_bins, False)[self._rows.own_bin]
        return np.where(missed & (status == "ok"), "misses_data", status)

    def _plant_statuses(self, names: Sequence[str | None], status: str) -> list[str]:
        differing = [self._subject.cells.plants[index] for index in np.flatnonzero(self._differing)]
        own = dict.fromkeys(differing if status == "ok" else (), "plant_differs")
        own |= dict.fromkeys(self._subject.silent_plants, "records_stop")
        return [own.get(name, status) for name in names]

    def _current(self, status: str) -> Columns:
        coming = self._subject.coming
        table = current_table(self._mixture, self._population, coming, self._rng)
        table["status"] = row_status(table, np.array([*self._plant_statuses(coming.plants, status), status]))
        # The one unnamed plant is the fleet.
        return selected(table, slice(1, None)) if coming.plants == (None,) else table


def _weighted(weights: Array, fits: Sequence[Fit]) -> WeightedDraws:
    return [
        (weight, fit.draws) for weight, fit in zip(weights, fits, strict=True) if fit.draws and weight > 0
    ]


def _with_other_data(refit: Callable[[Subject], Fitted], subject: Subject, data: SeriesData) -> WeightedDraws:
    return _weighted(*refit(replace(subject, data=data)))


def _differ(data: SeriesData, published: WeightedDraws, reported: WeightedDraws) -> bool:
    """Whether the fleet's mean is another without the silences. A fit that fails clears nothing."""
    if not reported:
        return True
    means = [fleet_means(data, models) @ data.bin_weights for models in (published, reported)]
    return bool(abs(means[0] / means[1] - 1) > flags.SILENCE_LIMIT)


def series_tables(
    subject: Subject,
    fits: dict[ModelSpec, Fit],
    scores: Sequence[Scores],
    size: int,
    refit: Callable[[Subject], Fitted] | None = None,
) -> Tables:
    """Every table of one series. `refit` fits the series again with other data or priors."""
    data, rng = subject.data, stream(subject.seed, subject.group, subject.mode, "average")
    weights = model_weights(subject, list(fits.values()), scores)
    applies = _model_flags(subject, list(fits.values()), scores, weights["weight"]) | {
        "records_stop": subject.records_stop,
        "records_excluded": subject.records_excluded,
        "no_failures": not data.failures.any(),
        "pooled": not data.has_spread,
        "age_or_calendar": data.age_or_calendar,
        "outlier_component": bool(subject.facts.get("outlier_components")),
    }
    summary: dict[str, Any] = data_summary(subject)
    tables: Tables = {"bins": bins_table(subject)}
    if len(data.estimates.age):
        tables["estimates"] = estimates_table(subject)
    if fits:
        tables["models"] = models_table(fits, scores, weights)
    if ladder := ladder_table(fits):
        tables["ladder"] = ladder
    average = None
    if not applies["failed"]:
        average = _Average(subject, Mixture.of(data, fits, weights["weight"], size, rng), rng)
        found, figures, raised = average.findings(refit and partial(_with_other_data, refit, subject))
        tables, summary = tables | found, summary | figures
        applies |= {flag: True for flag, fires in raised.items() if fires}
    if average and refit and subject.reported:
        models = _weighted(weights["weight"], list(fits.values()))
        applies["records_stop"] = _differ(data, models, _weighted(*refit(subject.reported)))
    if data.level_prior:
        prior = prior_row(subject, np.nan_to_num(summary.get("plant_cv", 0)))
        tables["priors"] = from_rows([prior])
        applies["prior_conflict"] = prior["p_conflict"] < flags.CONFLICT_LIMIT
    of_some_rows = {
        "records_stop": subject.silent_plants,
        "misses_data": average and average.missed_bins.any(),
    }
    status, listed = flags.status_and_flags(applies, [flag for flag in of_some_rows if of_some_rows[flag]])
    tables["summary"] = from_rows([summary | {"status": status, "flags": listed}])
    if average:
        tables |= average.rates(status)
    if average and refit:
        equal = published_weights(equally_weighted(subject), list(fits.values()), lambda: scores)
        published = average.in_oldest_bin() | {"p_ageing": summary["p_ageing"]}
        fitted = weights["weight"], list(fits.values())
        tables["sensitivity"] = sensitivity_table(subject, fitted, equal, published, refit)
    return {name: {"group": subject.group, "mode": subject.mode} | table for name, table in tables.items()}
