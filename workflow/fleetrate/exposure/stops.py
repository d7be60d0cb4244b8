"""Find where a series' failures end or never begin while its exposure goes on.

Each series is tested alone, with the other modes of its group, and with all series, since a log that stops
often stops for all of them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import groupby
from operator import add

import numpy as np
import pandas as pd

from fleetrate.arrays import Array
from fleetrate.exposure.accrual import Schedule, spread
from fleetrate.exposure.bursts import find_bursts
from fleetrate.exposure.fleet import Fleet, binned_series
from fleetrate.exposure.kinds import codes_of
from fleetrate.exposure.periods import decimal_years
from fleetrate.exposure.silence import Log, Silence, silences
from fleetrate.records.checked import SERIES, STOP_COLUMNS, Records, series_name
from fleetrate.records.clock import YEAR, date_of, seconds_of_year
from fleetrate.records.findings import Findings

_STEPS_OF_A_GROUP, _MOST_STEPS = 120, 1500
# What a silence that several series show together must take of one's exposure, or else of its failures.
_SHARE_THAT_MATTERS, _FAILURES_THAT_MATTER = 0.02, 3
_BRIEF = YEAR / 2  # reports may just be late by less
_MOST_FINDINGS = 200


@dataclass(frozen=True)
class _Series:
    group: str
    mode: str
    exposure: Array  # by plant and step; all zero without dates
    present: Array  # the plants that have exposure, with or without dates
    log: Log  # in which a burst is one event
    burst: float = 1.0  # the failures in an event


@dataclass(frozen=True)
class _Table:
    """The series of `failures` or of `counts`, on the same plants and steps. `series` makes them anew."""

    name: str
    plants: Array
    edges: Array  # in seconds
    series: Callable[[], Iterator[_Series]]


def find_stops(
    records: Records, by_group: dict[str, Fleet], schedule: Schedule, findings: Findings
) -> pd.DataFrame:
    """The table `Records.stops`, with a warning for each silence."""
    parts = []
    for table in (_recorded(records, by_group, schedule), _counted(records.counts)):
        found = [_stop(table, series, silence) for series, silence in _silences(table)]
        own = _distinct(pd.DataFrame(found, columns=[*STOP_COLUMNS, "start", "end"]))
        _warn(table.name, own, findings)
        parts.append(own[list(STOP_COLUMNS)].astype(STOP_COLUMNS))
    return pd.concat(parts, ignore_index=True)


def _silences(table: _Table) -> Iterator[tuple[_Series, Silence]]:
    """Those that several series show together come first, since they are placed best."""
    test = partial(silences, yearly=table.name == "counts")
    whole, groups, found = None, 0, []
    for _, modes in groupby(table.series(), lambda series: series.group):
        own = list(modes)
        together = reduce(add, (series.log for series in own))
        if len(own) > 1:
            found += [(one, silence) for silence in test(together) for one in own if _matters(one, silence)]
        found += [(series, silence) for series in own for silence in test(series.log)]
        whole, groups = together if whole is None else whole + together, groups + 1
    if whole is not None and groups > 1 and (shared := list(test(whole))):
        yield from ((one, silence) for one in table.series() for silence in shared if _matters(one, silence))
    yield from found


def _place(silence: Silence) -> tuple[slice | int, slice]:
    return slice(None) if silence.plant is None else silence.plant, silence.steps or slice(None)


def _matters(series: _Series, silence: Silence) -> bool:
    if silence.steps is None:
        return bool(series.present[silence.plant])
    plants, _ = place = _place(silence)
    silent = series.exposure[place].sum()
    return silent > _SHARE_THAT_MATTERS * series.exposure[plants].sum() or (
        silence.level * series.log.expected[place].sum() > _FAILURES_THAT_MATTER
    )


def _stop(table: _Table, series: _Series, silence: Silence) -> dict[str, object]:
    """An open end is infinite."""
    start, end, missing, brief = -np.inf, np.inf, series.log.due[silence.plant], False
    if steps := silence.steps:
        start, end = (table.edges[steps.start], end) if steps.start else (start, table.edges[steps.stop])
        missing = silence.level * series.log.expected[_place(silence)].sum()
        exposed = np.atleast_2d(series.exposure[_place(silence)]).any(axis=0)
        brief = bool(np.diff(table.edges)[steps] @ exposed < _BRIEF)
    year_from, year_to = (decimal_years(np.array([t]))[0] if np.isfinite(t) else t for t in (start, end))
    return {
        "group": series.group,
        "mode": series.mode,
        "plant": None if silence.plant is None else table.plants[silence.plant],
        "year_from": year_from,
        "year_to": year_to,
        "missing": float(missing * series.burst),
        "share": float(missing / (missing + series.log.reported.sum() + 0.5)),
        "brief": brief,
        "start": start,
        "end": end,
    }


def _distinct(stops: pd.DataFrame) -> pd.DataFrame:
    """One for each series, plant and end; and none for a plant that is only as silent as the fleet."""
    stops = stops.assign(side=np.isfinite(stops[["start", "end"]].to_numpy(float)) @ [1, 2])
    of_fleet, ends = stops["plant"].isna(), [stops[name] for name in (*SERIES, "side")]
    gravity = 2 - stops["brief"].astype(int)
    kept = stops[of_fleet | (gravity > (gravity * of_fleet).groupby(ends).transform("max"))]
    return kept.sort_values("brief", kind="stable").drop_duplicates([*SERIES, "plant", "side"])


def _warn(table: str, stops: pd.DataFrame, findings: Findings) -> None:
    largest = stops.sort_values(["missing", *SERIES], ascending=False).head(_MOST_FINDINGS)
    for stop in largest.itertuples():
        name = series_name(stop.group, stop.mode)
        where = "" if pd.isna(stop.plant) else f" at plant {stop.plant}"
        what, key = "never begin", "observed_from and observed_to"
        if np.isfinite(stop.start):
            what, key = f"end before {date_of(stop.start)}", "observed_to"
        elif np.isfinite(stop.end):
            what, key = f"do not begin until {date_of(stop.end)}", "observed_from"
        remedy = "remove the rows that were not reported on" if table == "counts" else f"correct {key}"
        message = (
            f"The failures of {name}{where} {what}, though its exposure goes on. "
            + (
                f"About {stop.missing:,.0f} are missing by the rest of the records. "
                if stop.missing >= _FAILURES_THAT_MATTER
                else "Other series are silent with it. "
            )
            + f"Add the missing reports, or {remedy}."
        )
        findings.note(table, "records_stop", message, "warning", column="group", value=stop.group)


def _series(key: tuple[str, str], by_step: Array, by_age: Array) -> _Series:
    """From failures, exposure and its product with age by plant and step, and the first two by age."""
    failures, exposure, aged = by_step
    expected = exposure * failures.sum() / max(exposure.sum(), 1e-300)
    log_age = np.log(np.fmax(aged / np.fmax(exposure, 1e-300), 1e-6))
    log = Log(failures, expected, expected * log_age, by_age[0].sum(axis=1), _due(*by_age))
    return _Series(*key, exposure, by_age[1].sum(axis=1) > 0, log)


def _due(failures: Array, exposure: Array) -> Array:
    """For each plant, from the other plants that report. A thin bin leans to its neighbours' rate."""
    reporting = exposure * failures.any(axis=1, keepdims=True)
    theirs, elsewhere = failures.sum(axis=0) - failures, np.fmax(reporting.sum(axis=0) - reporting, 0)
    bins = np.arange(exposure.shape[1])
    nearness = np.exp(-20 * np.abs(bins[:, None] - bins) / len(bins))
    return (exposure * (theirs @ nearness) / np.fmax(elsewhere @ nearness, 1e-300)).sum(axis=1)


def _recorded(records: Records, by_group: dict[str, Fleet], schedule: Schedule) -> _Table:
    plants = records.components.drop_duplicates("site").set_index("site")["plant"].sort_index()
    edges = _steps([fleet.items[fleet.items["dated"]] for fleet in by_group.values()])
    shape = (len(plants), len(edges) - 1)

    def each() -> Iterator[_Series]:
        shared = None
        for series in binned_series(records, by_group, schedule):
            fleet, row_of = series.fleet, plants.index.get_indexer(series.fleet.sites)
            if series.exposure is not shared:
                shared, by_step = series.exposure, np.zeros((2, *shape))
                by_step[:, row_of] = _exposure_by_step(fleet, series.basis, schedule, edges)
            plant, age_bin, exposed = series.failure_cells()
            count, time = find_bursts(series, [], []).events, series.failures["time"].to_numpy()
            by_age = np.zeros((2, len(plants), fleet.grid.count))
            by_age[1, row_of] = series.exposure.cells
            np.add.at(by_age[0], (row_of[plant[exposed]], age_bin[exposed]), count[exposed])
            dated, failures = exposed & np.append(fleet.items["dated"], False)[series.item], np.zeros(shape)
            step = np.searchsorted(edges[1:-1], time[dated], side="right")
            np.add.at(failures, (row_of[plant[dated]], step), count[dated])
            own = _series((series.group, series.mode), np.array([failures, *by_step]), by_age)
            yield replace(own, burst=series.failures["count"].sum() / count.sum()) if len(count) else own

    return _Table("failures", plants.to_numpy(object), edges, each)


def _steps(groups: list[pd.DataFrame]) -> Array:
    """About months, or shorter where some group's records are short."""
    spans = np.array([(items["start"].min(), items["end"].max()) for items in groups if len(items)])
    if not len(spans):
        return np.arange(2.0)
    step = min(YEAR / 12, np.diff(spans).min() / _STEPS_OF_A_GROUP)
    return np.linspace(spans.min(), spans.max(), min(round(np.ptp(spans) / step), _MOST_STEPS) + 1)


def _exposure_by_step(fleet: Fleet, basis: str, schedule: Schedule, edges: Array) -> Array:
    """By the fleet's plants: the exposure of items with dates, and its product with their age."""
    dated, sums = (
        fleet.part(fleet.items["dated"].to_numpy()),
        np.zeros((2, len(fleet.plants), len(edges) - 1)),
    )
    for spans in schedule.spans(dated.items, basis):
        for total, factor in zip(sums, (1, edges[-1] - dated.birth[spans.item]), strict=True):
            owner, rate = dated.plant_of[spans.item], spans.rate * factor
            total += spread(owner, spans.start, spans.end, rate, edges, len(total))
    sums[1] -= sums[0] * (edges[-1] - (edges[1:] + edges[:-1]) / 2)
    sums[1] = np.fmax(sums[1], sums[0] * (edges[1] - edges[0]) / 4) if not fleet.ageless else sums[0]
    return sums


def _counted(counts: pd.DataFrame) -> _Table:
    plant, plants = pd.factorize(counts["plant"], sort=True, use_na_sentinel=False)
    years = counts["calendar_year"].fillna(counts["calendar_year"].min()).fillna(0).to_numpy(int)
    first, last = (years.min(), years.max()) if len(years) else (0, 0)
    failures, exposure = counts["failures"].to_numpy(float), counts["exposure"].to_numpy(float)
    age = ((counts["age_from"] + counts["age_to"]) / 2).fillna(1).to_numpy()
    dated = counts["calendar_year"].notna().to_numpy()

    def each() -> Iterator[_Series]:
        for key, at in sorted(counts.groupby(SERIES).indices.items()):
            age_bin = codes_of(age[at])
            by_age = np.zeros((2, len(plants), age_bin.max() + 1))
            by_step = np.zeros((3, len(plants), last - first + 1))
            for total, values in zip(by_age, (failures, exposure), strict=True):
                np.add.at(total, (plant[at], age_bin), values[at])
            for total, values in zip(
                by_step, (failures[at], exposure[at], exposure[at] * age[at]), strict=True
            ):
                np.add.at(total, (plant[at], years[at] - first), values * dated[at].all())
            yield _series(key, by_step, by_age)

    return _Table("counts", np.asarray(plants, object), seconds_of_year(np.arange(first, last + 2)), each)
