"""Join the rows of an item that only cut its life into spells, so that no result depends on the cuts."""

from dataclasses import replace

import numpy as np

from fleetrate.records.checked import Records
from fleetrate.records.covariates import covariates_among

_FIGURES = ["life", "quantity", "run_hours_per_year", "demands_per_year"]
_OF_THE_LAST = ["end", "closes", "retired"]


def as_whole_lives(records: Records) -> Records:
    """Rows stay apart at a gap, where a figure or a covariate changes, and after a removal."""
    items, failures = records.components, records.failures
    if items["life"].is_unique:
        return records
    figures = items[_FIGURES + covariates_among(items)]
    unchanged = ((figures == figures.shift()) | (figures.isna() & figures.shift().isna())).all(axis="columns")
    removed = items.index.isin(failures["item"][failures["removes"]]) | (items["removed_before"] > 0)
    follows = unchanged & (items["start"] == items["end"].shift()) & ~removed.shift(fill_value=False)
    goes_on = follows.shift(-1, fill_value=False)
    joined = items[~follows].assign(**{name: items[name][~goes_on].to_numpy() for name in _OF_THE_LAST})
    own = items.index.get_indexer(failures["item"])
    failures = failures.assign(
        item=joined.index[np.cumsum(~follows.to_numpy())[own] - 1],
        at_end=failures["at_end"] & ~goes_on.to_numpy()[own],
    )
    return replace(records, components=joined, failures=failures)
