"""Sampling a posterior: pilot runs find the metric, and a run that fails its checks is retried harder."""

from dataclasses import dataclass, replace

import numpy as np

from fleetrate.arrays import Array
from fleetrate.engines.base import Chains, Run, Target
from fleetrate.errors import SamplingError
from fleetrate.sampling.convergence import rhat_and_ess
from fleetrate.sampling.gaussian import GaussianMixture, covariance_of
from fleetrate.sampling.jumps import with_jumps
from fleetrate.seeds import next_seed

CHAINS = 4
RHAT_LIMIT = 1.02
ESS_FLOOR = 300
DIVERGENT_SHARE_LIMIT = 0.002
_PILOT_ROUNDS = 6
_SLOW_ESS = 150  # under this, twice the draws would still miss the floor
# Each attempt's target acceptance rate, multiple of the draws, and warm-up.
_ATTEMPTS = ((0.68, 1, 25), (0.9, 2, 60), (0.99, 4, 120))


@dataclass(frozen=True)
class Posterior:
    chains: Chains
    tuned: Run  # continues these chains, without warm-up
    rhat_max: float
    ess_min: float
    jumps: GaussianMixture | None = None  # what the chains need to go on with, if NUTS alone was too slow

    @property
    def values(self) -> dict[str, Array]:
        return self.chains.flattened()

    @property
    def divergences(self) -> int:
        return int(self.chains.divergent.sum())

    @property
    def problem(self) -> str | None:
        if not self.rhat_max <= RHAT_LIMIT:
            return f"R-hat is {self.rhat_max:.3f}, over {RHAT_LIMIT}"
        if not self.ess_min >= ESS_FLOOR:
            return f"the effective sample size is {self.ess_min:.0f}, under {ESS_FLOOR}"
        if self.chains.divergent.mean() > DIVERGENT_SHARE_LIMIT:
            return f"{self.divergences} of {self.chains.divergent.size} transitions diverged"
        return None

    @property
    def converged(self) -> bool:
        return self.problem is None


def adapted(run: Run, chains: Chains, rng: np.random.Generator, keep_modes: bool = False) -> Run:
    """The next run: its metric from these draws, and any chain in a negligible mode moved out of it."""
    x, height = chains.values["x"], chains.log_density.mean(axis=1)
    alive = keep_modes | (height > height.max() - 10 - np.sqrt(2 * x.shape[2]))
    if not alive.any():
        raise SamplingError("the density is beyond the range of floating-point numbers in every chain")
    pool = x[alive].reshape(-1, x.shape[2])
    starts = np.where(alive[:, None], x[:, -1], pool[rng.integers(len(pool), size=len(x))])
    # Chains that have not met yet say nothing of the local scale, so half the distance between them counts.
    local = (x[alive] - 0.5 * x[alive].mean(axis=1, keepdims=True)).reshape(pool.shape)
    metric = covariance_of(local) if np.ptp(pool, axis=0).all() else run.inverse_metric / 100
    return replace(run, starts=starts, inverse_metric=metric, step_size=_first_step(x.shape[2]))


def _first_step(size: int) -> float:
    return float(size**-0.25)


def _pilot(target: Target, run: Run, rng: np.random.Generator, keep_modes: bool) -> Run:
    for _ in range(_PILOT_ROUNDS):
        before = np.linalg.cholesky(run.inverse_metric)
        run = adapted(run, target.sample(replace(run, seed=next_seed(rng))), rng, keep_modes)
        stretch = np.linalg.svd(np.linalg.solve(before, np.linalg.cholesky(run.inverse_metric)))[1]
        if stretch.max() / stretch.min() < 8:
            break
    return run


def sample_posterior(
    target: Target,
    start: Array,
    rng: np.random.Generator,
    draws: int = 1000,
    covariance: Array | None = None,
    attempts: int = len(_ATTEMPTS),
    keep_modes: bool = False,
    jump_size: int = 0,
) -> Posterior:
    """`start` is a point for each chain, or one point to scatter the chains about.

    The first `jump_size` coordinates may have several modes. Chains that mix slowly then also jump in those.
    """
    size = start.shape[-1]
    if start.ndim == 1:
        start = start + rng.uniform(-1, 1, (CHAINS, size))
    metric = np.eye(size) if covariance is None else covariance
    run = _pilot(
        target, Run(0, start, metric, _first_step(size), warmup=12, draws=25, max_depth=6), rng, keep_modes
    )
    jumps = None
    for attempt, (acceptance, multiple, warmup) in enumerate(_ATTEMPTS[:attempts], start=1):
        length = max(multiple * draws // len(start), 125)
        run = replace(
            run, seed=next_seed(rng), warmup=warmup, draws=length, acceptance=acceptance, max_depth=9
        )
        chains = with_jumps(target, jumps).sample(run)
        rhat, ess = rhat_and_ess(chains.values["x"])
        posterior = Posterior(chains, run.continuing(chains), float(rhat.max()), float(ess.min()), jumps)
        if posterior.converged or attempt == attempts:
            break
        run = adapted(run, chains, rng, keep_modes)
        if jump_size and (jumps or ess[:jump_size].min() < _SLOW_ESS * attempt):
            jumps = GaussianMixture.fitted(chains.flattened()["x"][:, :jump_size], rng)
    return posterior
