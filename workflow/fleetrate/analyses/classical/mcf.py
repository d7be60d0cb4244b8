"""Nelson's mean cumulative function, with the robust standard error of Lawless and Nadeau."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from fleetrate.analyses.classical.histories import Failures, Stretches
from fleetrate.arrays import Array, Columns


def mean_cumulative(windows: Stretches, failures: Failures, extra_ages: Sequence[float] = ()) -> Columns:
    """A row at the first and last observed age, at each age with a failure, and at each extra age.

    The function is the sum, over the ages up to the row's, of the failures over the items at risk. An item is
    at risk at both ends of its window, since a failure at either counts. Outside the observed ages it is NaN.
    """
    youngest, oldest = windows.age_from.min(), windows.age_to.max()
    ages = np.unique(np.concatenate([[youngest, oldest], failures.age, extra_ages]))
    enters, leaves = _rows_at_risk(windows, ages)
    at_risk = _running(enters, windows.weight, len(ages)) - _running(leaves, windows.weight, len(ages))
    at_risk = at_risk.round(9).clip(0)
    each = np.divide(1, at_risk, out=np.zeros(len(ages)), where=at_risk > 0)
    row = np.searchsorted(ages, failures.age)
    counts = np.bincount(row, failures.count, len(ages))
    mcf = np.cumsum(counts * each)
    alike = _items_alike(windows, failures)
    variance = _robust_variance(windows, enters, leaves, failures, row, counts, each, alike)
    if (windows.weight != alike[windows.item]).any() or at_risk.max() < 2:
        # One item alone, or a lot whose items are not told apart, cannot show how items differ.
        variance = np.maximum(variance, _running(row, failures.squares * each[row] ** 2, len(ages)))
    se = np.sqrt(variance)
    factor = np.exp(ndtri(0.95) * np.divide(se, mcf, out=np.zeros(len(ages)), where=mcf > 0))
    observed = np.where((ages >= youngest) & (ages <= oldest), 1, np.nan)
    return {
        "age": ages,
        "at_risk": at_risk,
        "failures": counts.astype(np.int64),
        "mcf": mcf * observed,
        "se": se * observed,
        "p05": mcf / factor * observed,
        "p95": mcf * factor * observed,
    }


def _items_alike(windows: Stretches, failures: Failures) -> Array:
    """How many items with one history each row stands for: its lot's size, if all lots are by outcome."""
    size = np.ones(windows.item.max() + 1)
    size[windows.item] = windows.weight
    failed = np.bincount(failures.item, failures.count, len(size))
    ended = np.zeros(len(size), bool)
    ended[failures.item] = True
    np.logical_and.at(ended, failures.item, failures.ends_item)
    is_whole = (windows.weight == size[windows.item]).all() and (size % 1 == 0).all()
    by_outcome = is_whole and ((size == 1) | (failed == 0) | (ended & (failed == size))).all()
    return size if by_outcome else np.ones(len(size))


def _rows_at_risk(windows: Stretches, ages: Array) -> tuple[Array, Array]:
    """Each window's rows, as [enters, leaves). One that continues another leaves it the age they share."""
    continues = np.append(False, (np.diff(windows.item) == 0) & (windows.age_from[1:] <= windows.age_to[:-1]))
    closed, opened = (np.searchsorted(ages, windows.age_from, side) for side in ("left", "right"))
    return np.where(continues, opened, closed), np.searchsorted(ages, windows.age_to, "right")


def _running(row: Array, values: Array, rows: int) -> Array:
    return np.cumsum(np.bincount(row, values, rows + 1))[:rows]


def _robust_variance(
    windows: Stretches,
    enters: Array,
    leaves: Array,
    failures: Failures,
    row: Array,
    counts: Array,
    each: Array,
    alike: Array,
) -> Array:
    """The sum over items of the square of sum((its failures - its share of all) / at risk).

    An item's inner sum is c - q H, where H = cumsum(failures / at risk^2), and c and q change only when it
    enters, fails or leaves. Running sums of c^2, c q and q^2 thus give every row in one pass.
    """
    drift = np.cumsum(counts * each**2)
    before, quantity = np.append(0, drift), windows.weight
    item = np.concatenate([windows.item, windows.item, failures.item])
    at = np.concatenate([enters, leaves, row])
    order = np.lexsort((at, item))
    steps = np.array(
        [
            np.concatenate(
                [quantity * before[enters], -quantity * before[leaves], failures.count * each[row]]
            ),
            np.concatenate([quantity, -quantity, np.zeros(len(row))]),
        ]
    )[:, order]
    totals = np.cumsum(steps, axis=1)
    first = np.searchsorted(item[order], item[order])
    c, q = totals - (totals - steps)[:, first]
    c_old, q_old = c - steps[0], q - steps[1]
    cc, cq, qq = (
        _running(at[order], change / alike[item[order]], len(drift))
        for change in (c**2 - c_old**2, c * q - c_old * q_old, q**2 - q_old**2)
    )
    return (cc - 2 * cq * drift + qq * drift**2).clip(0)
