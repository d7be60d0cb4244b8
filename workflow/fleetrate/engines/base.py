"""What an engine must do.

A program's parameters are unconstrained, and it writes its whole density with `target +=`. So a draw, a
start and a point of the density are all one vector `x`: the parameters, end to end.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from math import prod
from typing import Any, Protocol

import numpy as np

from fleetrate.arrays import Array
from fleetrate.errors import SamplingError

Layout = Mapping[str, tuple[int, ...]]
"""The shape of each parameter, in the order declared: () for a real, (n,) for a vector or an array."""


def positions(layout: Layout) -> dict[str, slice]:
    """Where each parameter lies in x."""
    ends = list(accumulate(prod(shape) for shape in layout.values()))
    return {name: slice(start, end) for name, start, end in zip(layout, [0, *ends], ends, strict=False)}


def by_name(x: Array, layout: Layout) -> dict[str, Array]:
    """The parameters in the last axis of x."""
    return {name: x[..., at].reshape(x.shape[:-1] + layout[name]) for name, at in positions(layout).items()}


def with_x(values: dict[str, Array], layout: Layout) -> dict[str, Array]:
    """Draws of (chains, draws, ...), with x among them."""
    parts = [np.atleast_3d(values[name]) for name, shape in layout.items() if prod(shape)]
    return values | {"x": np.concatenate(parts, axis=2)}


class EngineError(SamplingError):
    """Stan could not sample."""


SAMPLING_FAILURES = (SamplingError, np.linalg.LinAlgError)
"""All that may become a result. Both come of the numbers alone, and would come again."""


def sampling_failure(message: str) -> Exception:
    """Stan reports in one way what the numbers, the machine and a mistake in our data for it have caused."""
    if "bad_alloc" in message:
        return MemoryError(message)
    return RuntimeError(message) if "processing stage=" in message else EngineError(message)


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
    values: dict[str, Array]  # x, each parameter and each transformed one, as (chains, draws, ...)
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
    def bind(self, program: str, data: Mapping[str, Any], layout: Layout | None = None) -> Target:
        """`program` is the stem of a file in stan/. Without a layout, its one parameter is the vector x."""
        ...
