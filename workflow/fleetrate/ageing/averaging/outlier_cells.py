"""Cells that contradict what the others predict, and what the published means owe to them.

A fit bends to such a cell and then finds it ordinary, so the cells are judged from the data alone. Only
when one stands out is the series fitted again without it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fleetrate.ageing.averaging import flags
from fleetrate.ageing.averaging.totals import count_tails
from fleetrate.ageing.data.series import SeriesData
from fleetrate.ageing.model.draws import Draws
from fleetrate.arrays import Array, Columns

WeightedDraws = Sequence[tuple[float, Draws]]
Refit = Callable[[SeriesData], WeightedDraws]
"""Fits a series' models to other data."""

_FEWEST_CELLS, _MOST_NAMED = 4, 10
_NEIGHBOURS_FAILURES = 5  # bins are pooled until they hold this many
_PRIOR_FAILURES = 1.5  # with which each witness leans to the rate of all other cells
_LEAST_CV = 0.3  # by which a cell's rate may always differ from a witness'
# A bin at the end of the data has nothing beyond it. Burn-in and wear-out may take it this far.
_BURN_IN, _WEAR_OUT = 10.0, 3.0
_MOVED = 1.2
_LARGE_CELL = 0.8  # as a quantile of the exposures


def _neighbours(failures: Array, exposure: Array) -> tuple[Array, Array]:
    """For each bin, the failures and the exposure of the nearest earlier bins."""
    failed, exposed = np.append(0, failures.cumsum()), np.append(0, exposure.cumsum())
    start = (np.searchsorted(failed, failed[:-1] - _NEIGHBOURS_FAILURES, side="right") - 1).clip(0)
    return failed[:-1] - failed[start], exposed[:-1] - exposed[start]


def _witnesses(data: SeriesData, trusted: Array) -> tuple[Array, Array, Array]:
    """Predictions of each cell's rate from other cells, as (witnesses, cells), and the failures behind them.

    The witnesses are the rest of its plant, period and kind; the rest of its bin and the bins on either
    side, without and with those others' effects; and all of these together, which is also returned alone.
    """
    counts, bins = data.counts, len(data.age_to)
    # No cell has more say than a large one, since it may be its exposure that is wrong.
    say = trusted * np.minimum(
        1, np.quantile(counts.exposure, _LARGE_CELL) / np.fmax(counts.exposure, 1e-300)
    )
    n, exposure = say * counts.failures, say * counts.exposure
    overall = (n.sum() - n + 0.5) / np.fmax(exposure.sum() - exposure, 1e-300)

    def witness(failures: Array, exposed: Array) -> tuple[Array, Array]:
        worth = np.fmax(failures, 0) + _PRIOR_FAILURES
        return worth / (np.fmax(exposed, 0) + _PRIOR_FAILURES / overall), worth

    def rest_of(group: Array) -> tuple[Array, Array]:
        return np.bincount(group, n)[group] - n, np.bincount(group, exposure)[group] - exposure

    by_bin = np.bincount(counts.bin, n, bins), np.bincount(counts.bin, exposure, bins)
    younger = [side[counts.bin] for side in _neighbours(*by_bin)]
    older = [side[::-1][counts.bin] for side in _neighbours(by_bin[0][::-1], by_bin[1][::-1])]
    same, alone = rest_of(counts.bin), np.bincount(counts.bin)[counts.bin] == 1
    near = witness(*np.sum([younger, same, older], axis=0))
    found, effect, contrast = [], np.ones(len(n)), np.ones(len(n))
    for group in (counts.plant, counts.period, counts.kind):
        if group.any():
            failed, exposed = rest_of(group)
            found.append(witness(failed, exposed))
            outside = witness(n.sum() - n - failed, exposure.sum() - exposure - exposed)[0]
            effect, contrast = effect * found[-1][0] / overall, contrast * found[-1][0] / outside
    least_worth = np.min([worth for _, worth in (near, *found)], axis=0)
    together = near[0] * effect
    # The rest of a cell's bin tends to lie outside its plant, while the neighbouring bins include it.
    for side, factor in ((younger, effect), (same, contrast), (older, effect)):
        rate, worth = np.where(side[1] > 0, witness(*side), near)
        found += [(rate, worth), (rate * factor, np.minimum(worth, least_worth))]
    for side, reach in ((younger, _BURN_IN), (older, _WEAR_OUT)):
        at_end = alone & (side[1] == 0) & data.has_ages
        stretch = np.where(counts.failures > together * counts.exposure, reach, 1 / reach)
        found.append(
            (together * np.where(at_end, stretch, 1), np.where(at_end, _PRIOR_FAILURES, least_worth))
        )
    rates, worths = np.array(found).transpose(1, 0, 2)
    return rates, worths, together


def _extra_variance(failures: Array, expected: Array) -> float:
    """The squared cv of the cells' rates about their predictions, from a median that outliers leave alone."""
    telling = expected > 3
    if telling.sum() < _FEWEST_CELLS:
        return _LEAST_CV**2
    squares = np.log((failures[telling] + 0.5) / (expected[telling] + 0.5)) ** 2
    return max(float(np.median(squares / 0.455 - 1 / expected[telling])), _LEAST_CV**2)


def contradicting_cells(data: SeriesData) -> tuple[Array, Array]:
    """The cells that every witness contradicts and that are large enough to matter, with their means.

    The most extreme is found first, and then has no say about the others.
    """
    counts, n = data.counts, data.counts.failures
    if np.count_nonzero(counts.exposure) < _FEWEST_CELLS or not n.any():
        return np.empty(0, int), np.empty(0)
    trusted, rest_of_bin = np.ones(len(n), bool), data.failures.sum(axis=0)[counts.bin] - n
    for _ in range(min(_MOST_NAMED, len(n) // _FEWEST_CELLS)):
        rates, worths, together = _witnesses(data, trusted)
        predicted, expected = rates * counts.exposure, together * counts.exposure
        # No cell can move the curve by more than it moves its own bin's raw rate.
        large = np.abs(n - expected) > (1 - 1 / _MOVED) * (rest_of_bin + expected)
        cells = np.flatnonzero(trusted & large & ((n > predicted).all(axis=0) | (n < predicted).all(axis=0)))
        shape = 1 / (1 / worths[:, cells] + _extra_variance(n, expected))
        at_most, at_least = count_tails(n[cells], shape, predicted[:, cells] / shape)
        tail = 2 * np.minimum(at_most, at_least).max(axis=0, initial=0)
        if not tail.min(initial=1) * len(n) < flags.OUTLIER_CELL_LIMIT:
            break
        trusted[cells[tail.argmin()]] = False
    return np.flatnonzero(~trusted), expected[~trusted]


def fleet_means(data: SeriesData, models: WeightedDraws) -> Array:
    """The averaged curve's mean in each bin, at today's level."""
    curves = [
        weight * draws.published(draws.curve(data.age_from, data.age_to)).mean(axis=0)
        for weight, draws in models
        if weight > 0
    ]
    return np.sum(curves, axis=0)


def outlier_table(
    data: SeriesData, plants: Sequence[str | None], models: WeightedDraws, refit: Refit
) -> Columns | None:
    """The rows of `outlier_cells`, if such cells move a mean: in their bin, overall, or Jeffreys'."""
    cells, expected = contradicting_cells(data)
    if not len(cells):
        return None
    counts, others = data.counts, ~np.isin(np.arange(len(data.counts.bin)), cells)
    # The cells stay, with next to no exposure, so that the models keep their bins and plants.
    exposure = np.where(
        others, counts.exposure, 1e-9 * np.minimum(counts.exposure, counts.exposure[others].max())
    )
    rest = replace(data, counts=replace(counts, failures=counts.failures * others, exposure=exposure))
    moved = np.full(len(cells), np.nan)  # if the rest cannot be fitted, nothing clears the cells
    refitted = refit(rest)
    if any(weight > 0 for weight, _ in refitted):
        published, without = fleet_means(data, models), fleet_means(data, refitted)
        in_bin = (published / without)[counts.bin[cells]]
        overall = (published @ data.bin_weights) / (without @ rest.bin_weights)
        constant, without_them = ((side.failures.sum() + 0.5) / side.exposure.sum() for side in (data, rest))
        moves = np.array(np.broadcast_arrays(in_bin, overall, constant / without_them))
        moved = moves[np.abs(np.log(moves)).argmax(axis=0), np.arange(len(cells))]
    kept = ~(np.abs(np.log(moved)) <= np.log(_MOVED))
    if not kept.any():
        return None
    cells = cells[kept]
    edges = data.period_edges if len(data.period_edges) else np.full(2, np.nan)
    return {
        "plant": [
            plants[index] if len(plants) == data.plant_count else None for index in counts.plant[cells]
        ],
        "age_from": data.age_from[counts.bin[cells]],
        "age_to": data.age_to[counts.bin[cells]],
        "year_from": edges[counts.period[cells]],
        "year_to": edges[counts.period[cells] + 1],
        "failures": np.round(counts.failures[cells] * data.dispersion),
        "exposure": counts.exposure[cells] * data.dispersion,
        "expected": expected[kept] * data.dispersion,
        "moved": moved[kept],
    }
