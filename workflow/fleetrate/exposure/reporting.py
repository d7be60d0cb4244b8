"""Find plants and calendar years that report implausibly few failures for their exposure."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import special

from fleetrate.arrays import Array
from fleetrate.exposure.accrual import Schedule, spread
from fleetrate.exposure.fleet import BinnedSeries
from fleetrate.records.checked import SERIES
from fleetrate.records.findings import Findings
from fleetrate.records.limits import FIRST_YEAR, LAST_YEAR

_YEARS = np.arange(FIRST_YEAR, LAST_YEAR + 3)
_NEW_YEARS = (_YEARS - 1970).astype("datetime64[Y]").astype("datetime64[s]").astype(float)
_LARGEST_SHARE = 0.25
_CHANCE = 1e-3


def is_implausibly_few(observed: Array, expected: Array, chance: float = _CHANCE) -> Array:
    """Far fewer than expected, and more so than chance allows. Real differences of a factor of 2 or 3 pass."""
    return (observed <= _LARGEST_SHARE * expected) & (special.pdtr(observed, expected) < chance)


class ReportingRates:
    """Sums reported and expected failures over all series. A plant is held against the other plants, and a
    year against the same plant's other years."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._plants: dict[str, Array] = defaultdict(lambda: np.zeros(2))
        self._years: dict[str, Array] = defaultdict(lambda: np.zeros((2, len(_YEARS) - 1)))

    def add_counts(self, cells: pd.DataFrame) -> None:
        totals = cells.groupby([*SERIES, "plant"])[["failures", "exposure"]].sum().reset_index()
        for _, own in totals.groupby(SERIES):
            self._add_plants(*(own[name].to_numpy() for name in ("plant", "failures", "exposure")))

    def add_records(self, series: BinnedSeries) -> None:
        fleet, observed = series.fleet, series.item >= 0
        item, counts = series.item[observed], series.failures["count"].to_numpy()[observed]
        if not len(item):
            return
        plant = fleet.plant_of[item]
        self._add_plants(
            fleet.plants, np.bincount(plant, counts, len(fleet.plants)), series.exposure.cells.sum(axis=1)
        )
        dated = fleet.items["dated"].to_numpy()
        exposure, reported = np.zeros((2, len(fleet.plants), len(_YEARS) - 1))
        for spans in self._schedule.spans(fleet.items, series.basis):
            rate = spans.rate * dated[spans.item]
            exposure += spread(
                fleet.plant_of[spans.item], spans.start, spans.end, rate, _NEW_YEARS, len(exposure)
            )
        year = np.searchsorted(_NEW_YEARS, series.failures["time"].to_numpy()[observed], side="right") - 1
        np.add.at(reported, (plant, np.clip(year, 0, len(_YEARS) - 2)), counts * dated[item])
        for name, pair in zip(
            fleet.plants, np.stack([reported, _expected(reported, exposure)], axis=1), strict=True
        ):
            self._years[name if isinstance(name, str) else ""] += pair

    def _add_plants(self, plants: Array, failures: Array, exposure: Array) -> None:
        if len(plants) > 1:
            for name, *pair in zip(plants, failures, _expected(failures, exposure), strict=True):
                self._plants[name] += pair

    def warn(self, findings: Findings) -> None:
        advice = "If reports are missing, the rates are too low: add them, or"
        for plant, (reported, expected) in sorted(self._plants.items()):
            if is_implausibly_few(reported, expected):
                message = (
                    f"Plant {plant} reports {reported:,.0f} failures where the other plants' rates would give "
                    f"{expected:,.0f}. {advice} leave the plant out."
                )
                findings.note("failures", "quiet_plant", message, "warning", column="plant", value=plant)
        if not self._years:
            return
        fleet = np.sum(list(self._years.values()), axis=0)
        quiet = is_implausibly_few(*fleet)
        _warn_about_years("The records have", fleet, quiet, advice, findings)
        for plant, own in sorted(self._years.items()) if len(self._years) > 1 else ():
            quiet_here = is_implausibly_few(own[0], own[1], _CHANCE / len(self._years)) & ~quiet
            _warn_about_years(f"Plant {plant} has", own, quiet_here, advice, findings)


def _expected(failures: Array, exposure: Array) -> Array:
    """What each entry would have at the rate of the others along the last axis, so far as they can tell."""
    other_failures = failures.sum(axis=-1, keepdims=True) - failures
    other_exposure = exposure.sum(axis=-1, keepdims=True) - exposure
    ratio = np.divide(exposure, other_exposure, out=np.zeros(exposure.shape), where=other_exposure > 0)
    return other_failures * np.minimum(ratio, 2)


def _warn_about_years(who: str, sums: Array, quiet: Array, advice: str, findings: Findings) -> None:
    at = np.flatnonzero(quiet)
    for run in np.split(at, np.flatnonzero(np.diff(at) > 1) + 1) if len(at) else ():
        years = " to ".join(str(year) for year in sorted({_YEARS[run[0]], _YEARS[run[-1]]}))
        reported, expected = sums[:, run].sum(axis=1)
        message = (
            f"{who} {reported:,.0f} failures in {years}, where the other years' rates would give "
            f"{expected:,.0f}. {advice} narrow observed_from and observed_to."
        )
        findings.note("failures", "quiet_year", message, "warning", column="date", value=years)
