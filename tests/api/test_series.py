import numpy as np
import pytest
from made_up_release import ageing_series, failed_series, series, write_release
from scipy import stats

from fleetrate import RateWarning, UserError, open_release

pytestmark = pytest.mark.filterwarnings("error")
LEVEL = stats.gamma(4.5, scale=1e-5)


@pytest.fixture
def opened(tmp_path):
    return lambda tables: next(iter(open_release(write_release(tmp_path, tables))))


@pytest.fixture
def pump(opened):
    return opened(ageing_series("pump"))


def test_a_published_row_is_returned_as_published(opened):
    tables = ageing_series("pump")
    rate, row = opened(tables).at(5, 10, plant="B"), tables["rates"][-1]
    assert rate.published
    assert all(getattr(rate, name) == row[name] for name in row.keys() - {"age_unit"})


def test_any_other_age_comes_from_the_draws(pump):
    rate = pump.at(7.3, scope="fleet")
    assert not rate.published
    assert (rate.mean, rate.p95) == pytest.approx(
        np.exp(0.73) * np.array([LEVEL.mean(), LEVEL.ppf(0.95)]), 1e-3
    )
    assert rate.to_scipy().ppf(0.05) == pytest.approx(np.exp(0.73) * LEVEL.ppf(0.05), rel=0.01)


def test_a_span_of_ages_is_averaged(pump):
    expected = 0.5 * LEVEL.mean() * (np.exp(0.9) - np.exp(0.1)) / 0.8
    assert pump.at(1, 9, plant="A").mean == pytest.approx(expected, rel=1e-3)


def test_the_default_scope_includes_the_spread_between_plants(pump):
    rate = pump.at(0)
    assert rate.scope == "new_plant"
    assert (rate.sd / rate.mean) ** 2 == pytest.approx((1 + 1 / 4.5) * (1 + 0.5**2) - 1, rel=0.15)
    assert pump.at(0) == rate


def test_an_exact_flat_series_is_exact_at_every_age(opened):
    rate = opened(series("valve", alpha=0.5, beta=7.5, demands=True)).at(3.3, scope="fleet")
    assert (rate.mean_mcse, rate.age_from, rate.extrapolated) == (0, 3.3, False)
    assert rate.to_scipy().cdf(0.1) == stats.beta(0.5, 7.5).cdf(0.1)


def test_ages_beyond_the_data_are_never_silent(pump):
    with pytest.warns(RateWarning, match="beyond the observed ages, 0 to 10 years") as caught:
        assert pump.at(11).extrapolated
    assert caught[0].filename == __file__
    with pytest.warns(RateWarning, match="extrapolated"):
        pump.curves([1, 11])


@pytest.mark.parametrize(
    "ask",
    [
        lambda s: s.at(0, 5),
        lambda s: s.at(2),
        lambda s: s.generic(),
        lambda s: s.current(),
        lambda s: s.curves(1),
    ],
)
def test_a_flagged_series_warns_and_a_failed_one_refuses(opened, ask):
    with pytest.warns(RateWarning, match="the status is poor_fit"):
        ask(opened(ageing_series("pump", status="poor_fit")))
    with pytest.raises(UserError, match="Jeffreys"):
        ask(opened(failed_series("pump")))


def test_a_mean_that_the_draws_do_not_resolve_is_not_ok(opened):
    tables = ageing_series("pump")
    tables["draws"][0]["scale"][0] = 1.0
    with pytest.warns(RateWarning, match="unresolved"):
        assert opened(tables).at(2).status == "unresolved"


def test_a_computed_row_is_no_better_resolved_than_its_published_neighbour(opened):
    tables = ageing_series("pump")
    tables["rates"][1]["status"] = "unresolved"
    assert opened(tables).at(4, scope="fleet").status == "ok"
    with pytest.warns(RateWarning, match="unresolved"):
        opened(tables).at(9, scope="fleet")


def test_a_series_without_ages_says_that_age_was_ignored(opened):
    tables = series("pump", age_from=None, age_to=None, export_scope="fleet")
    tables["rates"] = [tables["rates"][0] | {"age_from": None, "age_to": None}]
    with pytest.warns(RateWarning, match="no ages"):
        rate = opened(tables).at(30)
    assert (rate.mean, rate.extrapolated) == (4.5e-5, True)


def test_a_pooled_fleet_is_not_passed_off_as_a_new_plant(opened):
    tables = series("pump", flags="pooled", export_scope="fleet")
    tables["rates"] = tables["rates"][:3]
    with pytest.raises(UserError, match="pooled"):
        opened(tables).at(1, scope="new_plant")


def test_current_is_the_fleets_or_a_plants(pump, opened):
    assert (pump.current().scope, pump.current("B").plant) == ("fleet", "B")
    with pytest.raises(UserError, match="no current rate"):
        opened(series("pump") | {"current": []}).current()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: s.at(-1), "from 0 up"),
        (lambda s: s.at(float("nan")), "finite"),
        (lambda s: s.at("old"), "must be numbers"),
        (lambda s: s.at([1, 2]), "Series.curves"),
        (lambda s: s.at(5, 2), "before"),
        (lambda s: s.at(1, plant="C"), "Its plants: 'A', 'B'"),
        (lambda s: s.at(1, scope="plant"), "Its plants: 'A', 'B'"),
        (lambda s: s.at(1, scope="fleet", plant="A"), "only with the scope 'plant'"),
        (lambda s: s.at(1, scope="newplant"), "Did you mean 'new_plant'"),
        (lambda s: s.current("C"), "Its plants: 'A', 'B'"),
        (lambda s: s.curves([]), "one or more"),
        (lambda s: s.curves([1], draws=0), "whole number"),
    ],
)
def test_mistakes_are_explained(pump, ask, message):
    with pytest.raises(UserError, match=message):
        ask(pump)


@pytest.mark.parametrize("draws", [500, 4500])
def test_curves_are_whole_and_follow_the_posterior(pump, draws):
    curves = pump.curves([0, 10], draws, scope="fleet")
    assert curves.shape == (draws, 2)
    assert curves[:, 1] / curves[:, 0] == pytest.approx(np.e)
    assert stats.kstest(curves[:, 0], LEVEL.cdf).pvalue > 0.01


def test_a_seed_pairs_plants_but_not_series(tmp_path):
    pump, valve = open_release(write_release(tmp_path, ageing_series("pump"), ageing_series("valve")))
    at_a = pump.curves(1, 3000, plant="A")[:, 0]
    assert pump.curves(1, 3000, plant="B")[:, 0] == pytest.approx(4 * at_a)
    for other in (valve.curves(1, 3000, plant="A"), pump.curves(1, 3000, plant="A", seed=np.int64(1))):
        assert abs(np.corrcoef(at_a, other[:, 0])[0, 1]) < 0.08
