"""Times and ages are seconds, as floats: exact for whole seconds, and null is NaN."""

import datetime
from typing import Any

import numpy as np

from fleetrate.units import HOURS_PER_AGE_UNIT, HOURS_PER_YEAR

HOUR = 3600.0
DAY = 24 * HOUR
YEAR = HOURS_PER_YEAR * HOUR
_EPOCH = datetime.date(1970, 1, 1)


def seconds_of(date: datetime.date | None) -> float:
    return (date - _EPOCH).days * DAY if date else np.nan


def date_of(seconds: float) -> datetime.date | None:
    return _EPOCH + datetime.timedelta(days=seconds // DAY) if np.isfinite(seconds) else None


def seconds_of_year(years: Any) -> Any:
    """When each of these years begins."""
    return (years - _EPOCH.year).astype("datetime64[Y]").astype("datetime64[s]").astype(float)


def snapped(seconds: Any) -> Any:
    """Rounded to 0.1 ms, so that an age of 0.3 lies exactly on the third edge of bins 0.1 wide."""
    return np.round(seconds, 4)


def unit_seconds(age_unit: str) -> float:
    return HOURS_PER_AGE_UNIT[age_unit] * HOUR


def age_seconds(age: Any, age_unit: str) -> Any:
    return snapped(age * unit_seconds(age_unit))
