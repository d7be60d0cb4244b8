"""Find plants and calendar years that report implausibly few failures for their exposure."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import special

from fleetrate.arrays import Array
from fleetrate.exposure.accrual import Schedule, spread
from fleetrate.exposure.fleet import BinnedSeries
from fleetrate.records.checked import SERIES
from fleetrate.records.clock import seconds_of_year
from fleetrate.records.findings import Findings
from fleetrate.records.limits import FIRST_YEAR, LAST_YEAR

_YEARS = np.arange(FIRST_YEAR, LAST_YEAR + 3)
_NEW_YEARS = seconds_of_year(_YEARS)
_LARGEST_SHARE = 0.25
_CHANCE = 1e-3
_CONSEQUENCE = "Check that the reports are complete: if some are missing, the rates are too low."


def compared(failures: Array, exposure: Array) -> Array:
    """Each entry along the last axis against the others: (its failures, those at their rate, theirs)."""
    theirs = (failures.sum(axis=-1, keepdims=True) - failures) * (exposure > 0)
    elsewhere = exposure.sum(axis=-1, keepdims=True) - exposure
    expected = np.divide(theirs * exposure, elsewhere, out=np.zeros(exposure.shape), where=elsewhere > 0)
    return np.stack([failures, expected, theirs])


def is_implausibly_few(comparison: Array, chance: float) -> Array:
    """Far fewer than expected, and beyond chance by the binomial test of two Poisson counts."""
    reported, expected, theirs = comparison
    share = expected / np.maximum(expected + theirs, 1e-300)
    at_most = special.betaincc(reported + 1, np.maximum(theirs, 1), share)
    return (reported <= _LARGEST_SHARE * expected) & (at_most < chance)


def quiet_years(comparison: Array, chance: float) -> Array:
    """Single years; and those before the first report or after the last, which may only show as a whole."""
    reported, expected, _ = comparison
    quiet = is_implausibly_few(comparison, chance)
    for silent in (np.cumsum(reported) == 0, np.cumsum(reported[::-1])[::-1] == 0):
        if expected[silent].sum() > -np.log(chance):
            quiet |= silent & (expected > 0)
    return quiet


class ReportingRates:
    """Sums over all series. A plant is held against the other plants, and a year against a plant's others."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._plants: dict[str, Array] = defaultdict(lambda: np.zeros(3))
        self._years: dict[str, Array] = defaultdict(lambda: np.zeros((3, len(_YEARS) - 1)))

    def add_counts(self, cells: pd.DataFrame) -> None:
        totals = cells.groupby([*SERIES, "plant"])[["failures", "exposure"]].sum().reset_index()
        for _, own in totals.groupby(SERIES):
            self._add_plants(*(own[name].to_numpy() for name in ("plant", "failures", "exposure")))

    def add_records(self, series: BinnedSeries) -> None:
        fleet, observed = series.fleet, series.item >= 0
        item = series.item[observed]
        if not len(item):
            return
        counts, times = (series.failures[name].to_numpy()[observed] for name in ("count", "time"))
        plant, dated = fleet.plant_of[item], fleet.items["dated"].to_numpy()
        by_plant = np.bincount(plant, counts, len(fleet.plants))
        self._add_plants(fleet.plants, by_plant, series.exposure.cells.sum(axis=1))
        exposure, reported = np.zeros((2, len(fleet.plants), len(_YEARS) - 1))
        for spans in self._schedule.spans(fleet.items, series.basis):
            owner, rate = fleet.plant_of[spans.item], spans.rate * dated[spans.item]
            exposure += spread(owner, spans.start, spans.end, rate, _NEW_YEARS, len(exposure))
        year = np.searchsorted(_NEW_YEARS, times, side="right") - 1
        np.add.at(reported, (plant, np.clip(year, 0, len(_YEARS) - 2)), counts * dated[item])
        for name, own in zip(fleet.plants, compared(reported, exposure).swapaxes(0, 1), strict=True):
            self._years[name if isinstance(name, str) else ""] += own

    def _add_plants(self, plants: Array, failures: Array, exposure: Array) -> None:
        if len(plants) > 1:
            for name, own in zip(plants, compared(failures, exposure).T, strict=True):
                self._plants[name] += own

    def warn(self, findings: Findings) -> None:
        for plant, own in sorted(self._plants.items()):
            if is_implausibly_few(own, _CHANCE / len(self._plants)):
                message = (
                    f"Plant {plant} reports {own[0]:,.0f} failures, where the other plants' rates would "
                    f"give {own[1]:,.0f}. {_CONSEQUENCE}"
                )
                findings.note("failures", "quiet_plant", message, "warning", column="plant", value=plant)
        if self._years:
            fleet = np.sum(list(self._years.values()), axis=0)
            quiet = quiet_years(fleet, _CHANCE)
            _warn_about_years("The records have", fleet, quiet, findings)
            for plant, own in sorted(self._years.items()):
                quiet_here = quiet_years(own, _CHANCE / len(self._years)) & ~quiet
                _warn_about_years(f"Plant {plant} has", own, quiet_here, findings)


def _warn_about_years(who: str, comparison: Array, quiet: Array, findings: Findings) -> None:
    at = np.flatnonzero(quiet)
    for run in np.split(at, np.flatnonzero(np.diff(at) > 1) + 1) if len(at) else ():
        years = " to ".join(str(year) for year in sorted({_YEARS[run[0]], _YEARS[run[-1]]}))
        reported, expected, _ = comparison[:, run].sum(axis=1)
        message = (
            f"{who} {reported:,.0f} failures in {years}, where the other years' rates would give "
            f"{expected:,.0f}. {_CONSEQUENCE} observed_from and observed_to can leave years out."
        )
        findings.note("failures", "quiet_year", message, "warning", column="date", value=years)
