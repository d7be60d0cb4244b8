"""What an engine must do.

Every program in stan/ has a single parameter, the unconstrained `vector[D] x`, and writes its whole
density with `target +=`. So a draw, a start and a point of the density are all on the same scale.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from fleetrate.arrays import Array


class EngineError(Exception):
    """Stan refused the data, or could not sample."""


@dataclass(frozen=True)
class Run:
    """One NUTS run. Warm-up (under 150 iterations) tunes the step size only; the metric stays as given."""

    seed: int
    starts: Array  # (chains, D)
    inverse_metric: Array  # (D,) or (D, D)
    step_size: float
    warmup: int
    draws: int
    acceptance: float = 0.8
    max_depth: int = 10

    def continuing(self, chains: "Chains") -> "Run":
        """From where these chains ended, with their step size and no warm-up."""
        step_size = float(np.exp(np.log(np.fmax(chains.step_size, 1e-12)).mean()))
        return replace(self, starts=chains.values["x"][:, -1].copy(), step_size=step_size, warmup=0)


@dataclass(frozen=True)
class Chains:
    values: dict[str, Array]  # x and each transformed parameter, as (chains, draws, ...); empty ones absent
    log_density: Array  # (chains, draws)
    divergent: Array  # (chains, draws), boolean
    acceptance: Array  # (chains, draws)
    step_size: Array  # (chains,)

    def flattened(self) -> dict[str, Array]:
        """The values with the chains laid end to end."""
        return {name: draws.reshape(-1, *draws.shape[2:]) for name, draws in self.values.items()}


class Target(Protocol):
    """A program with its data."""

    def sample(self, run: Run) -> Chains: ...

    def log_density(self, points: Array) -> Array:
        """The density at each row of `points`; -inf where it is zero or undefined."""
        ...


class Engine(Protocol):
    def bind(self, program: str, data: Mapping[str, Any]) -> Target:
        """`program` is the stem of a file in stan/."""
        ...
