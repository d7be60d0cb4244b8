"""Life data: failures that end an item's life, and failures that are only found at an inspection."""

import numpy as np
import pandas as pd

from fleetrate.records.checked import SERIES, series_keys
from fleetrate.records.clock import DAY, age_seconds
from fleetrate.records.rules.failures import COUNTED, OUTSIDE
from fleetrate.records.rules.modes import REMOVED
from fleetrate.records.rules.shared import Audit
from fleetrate.records.rules.suite import Rule

_LAST_OK_AGE = "age:last_ok"


def check_lives(
    failures: pd.DataFrame, components: pd.DataFrame, modes: pd.DataFrame, audit: Audit
) -> pd.DataFrame:
    """Adds `removes` and `ends_row`, and makes `last_ok` a time: null where the failure's own is known."""
    after = series_keys(failures).map(modes["after_failure"].set_axis(series_keys(modes)))
    rows = failures.assign(removes=after.eq(REMOVED), quantity=failures["item"].map(components["quantity"]))
    rows["quantity"] = rows["quantity"].fillna(1)
    counted = rows["outcome"] == COUNTED
    rows["last_ok"] = _last_ok(rows[counted], audit).reindex(rows.index)
    last_rows = components.index[~components["life"].duplicated(keep="last")]
    at_end = rows["count"].where(counted & rows["at_end"] & rows["item"].isin(last_rows))
    rows["ends_row"] = at_end.notna() & (at_end.groupby(rows["item"]).transform("sum") == rows["quantity"])
    _expect_lots_on_both_sides(rows[counted], components, audit)
    if rows["removes"].any():
        _expect_items_left(audit.good("failures", rows[counted | _is_early_removal(rows)]), audit)
    _point_to_after_failure(rows[counted & after.isna()], components, audit)
    return rows


def removed_unobserved(failures: pd.DataFrame, components: pd.DataFrame) -> pd.Series:
    """For each component, the items that it had lost before its window opened."""
    early = failures[_is_early_removal(failures)]
    return early.groupby("item")["count"].sum().reindex(components.index, fill_value=0)


def _is_early_removal(rows: pd.DataFrame) -> pd.Series:
    return (
        rows["removes"] & (rows["outcome"] == OUTSIDE) & (rows["time"] < rows["start"]) & (rows["item"] >= 0)
    )


def _last_ok(rows: pd.DataFrame, audit: Audit) -> pd.Series:
    rows = rows[rows["last_ok"].notna() | rows[_LAST_OK_AGE].notna()]
    by_age = rows["birth"] + age_seconds(rows[_LAST_OK_AGE], audit.settings.age_unit)
    time = by_age.fillna(rows["last_ok"].mask(rows["aged"])).rename("last_ok")
    whole_days = rows["last_ok"].notna() & rows["date"].notna() & ~rows["date_timed"]
    written = rows["last_ok_text"].fillna(rows[f"{_LAST_OK_AGE}_text"])
    with audit.suite("failures", rows.assign(last_ok_text=written)) as suite:
        message = "'{component}' has ages, not dates, so last_ok must be an age. Correct it."
        suite.absent(
            rows["last_ok"].rename("last_ok as a date"),
            Rule("dates_and_ages", "last_ok", message),
            rows["aged"],
        )
        message = "last_ok is after the failure was found. Correct one of them."
        earlier = time.mask(whole_days, time // DAY * DAY)
        suite.ordered(
            earlier, rows["time"].rename("time of failure"), Rule("ends_before_start", "last_ok", message)
        )
        message = "last_ok is before this item's record begins. The failure counts, as one within the record."
        start = rows["start"].rename("start of the item's record")
        suite.ordered(start, time, Rule("last_ok_unobserved", "last_ok", message, "warning"))
    time = np.maximum(time, rows["start"])
    return time.where(time < rows["time"])


def _expect_lots_on_both_sides(rows: pd.DataFrame, components: pd.DataFrame, audit: Audit) -> None:
    """In a table of lives, one column is both the quantity and the count. Mapping just one is a slip."""
    lives = components[~components["life"].duplicated(keep=False)]
    own = lives[["file", "row", "quantity"]].reindex(rows["item"]).set_axis(rows.index)
    is_life = (own["file"] == rows["file"]) & (own["row"] == rows["row"]) & rows["at_end"]
    rows = rows[is_life.groupby(rows["file"]).transform("all")]
    for lacking, given, slips in (
        ("count", "quantity", rows["count_text"].isna() & (rows["quantity"] > 1)),
        ("quantity", "count", own["quantity"][rows.index].isna() & (rows["count"] > 1)),
    ):
        message = (
            f"Each row is a life, and this one has a {given} of {{size:g}} but no {lacking}. If that many "
            "items failed, map the same header to quantity in components and to count in failures. If not, "
            f"set {lacking} to 1 in records.constants."
        )
        first = rows[slips].head(1)
        audit.findings.flag("failures", first, "half_a_lot", "count", message, "fatal", size=rows[given])


def _expect_items_left(rows: pd.DataFrame, audit: Audit) -> None:
    """At one instant, the failures that are repaired come first."""
    rows = rows[rows["count"] > 0].sort_values(["item", "time", "removes", "count", "mode"])
    taken = rows["count"] * rows["removes"]
    left = rows["quantity"] - (taken.groupby(rows["item"]).cumsum() - taken)
    with audit.suite("failures", rows) as suite:
        message = (
            "'{component}' has {left:g} of its {size:g} left by then, since after_failure is removed. "
            "Correct its quantity or this row, or give the item that replaced it a row in components."
        )
        rule, left = Rule("no_item_left", "component", message), left.rename("items left")
        details = {"left": left.clip(lower=0), "size": rows["quantity"]}
        suite.between(left, 0, None, rule, strict=True, where=None, **details)
        suite.ordered(taken.rename("items removed"), left, rule, strict=False, where=left > 0, **details)


def _point_to_after_failure(rows: pd.DataFrame, components: pd.DataFrame, audit: Audit) -> None:
    """Once for each series. Where some quantity is not whole, quantities are lengths and not lots."""
    measured = components["group"][components["quantity"] % 1 > 0].unique()
    rows = rows[(rows["quantity"] > 1) & ~rows["group"].isin(measured)]
    total = rows.groupby(["item", "mode"])["count"].transform("sum")
    message = (
        "'{component}' is a lot of {size:g} with {total:g} failures, which are taken as repaired: {effect}. "
        "In modes, set after_failure to removed or repaired."
    )
    first = rows[total > 1].drop_duplicates(SERIES)
    effect = first["ends_row"].map(
        {
            False: "its exposure goes on, and lifetimes use only the first",
            True: "its items count as still in service",
        }
    )
    details = {"size": rows["quantity"], "total": total, "effect": effect}
    audit.findings.flag("failures", first, "lot_with_failures", "component", message, "warning", **details)
