"""From the failures' repair times and the generic sources to a task for each series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetrate.ageing.data.level_priors import LevelPrior
from fleetrate.ageing.data.sources import combine_sources
from fleetrate.analyses.lifetimes.fit import Sample, repair_spells
from fleetrate.analyses.repair.fit import Repairs
from fleetrate.analyses.repair.inputs import MODE
from fleetrate.analyses.repair.model import RepairData
from fleetrate.analyses.study import Inputs, flag_of_records, split
from fleetrate.analyses.task import Task
from fleetrate.settings import Settings


def tasks(inputs: Inputs, settings: Settings) -> Iterator[Task]:
    """If the study says anything about repair, a task for each series with failures or a repair source."""
    repairs, sources = inputs.binned("repairs"), inputs.binned("sources")
    if repairs["repair_hours"].isna().all() and not (sources["mode"] == MODE).any():
        return
    failures, generic = split(repairs, "group", "mode"), split(sources, "group", "mode")
    bins = inputs.binned("bins", "group", "mode", "failures", "exposure")
    totals = bins.groupby(["group", "mode"]).sum()
    for (group, mode), series in inputs.series().items():
        if (group, mode) not in failures and (group, MODE) not in generic:
            continue
        rows, demands = failures.get((group, mode), repairs[:0]), series["basis"] == "demands"
        count, exposure = totals.loc[group, mode] if (group, mode) in totals.index else (0, 0)
        combine, own = settings.for_group(group).model.combine, settings.of_analysis("lifetimes", group)
        prior, method = _prior(generic.get((group, MODE)), combine, demands=False)
        # Failures that came as counts have no rows, and so no repair times.
        data = RepairData(
            hours=np.append(rows["repair_hours"].to_numpy(float), np.nan),
            count=np.append(rows["count"].to_numpy(float), max(count - rows["count"].sum(), 0)),
            repair_prior=prior,
            failures=float(count),
            exposure=float(exposure),
            demands=demands,
            failure_prior=_prior(generic.get((group, mode)), combine, demands)[0],
            distributions=tuple(sorted(set(settings.of_analysis("repair", group).distributions))),
        )
        timed = ~np.isnan(data.hours)
        spells = repair_spells(data.hours[timed], data.count[timed])
        times = Sample("repair", "hours", spells, own.repair, tuple(own.percentiles), flag_of_records(series))
        labels = {"basis": series["basis"], "prior": method}
        yield Task("repair", group, mode, Repairs(data, labels, times), cost=0.4 if timed.any() else 0.02)


def _prior(rows: pd.DataFrame | None, combine: str, demands: bool) -> tuple[LevelPrior | None, str]:
    if rows is None:
        return None, "jeffreys"
    return combine_sources(rows.astype(object).where(rows.notna(), None).to_dict("records"), combine, demands)
