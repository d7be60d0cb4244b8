"""Paths averaged over their shapes. Each has five or six parameters, which importance sampling can cover."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from fleetrate.analyses.deterioration.paths import Paths
from fleetrate.analyses.deterioration.process import Fit, Process
from fleetrate.analyses.deterioration.shapes import POWER, SHAPES
from fleetrate.arrays import Array
from fleetrate.errors import SamplingError
from fleetrate.sampling.gaussian import Gaussian, GaussianMixture

Density = Callable[[Array], Array]

DRAWS = 1200
_ESS_FLOOR = 100
_NEGLIGIBLE = 10.0  # in log evidence, under the best shape's
_NEWTON_STEPS = 30
_STEP_LENGTHS = np.array([2, 1, 0.5, 0.2, 0.05])


def fit_paths(process: Process, rng: np.random.Generator) -> Fit:
    """Under `ranges` the power law is the only shape."""
    shapes = [POWER] if process.ranges else SHAPES
    models = [Paths(process, shape) for shape in shapes]
    log_priors = np.log([shape.weight for shape in shapes])
    peaks: list[_Peak] = []
    for model in models:
        start = np.zeros(model.dimensions)
        start[:4] = peaks[0].gaussian.mean[:4] if peaks else 0
        peaks.append(
            _climb(model.log_density, start, max((peak.log_evidence for peak in peaks), default=None))
        )
    samplers = [_Sampler(model.log_density, peak) for model, peak in zip(models, peaks, strict=True)]
    # Many readings make a point costly, and also the posterior nearly normal.
    batch = int(np.clip(100_000 / max(len(process.readings.age), 1), 150, 600))
    wanted = min(3 * batch, DRAWS)
    for _ in range(16):
        log_weights = log_priors + [sampler.log_evidence for sampler in samplers]
        weights = special.softmax(log_weights)
        needs = np.where(log_weights > log_weights.max() - _NEGLIGIBLE, wanted * weights + 10, 0)
        needs[0] = max(needs[0], 30)  # the power law's parameters are always published
        short = [sampler for sampler, need in zip(samplers, needs, strict=True) if sampler.ess < need]
        if not short:
            break
        for sampler in short:
            sampler.add(batch, rng)
    evidence = [sampler.log_evidence for sampler in samplers]
    weights = special.softmax(log_priors + evidence)
    counts = np.bincount(_systematic(weights, DRAWS, rng), minlength=len(shapes))
    mixture = [
        model.draws(sampler.resample(count, rng), rng)
        for model, sampler, count in zip(models, samplers, counts, strict=True)
        if count
    ]
    power_law = mixture[0] if counts[0] > DRAWS / 2 else models[0].prior(samplers[0].resample(DRAWS, rng))[0]
    ess = 1 / sum(w**2 / max(sampler.ess, 1) for w, sampler in zip(weights, samplers, strict=True))
    problem = None if ess >= _ESS_FLOOR else f"the effective sample size is {ess:.0f}, under {_ESS_FLOOR}"
    names = [shape.name for shape in shapes]
    by_name = (dict(zip(names, map(float, values), strict=True)) for values in (weights, evidence))
    return Fit(mixture, power_law, next(by_name), next(by_name), float(ess), problem)


@dataclass(frozen=True)
class _Peak:
    gaussian: Gaussian
    log_evidence: float  # Laplace's


def _climb(density: Density, x: Array, to_beat: float | None) -> _Peak:
    """Newton's method, on differences as wide as the posterior. It gives up on a shape that is far behind."""
    size = len(x)
    pairs, axes = np.array(list(combinations(range(size), 2))).T, np.eye(size)
    stencil = np.vstack([np.zeros(size), axes, -axes, axes[pairs[0]] + axes[pairs[1]]])
    root = 0.1 * axes
    for step in range(_NEWTON_STEPS):
        heights = density(x + 0.5 * stencil @ root.T)
        if not np.isfinite(heights).all():
            root = root / 4
            continue
        ahead, behind, across = np.split(heights[1:] - heights[0], [size, 2 * size])
        curvature = np.diag(-(ahead + behind))
        curvature[*pairs] = curvature[*pairs[::-1]] = ahead[pairs[0]] + ahead[pairs[1]] - across
        values, vectors = np.linalg.eigh(4 * curvature)
        # No direction may widen much in one step, nor beyond the priors.
        scales = np.minimum(
            np.maximum(np.abs(values), 1 / 16) ** -0.5, 2 / np.linalg.norm(root @ vectors, axis=0)
        )
        root = root @ vectors * scales
        move = root @ (scales * ((ahead - behind) @ vectors))
        tried = x + _STEP_LENGTHS[:, None] * move / max(np.abs(move).max(), 1)
        gains = density(tried) - heights[0]
        gain = max(gains.max(), 0)
        x = tried[gains.argmax()] if gain else x
        gaussian = Gaussian(x, np.linalg.cholesky(root @ root.T))
        peak = _Peak(gaussian, heights[0] + gain - gaussian.log_constant)
        settled = gain < 0.1 and np.abs(np.log(scales)).max() < 0.7
        hopeless = (
            to_beat is not None and step > 2 and peak.log_evidence + 20 * gain < to_beat - 3 * _NEGLIGIBLE
        )
        if settled or hopeless:
            return peak
    if not np.isfinite(heights[0]):
        raise SamplingError("the readings have no likelihood at the starting point")
    gaussian = Gaussian(x, np.linalg.cholesky(root @ root.T))
    return _Peak(gaussian, heights[0] - gaussian.log_constant)


class _Sampler:
    """Adaptive importance sampling. Every point is weighted against the mixture of all rounds' proposals."""

    def __init__(self, density: Density, peak: _Peak) -> None:
        self._density, self._peak = density, peak.gaussian
        self._proposals: list[GaussianMixture] = []
        self._points, self._heights = np.zeros((0, len(peak.gaussian.mean))), np.zeros(0)
        self._log_weights = np.zeros(0)
        self.log_evidence, self.ess = peak.log_evidence, 0.0

    def add(self, count: int, rng: np.random.Generator) -> None:
        """Another round. All rounds must be of one size."""
        self._proposals.append(self._next_proposal(rng))
        points = self._proposals[-1].draw(count, rng)
        self._points = np.vstack([self._points, points])
        self._heights = np.append(self._heights, self._density(points))
        proposed = special.logsumexp(
            [proposal.log_density(self._points) for proposal in self._proposals], axis=0
        )
        self._log_weights = self._heights - proposed - np.log(count)
        self.log_evidence, self.ess = float(special.logsumexp(self._log_weights)), _ess(self._log_weights)

    def resample(self, count: int, rng: np.random.Generator) -> Array:
        return self._points[rng.permutation(_systematic(special.softmax(self._log_weights), count, rng))]

    def _next_proposal(self, rng: np.random.Generator) -> GaussianMixture:
        """A normal at two widths, for heavier tails; after the first round, a normal for each side too."""
        if not self._proposals:
            return _widened([self._peak])
        power = 1.0
        while _ess(power * self._log_weights) < 30 and power > 1e-3:
            power *= 0.7
        weights = special.softmax(power * self._log_weights)
        whole = _weighted_gaussian(self._points, weights, self._peak)
        scores = (self._points - whole.mean) @ whole.whitener.T
        # The posterior bends where it is most skewed, as where errors and jumps can stand in for each other.
        skew = weights @ (scores * (scores**2).sum(axis=1, keepdims=True))
        sides = (scores @ skew > 0, scores @ skew <= 0)
        halves = [_weighted_gaussian(self._points, weights * side, whole) for side in sides]
        return _widened([whole, *halves])


def _widened(parts: list[Gaussian]) -> GaussianMixture:
    first = parts[0]
    wide = [Gaussian(first.mean, factor * first.root) for factor in (1.1, 1.7)]
    return GaussianMixture((*wide, *(Gaussian(part.mean, 1.1 * part.root) for part in parts)))


def _weighted_gaussian(points: Array, weights: Array, fallback: Gaussian) -> Gaussian:
    """The covariance is shrunk toward the fallback's, as if by a few points."""
    if not weights.sum() > 0:
        return fallback
    weights = weights / weights.sum()
    mean, share = weights @ points, 1 / (1 + 5 * weights @ weights)
    covariance = (weights * (points - mean).T) @ (points - mean)
    return Gaussian(
        mean, np.linalg.cholesky(share * covariance + (1 - share) * fallback.root @ fallback.root.T)
    )


def _ess(log_weights: Array) -> float:
    return float(1 / np.sum(special.softmax(log_weights) ** 2))


def _systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    return np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(count)) / count).clip(
        max=len(weights) - 1
    )
