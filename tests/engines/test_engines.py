"""One suite for both engines, on a toy program. `make test-cmdstan` runs CmdStan's half."""

import importlib
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from runs import mounted_disk
from scipy import stats

from fleetrate.engines import registry
from fleetrate.engines.base import EngineError, Run
from fleetrate.errors import UserError
from fleetrate.resources import STAN

MEAN = np.array([1.0, -2.0, 30.0])
COVARIANCE = np.array([[1.0, 0.6, 0.0], [0.6, 2.0, -1.0], [0.0, -1.0, 9.0]])
DATA = {"D": 3, "mu": MEAN, "covariance": COVARIANCE, "limit": np.inf, "unused": np.zeros((0, 0))}
RUN = Run(seed=5, starts=MEAN + np.eye(3)[:2], inverse_metric=COVARIANCE, step_size=0.7, warmup=30, draws=50)
ON_CMDSTAN = pytest.param("cmdstan", marks=pytest.mark.cmdstan)


@pytest.fixture(scope="module", params=["embedded", ON_CMDSTAN])
def engine(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled") / "with space"
    module = importlib.import_module(registry.MODULES[request.param])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "STAN", Path(__file__).parent / "programs")
        registry.compile_programs(request.param, folder, ["normal"])
        return registry.load(request.param, folder)


@pytest.fixture(scope="module")
def target(engine):
    return engine.bind("normal", DATA)


@pytest.mark.parametrize("metric", [COVARIANCE, np.diag(COVARIANCE)], ids=["dense", "diagonal"])
def test_draws_follow_the_target(target, metric):
    x = target.sample(replace(RUN, inverse_metric=metric, draws=2000)).values["x"].reshape(-1, 3)
    white = np.linalg.solve(np.linalg.cholesky(COVARIANCE), (x - MEAN).T)
    assert white.mean(axis=1) == pytest.approx(np.zeros(3), abs=0.08)
    assert np.cov(white) == pytest.approx(np.eye(3), abs=0.12)


@pytest.mark.parametrize("chains", [1, 2])
def test_outputs_line_up_draw_by_draw_at_full_precision(target, chains):
    found = target.sample(replace(RUN, starts=RUN.starts[:chains]))
    x = found.values["x"]
    assert set(found.values) == {"x", "total", "multiples"}
    assert x.shape == (chains, 50, 3)
    assert found.divergent.shape == found.acceptance.shape == (chains, 50)
    assert found.step_size.shape == (chains,)
    np.testing.assert_allclose(found.values["total"], x.sum(axis=2), rtol=1e-13)
    np.testing.assert_allclose(found.values["multiples"], np.stack([x, 2 * x], axis=2), rtol=1e-13)
    exact = stats.multivariate_normal(MEAN, COVARIANCE).logpdf(x).reshape(chains, 50)
    np.testing.assert_allclose(found.log_density, exact, rtol=1e-12)


def test_the_seed_decides_the_draws(target):
    same_start = replace(RUN, starts=np.array([MEAN, MEAN]))
    first, again = (target.sample(same_start).values["x"] for _ in range(2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[0], first[1])
    assert not np.array_equal(first, target.sample(replace(same_start, seed=6)).values["x"])


def test_without_warm_up_chains_go_on_from_their_starts_at_the_given_step(target):
    found = target.sample(replace(RUN, warmup=0, step_size=1e-4, max_depth=2, draws=3))
    assert found.values["x"][:, 0] == pytest.approx(RUN.starts, abs=0.01)
    assert found.step_size == pytest.approx([1e-4, 1e-4])


@pytest.mark.parametrize("warmup", [12, 60, 149])
def test_warm_up_tunes_the_step_and_leaves_the_metric(target, warmup):
    """Under a metric 10,000 times too small, the right step is near 100; under a learnt one it is near 1."""
    found = target.sample(replace(RUN, inverse_metric=COVARIANCE / 1e4, warmup=warmup))
    assert ((found.step_size > 20) & (found.step_size < 300)).all()


def test_too_long_a_step_diverges(target):
    assert target.sample(replace(RUN, warmup=0, step_size=100.0)).divergent.all()


@pytest.mark.parametrize("count", [0, 1, 2, 3, 40])
def test_log_density_keeps_its_constants(target, count):
    points = MEAN + np.random.default_rng(1).normal(size=(count, 3))
    exact = [stats.multivariate_normal(MEAN, COVARIANCE).logpdf(point) for point in points]
    np.testing.assert_allclose(target.log_density(points), exact, rtol=1e-12)


def test_a_rejected_point_has_no_density_and_spoils_no_other(engine):
    points = np.array(
        [[5, 0, 0], [0, 0, 0], [1, 2, 3], [6, 1, 2], [7, 1, 2], [0, np.nan, 2], [-1, 4, 2], [3, 0, 0]]
    )
    exact = stats.multivariate_normal(MEAN, COVARIANCE).logpdf(points)
    expected = np.where((points[:, 0] > 2) | np.isnan(exact), -np.inf, exact)
    np.testing.assert_allclose(engine.bind("normal", DATA | {"limit": 2.0}).log_density(points), expected)


def test_many_points_keep_their_places_among_rejected_ones(engine):
    points = MEAN + np.random.default_rng(1).normal(size=(3000, 3))
    exact = stats.multivariate_normal(MEAN, COVARIANCE).logpdf(points)
    found = engine.bind("normal", DATA | {"limit": 3.5}).log_density(points)
    np.testing.assert_allclose(found, np.where(points[:, 0] > 3.5, -np.inf, exact), rtol=1e-13)


def test_one_dimension(engine):
    target = engine.bind("normal", DATA | {"D": 1, "mu": np.zeros(1), "covariance": np.eye(1)})
    points = np.array([[0.5], [1.0], [2.0]])
    np.testing.assert_allclose(target.log_density(points), stats.norm.logpdf(points[:, 0]))
    assert target.sample(replace(RUN, starts=points, inverse_metric=np.eye(1))).values["x"].shape == (
        3,
        50,
        1,
    )


def test_only_a_failure_to_sample_is_an_engine_error(engine):
    with pytest.raises(EngineError):
        engine.bind("normal", DATA | {"limit": -50.0}).sample(RUN)
    with pytest.raises(RuntimeError, match="mismatch in dimension"):
        engine.bind("normal", DATA | {"mu": np.zeros(2)}).sample(RUN)
    with pytest.raises(RuntimeError, match="mismatch in dimension"):
        engine.bind("normal", DATA | {"mu": np.zeros(2)}).log_density(RUN.starts)


@pytest.mark.parametrize("engine", [ON_CMDSTAN], indirect=True)
def test_a_full_temporary_folder_is_not_taken_for_a_result(target, tmp_path, monkeypatch):
    """The points fit on the disk, and CmdStan's longer answer does not."""
    with mounted_disk(tmp_path / "disk", "128k") as disk:
        monkeypatch.setattr(tempfile, "tempdir", str(disk))
        with pytest.raises(OSError, match="No space"):
            target.sample(replace(RUN, draws=2000))
        with pytest.raises(OSError, match="No space"):
            target.log_density(MEAN + np.random.default_rng(1).normal(size=(1200, 3)))


def test_a_compiled_program_that_cannot_start_stops_the_job(tmp_path):
    for source in STAN.glob("*.stan"):
        (tmp_path / source.stem).write_text("#!/bin/sh\necho libtbb.so.2 is missing >&2\nexit 127\n")
        (tmp_path / source.stem).chmod(0o755)
    with pytest.raises(UserError, match=r"libtbb\.so\.2 is missing"):
        registry.load("cmdstan", tmp_path)
