"""What excluded rows mean for the rates, which no single row's finding shows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetrate.records.checked import SERIES, Records, series_keys, series_name
from fleetrate.records.findings import Findings
from fleetrate.records.rules.failures import COUNTED, EXCLUDED
from fleetrate.records.spelling import folded
from fleetrate.records.tables import BASES, DEFAULT_MODE, USAGE_BASES

_SIGNS_OF_REPLACEMENT = ("unknown_component", "before_service")


def _lost(ledger: pd.DataFrame) -> pd.DataFrame:
    return ledger[(ledger["outcome"] == EXCLUDED) & (ledger["failures"] != 0)]


def may_have_lost_failures(ledger: pd.DataFrame, records: Records) -> pd.Series:
    """For each series, whether an excluded failure is its own or could be."""
    series, lost = records.series, _lost(ledger)
    flagged = series_keys(series).isin(series_keys(lost).dropna())
    stray = lost[~series_keys(lost).isin(series_keys(series))]
    flagged |= series["group"].isin(stray["group"].dropna())
    homeless = stray[stray["group"].isna()]
    flagged |= ~series["recorded"] & series["mode"].isin(homeless["mode"][homeless["table"] == "counts"])
    homeless = homeless[homeless["table"] == "failures"]
    if not homeless.empty:
        groups_at = records.components.groupby("plant")["group"].unique()
        homeless = homeless.assign(plant=homeless["plant"].where(homeless["plant"].isin(groups_at.index)))
        for mode, plant in homeless[["mode", "plant"]].drop_duplicates().itertuples(index=False):
            there = series["group"].isin(groups_at[plant]) if pd.notna(plant) else True
            flagged |= series["recorded"] & there & _could_have_mode(series["mode"], mode)
    return flagged


def _could_have_mode(modes: pd.Series, mode: object) -> pd.Series | bool:
    """A mode that no series has may be a slip for any of them."""
    if not isinstance(mode, str) or mode == DEFAULT_MODE:
        return True
    same = modes.map(folded) == folded(mode)
    return same | (modes == DEFAULT_MODE) if same.any() else True


def warn_about_exclusions(ledger: pd.DataFrame, records: Records, findings: Findings) -> None:
    counted, lost = ledger[ledger["outcome"] == COUNTED].groupby(SERIES).size(), _lost(ledger)
    for (group, mode), own in lost.groupby(SERIES):
        rules = own["rule"].value_counts().sort_index()
        reasons = ", ".join(f"{count:,} {rule}" for rule, count in rules.items())
        message = (
            f"The rate of {series_name(group, mode)} may be too low. Failure "
            f"rows: {counted.get((group, mode), 0):,} counted, {len(own):,} excluded ({reasons})."
        )
        if "before_service" in rules:
            message += " A failure before service may be that of an earlier item, of another group."
        findings.note("failures", "lost_failures", message, "warning", column="group", value=group)
    if homeless := lost["group"].isna().sum():
        message = (
            f"{homeless:,} excluded rows name no known component or group. With those that lost rows of "
            f"their own, {records.series['records_excluded'].sum():,} series are flagged records_excluded."
        )
        findings.note("failures", "lost_failures", message, "warning")


def warn_about_lost_components(all_rows: pd.DataFrame, records: Records, findings: Findings) -> None:
    sizes = all_rows["quantity"].where(all_rows["quantity"] > 0, 1).groupby(all_rows["group"])
    totals = sizes.agg(["size", "sum"])
    kept = records.components.groupby("group")["quantity"].agg(["size", "sum"])
    lost = totals - kept.reindex(totals.index, fill_value=0)
    for group, rows, quantity in lost[lost["size"] > 0].itertuples():
        share = quantity / totals.at[group, "sum"]
        message = (
            f"{group} is without {rows:,} of its {totals.at[group, 'size']:,} component rows "
            f"({f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} of its quantity), and without their "
            "failures."
        )
        findings.note("components", "lost_components", message, "warning", column="group", value=group)


def warn_if_only_survivors(ledger: pd.DataFrame, records: Records, findings: Findings) -> None:
    orphans, total = ledger["rule"].isin(_SIGNS_OF_REPLACEMENT).sum(), (ledger["table"] == "failures").sum()
    retired = records.components["retired"][records.components["dated"]]
    if orphans >= max(10, total / 20) and len(retired) and np.isinf(retired).all():
        message = (
            f"No component has an out_of_service date, yet {orphans:,} of {total:,} failures are of items "
            "that the register lacks, or has as installed later. It probably omits the items that were "
            "removed or replaced. Those tend to be the worst, so rates and ageing are understated. Add them, "
            "each with its own group and dates."
        )
        findings.note("components", "survivors_only", message, "warning", column="out_of_service")


def may_have_wrong_exposure(
    frames: Mapping[str, pd.DataFrame], records: Records, findings: Findings
) -> pd.Series:
    """For each series, whether an excluded row of usage or outages is its own or could be."""
    series, items = records.series, records.components
    flagged = pd.Series(False, index=series.index)
    for table, bases in (("usage", USAGE_BASES), ("outages", BASES)):
        rows = frames[table][findings.reasons(table, frames[table]).notna()]
        if rows.empty:
            continue
        plant = rows["plant"].where(rows["plant"].isin(items["plant"].dropna().unique()))
        named = items[items["component"].isin(rows["component"].dropna())]
        paired = plant + "\t" + rows["component"]
        located = paired.isin((named["plant"] + "\t" + named["component"]).dropna())
        by_id = rows["component"].isin(named["component"]) & ~located
        groups = {
            *named["group"][(named["plant"] + "\t" + named["component"]).isin(paired[located])],
            *named["group"][named["component"].isin(rows["component"][by_id])],
        }
        vague = plant[~located & ~by_id]
        groups |= set(items["group"][items["plant"].isin(vague) | vague.isna().any()].unique())
        flagged |= series["recorded"] & series["group"].isin(groups) & series["basis"].isin(bases)
    return flagged
