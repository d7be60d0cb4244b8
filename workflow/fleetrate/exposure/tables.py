"""Turn the checked records into the tables that the models and analyses read."""

import datetime
from collections import defaultdict

import numpy as np
import pandas as pd

from fleetrate.arrays import Columns
from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.cells import SeriesCells, counted_cells, recorded_cells
from fleetrate.exposure.coming import coming_cells, period_start
from fleetrate.exposure.fleet import binned_series, fleets
from fleetrate.exposure.items import item_tables, spells
from fleetrate.exposure.lives import as_lived
from fleetrate.records.checked import CELL, SERIES, Records, series_keys
from fleetrate.records.clock import date_of
from fleetrate.records.rules.modes import REMOVED
from fleetrate.settings import Settings

_FACTS = ["components", "date_from", "date_to", "current_date", "component_sd", "outlier_components"]
_MISSING_SHARE = 0.1  # of its failures, beyond which silences flag a series without a second fit


def exposure_tables(checked: Records, settings: Settings) -> dict[str, list[pd.DataFrame]]:
    """The parts of each table that is derived from components, failures and counts."""
    records, schedule = as_lived(checked), Schedule(checked)
    start = period_start(checked.components, settings)
    stretches, items, failures = (
        rows.groupby("group").indices for rows in (records.components, checked.components, checked.failures)
    )
    removing = set(series_keys(checked.series)[checked.series["after_failure"] == REMOVED])
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    parts["bins"].append(counted_bins(records))
    parts["cells"].extend(counted_cells(records.counts, settings))
    facts = []
    for own in recorded_cells(
        binned_series(records, fleets(records, settings), schedule), schedule, settings
    ):
        series, group = own.series, own.series.group
        key, rows = {"group": group, "mode": series.mode}, records.components.iloc[stretches[group]]
        reported = checked.failures.iloc[failures.get(group, [])]
        tables = item_tables(series, schedule, settings.age_unit) | {
            "bins": series.bins(),
            "cells": own.cells,
            "coming": coming_cells(own, rows, start, schedule, settings),
            "component_rates": own.component_rates,
            "repairs": {name: series.failures[name].array for name in ("plant", "count", "repair_hours")},
        }
        if not series.fleet.ageless:
            lives = spells(series, checked.components.iloc[items[group]], reported, settings.age_unit)
            tables["spells"] = dict(lives, removed=f"{group}\t{series.mode}" in removing)
        for name, columns in tables.items():
            parts[name] += [pd.DataFrame(key | columns)] if columns else []
        facts.append(key | _facts(own, date_of(start) if rows["dated"].any() else None))
    described = pd.DataFrame(facts, columns=[*SERIES, *_FACTS], dtype=object)
    every = records.series.assign(records_stop=_have_stopped(records))
    parts["series"].append(every.merge(described.astype(dict.fromkeys(SERIES, "str")), how="left"))
    return parts


def _have_stopped(records: Records) -> pd.Series:
    """Whether each series is silent as a whole for long, or its other silences move its crude rate."""
    stops = records.stops
    share = stops["share"].where(stops["plant"].notna() | stops["brief"], 1).groupby(series_keys(stops)).sum()
    return series_keys(records.series).isin(share.index[share > _MISSING_SHARE])


def counted_bins(records: Records) -> pd.DataFrame:
    """The counts table, with the rows of one plant and bin added up."""
    rows = records.counts.sort_values([*CELL, "exposure"])
    cells = rows.groupby(CELL, dropna=False)[["failures", "exposure"]].sum().reset_index()
    return cells[cells["exposure"] > 0]


def _facts(own: SeriesCells, current_date: datetime.date | None) -> Columns:
    items = own.series.fleet.items
    exposed = own.series.exposure.totals > 0
    dated = exposed & items["dated"].to_numpy()
    return {
        "components": items["life"][exposed].nunique(),
        "date_from": date_of(items["start"][dated].min()),
        "date_to": date_of(items["end"][dated].max() - 1e-3),
        "current_date": current_date,
        "component_sd": own.component_sd,
        "outlier_components": int(np.sum(own.component_rates.get("outlier", 0))),
    }
