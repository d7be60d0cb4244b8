"""From the components' spells to a task for each series."""

from collections.abc import Iterator

from fleetrate.analyses.lifetimes.fit import Sample, first_failure_spells
from fleetrate.analyses.study import Inputs, flag_of_records, split
from fleetrate.analyses.task import Task
from fleetrate.settings import Settings

_QUANTITY_NOTE = (
    "Figures are for one unit of quantity. A row's other items are followed only to its first failure."
)


def tasks(inputs: Inputs, settings: Settings) -> Iterator[Task]:
    """A task for each series that has components."""
    series = inputs.series()
    for (group, mode), rows in split(inputs.binned("spells").dropna(subset="age"), "group", "mode").items():
        own = settings.of_analysis("lifetimes", group)
        names = ("age_entry", "age", "failures", "quantity", "age_last_ok")
        spells = first_failure_spells(*(rows[name].to_numpy(float) for name in names))
        sample = Sample(
            "first_failure",
            settings.age_unit,
            spells,
            own.first_failure,
            tuple(own.percentiles),
            flag_of_records(series[group, mode]),
            _QUANTITY_NOTE if ((rows["quantity"] != 1) & ~rows["removed"]).any() else None,
            tuple(settings.for_group(group).publish.ages),
            settings.seed,
        )
        yield Task("lifetimes", group, mode, sample, cost=0.2 if spells.last_ok is None else 1.5)
