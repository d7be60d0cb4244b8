"""From the binned tables to one task for each series."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fleetrate.ageing.averaging.subject import Subject
from fleetrate.ageing.data.building import build_series
from fleetrate.ageing.data.cells import COHORT, Cells
from fleetrate.ageing.data.series import Estimates
from fleetrate.ageing.data.sources import combine_sources
from fleetrate.ageing.model.spec import models_for
from fleetrate.arrays import Array
from fleetrate.exposure.cells import SLOPE_SD
from fleetrate.parquet_files import read_arrow, read_frame
from fleetrate.records.checked import CELL, SERIES
from fleetrate.records.covariates import NUMBER, covariates_among
from fleetrate.records.spelling import header_of
from fleetrate.runtime.cache import content_hash
from fleetrate.settings import GroupSettings, Settings
from fleetrate.units import HOURS_PER_AGE_UNIT

Row = dict[str, Any]
Key = tuple[str, str]
_FACTS = (
    "basis",
    "components",
    "date_from",
    "date_to",
    "description",
    "boundary",
    "component_sd",
    "outlier_components",
)


def _rows_by_series(path: Path) -> dict[Key, list[Row]]:
    rows = defaultdict(list)
    for row in read_arrow(path).to_pylist():
        rows[row["group"], row["mode"]].append({k: v for k, v in row.items() if k not in ("file", "row")})
    return rows


def cells_of(rows: pd.DataFrame, count: str = "failures") -> Cells:
    """One series' rows of the binned `cells`, or of `coming`. A column without any value is left out."""
    rows = rows[[name for name in rows if name in CELL or rows[name].notna().any()]]

    def numbers(name: str) -> Array:
        return rows[name].to_numpy(float, copy=True) if name in rows else np.empty(0)

    values = {
        header_of(name): numbers(name) if name.startswith(NUMBER) else rows[name].to_numpy(str)
        for name in covariates_among(rows)
    }
    if "cohort" in rows:  # -1 holds the components that the fit has not seen
        values[COHORT] = rows["cohort"].fillna(-1).astype(int).to_numpy(str)
    plant, names = pd.factorize(rows["plant"])
    return Cells(
        tuple(np.append(names.to_numpy(object), [None])[plant]),
        numbers("age_from"),
        numbers("age_to"),
        numbers("exposure"),
        numbers(count),
        year_from=numbers("year_from"),
        year_to=numbers("year_to"),
        values=values,
        cohort_sd=numbers("cohort_sd"),
        slope_sd={header_of(name): float(rows[name].max()) for name in rows if name.startswith(SLOPE_SD)},
        fitted_count=numbers("fitted_failures"),
        dispersion=float(numbers("dispersion").max(initial=1)),
    )


def _cells_by_series(path: Path, count: str) -> dict[Key, Cells]:
    return {key: cells_of(rows, count) for key, rows in read_frame(path).groupby(SERIES, sort=False)}


def _in_order(estimate: Row) -> tuple[Any, ...]:
    numbers = (estimate[name] for name in ("age", "median", "error_factor"))
    return *numbers, estimate["plant"] or "", estimate["source"] or ""


def _estimates(rows: list[Row]) -> Estimates:
    age, median, error_factor = (
        np.array([row[name] for row in rows], float) for name in ("age", "median", "error_factor")
    )
    plants = tuple(row["plant"] for row in rows)
    return Estimates(age, median, np.log(error_factor) / ndtri(0.95), plants if any(plants) else ())


def _config_hash(settings: Settings, own: GroupSettings) -> str:
    counted = settings.records.model_dump(include={"observed_from", "observed_to", "on_error", "severities"})
    shared = (settings.age_unit, settings.seed, settings.engine, settings.current, counted)
    return content_hash((shared, own.bins, own.model, own.publish.ages))[:16]


def _task(
    series: Row, cells: Cells, coming: Cells, judged: list[Row], sources: list[Row], settings: Settings
) -> Subject:
    own, demands = settings.for_group(series["group"]), series["basis"] == "demands"
    estimates = _estimates(judged)
    prior, method = combine_sources(sources, own.model.combine, demands) if sources else (None, None)
    data = build_series(
        cells,
        demands=demands,
        hours_per_age=HOURS_PER_AGE_UNIT[settings.age_unit],
        pooled=own.model.plants == "pooled",
        estimates=estimates,
        level_prior=prior,
    )
    models = models_for(data, own.model)
    hashes = {
        "data_hash": content_hash((cells, coming, estimates, sources))[:16],
        "config_hash": _config_hash(settings, own),
    }
    return Subject(
        series["group"],
        series["mode"],
        cells,
        data,
        tuple(models.items()),
        seed=settings.seed,
        weighting=own.model.weighting,
        age_unit=settings.age_unit,
        extra_ages=tuple(own.publish.ages),
        records_excluded=bool(series["records_excluded"]),
        records_stop=bool(series["records_stop"]),
        prior_method=method,
        estimate_sources=tuple(row["source"] for row in judged),
        coming=coming,
        coming_facts={"date_from": series["current_date"], "years": settings.current.years},
        facts={name: series[name] for name in _FACTS} | hashes,
    )


def _as_reported(cells: Cells, stops: list[Row]) -> Cells:
    """The silent cells stay, with next to no exposure, so that the models keep their bins and plants."""
    heard = np.ones(len(cells.plant))
    for stop in stops:
        own = (np.array(cells.plant) == stop["plant"]) | (stop["plant"] is None)
        if cells.dated:
            silent = np.fmin(cells.year_to, stop["year_to"]) - np.fmax(cells.year_from, stop["year_from"])
            heard -= own * silent.clip(0) / (cells.year_to - cells.year_from)
        elif np.isinf([stop["year_from"], stop["year_to"]]).all():
            heard -= own
    count, fitted = (failures * (heard > 1e-9) for failures in (cells.count, cells.fitted_count))
    return replace(cells, exposure=cells.exposure * heard.clip(1e-9), count=count, fitted_count=fitted)


def plan(binned: Path, settings: Settings) -> list[Subject]:
    """A task for each series in the binned tables."""
    cells = _cells_by_series(binned / "cells.parquet", "failures")
    coming = _cells_by_series(binned / "coming.parquet", "components")
    estimates, sources, stops = (
        _rows_by_series(binned / f"{name}.parquet") for name in ("estimates", "sources", "stops")
    )
    tasks = []
    for key, (series,) in _rows_by_series(binned / "series.parquet").items():
        rest = coming.get(key, Cells()), sorted(estimates[key], key=_in_order), sources[key], settings
        task = _task(series, cells.get(key, Cells()), *rest)
        if silent := stops[key]:
            reported = None if task.records_stop else _task(series, _as_reported(task.cells, silent), *rest)
            plants = tuple(stop["plant"] for stop in silent if stop["plant"] is not None)
            task = replace(task, silent_plants=plants, reported=reported)
        tasks.append(task)
    return tasks
