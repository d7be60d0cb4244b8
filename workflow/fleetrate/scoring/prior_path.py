"""The marginal likelihood by the ladder of Alzbutas and Iesmantas: from the prior, by the trapezoid rule."""

from dataclasses import replace

import numpy as np

from fleetrate.engines.base import Engine
from fleetrate.models.stan_data import StanData, tempered_from_prior
from fleetrate.scoring.bridge import Evidence, bridge, variance_of_mean
from fleetrate.scoring.posterior import Posterior, adapted, next_seed
from fleetrate.scoring.reference_path import in_one_step

POWERS = (np.arange(101) / 100) ** 3
# Where the integrand climbs by more than this many nats times the step, a trapezoid is too coarse.
_STEEP = 0.05


def prior_evidence(
    engine: Engine,
    program: str,
    stan_data: StanData,
    posterior: Posterior,
    rng: np.random.Generator,
    unbounded: bool,
) -> Evidence:
    """The rungs are sampled from the posterior downwards, since upwards they can settle in a wrong mode.

    Under wide ranges the expected log likelihood at the prior is `unbounded`. The lowest rung above it then
    gets its constant from a fitted reference.
    """
    powers = POWERS[1:] if unbounded else POWERS
    run, rungs = posterior.tuned, []
    for power in powers[::-1]:
        target = engine.bind(program, tempered_from_prior(stan_data, float(power)))
        chains = target.sample(replace(run, seed=next_seed(rng), warmup=40, draws=250, max_depth=8))
        run = adapted(run, chains, rng)
        rungs.insert(0, chains.values["log_ratio"])
    first = in_one_step(target, chains.values["x"], chains.log_density, rng) if unbounded else Evidence(0, 0)
    total, influence = first.log_value, [np.zeros_like(rung) for rung in rungs]
    for index, step in enumerate(np.diff(powers)):
        lower, upper = step * rungs[index], step * rungs[index + 1]
        if abs(upper.mean() - lower.mean()) < _STEEP:
            total += (lower.mean() + upper.mean()) / 2
            influence[index] += lower / 2
            influence[index + 1] += upper / 2
        else:
            crossing = bridge(lower, upper)
            total += crossing.log_ratio
            influence[index] += crossing.lower_influence
            influence[index + 1] -= crossing.upper_influence
    return Evidence(float(total), float(np.sqrt(first.mcse**2 + sum(map(variance_of_mean, influence)))))
