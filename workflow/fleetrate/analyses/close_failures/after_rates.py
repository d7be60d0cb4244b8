"""Scans each plant's dated failures of each series."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fleetrate.analyses.close_failures.scan import Observation, clusters, date_resolution
from fleetrate.analyses.results import Tables
from fleetrate.analyses.study import Inputs, columns_by
from fleetrate.arrays import Array
from fleetrate.records.clock import DAY, seconds_of_year
from fleetrate.settings import Settings

_PLACE = ("group", "mode", "plant")


def run(release: Path, inputs: Inputs, settings: Settings) -> Iterator[Tables]:
    """The rows of ccf_candidates."""
    events = inputs.binned("events", *_PLACE, "component", "date").dropna(subset="date")
    if events.empty:
        return
    windows = inputs.binned("windows", *_PLACE, "date_from", "date_to", "exposure").dropna(subset="date_to")
    observed = columns_by(
        windows[(windows["exposure"] > 0) & (windows["date_to"] > windows["date_from"])], *_PLACE
    )
    numbered: dict[tuple, int] = {}
    for place, own in columns_by(events, *_PLACE).items():
        if len(own["date"]) < 2 or place not in observed:
            continue
        window, day = observed[place], np.floor(_days(own["date"]) + 1e-6)
        plant = Observation(_days(window["date_from"]), _days(window["date_to"]), window["exposure"])
        component = np.unique(own["component"], return_inverse=True)[1]
        for cluster in clusters(day, component, plant, date_resolution(day)):
            number = numbered[place[:2]] = numbered.get(place[:2], 0) + 1
            yield {
                "ccf_candidates": dict(zip(_PLACE, place, strict=True))
                | {
                    "cluster": number,
                    "component": own["component"][cluster.rows],
                    "date": day[cluster.rows].astype("datetime64[D]").tolist(),
                    "components": len(set(component[cluster.rows])),
                    "days": np.ptp(day[cluster.rows]),
                    "p_chance": cluster.p_chance,
                }
            }


def _days(years: Array) -> Array:
    """From decimal years to days since 1970."""
    whole = np.floor(years).astype(int)
    opens, closes = seconds_of_year(whole) / DAY, seconds_of_year(whole + 1) / DAY
    return opens + (years % 1) * (closes - opens)
