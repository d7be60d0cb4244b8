"""A Gaussian fitted to draws: the sampler's metric, and the start of the power posterior."""

from dataclasses import dataclass

import numpy as np

from fleetrate.arrays import Array


def covariance_of(draws: Array) -> Array:
    """The covariance, with correlations that could be noise shrunk away."""
    count, size = draws.shape
    centred = draws - draws.mean(axis=0)
    sd = np.fmax(centred.std(axis=0), 1e-12)
    standard = centred / sd
    correlation = standard.T @ standard / count
    noise = 2 * np.log(size + 1) * (1 - correlation**2) ** 2 / count
    correlation *= correlation**2 / np.fmax(correlation**2 + noise, 1e-300)
    values, vectors = np.linalg.eigh(correlation)
    # Shrinking may not make a direction narrower than the draws show it to be.
    values = np.fmax(np.fmax(values, 0.7 * (standard @ vectors).var(axis=0)), 1e-10)
    covariance = (vectors * values) @ vectors.T * np.outer(sd, sd)
    return (covariance + covariance.T) / 2


@dataclass(frozen=True)
class Gaussian:
    mean: Array
    root: Array  # the lower Cholesky factor of the covariance

    @classmethod
    def fitted(cls, draws: Array) -> "Gaussian":
        return cls(draws.mean(axis=0), np.linalg.cholesky(covariance_of(draws)))

    @property
    def whitener(self) -> Array:
        return np.linalg.inv(self.root)

    @property
    def log_constant(self) -> float:
        return float(-np.log(np.diag(self.root)).sum() - len(self.mean) / 2 * np.log(2 * np.pi))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.mean + rng.standard_normal((count, len(self.mean))) @ self.root.T

    def log_density(self, points: Array) -> Array:
        return self.log_constant - 0.5 * (((points - self.mean) @ self.whitener.T) ** 2).sum(axis=-1)
