"""The last guard, which knows no cause: do the published figures give back the failures that were observed?

Scatter and the cohorts' luck can absorb any count, and are in no published mean. So they are left out here.
"""

import numpy as np

from fleetrate.ageing.averaging.mixture import Mixture
from fleetrate.ageing.averaging.residuals import apart, thinned
from fleetrate.ageing.averaging.totals import Factor, calendar_levels, expected_totals
from fleetrate.ageing.data.series import SeriesData
from fleetrate.ageing.model.draws import Draws
from fleetrate.arrays import Array

_FEWEST_FAILURES, _WELL_FILLED = 20, 100
# Ratios of counts. The fleet's is the average plant's rate today, unlike large plants' or past years'.
_TOTAL_MISS, _FLEET_MISS, _BIN_MISS = 1.5, 5.0, 1.25
_BEYOND_CHANCE = 4.0  # standard deviations
_PATTERN_CHANCE, _SHUFFLES = 0.01, 2000
_DRAWS = 300


def _is_far(observed: Array, expected: Array, ratio: float, dispersion: float) -> Array:
    miss = 2 * np.abs(np.sqrt(observed) - np.sqrt(expected))
    return apart(observed, expected, ratio) & (miss > _BEYOND_CHANCE * np.sqrt(dispersion))


def misses_the_total(mixture: Mixture) -> bool:
    """Over the observed exposure: with each plant and period at its level, or by the fleet's rate today."""
    data = mixture.data
    observed = data.failures.sum()
    if observed * data.dispersion < _FEWEST_FAILURES:
        return False
    samples = thinned(mixture.samples, _DRAWS)
    of_fleet = _published_factors(samples, data)
    periods = np.concatenate([calendar_levels(one, data.period_count) for one in samples])
    own = [*of_fleet, Factor(periods, data.counts.period)]
    if data.has_plants:
        own.append(Factor(np.concatenate([one.plants() for one in samples]), data.counts.plant))
    tests = ((own, _TOTAL_MISS), (of_fleet, _FLEET_MISS))
    return any(_is_far(observed, _total(factors, data), ratio, 1.0) for factors, ratio in tests)


def _published_factors(samples: list[Draws], data: SeriesData) -> list[Factor]:
    """Lognormal scatter stays: it has no mean of 1, so the scope that is exported holds it."""
    counts, covariates = data.counts, data.design.covariates
    declared = np.repeat([not one.known_sd for one in covariates], [one.width for one in covariates])
    curves = [
        one.in_bins(data) if one.scatter == "lognormal" else one.curve(data.age_from, data.age_to)
        for one in samples
    ]
    return [
        Factor(np.concatenate(curves), counts.bin),
        Factor(np.concatenate([one.kinds(data.design.matrix * declared) for one in samples]), counts.kind),
    ]


def _total(factors: list[Factor], data: SeriesData) -> Array:
    exposure = data.counts.exposure
    return expected_totals(factors, exposure, data.demands, [(0 * data.counts.bin, 1)])[0] @ exposure


def missed_bins(observed: Array, on_curve: Array, dispersion: float) -> Array:
    """The well-filled bins that the curve is far from, whatever scatter the fit has."""
    filled = np.fmax(observed, on_curve) >= _WELL_FILLED
    return filled & _is_far(observed, on_curve, _BIN_MISS, dispersion)


def is_a_pattern(observed: Array, on_curve: Array) -> bool:
    """Whether the bins' misses repeat, or creep one way and jump back, as they do between overhauls.

    Scatter has no order, so the test shuffles them.
    """
    filled = np.fmax(observed, on_curve) >= _WELL_FILLED / 4
    misses = np.log((observed[filled] + 0.5) / (on_curve[filled] + 0.5))
    count = len(misses)
    shuffled = np.random.default_rng(0).permuted(np.tile(misses, (_SHUFFLES, 1)), axis=1)
    orders = np.vstack([misses, shuffled]) - misses.mean()
    steps = np.diff(orders)
    lopsided = np.abs(np.sign(steps).sum(axis=1)) + np.tanh(np.abs((steps**3).sum(axis=1)))
    periodic = np.abs(np.fft.rfft(orders, 4 * count)).max(axis=1)
    return any(np.mean(measure >= measure[0] - 1e-9) < _PATTERN_CHANCE for measure in (lopsided, periodic))
