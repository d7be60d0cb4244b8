"""Observed against expected counts, by age and by period, and the patterns in them that earn a flag."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, stdtr, xlogy

from fleetrate.ageing.averaging import flags
from fleetrate.ageing.averaging.columns import selected, stacked
from fleetrate.ageing.averaging.mixture import Mixture, evenly, shares
from fleetrate.ageing.averaging.summaries import count_quantiles
from fleetrate.ageing.averaging.totals import (
    as_odds,
    count_tails,
    expected_totals,
    fitted_factors,
    replicated,
)
from fleetrate.ageing.data.cells import Cells
from fleetrate.ageing.model.draws import Draws
from fleetrate.arrays import Array, Columns

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 2000, 500, 3_000_000
_DRAWS_OF_ONE_MODEL, _REPLICATES_OF_A_DRAW, _DRAWS_FOR_TAILS = 70, 3, 200
_FEWEST_BINS_FOR_A_PATTERN, _TELLING_COUNT = 6, 5
# How far off the curve must be before a misfit matters, as a ratio of counts.
_RUN_MISS, _BIN_MISS, _PLANT_MISS = 1.15, 1.5, 1.3


def thinned(samples: Sequence[Draws], total: int) -> list[Draws]:
    """At most `total` of these equally weighted draws."""
    sizes = np.array([len(sample) for sample in samples])
    counts = shares(sizes, min(total, sizes.sum()))
    return [sample.take(evenly(len(sample), n)) for sample, n in zip(samples, counts, strict=True) if n]


def apart(observed: Array, expected: Array, ratio: float) -> Array:
    return (observed > ratio * expected) | (expected > ratio * observed)


def _correlation(residuals: Array) -> Array:
    """Of neighbouring bins, for each row."""
    return (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / ((residuals**2).sum(axis=1) + 1e-300)


def _roughness(counts: Array, exposure: Array) -> Array:
    """Of the crude rates. Steps fitted to a hump leave a sawtooth, which a correlation does not see."""
    bends = np.diff(np.log((counts + 0.5) / exposure), 2)
    return np.abs(bends) @ np.sqrt(np.minimum.reduce([exposure[:-2], exposure[1:-1], exposure[2:]]))


def _one_bin_makes_the_scatter(observed: Array, expected: Array) -> bool:
    """Whether the bin furthest from the curve is far outside the others' scatter. A fit widens its scatter
    to take in such a bin. Cube roots make gamma scatter about normal (Wilson and Hilferty)."""
    observed, expected = observed[expected >= _TELLING_COUNT], expected[expected >= _TELLING_COUNT]
    if len(observed) < _FEWEST_BINS_FOR_A_PATTERN:
        return False
    root = np.cbrt((observed + 1 / 3) / expected)
    noise = 1 / (9 * expected * root)  # the variance that chance alone gives it
    far = np.argmax((root - np.median(root)) ** 2 / (noise + root.var()))
    others = np.arange(len(root)) != far
    scatter = max(root[others].var(ddof=1) - noise[others].mean(), 0)
    variance = scatter + max(noise[far], noise[others].mean()) + root[others].var(ddof=1) / others.sum()
    tail = 2 * stdtr(len(root) - 2, -abs(root[far] - root[others].mean()) / np.sqrt(variance))
    return bool(tail * len(root) < flags.ONE_BIN_LIMIT and apart(observed[far], expected[far], _BIN_MISS))


class Residuals:
    """The average's expectations for the fitted cells, which like them are divided by the dispersion."""

    def __init__(self, mixture: Mixture, cells: Cells, rng: np.random.Generator) -> None:
        self._mixture, self._cells, self._rng = mixture, cells, rng
        data = self._data = mixture.data
        counts = data.counts
        wanted = int(np.clip(_MOST_VALUES // max(len(counts.bin), 1), _FEWEST_DRAWS, _MOST_DRAWS))
        self._samples = thinned(mixture.samples, wanted)
        groupings = [(counts.bin, len(data.age_to)), (counts.period, data.period_count)]
        self.cell_value, (self._by_bin, self._by_period) = expected_totals(
            fitted_factors(self._samples, data), counts.exposure, data.demands, groupings
        )
        self._failures, self._exposure = data.failures.sum(axis=0), data.exposure.sum(axis=0)
        self._on_curve = self._without_scatter()

    def _without_scatter(self) -> Array:
        """(draws, bins): the rate or odds that the published curve gives each bin's cells together."""
        own = as_odds(self._by_bin / np.fmax(self._exposure, 1e-300), self._data.demands)
        scatter = [
            np.ones((len(sample), own.shape[1])) if sample.bin_multiplier is None else sample.bin_multiplier
            for sample in self._samples
        ]
        return np.fmax(own / np.concatenate(scatter), 1e-100)

    def _as_counts(self, curve: Array) -> Array:
        return self._samples[0].published(curve) * self._exposure

    def _replicated(self, expected: Array, exposure: Array) -> Array:
        """Whole failures, as they would be observed."""
        dispersion = self._data.dispersion
        demands = exposure * dispersion if self._data.demands else None
        return replicated(expected * dispersion, demands, dispersion, self._rng)

    def _check(self, expected: Array, observed: Array, exposure: Array) -> Columns:
        dispersion, counts = self._data.dispersion, self._replicated(expected, exposure)
        return {
            "failures": observed.astype(np.int64),
            "exposure": exposure * dispersion,
            "expected": expected.mean(axis=0) * dispersion,
            **count_quantiles(counts),
            "p_tail": (counts >= observed).mean(axis=0),
        }

    def by_age(self) -> Columns:
        """The rows of `bin_checks`."""
        data, failures = self._data, self._failures.round()
        if data.dispersion > 1:  # the fit took every burst at the mean size
            age_from, age_to, age_bin = self._cells.bins()
            same = np.isnan(age_to[:, None]) | (age_from[:, None] == data.age_from) & (
                age_to[:, None] == data.age_to
            )
            failures = np.bincount(age_bin, self._cells.count) @ same
        table = self._check(self._by_bin, failures, self._exposure) | {
            "age_from": data.age_from,
            "age_to": data.age_to,
            "expected_on_curve": self._as_counts(self._on_curve).mean(axis=0) * data.dispersion,
        }
        return selected(table, self._exposure > 0)

    def by_period(self) -> Columns:
        """The counts' part of `calendar`."""
        data, counts = self._data, self._data.counts
        failures = np.histogram(self._cells.year, data.period_edges, weights=self._cells.count)[0]
        exposure = np.bincount(counts.period, counts.exposure, data.period_count)
        return self._check(self._by_period, failures, exposure)

    def by_model(self) -> Columns:
        """The rows of `model_checks`: each model's replicated counts, as in Alzbutas and Iesmantas."""
        data, members, exposed = self._data, self._mixture.members, self._exposure > 0
        blocks = []
        for member in members:
            sample = member.sample if len(member.chosen) >= _DRAWS_OF_ONE_MODEL else member.draws
            sample = sample.take(evenly(len(sample), _DRAWS_OF_ONE_MODEL)).completed(data, self._rng)
            _, (expected,) = expected_totals(
                fitted_factors([sample], data),
                data.counts.exposure,
                data.demands,
                [(data.counts.bin, len(exposed))],
            )
            repeated = np.tile(expected[:, exposed], (_REPLICATES_OF_A_DRAW, 1))
            counts = count_quantiles(self._replicated(repeated, self._exposure[exposed]))
            blocks.append(
                {
                    "trend": member.spec.trend,
                    "scatter": member.spec.scatter,
                    "age_from": data.age_from[exposed],
                    "age_to": data.age_to[exposed],
                    "expected": expected.mean(axis=0)[exposed] * data.dispersion,
                    **{name: counts[name] for name in ("p05", "p95")},
                }
            )
        return stacked(blocks)

    def against_curve(self) -> tuple[Array, Array]:
        """Each bin's failures, and those that the published curve gives it. Lognormal scatter has no mean
        of 1, and is published with the curve."""
        sizes = [len(sample) for sample in self._samples]
        lognormal = np.repeat([sample.scatter == "lognormal" for sample in self._samples], sizes)
        expected = np.where(lognormal[:, None], self._by_bin, self._as_counts(self._on_curve))
        return self._failures, expected.mean(axis=0)

    @cached_property
    def cell_dispersion(self) -> float:
        """By how much the cells of one bin vary more than Poisson counts would. Real fleets' do."""
        counts = self._data.counts
        expected = self.cell_value * counts.exposure
        share = expected / np.fmax(np.bincount(counts.bin, expected), 1e-300)[counts.bin]
        matched = share * self._failures[counts.bin]
        # The few failures added on each side keep the ratio near 1 where there is little to go on.
        return max(float((((counts.failures - matched) ** 2).sum() + 5) / (matched @ (1 - share) + 5)), 1.0)

    def curve_misses(self) -> bool:
        """Whether the curve misses a run of bins, or one bin, by more than fresh scatter explains."""
        exposed = self._exposure > 0
        if exposed.sum() < 2:
            return False
        observed, expected = self._failures[exposed], self._as_counts(self._on_curve)[:, exposed]
        sd = np.concatenate(
            [
                np.zeros(len(sample)) if sample.scatter_sd is None else sample.scatter_sd
                for sample in self._samples
            ]
        )[:, None]
        if self._misses_a_bin(observed, expected, sd) or self._misses_a_run(observed, expected, sd):
            return True
        return _one_bin_makes_the_scatter(observed, expected.mean(axis=0))

    def _misses_a_bin(self, observed: Array, expected: Array, sd: Array) -> bool:
        mean = expected.mean(axis=0)
        suspect = apart(observed, mean, _BIN_MISS) & ((observed - mean) ** 2 > 4 * mean)
        if not suspect.any():
            return False
        kept = evenly(len(expected), _DRAWS_FOR_TAILS)
        dispersion = self.cell_dispersion
        expected = np.fmax(expected[kept][:, suspect], 1e-100)
        # The variance of lognormal scatter, which is more than that of gamma scatter.
        shape = 1 / (np.expm1(np.fmin(sd[kept] ** 2, 20)) + (dispersion - 1) / expected + 1e-8)
        at_most, at_least = count_tails(observed[suspect], shape, expected / shape)
        tail = 2 * np.minimum(at_most.mean(axis=0), at_least.mean(axis=0)).min()
        return bool(tail * len(observed) < flags.ONE_BIN_LIMIT)

    def _misses_a_run(self, observed: Array, expected: Array, sd: Array) -> bool:
        """Posterior predictive tests of whether the residuals follow a pattern, where scatter would not."""
        if len(observed) < _FEWEST_BINS_FOR_A_PATTERN:
            return False
        runs, on_curve = (
            np.convolve(side, np.ones(3), "valid") for side in (observed, expected.mean(axis=0))
        )
        if not (apart(runs, on_curve, _RUN_MISS) & ((runs - on_curve) ** 2 > 4 * on_curve)).any():
            return False
        curves = np.split(self._on_curve, np.cumsum([len(sample) for sample in self._samples])[:-1])
        fresh = [
            sample.scattered(curve, self._rng) for sample, curve in zip(self._samples, curves, strict=True)
        ]
        again = (
            self._replicated(self._as_counts(np.concatenate(fresh)), self._exposure) / self._data.dispersion
        )
        centre, spread = np.sqrt(expected + 0.375), np.sqrt(1 + expected * sd**2)

        exposed = self._exposure > 0
        sides = (observed, again[:, exposed])
        seen, by_chance = (_correlation((np.sqrt(counts + 0.375) - centre) / spread) for counts in sides)
        if (by_chance >= seen).mean() < flags.POOR_FIT_LIMIT:
            return True
        seen, by_chance = (_roughness(counts, self._exposure[exposed]) for counts in sides)
        return bool((by_chance <= seen).mean() < flags.POOR_FIT_LIMIT)

    def differing_plants(self) -> Array:
        """Which plants' failures fall before or after some age otherwise than the shared shape says.

        At each cut, the likelihood ratio of the binomial split, with Bonferroni's bound over cuts and plants.
        """
        data, counts = self._data, self._data.counts
        observed, expected = data.failures, np.zeros(data.failures.shape)
        np.add.at(expected, (counts.plant, counts.bin), self.cell_value * counts.exposure)
        total = observed.sum(axis=1, keepdims=True)
        expected *= total / np.fmax(expected.sum(axis=1, keepdims=True), 1e-300)
        # Differences between neighbouring bins measure the noise, and hardly see a pattern.
        noise = (np.diff(observed - expected) ** 2).sum() + 5
        dispersion = max(noise / ((expected[:, 1:] + expected[:, :-1]).sum() + 5), 1)
        young, due = observed.cumsum(axis=1), expected.cumsum(axis=1)
        old, still_due = np.fmax(total - young, 0), total - due
        cuts = (expected > 0) & (still_due > 1e-9 * total)
        due, still_due = np.where(cuts, due, 1), np.where(cuts, still_due, 1)
        deviance = 2 * (xlogy(young, young / due) + xlogy(old, old / still_due))
        matters = cuts & (apart(young, due, _PLANT_MISS) | apart(old, still_due, _PLANT_MISS))
        largest = np.where(matters, deviance, 0).max(axis=1)
        return chdtrc(1, largest / dispersion) * max(cuts.sum(), 1) < flags.PLANT_SHAPE_LIMIT
