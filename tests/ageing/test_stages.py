import numpy as np
import pytest
from fitted import ENGINE, cells, plain, subject

from fleetrate.ageing import stages
from fleetrate.ageing.model.trends import TRENDS
from fleetrate.errors import SamplingError
from fleetrate.runtime.cache import Cache

OWN = cells([1, 0, 2, 1, 4, 3], 1e5)


class Recording:
    def __init__(self):
        self.trends = set()

    def bind(self, program, data, *layout):
        self.trends.add(data["trend"])
        return ENGINE.bind(program, data, *layout)


def test_adding_a_trend_fits_only_that_trend_and_equals_a_clean_run(tmp_path):
    before, after = plain("constant", "linear"), plain("constant", "onset", "linear")
    stages.average(subject(OWN, model=before), ENGINE, Cache(tmp_path))
    engine = Recording()
    for trend in after["trends"]:
        stages.fit(subject(OWN, model=after), trend, engine, Cache(tmp_path))
    assert engine.trends == {TRENDS["onset"].code}
    added = stages.average(subject(OWN, model=after), ENGINE, Cache(tmp_path))
    np.testing.assert_equal(added, stages.average(subject(OWN, model=after), ENGINE, Cache()))


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("place", ["fit_model", "next_batch", "score_model"])
@pytest.mark.parametrize("error", [ValueError, ZeroDivisionError, MemoryError])
def test_a_fault_is_no_result_and_is_not_cached(tmp_path, monkeypatch, place, error):
    task = subject(OWN, model=plain("linear"))
    with monkeypatch.context() as patch, pytest.raises(error):
        patch.setattr(stages, place, raising(error))
        stages.average(task, ENGINE, Cache(tmp_path))
    np.testing.assert_equal(*(stages.average(task, ENGINE, cache) for cache in (Cache(tmp_path), Cache())))


@pytest.mark.parametrize("error", [SamplingError, np.linalg.LinAlgError])
def test_a_failure_of_sampling_is_a_result(tmp_path, monkeypatch, error):
    task = subject(OWN, model=plain("linear"))
    with monkeypatch.context() as patch:
        patch.setattr(stages, "fit_model", raising(error("too steep")))
        stages.fit(task, "linear", ENGINE, Cache(tmp_path))
    assert "too steep" in stages.average(task, ENGINE, Cache(tmp_path))["models"]["note"][0]


def test_a_refit_that_cannot_be_sampled_does_not_cost_the_series():
    """Without one of these bins, the density is too large for the chains to be compared."""
    own = cells([1000, 0, 3, 0, 1, 90000], [1e-6, 1e12, 1, 1e9, 1e-3, 1e3])
    summary = stages.average(
        subject(own, model={"trends": ["loglinear"], "scatter": ["gamma"]}), ENGINE, Cache()
    )["summary"]
    assert summary["status"][0] not in ("ok", "failed")


def test_other_ages_need_no_new_fit(tmp_path):
    stages.average(subject(OWN, model=plain("linear")), ENGINE, Cache(tmp_path))
    engine = Recording()
    rates = stages.average(subject(OWN, model=plain("linear"), extra_ages=(30,)), engine, Cache(tmp_path))[
        "rates"
    ]
    assert not engine.trends
    assert 30 in rates["age_to"]
