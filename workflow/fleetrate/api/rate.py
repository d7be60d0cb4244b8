"""One rate with its uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from fleetrate.errors import UserError


class RateWarning(UserWarning):
    """A rate is beyond the observed ages, or its status is not ok."""


@dataclass(frozen=True)
class Rate:
    """A rate per hour or a probability per demand. The fields are the columns of rates.parquet.

    `published` is true for a row read from the release, false for one computed from its draws.
    """

    group: str
    mode: str
    scope: str
    plant: str | None
    age_from: float | None
    age_to: float | None
    unit: str
    mean: float
    sd: float
    p025: float
    p05: float
    p50: float
    p95: float
    p975: float
    error_factor: float
    distribution: str
    alpha: float
    beta: float
    mean_mcse: float
    extrapolated: bool
    status: str
    published: bool

    def to_scipy(self) -> Any:
        """The frozen scipy.stats gamma or beta with this mean and, as nearly as it can, this p95."""
        from scipy import stats  # Slow to import, and nothing else here needs it.

        if not (self.alpha and self.beta and self.alpha > 0 and self.beta > 0):
            raise UserError(f"No {self.distribution} distribution fits this rate. Use Series.curves instead.")
        if self.distribution == "beta":
            return stats.beta(self.alpha, self.beta)
        return stats.gamma(self.alpha, scale=1 / self.beta)


def rate_from(row: Mapping[str, Any]) -> Rate:
    values = {"published": True, **row, "extrapolated": bool(row.get("extrapolated"))}
    return Rate(**{field.name: values.get(field.name) for field in fields(Rate)})  # type: ignore[arg-type]
