"""A plant's own rates, with a published series as their prior."""

from dataclasses import dataclass, replace

import numpy as np

from fleetrate.ageing.averaging.age_rows import unobserved
from fleetrate.ageing.averaging.curves import Curves
from fleetrate.ageing.averaging.flags import CONFLICT_LIMIT, status_and_flags
from fleetrate.ageing.averaging.subject import Subject
from fleetrate.ageing.averaging.summaries import row_status
from fleetrate.ageing.averaging.updating import Updated, update_plant
from fleetrate.ageing.data.cells import Cells
from fleetrate.arrays import Array, Columns
from fleetrate.records.spelling import folded
from fleetrate.seeds import stream
from fleetrate.units import HOURS_PER_AGE_UNIT

_FEWEST_EFFECTIVE_DRAWS = 100


@dataclass(frozen=True)
class GenericSeries:
    """One series of the release."""

    summary: Columns
    curves: Curves
    ages: Array  # (rows, 2), NaN if it has none


def _age_rows(task: Subject, cells: Cells, generic: GenericSeries, to_release: float) -> Array:
    """The release's ages, the plant's bins and `publish.ages`, in the plant's unit."""
    if generic.summary["age_to"] is None:
        return generic.ages
    own = np.column_stack([np.append(ages, task.extra_ages) for ages in (cells.age_from, cells.age_to)])
    return np.unique(np.vstack([generic.ages / to_release, own]).round(9), axis=0)


def _status(
    task: Subject, plant: str | None, generic: GenericSeries, updated: Updated
) -> tuple[str, str | None]:
    if plant is not None and folded(plant) in map(folded, filter(None, generic.curves.plants)):
        return "already_in_release", (
            "this plant is already in the release, so any records that it holds count twice. "
            "Use the release's own rates with scope `plant`"
        )
    notes = {
        generic.summary["status"]: "from the release",
        **(
            {"records_excluded": "some of the plant's failures were excluded"}
            if task.records_excluded
            else {}
        ),
    }
    if plant in task.silent_plants or (task.records_stop and not task.silent_plants):
        notes["records_stop"] = "the plant's failures end or never begin while its exposure goes on"
    if updated.p_conflict < CONFLICT_LIMIT:
        notes["prior_conflict"] = (
            "the plant's count of failures is outside what the release predicts for a new plant, so the "
            "result leans too far to the fleet; check the records, or refit with the plant included"
        )
    if updated.effective_draws < _FEWEST_EFFECTIVE_DRAWS:
        notes["unresolved"] = (
            "the plant's records outweigh or contradict the release's curves; refit with it included"
        )
    status, _ = status_and_flags(dict.fromkeys(notes, True))
    return status, None if status == "ok" else notes[status]


def _updated(
    task: Subject, plant: str | None, cells: Cells, generic: GenericSeries
) -> tuple[Columns, Columns]:
    """The plant's rows of rates, and what its summary row adds."""
    release = generic.summary
    hours_per_age = HOURS_PER_AGE_UNIT[release["age_unit"]]
    to_release = task.data.hours_per_age / hours_per_age
    converted = replace(cells, age_from=cells.age_from * to_release, age_to=cells.age_to * to_release)
    updated = update_plant(
        generic.curves, converted, stream(task.seed, task.group, task.mode, plant, "update")
    )
    age_from, age_to = _age_rows(task, cells, generic, to_release).T
    rates = updated.rates(age_from * to_release, age_to * to_release)
    status, note = _status(task, plant, generic, updated)
    extrapolated = np.zeros(len(age_from), bool)
    if release["age_to"] is not None:
        seen_from = np.append(generic.curves.bins_from / to_release, cells.age_from)
        seen_to = np.append(generic.curves.bins_to / to_release, cells.age_to)
        extrapolated = unobserved(seen_from, seen_to, age_from, age_to)
    rates |= {
        "scope": "plant",
        "age_from": age_from,
        "age_to": age_to,
        "age_unit": task.age_unit,
        "extrapolated": extrapolated,
        "status": row_status(rates, status),
    }
    if lacking := ", ".join(sorted(set(generic.curves.population.mix.declared) - set(cells.values))):
        note = note or f"the records give no {lacking}, so the plant is taken to have the fleet's mix"
    figures = {"effective_draws": updated.effective_draws, "p_conflict": updated.p_conflict}
    return rates, figures | {"status": status, "note": note}


def update_series(task: Subject, generic: GenericSeries | str) -> dict[str, list[Columns]]:
    """The rows of `rates` and `summary` for each plant. A string says why there is no generic series."""
    rates, summary = [], []
    for plant in task.cells.plants:
        cells = task.cells.where(np.array([name == plant for name in task.cells.plant]))
        key = {"group": task.group, "mode": task.mode, "plant": plant}
        outcome: Columns = {"status": "not_updated", "note": generic}
        if isinstance(generic, GenericSeries):
            rows, outcome = _updated(task, plant, cells, generic)
            rates.append(key | rows)
        summary.append(key | {"failures": cells.count.sum(), "exposure": cells.exposure.sum()} | outcome)
    return {"rates": rates, "summary": summary}
