"""Account for every row that reports failures, and find the series that may have lost some."""

import numpy as np
import pandas as pd

from fleetrate.records.checked import SERIES, Records
from fleetrate.records.findings import Findings
from fleetrate.records.limits import MAX_COUNT
from fleetrate.records.rules.failures import COUNTED, EXCLUDED
from fleetrate.records.rules.shared import Audit
from fleetrate.records.spelling import folded
from fleetrate.records.tables import DEFAULT_MODE
from fleetrate.records.validation import Validated

_KEY = ["table", *SERIES, "outcome", "rule"]
_SURVIVOR_RULES = ("unknown_component", "before_service")


def ledger(validated: Validated, findings: Findings) -> pd.DataFrame:
    """Each row of failures and counts with its final outcome, and the rule if it was excluded."""
    failures = validated.all_failures
    parts = {
        "failures": failures[[*SERIES, "plant", "outcome"]].assign(failures=failures["count"]),
        "counts": validated.all_counts[[*SERIES, "failures"]].assign(outcome=COUNTED),
    }
    rows = pd.concat(
        [part.assign(table=table, rule=findings.reasons(table, part)) for table, part in parts.items()],
        ignore_index=True,
    )
    return rows.assign(outcome=rows["outcome"].mask(rows["rule"].notna(), EXCLUDED))


def accounting(rows: pd.DataFrame) -> pd.DataFrame:
    """The published totals. A row whose number of failures is unreadable adds none."""
    failures = rows["failures"].where(rows["failures"].between(0, MAX_COUNT) & (rows["failures"] % 1 == 0), 0)
    totals = (
        failures.astype("int64").groupby([rows[name] for name in _KEY], dropna=False).agg(["size", "sum"])
    )
    return totals.set_axis(["rows", "failures"], axis="columns").reset_index()


def lost_failures(rows: pd.DataFrame, records: Records) -> pd.DataFrame:
    """For each series, the excluded rows that are `certain` to be its own, and those that are `possible`."""
    lost = rows[(rows["outcome"] == EXCLUDED) & (rows["failures"] != 0)]
    series = records.series
    tally = pd.DataFrame({"certain": 0, "possible": 0}, index=series.index)
    if lost.empty:
        return tally
    owners = _Owners(records)
    lost = lost.assign(plant=lost["plant"].where(lost["plant"].isin(owners.plants)))
    for (table, group, mode, plant), own in lost.groupby(["table", *SERIES, "plant"], dropna=False):
        exact = (series["group"] == group) & (series["mode"] == mode)
        if exact.any():
            tally.loc[exact, "certain"] += len(own)
        elif table == "counts":
            tally["possible"] += len(own) * (~series["recorded"] & (series["mode"] == mode) & pd.isna(group))
        elif pd.isna(group):
            tally["possible"] += len(own) * owners.could_own(mode, plant)
        else:
            tally["possible"] += len(own) * (series["group"] == group)
    return tally


class _Owners:
    """Which series a failure of no known group could belong to, going by its mode and plant."""

    def __init__(self, records: Records) -> None:
        self._series = records.series
        self._folded_modes = records.series["mode"].map(folded)
        self._groups_at = records.components.groupby("plant")["group"].unique()
        self.plants = self._groups_at.index

    def could_own(self, mode: object, plant: object) -> pd.Series:
        series = self._series
        fits = series["recorded"].copy()
        if isinstance(mode, str) and mode != DEFAULT_MODE and (self._folded_modes == folded(mode)).any():
            fits &= (self._folded_modes == folded(mode)) | (series["mode"] == DEFAULT_MODE)
        if isinstance(plant, str):
            fits &= series["group"].isin(self._groups_at[plant])
        return fits


def warn_about_losses(rows: pd.DataFrame, tally: pd.DataFrame, records: Records, audit: Audit) -> None:
    """What the exclusions mean for the rates, which no single row's finding shows."""
    findings, excludes = audit.findings, audit.settings.records.on_error == "exclude"
    counted = rows[rows["outcome"] == COUNTED].groupby(SERIES).size()
    for series in records.series.join(tally)[(tally["certain"] > 0) & excludes].itertuples():
        kept = counted.get((series.group, series.mode), 0)
        message = (
            f"{series.group} {series.mode} lost {series.certain:,} of its {series.certain + kept:,} failure rows "
            "to errors, so its rate may be too low."
        )
        findings.note(
            "failures", "series_lost_failures", message, "warning", column="group", value=series.group
        )
    orphans, total = rows["rule"].isin(_SURVIVOR_RULES).sum(), (rows["table"] == "failures").sum()
    components = records.components
    if orphans >= max(10, total / 20) and components["dated"].any() and np.isinf(components["retired"]).all():
        message = (
            f"No component has an out_of_service date, yet {orphans:,} of {total:,} failures are of items that "
            "are not in the register or not yet in service. It probably lacks the items that were removed or "
            "replaced. Those tend to be the worst, so rates and ageing will be understated: add them."
        )
        findings.note("components", "survivors_only", message, "warning", column="out_of_service")
