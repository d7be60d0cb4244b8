"""Age at first failure and repair time without a formula, after Colombo."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrate.analyses.lifetimes.dirichlet import DirichletPosterior, Initial, Spells
from fleetrate.analyses.lifetimes.intervals import IntervalPosterior
from fleetrate.analyses.lifetimes.settings import InitialDistribution
from fleetrate.analyses.results import Store, Tables
from fleetrate.arrays import Array, Columns
from fleetrate.engines.base import Engine
from fleetrate.seeds import stream

Posterior = DirichletPosterior | IntervalPosterior

_CURVE_POINTS = 100
_UNWATCHED_SHARE = 0.05  # of the cumulative hazard, beyond which a figure rests on the prior


@dataclass(frozen=True)
class Sample:
    """One series' times to first failure, or its repair times."""

    variable: str
    unit: str
    spells: Spells
    initial: InitialDistribution
    percentiles: tuple[float, ...]
    flag: str | None  # of the records
    note: str | None = None
    ages: tuple[float, ...] = ()  # at which the curve must have a row
    seed: int = 1


def tables(sample: Sample, engine: Engine, cache: Store) -> Tables:
    """The percentiles and the curve."""
    found = lifetime_tables(sample.spells, sample.initial, sample.percentiles, sample.ages, sample.seed)
    found["lifetimes"].setdefault("note", sample.note)
    if sample.flag and found["lifetimes"]["status"] == "ok":
        found["lifetimes"]["status"] = sample.flag
    return {name: columns | _labels(sample) for name, columns in found.items()}


def failed(sample: Sample, reason: str) -> Tables:
    """The percentiles' rows, without figures."""
    row = {"percentile": sample.percentiles, "status": "failed", "note": reason}
    return {"lifetimes": row | _labels(sample)}


def _labels(sample: Sample) -> Columns:
    return {"variable": sample.variable, "unit": sample.unit}


def first_failure_spells(
    entry: Array, age: Array, failures: Array, quantity: Array, last_ok: Array | None = None
) -> Spells:
    """From the columns of the binned table `spells`."""
    whole = np.maximum(failures - quantity, 0)
    # Under one unit of quantity, the failure still takes a whole unit, which is at risk at that instant only.
    topped = whole > 0
    vague = np.zeros(len(age), bool) if last_ok is None else (last_ok < age) & (failures > 0)
    starts = np.where(vague, last_ok, np.nan).clip(0) if last_ok is not None and vague.any() else None
    return Spells(
        entry=np.concatenate([np.minimum(entry, age), age[topped]]).clip(0),
        exit=np.concatenate([age, age[topped]]).clip(0),
        events=np.concatenate([failures, np.zeros(topped.sum())]),
        at_risk=np.concatenate([quantity, whole[topped]]),
        last_ok=None if starts is None else np.append(starts, np.full(topped.sum(), np.nan)),
    )


def repair_spells(hours: Array, count: Array) -> Spells:
    """Every repair is watched from its start to its end."""
    return Spells(np.zeros(len(hours)), hours, count.astype(float), count.astype(float))


def initial_distribution(spells: Spells, given: InitialDistribution) -> Initial:
    """Without a mean, the Weibull of this shape that fits best; no failures count as half of one."""
    if given.mean is not None:
        return Initial(given.mean / special.gamma(1 + 1 / given.shape), given.shape, given.weight)
    longest = spells.exit.max() or 1.0
    failed_at = (
        spells.exit if spells.last_ok is None else (np.fmin(spells.last_ok, spells.exit) + spells.exit) / 2
    )
    entered, failed, left = (
        (ages / longest) ** given.shape for ages in (spells.entry, failed_at, spells.exit)
    )
    watched = spells.at_risk @ (left - entered) - np.minimum(spells.events, spells.at_risk) @ (
        left - np.maximum(failed, entered)
    )
    scale = longest * (watched / max(spells.events.sum(), 0.5)) ** (1 / given.shape)
    return Initial(float(scale), given.shape, given.weight)


def lifetime_tables(
    spells: Spells,
    given: InitialDistribution,
    percentiles: Sequence[float],
    ages: Sequence[float] = (),
    seed: int = 1,
) -> Tables:
    """The percentiles, and the curve with a row at each of `ages`."""
    lasting = spells.exit > spells.entry
    facts = {
        "percentile": np.unique(percentiles),
        "events": spells.events.sum(),
        "censored": max(spells.at_risk.sum() - spells.events.sum(), 0),
        "late_entries": spells.at_risk[lasting & (spells.entry > 0)].sum(),
        "last_observed": spells.exit.max(),
    }
    initial = initial_distribution(spells, given)
    if not initial.scale > 0:
        note = "Every recorded time is zero, so the data give no mean for the initial distribution."
        return {"lifetimes": facts | {"status": "failed", "note": note}}
    posterior: Posterior = (
        DirichletPosterior(spells, initial)
        if spells.last_ok is None
        else IntervalPosterior(spells, initial, stream(seed, "lifetimes"))
    )
    figures = _percentiles(posterior, facts["percentile"] / 100)
    return {
        "lifetimes": facts | figures | {"initial_mean": initial.mean, "status": "ok"},
        "lifetime_curves": _curve(posterior, np.unique(np.array(ages, float))),
    }


def _percentiles(posterior: Posterior, levels: Array) -> Columns:
    estimate = posterior.percentiles(levels)
    bounds = posterior.percentile_bounds(np.tile(levels, 2), np.repeat([0.05, 0.95], len(levels)))
    low, high = np.split(bounds, 2)

    def on_prior(times: Array) -> Array:
        unwatched = posterior.unwatched_hazard(times) > -_UNWATCHED_SHARE * np.log1p(-levels)
        return unwatched | (times > posterior.times[-1]) | ~posterior.events.any()

    return {
        "estimate": estimate,
        "p05": low,
        "p95": high,
        "rests_on_prior": on_prior(estimate),
        "interval_on_prior": on_prior(low) | on_prior(high),
    }


def _curve(posterior: Posterior, ages: Array) -> Columns:
    """On an even grid, since the curve also rises between recorded times, at those times, and at `ages`.

    If they are many, only some are kept, spread over the failures.
    """
    recorded, shares = posterior.times, np.linspace(0, 1, _CURVE_POINTS // 2)
    if len(recorded) > len(shares):
        failures = np.cumsum(posterior.events)
        recorded = recorded[np.searchsorted(failures, shares * failures[-1])]
    times = np.union1d(recorded, shares * posterior.times[-1])
    shown = np.union1d(times[~np.isclose(times[:, None], ages, rtol=1e-9, atol=0).any(axis=1)], ages)
    # A failure that rounding has put just after an age counts by that age.
    before = posterior.times[np.searchsorted(posterior.times, shown * (1 + 1e-9), side="right") - 1]
    times = np.where(np.isclose(before, shown, rtol=1e-9, atol=0), before, shown)
    return {
        "time": shown,
        "extrapolated": times > posterior.times[-1],
        "at_risk": posterior.at_risk_at(times),
        "mean": posterior.cdf(times),
        "p05": posterior.cdf_bounds(times, 0.05).round(12),
        "p95": posterior.cdf_bounds(times, 0.95).round(12),
    }
