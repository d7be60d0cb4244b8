"""Rows with one id and one age 0, and separate windows, are one item, perhaps with gaps in its record."""

import numpy as np
import pandas as pd

_ITEM = ["plant", "component", "group", "birth"]
_INSTANT = 1e-4


def join_windows(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `life`, the index of the item's first row. Each row claims the id until the next window opens.

    A window that misses the item's service is dropped, unless the item has no other.
    """
    rows = rows.assign(life=rows.index)
    spells = rows[~rows["dated"] & rows["component"].notna()]
    if len(spells := spells[spells.duplicated(_ITEM, keep=False)].sort_values("since")):
        rows.loc[spells.index, "life"] = spells.groupby(_ITEM, dropna=False)["life"].transform("first")
    windows = _separate_windows(rows)
    if windows.empty:
        return rows
    observed = windows["end"] > windows["start"]
    needed = observed | (~observed.groupby(windows["item"]).transform("any") & ~windows["item"].duplicated())
    rows, windows = rows.drop(windows.index[~needed]), windows[needed]
    by_item, at = windows.groupby("item"), windows.index
    next_start = by_item["start"].shift(-1)
    rows.loc[at, "life"] = by_item["life"].transform("first")
    rows.loc[at, "since"] = windows["since"].mask(windows["item"].duplicated(), windows["start"])
    rows.loc[at, "until"] = np.fmin(windows["until"], next_start - _INSTANT)
    rows.loc[at, "out_of_service_timed"] |= next_start <= windows["until"]
    return rows


def _separate_windows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of items that have several, in the order of time. Any overlap is left for its own rule."""
    if rows["opens"].nunique() < 2:
        return rows.iloc[:0]
    rows = rows[rows["dated"] & rows["component"].notna() & (rows["since"] <= rows["until"])]
    rows = rows[rows.duplicated(_ITEM, keep=False)]
    rows = rows.assign(item=rows.groupby(_ITEM, dropna=False).ngroup()).sort_values(["item", "opens"])
    reach = rows.groupby("item")["end"].cummax().groupby(rows["item"]).shift()
    clash = (rows["start"] < reach) | rows.duplicated(["item", "opens"])
    return rows[~rows["item"].isin(rows["item"][clash])]
