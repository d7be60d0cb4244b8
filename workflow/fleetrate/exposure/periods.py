"""The dated records binned on either side of a day, on the same age grid."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.fleet import Fleet, binned_series, fleets
from fleetrate.records.checked import CELL, Records
from fleetrate.records.clock import date_of, seconds_of
from fleetrate.settings import Settings


def day_at_share(records: Records, share: float) -> datetime.date | None:
    """The day by which this share of the span of observation had passed."""
    items = records.components.query("dated and end > start")
    return date_of(items["start"].min() + share * (items["end"].max() - items["start"].min()))


def _bins(records: Records, by_group: dict[str, Fleet]) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"group": series.group, "mode": series.mode} | series.bins())
        for series in binned_series(records, by_group, Schedule(records))
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=[*CELL, "exposure", "failures"])


def split_at(records: Records, settings: Settings, day: datetime.date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Bins before the day and from it on, for the groups whose components all have dates."""
    cut, items, failures = seconds_of(day), records.components, records.failures
    dated = items[items.groupby("group")["dated"].transform("all")]
    # A failure at the very end of an item's observation lies with that item's exposure.
    early = (failures["time"] < cut).to_numpy() | (items["end"].loc[failures["item"]] <= cut).to_numpy()
    before = replace(records, components=dated.assign(end=np.minimum(dated["end"], cut)))
    earlier = {group: fleet for group, fleet in fleets(before, settings).items() if len(fleet.items)}
    later = {
        group: Fleet(
            rows.assign(start=np.maximum(rows["start"], cut)), earlier[group].grid.width, settings.age_unit
        )
        for group, rows in dated.groupby("group")
        if group in earlier and (rows["end"] > cut).any()
    }
    return (
        _bins(replace(records, failures=failures[early]), earlier),
        _bins(replace(records, failures=failures[~early]), later),
    )
