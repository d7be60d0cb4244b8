"""Starting points under `ranges`, whose posterior may fill a billionth of the box and have several modes.

A population of points is annealed from the prior towards the likelihood of the pooled counts.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from fleetrate.arrays import Array
from fleetrate.models.draws import Draws
from fleetrate.models.series import SeriesData
from fleetrate.models.spec import ModelSpec

_WORST = -1e300


def _pooled_log_likelihood(data: SeriesData, spec: ModelSpec) -> Callable[[Array], Array]:
    low, high = np.array(spec.ranges).T
    failures, exposure = data.failures.sum(axis=0), data.exposure.sum(axis=0)
    per_hour = 1.0 if data.demands else 1 / data.hours_per_age
    estimates = data.estimates

    def log_likelihood(x: Array) -> Array:
        draws = Draws(spec.trend, "none", False, 1.0, low + (high - low) * ndtr(x), np.full(len(x), per_hour))
        curve = draws.curve(data.age_from, data.age_to)
        total = np.log(curve) @ failures - (np.log1p(curve) if data.demands else curve) @ exposure
        if len(estimates.age):
            stated = draws.curve(estimates.age, estimates.age)
            stated = stated / (1 + stated) if data.demands else stated
            total -= 0.5 * np.log(stated / estimates.median) ** 2 @ estimates.log_sd**-2.0
        return np.fmax(total, _WORST)

    return log_likelihood


def _next_step(height: Array, room: float) -> float:
    """The largest rise in power, up to `room`, that leaves a third of the population in play."""
    cutoff = np.sort(height)[-len(height) // 3] - height.max()
    return min(room, 1.5 / max(-cutoff, 1e-300))


def annealed_points(data: SeriesData, spec: ModelSpec, rng: np.random.Generator) -> Array:
    """Points on the scale of x, spread about as the trend's posterior is."""
    assert spec.ranges
    size = len(spec.ranges)
    count, moves = (120, 3) if size <= 2 else (3000, 12)
    log_likelihood = _pooled_log_likelihood(data, spec)
    x = rng.standard_normal((count, size))
    height, power = log_likelihood(x), 0.0
    for _ in range(400):
        step = _next_step(height, 1 - power)
        power += step
        weights = np.cumsum(np.exp(step * (height - height.max())))
        kept = np.searchsorted(weights, (np.arange(count) + rng.random()) / count * weights[-1])
        x, height = x[kept], height[kept]
        for _ in range(moves if power < 1 else 3 * moves):
            # Differences between members are steps of the right size and direction, also between modes.
            stride = np.exp(rng.uniform(-3, 0.5, (count, 1)))
            proposal = x + stride * (x[rng.permutation(count)] - x[rng.permutation(count)])
            proposed = log_likelihood(proposal)
            gain = power * (proposed - height) - 0.5 * (proposal**2 - x**2).sum(axis=1)
            accept = np.log(rng.random(count)) < gain
            x[accept], height[accept] = proposal[accept], proposed[accept]
        if power >= 1:
            break
    return x[rng.permutation(count)]
