"""Turn the checked records into the tables that the models read."""

import datetime

import numpy as np
import pandas as pd

from fleetrate.arrays import Array, Columns
from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.coming import coming_exposure, period_start
from fleetrate.exposure.fleet import BinnedSeries, binned_series, fleets
from fleetrate.records.checked import CELL, SERIES, Records
from fleetrate.records.clock import date_of, unit_seconds
from fleetrate.settings import Settings


def exposure_tables(records: Records, settings: Settings) -> dict[str, list[pd.DataFrame]]:
    """The parts of series, bins, coming, first_failures and repairs."""
    schedule, start = Schedule(records), period_start(records.components, settings)
    positions = records.components.groupby("group").indices
    parts: dict[str, list[pd.DataFrame]] = {
        "bins": [counted_bins(records)],
        "coming": [],
        "first_failures": [],
        "repairs": [],
    }
    facts = []
    for series in binned_series(records, fleets(records, settings), schedule):
        items = records.components.iloc[positions[series.group]]
        key = {"group": series.group, "mode": series.mode}
        tables = {
            "bins": series.bins(),
            "coming": coming_exposure(series, items, start, schedule, settings),
            "first_failures": _first_failures(series, settings.age_unit),
            "repairs": _repairs(series),
        }
        for name, columns in tables.items():
            parts[name].append(pd.DataFrame(key | columns))
        facts.append(key | _facts(series, date_of(start) if items["dated"].any() else None))
    described = pd.DataFrame(
        facts, columns=[*SERIES, "components", "date_from", "date_to", "current_date"], dtype=object
    )
    return parts | {
        "series": [records.series.merge(described.astype(dict.fromkeys(SERIES, "str")), how="left")]
    }


def counted_bins(records: Records) -> pd.DataFrame:
    """The counts table, with the rows of one cell added up."""
    rows = records.counts.sort_values([*CELL, "exposure"])
    cells = rows.groupby(CELL, dropna=False)[["failures", "exposure"]].sum().reset_index()
    return cells[cells["exposure"] > 0]


def _facts(series: BinnedSeries, current_date: datetime.date | None) -> Columns:
    items = series.fleet.items
    exposed = series.exposure.totals > 0
    dated = exposed & items["dated"].to_numpy()
    return {
        "components": int(exposed.sum()),
        "date_from": date_of(items["start"][dated].min()),
        "date_to": date_of(items["end"][dated].max() - 1e-3),
        "current_date": current_date,
    }


def _first_failures(series: BinnedSeries, age_unit: str) -> Columns:
    items, observed = series.fleet.items, series.item >= 0
    first: Array = np.full(len(items), np.inf)
    np.minimum.at(first, series.item[observed], series.failures["age"].to_numpy()[observed])
    entry, exit_ = (items[name].to_numpy() - series.fleet.birth for name in ("start", "end"))
    at_risk = (series.exposure.totals > 0) | np.isfinite(first)
    columns = {
        "plant": items["plant"].array,
        "component": items["component"].array,
        "age_entry": entry / unit_seconds(age_unit),
        "age": np.minimum(first, exit_) / unit_seconds(age_unit),
        "failed": np.isfinite(first),
        "quantity": items["quantity"].to_numpy(),
    }
    return {name: values[at_risk] for name, values in columns.items()}


def _repairs(series: BinnedSeries) -> Columns:
    return {name: series.failures[name].array for name in ("plant", "count", "repair_hours")}
