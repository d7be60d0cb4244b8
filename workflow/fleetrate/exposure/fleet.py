"""A group's observed items, and their exposure and failures by plant and age."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetrate.arrays import Array
from fleetrate.exposure.accrual import Schedule, spread
from fleetrate.exposure.grid import Grid, auto_width
from fleetrate.records.checked import SERIES, Records
from fleetrate.records.clock import snapped, unit_seconds
from fleetrate.settings import Settings


@dataclass(frozen=True)
class Exposure:
    """On one basis: `cells` by plant and bin; and by item, its total and the ages when it began and ended."""

    cells: Array
    totals: Array
    first_age: Array
    last_age: Array


class Fleet:
    """The items of one group that have a window, each from its `start` to its `end`.

    An automatic width is at least `finest`. A group without ages has one bin.
    """

    def __init__(self, items: pd.DataFrame, width: float | str, age_unit: str, finest: float = 0) -> None:
        self.ageless = bool(items["ageless"].any())
        self.items = items[items["end"].to_numpy() > items["start"].to_numpy()]
        self.sites, firsts, self.plant_of = np.unique(
            self.items["site"], return_index=True, return_inverse=True
        )
        self.plants = self.items["plant"].iloc[firsts].to_numpy(object)
        self.birth = self.items["birth"].to_numpy()
        ages = snapped(self.items[["start", "end"]].to_numpy() - self.birth[:, None])
        youngest, oldest = (ages.min(), ages.max()) if ages.size else (0.0, 0.0)
        if self.ageless:
            width = oldest // unit_seconds(age_unit) + 1
        elif isinstance(width, str):
            width = auto_width((oldest - youngest) / unit_seconds(age_unit), age_unit, finest)
        self.grid = Grid.covering(youngest, oldest, width, age_unit)

    @property
    def ages(self) -> Array:
        """The bins' edges as published: null without ages."""
        return np.full(self.grid.count + 1, np.nan) if self.ageless else self.grid.ages

    def with_columns(self, by_unit: pd.DataFrame | None) -> "Fleet":
        """The same fleet, its items joined to any columns that are given by `unit`."""
        fleet = copy.copy(self)
        fleet.items = self.items if by_unit is None else self.items.join(by_unit, on="unit")
        return fleet

    def part(self, chosen: Array) -> "Fleet":
        """The items at which the mask is true, on the same plants and grid."""
        fleet = copy.copy(self)
        fleet.items, fleet.birth, fleet.plant_of = (
            self.items[chosen],
            self.birth[chosen],
            self.plant_of[chosen],
        )
        return fleet

    def exposure(self, basis: str, schedule: Schedule) -> Exposure:
        count, edges = len(self.items), self.grid.edges
        cells = np.zeros((len(self.plants), self.grid.count))
        totals, first_age, last_age = np.zeros(count), np.full(count, np.inf), np.full(count, -np.inf)
        for spans in schedule.spans(self.items, basis):
            start, end = (snapped(time - self.birth[spans.item]) for time in (spans.start, spans.end))
            cells += spread(self.plant_of[spans.item], start, end, spans.rate, edges, len(self.plants))
            np.add.at(totals, spans.item, spans.rate * (end - start))
            np.minimum.at(first_age, spans.item, start)
            np.maximum.at(last_age, spans.item, end)
        return Exposure(cells, totals, first_age, last_age)

    def cells_frame(self, exposure: Array, **others: Array) -> dict[str, Array]:
        """The cells that have exposure, as columns."""
        plant, bin_ = np.nonzero(exposure > 0)
        ages = self.ages
        columns = {"plant": self.plants[plant], "age_from": ages[bin_], "age_to": ages[bin_ + 1]}
        return columns | {
            name: cells[plant, bin_] for name, cells in ({"exposure": exposure} | others).items()
        }


@dataclass(frozen=True)
class BinnedSeries:
    """`failures` has the series' rows; `item` is each one's position in the fleet, or -1 if it has none."""

    group: str
    mode: str
    basis: str
    fleet: Fleet
    exposure: Exposure
    failures: pd.DataFrame
    item: Array

    def failure_cells(self) -> tuple[Array, Array, Array]:
        """Each failure's plant and bin, and whether that cell has exposure."""
        fleet, rows = self.fleet, self.failures
        edges, site = fleet.grid.edges, rows["site"].to_numpy()
        last_age = np.append(self.exposure.last_age, -np.inf)[self.item]
        own_bin = np.searchsorted(edges, rows["age"].to_numpy(), side="right") - 1
        last_bin = np.searchsorted(edges, last_age, side="left") - 1
        bin_ = np.where(rows["at_end"].to_numpy() & np.isfinite(last_age), last_bin, own_bin)
        plant = np.searchsorted(fleet.sites, site)
        exposed = np.isin(site, fleet.sites) & (bin_ >= 0) & (bin_ < fleet.grid.count)
        exposed[exposed] = self.exposure.cells[plant[exposed], bin_[exposed]] > 0
        return plant, bin_, exposed

    def bins(self) -> dict[str, Array]:
        plant, bin_, exposed = self.failure_cells()
        counts = np.zeros(self.exposure.cells.shape, np.int64)
        np.add.at(counts, (plant[exposed], bin_[exposed]), self.failures["count"].to_numpy(np.int64)[exposed])
        return self.fleet.cells_frame(self.exposure.cells, failures=counts)


def fleets(records: Records, settings: Settings) -> dict[str, Fleet]:
    """Each published group's. Automatic bins are no finer than the usual time between inspections."""
    published = set(records.series["group"][records.series["recorded"]])
    unseen = {
        group: _median(rows["unseen"].to_numpy(), rows["count"].to_numpy()) / unit_seconds(settings.age_unit)
        for group, rows in records.failures[["group", "unseen", "count"]].groupby("group")
    }
    return {
        group: Fleet(items, bin_width(group, settings), settings.age_unit, unseen.get(group, 0))
        for group, items in records.components.groupby("group")
        if group in published
    }


def _median(values: Array, counts: Array) -> float:
    """As if each value were listed so many times."""
    either_side = np.quantile(values, [0.5 - 1e-12, 0.5 + 1e-12], weights=counts, method="inverted_cdf")
    return float(either_side.mean())


def bin_width(group: str, settings: Settings) -> float | str:
    return (settings.for_group(group) if group in settings.groups else settings).bins.width


def binned_series(records: Records, by_group: dict[str, Fleet], schedule: Schedule) -> Iterator[BinnedSeries]:
    """Every series of the given groups. Modes on one basis share their exposure."""
    owners = records.components.loc[records.failures["item"], ["site", "plant", "birth"]]
    failures = records.failures.assign(**{name: owners[name].array for name in owners})
    failures["age"] = snapped(failures["time"] - failures["birth"])
    positions = failures.groupby(SERIES).indices
    series = records.series[records.series["recorded"] & records.series["group"].isin(list(by_group))]
    for (group, basis), modes in series.groupby(["group", "basis"])["mode"]:
        fleet = by_group[group]
        exposure = fleet.exposure(basis, schedule)
        for mode in modes:
            own = failures.iloc[positions.get((group, mode), [])]
            yield BinnedSeries(
                group, mode, basis, fleet, exposure, own, fleet.items.index.get_indexer(own["item"])
            )
