"""The exposure that the items in service are expected to have through the coming period."""

import numpy as np
import pandas as pd

from fleetrate.arrays import Array
from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.fleet import BinnedSeries, Fleet
from fleetrate.records.clock import YEAR, seconds_of, unit_seconds
from fleetrate.records.limits import MAX_BINS_PER_SERIES
from fleetrate.records.tables import CALENDAR_HOURS
from fleetrate.settings import Settings

_CELLS_PER_BIN = 4


def period_start(components: pd.DataFrame, settings: Settings) -> float:
    """The configured date, or else the end of observation: the instant after the last day observed."""
    if settings.current.date:
        return seconds_of(settings.current.date)
    dated = components[components["dated"]]
    closes = dated["closes"][np.isfinite(dated["closes"])]
    return float(closes.max() if len(closes) else dated["end"].max())


def coming_exposure(
    series: BinnedSeries, items: pd.DataFrame, start: float, schedule: Schedule, settings: Settings
) -> dict[str, Array]:
    """`items` are all the group's, observed or not. One with ages goes on from its `age_to`."""
    begin = items["end"].mask(items["dated"], start)
    latest = ~items["unit"].duplicated(keep="last")
    serving = np.where(items["dated"], (items["birth"] <= start) & (items["retired"] > start), latest)
    items = items.assign(start=begin, end=np.minimum(begin + settings.current.years * YEAR, items["retired"]))
    if series.basis != CALENDAR_HOURS:
        column = f"{series.basis}_per_year"
        items[column] = items[column].fillna(_mean_per_year(series))
    fleet = _on_fine_grid(items[serving], series.fleet.grid.width / _CELLS_PER_BIN, settings.age_unit)
    exposure = fleet.exposure(series.basis, schedule)
    active = exposure.totals > 0
    first_bin = np.searchsorted(fleet.grid.edges, exposure.first_age[active], side="right") - 1
    components = np.zeros(exposure.cells.shape)
    cell = fleet.plant_of[active], np.clip(first_bin, 0, fleet.grid.count - 1)
    np.add.at(components, cell, fleet.items["quantity"].to_numpy()[active])
    return fleet.cells_frame(exposure.cells, components=components)


def _mean_per_year(series: BinnedSeries) -> pd.Series:
    """An item whose figures come from usage alone goes on at its observed average."""
    items, exposure = series.fleet.items, series.exposure
    years = (items["end"] - items["start"]) / YEAR
    return exposure.totals / years / items["quantity"]


def _on_fine_grid(items: pd.DataFrame, width: float, age_unit: str) -> Fleet:
    """Cells get wider only where the period is so long against the bins that there would be too many."""
    span = ((items["end"] - items["birth"]).max() - (items["start"] - items["birth"]).min()) / unit_seconds(
        age_unit
    )
    while span / width > _CELLS_PER_BIN * MAX_BINS_PER_SERIES:
        width *= 2
    return Fleet(items, width, age_unit)
