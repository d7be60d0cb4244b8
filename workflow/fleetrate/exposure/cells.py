"""The cells that a series' models fit, from its components or from its counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetrate.arrays import Array, Columns
from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.bursts import Bursts, find_bursts
from fleetrate.exposure.expected import expected_events
from fleetrate.exposure.fleet import BinnedSeries
from fleetrate.exposure.frailty import Frailty
from fleetrate.exposure.kinds import CELLS_WANTED, classes_of, codes_of, covariates_of, nearest_cells
from fleetrate.exposure.lattice import Lattice, periods_of
from fleetrate.exposure.periods import months_for, resolution
from fleetrate.records.checked import CELL, SERIES
from fleetrate.records.clock import YEAR
from fleetrate.records.covariates import columns_of_group
from fleetrate.records.spelling import header_of
from fleetrate.settings import Settings

SLOPE_SD = "slope_sd:"  # before a number's name, the column of its chance slope


@dataclass(frozen=True)
class SeriesCells:
    """A series of component records. `cohorts` has a cohort and its sd by `unit`, where a spread matters."""

    series: BinnedSeries
    lattice: Lattice
    cells: Columns
    component_rates: Columns
    component_sd: float | None = None
    cohorts: pd.DataFrame | None = None


def recorded_cells(
    binned: Iterable[BinnedSeries], schedule: Schedule, settings: Settings
) -> Iterator[SeriesCells]:
    """Modes that share their exposure share their lattice, unless their cohorts or periods differ."""
    shared, months = None, None
    for series in binned:
        fleet = series.fleet
        span = np.ptp(fleet.items[["start", "end"]].to_numpy()) if len(fleet.items) else 0
        own = months_for(span, resolution(series.failures["time"].to_numpy()))
        if series.exposure is not shared or own != months:
            covariates, shared, months = columns_of_group(settings, series.group), series.exposure, own
            lattice = Lattice(fleet, series.basis, schedule, periods_of(fleet, months), covariates)
        yield _series_cells(series, lattice, schedule)


def _series_cells(series: BinnedSeries, lattice: Lattice, schedule: Schedule) -> SeriesCells:
    bursts = find_bursts(series, lattice.categories, lattice.numbers)
    cell, items = lattice.failure_cells(series), series.fleet.items
    counted = (cell >= 0) & (series.item >= 0)
    if not counted.any() or _rows_tell_no_spread(series):
        return SeriesCells(series, lattice, with_failures(series, lattice, bursts), {})
    _, first, unit = np.unique(items["unit"], return_index=True, return_inverse=True)
    expected = expected_events(lattice, lattice.total(cell, bursts.events), series.basis, schedule)
    failures, events = (
        np.bincount(unit[series.item[counted]], values[counted], len(first)).round(6)
        for values in (series.failures["count"].to_numpy(), bursts.events)
    )
    frailty = Frailty(series.fleet.plant_of[first], events, np.bincount(unit, expected))
    failed = events > 0
    rates = {name: items[name].array[first[failed]] for name in ("plant", "component")}
    rates |= {
        "failures": failures[failed],
        "expected": frailty.expected[failed] * failures.sum() / events.sum(),
    }
    rates |= frailty.of_failed()
    if not frailty.matters:
        return SeriesCells(series, lattice, with_failures(series, lattice, bursts), rates)
    cohorts, slope_sds = _chance_terms(frailty, lattice, unit, first)
    fleet, covariates = series.fleet.with_columns(cohorts), lattice.categories + lattice.numbers
    lattice = Lattice(fleet, series.basis, schedule, lattice.periods, covariates)
    cells = with_failures(series, lattice, bursts) | slope_sds
    return SeriesCells(series, lattice, cells, rates, frailty.variance**0.5, cohorts)


def _rows_tell_no_spread(series: BinnedSeries) -> bool:
    """Where an item fails once at most, or lots are made of the items that failed together, a row's count
    shows how the table was written and not how good its items are."""
    rows = series.failures
    by_outcome = (
        series.fleet.items["lot"].any() and 2 * rows["count"][rows["ends_row"]].sum() > rows["count"].sum()
    )
    return bool(rows["removes"].any() or by_outcome)


def _chance_terms(
    frailty: Frailty, lattice: Lattice, unit: Array, first: Array
) -> tuple[pd.DataFrame, Columns]:
    """The cohorts by `unit`, and each number's chance slope. `first` is each unit's first item."""
    items = lattice.fleet.items
    start, end = items["start"].to_numpy(), items["end"].to_numpy()

    def mean(values: Array) -> Array:
        return np.bincount(unit, (end - start) * values) / np.bincount(unit, end - start)

    age, time = ((mean((start + end) / 2 - zero) / YEAR).round(6) for zero in (lattice.fleet.birth, 0))
    categories = [codes_of(items[name].iloc[first]) for name in lattice.categories]
    cohort, cohort_sd = frailty.cohorts(categories, [age, age, time])
    cohorts = pd.DataFrame({"cohort": cohort, "cohort_sd": cohort_sd}, items["unit"].to_numpy()[first])
    return cohorts, {
        SLOPE_SD + header_of(name): frailty.slope_sd(mean(items[name].to_numpy(float)), cohort)
        for name in lattice.numbers
    }


def with_failures(series: BinnedSeries, lattice: Lattice, bursts: Bursts | None = None) -> Columns:
    """The lattice's cells with their true `failures`, and the failures and dispersion that a fit takes."""
    cell, count = lattice.failure_cells(series), series.failures["count"].to_numpy(float)
    bursts = bursts or Bursts(count, count)
    order = np.lexsort((bursts.fitted, cell))  # so that the order of the rows does not round the sums
    return lattice.columns() | {
        "failures": lattice.total(cell, count),
        "fitted_failures": lattice.total(cell[order], bursts.fitted[order]),
        "dispersion": bursts.dispersion,
    }


def counted_cells(counts: pd.DataFrame, settings: Settings) -> Iterator[pd.DataFrame]:
    """The cells of the counts table. Series without years or covariates are added up together."""
    counts = counts[counts.groupby(CELL, dropna=False)["exposure"].transform("sum") > 0]
    details = counts.columns.difference([*CELL, "failures", "exposure", "file", "row"])
    counts = counts.sort_values([*CELL, *details, "exposure"])
    detailed = (
        counts[details].notna().any(axis="columns").groupby([counts[n] for n in SERIES]).transform("any")
    )
    parts = [counts[~detailed].groupby(CELL, dropna=False)[["failures", "exposure"]].sum().reset_index()]
    for (group, _), rows in counts[detailed].groupby(SERIES):
        parts.append(_detailed_cells(rows, columns_of_group(settings, group)))
    for part in parts:
        yield part.assign(fitted_failures=part["failures"], dispersion=1.0)


def _detailed_cells(rows: pd.DataFrame, covariates: list[str]) -> pd.DataFrame:
    rows = rows[(rows["exposure"] > 0) | (rows["failures"] > 0)]
    categories, numbers = covariates_of(rows, covariates)
    year = rows["calendar_year"].where(np.full(len(rows), rows["calendar_year"].notna().all()))
    exposure, place, period = rows["exposure"].to_numpy(), codes_of(*(rows[n] for n in CELL)), codes_of(year)
    kind = codes_of(np.zeros(len(rows)), *(rows[name] for name in categories))
    exact = [rows[name] for name in numbers]
    if numbers and codes_of(place, kind, period, *exact).max() >= CELLS_WANTED:
        exact = classes_of(rows, numbers, exposure, codes_of(place, kind, period).max() + 1)
    keys = (place, codes_of(kind, *exact), period)
    exposed = np.flatnonzero(exposure > 0)
    first = exposed[np.unique(codes_of(*keys)[exposed], return_index=True)[1]]
    cell = nearest_cells((keys[0][first], keys[1][first], keys[2][first]), keys)
    cells = rows.iloc[first][[*CELL, *categories, *numbers]].assign(
        year_from=year.to_numpy()[first],
        year_to=year.to_numpy()[first] + 1,
        failures=np.bincount(cell, rows["failures"]),
        exposure=np.bincount(cell, exposure),
    )
    for name in numbers:
        apart = rows[name].to_numpy() - cells[name].to_numpy()[cell]
        cells[name] += np.bincount(cell, exposure * apart) / cells["exposure"]
    return cells
