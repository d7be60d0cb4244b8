import numpy as np
import pytest

from fleetrate.analyses.classical.histories import Failures, Stretches
from fleetrate.analyses.classical.mcf import mean_cumulative


def failures(item, age, count=1, burst=True):
    return Failures(*np.broadcast_arrays(item, np.array(age, dtype=float), count, burst, False))


@pytest.mark.parametrize("seed", range(8))
def test_late_entry_gaps_and_ties_match_the_definition(seed):
    rng, items = np.random.default_rng(seed), 15
    edges = np.cumsum(rng.integers([0, 1, 0, 1], 7, (items, 4)), axis=1).astype(float)
    windows = Stretches.ordered(
        np.repeat(np.arange(items), 2), edges[:, ::2].ravel(), edges[:, 1::2].ravel(), np.ones(2 * items)
    )
    ages = np.arange(edges.min(), edges.max() + 1)
    watched = np.array([((a <= ages) & (ages <= b)) | ((c <= ages) & (ages <= d)) for a, b, c, d in edges])
    counts = watched * rng.poisson(rng.gamma(1, 0.4, (items, 1)), watched.shape)
    item, column = np.nonzero(counts)
    found = mean_cumulative(windows, failures(item, ages[column], counts[item, column]), ages)
    at_risk = watched.sum(axis=0)
    step = counts.sum(axis=0) / at_risk.clip(1)
    residuals = np.cumsum(watched * (counts - step) / at_risk.clip(1), axis=1)
    assert found["at_risk"] == pytest.approx(at_risk)
    assert found["mcf"] == pytest.approx(np.cumsum(step))
    assert found["se"] == pytest.approx(np.sqrt((residuals**2).sum(axis=0)), abs=1e-7)


def test_a_lot_and_a_single_item_get_the_poisson_error_and_not_zero():
    for quantity in (1, 200):
        lot = Stretches.ordered(np.zeros(1, int), np.zeros(1), np.full(1, 10.0), np.full(1, quantity))
        found = mean_cumulative(lot, failures(0, [1, 2, 3, 4], burst=quantity == 1), [5, 11])
        assert (found["mcf"][-3], found["se"][-3]) == pytest.approx((4 / quantity, 2 / quantity))
        assert found["at_risk"][-1] == 0 and np.isnan(found["mcf"][-1])


def test_the_band_covers_the_truth_when_items_differ():
    rng, items, held = np.random.default_rng(2), 60, []
    for _ in range(400):
        entry = rng.uniform(-6, 6, items).clip(0)
        windows = Stretches.ordered(np.arange(items), entry, entry + 10, np.ones(items))
        item = np.repeat(np.arange(items), rng.poisson(rng.gamma(2, 1.5, items)))
        found = mean_cumulative(windows, failures(item, entry[item] + 10 * rng.random(len(item))), [9])
        row = np.searchsorted(found["age"], 9)
        held.append(found["p05"][row] < 2.7 < found["p95"][row])
    assert 0.85 < np.mean(held) < 0.94


def test_lots_by_outcome_have_the_error_of_their_single_items():
    ends, sizes, failed = (
        np.array([1.0, 2, 2, 3, 5]),
        np.array([3, 4, 6, 1, 9]),
        np.array([1, 1, 0, 1, 0], bool),
    )

    def of_rows(ends, sizes, failed):
        item, yes = np.arange(len(ends)), np.ones(failed.sum(), bool)
        failures = Failures(item[failed], ends[failed], sizes[failed], ~yes, yes)
        return mean_cumulative(Stretches.ordered(item, 0 * ends, ends, sizes), failures)["se"]

    singly = of_rows(np.repeat(ends, sizes), np.ones(sizes.sum(), int), np.repeat(failed, sizes))
    assert of_rows(ends, sizes, failed) == pytest.approx(singly)
