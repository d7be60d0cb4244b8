import numpy as np
import pytest
from fitted import YEAR, cells, plain, tables

from fleetrate.ageing.averaging.guard import is_a_pattern
from fleetrate.ageing.data.cells import Cells

WITH_SCATTER = {"trends": ["constant", "loglinear"], "scatter": ["none", "gamma"]}


def test_a_rate_that_drops_back_at_each_overhaul_is_flagged():
    failures = np.random.default_rng(1).poisson(np.tile([150, 220, 290, 360, 430, 500], 4))
    found = tables(cells(failures, 1000 * YEAR), model=WITH_SCATTER)
    assert found["summary"]["status"].item() == "misses_data"


def test_the_same_bins_in_no_order_flag_only_the_rows_that_are_missed():
    rng = np.random.default_rng(1)
    failures = rng.permutation(rng.poisson(np.tile([150, 220, 290, 360, 430, 500], 4)))
    found = tables(cells(failures, 1000 * YEAR), model=WITH_SCATTER)
    assert found["summary"]["status"].item() == "ok"
    rates = found["rates"].query("not extrapolated")
    fleet = rates.query("scope == 'fleet'")
    miss = np.abs(np.log(fleet["mean"].to_numpy() * 1000 * YEAR / failures))
    assert set(fleet["status"][miss > np.log(1.5)]) == {"misses_data"}
    assert set(fleet["status"][miss < np.log(1.2)]) == {"ok"}
    assert set(rates.query("scope == 'period'")["status"]) == {"ok"}


@pytest.mark.parametrize(("each", "fires"), [(1, False), (10, True)])
def test_a_total_that_a_prior_holds_far_off_fires_from_20_failures(each, fires):
    model = plain("constant", ranges={"constant": {"theta1": [0, each / 1000]}})
    found = tables(cells([each] * 10, 100 * YEAR), model=model)
    assert ("misses_data" in found["summary"]["flags"].item()) == fires


def test_a_fleet_mean_that_small_bad_plants_make_is_flagged():
    exposure = np.array([[1e4], [1e4], [10], [10]]) * YEAR
    found = tables(cells(np.full((4, 3), 10), exposure), model=plain("constant"))
    assert "misses_data" in found["summary"]["flags"].item()


@pytest.mark.parametrize(("today", "fires"), [(40, False), (10, True)])
def test_a_level_today_that_is_far_from_the_past_is_flagged(today, fires):
    year = np.arange(2000.0, 2012)
    ageless = np.full(12, np.nan)
    counts = np.random.default_rng(1).poisson(np.where(year < 2009, 100, today))
    own = Cells(
        (None,) * 12, ageless, ageless, np.full(12, 1e6), 1.0 * counts, year_from=year, year_to=year + 1
    )
    assert ("misses_data" in tables(own)["summary"]["flags"].item()) == fires


def test_scatter_is_seldom_a_pattern():
    rng = np.random.default_rng(1)
    noisy = rng.poisson(300 * rng.gamma(10, 0.1, (200, 20)))
    assert sum(is_a_pattern(counts, np.full(20, 300.0)) for counts in noisy) <= 8  # two tests at 1% each
