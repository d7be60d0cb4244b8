"""Rows of failures that share an `event` count once, provided that it is an id."""

import numpy as np
import pandas as pd

from fleetrate.records.clock import YEAR
from fleetrate.records.rules.shared import SHOWN, Audit
from fleetrate.records.rules.suite import Rule

_ROUNDED = r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+"
_NO = ("0", "0.0", "false", "no", "n", "s", "c", "censored", "suspended", "suspension", "end")
_YES = ("1", "1.0", "true", "yes", "y", "f", "failed", "failure", "repair")
_FEWEST_FLAGS = 3
_SHARE_OF_WINDOW = 0.25
_FEWEST_APART = 3
_UNMAP = "records: {{columns: {{failures: {{event: null}}}}}}"


def repeated_events(rows: pd.DataFrame, audit: Audit) -> pd.Series:
    """Of an event's rows the earliest counts; among those, the one that reports the most."""
    order = ["time", "count", "repair_hours"]
    rows = rows[rows["event"].notna()].sort_values(order, ascending=[True, False, False], kind="stable")
    keys = rows[["unit", "mode", "event"]].rename(columns=SHOWN)
    repeats = keys.duplicated()
    flags = _are_flags(rows)
    rounded = repeats & ~flags & rows["event"].str.fullmatch(_ROUNDED)
    reused = repeats & ~flags & ~rounded & _is_reused(rows, repeats)
    with audit.suite("failures", rows) as suite:
        message = (
            "event is read as an id, but here it says whether the row is a failure. Give the codes of "
            f"failures in records.keep, and ignore the column as an id: {_UNMAP}"
        )
        first = flags & ~rows["file"].duplicated()
        suite.never(
            first.rename("opens a column of flags"), Rule("event_is_no_id", "event", message, "fatal")
        )
        message = (
            "A spreadsheet has rounded this number and written it in scientific notation, so different "
            "events share it and would count once. Export the column as text, or if each row is a failure "
            f"of its own, ignore it: {_UNMAP}"
        )
        suite.never(rounded.rename("repeats a rounded number"), Rule("event_is_no_id", "event", message))
        message = (
            "Event '{event}' stands on failures that are far apart in time, which would count once. Give "
            f"each its own id, or if the column is no id, ignore it: {_UNMAP}"
        )
        suite.never(reused.rename("repeats an id long after"), Rule("event_is_no_id", "event", message))
        message = (
            "Event '{event}' is already counted, in {first}. If this is another failure, give it its own id."
        )
        rule = Rule("repeated_event", "event", message, "warning")
        return suite.unique(keys, rule, spared=flags | rounded | reused)


def _are_flags(rows: pd.DataFrame) -> pd.Series:
    """Whether a row's file has only words for yes and no, and both: its rows of no would count too."""
    word = rows["event"].str.lower()
    yes, no, size = (
        values.groupby(rows["file"]).transform("sum")
        for values in (word.isin(_YES), word.isin(_NO), word.notna())
    )
    return (yes > 0) & (no > 0) & (yes + no == size) & (size >= _FEWEST_FLAGS)


def _is_reused(rows: pd.DataFrame, repeats: pd.Series) -> pd.Series:
    """Whether a row's id joins failures over a year apart, or over a quarter of the item's window.

    One or two such rows may be late lines of a work order, unless other components have their id as well,
    or it is a word for yes.
    """
    if not repeats.any():
        return repeats
    since_first = rows["time"] - rows.groupby(["unit", "mode", "event"], dropna=False)["time"].transform(
        "first"
    )
    by_unit = rows.groupby("unit")
    window = by_unit["end"].transform("max") - by_unit["start"].transform("min")
    apart = since_first > np.minimum(YEAR, _SHARE_OF_WINDOW * window)
    shared = rows.groupby("event")["unit"].transform("nunique") > 1
    shared |= rows["event"].str.lower().isin(_YES)
    return rows["event"].isin(rows["event"][apart & (shared | (apart.sum() >= _FEWEST_APART))])
