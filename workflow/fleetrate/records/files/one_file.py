"""One file that holds both the items and their failures: a table of lives, or a log without a register."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from fleetrate.records.files.headers import Layout
from fleetrate.records.files.locating import Source
from fleetrate.records.files.part import Part
from fleetrate.records.findings import Findings

BOTH = ("components", "failures")


def is_one_file(sources: Mapping[str, list[Source]]) -> bool:
    """Whether every failure is read from a file, or a named sheet, that components are read from too."""
    items, failures = (
        {(one.path, one.titles) for one in sources.get(name, ()) if one.titles or not one.is_shared}
        for name in BOTH
    )
    return bool(failures) and failures <= items


def with_optional_ids(layouts: Mapping[str, Layout]) -> dict[str, Layout]:
    """The two tables' layouts, if the config maps an id for neither."""
    if any(layouts[name].renamed.get("component") for name in BOTH):
        return {}
    return {name: replace(layouts[name], table=layouts[name].table.excusing("component")) for name in BOTH}


def name_rows(part: Part) -> None:
    """Without ids, the row is the item. That would count an item's time anew at each of its failures, so an
    unread column that repeats is asked about if it is named like an id, or joins spells."""
    header = part.sheet.header
    if "component" in header.names:
        return
    title = part.sheet.grid.title
    place = part.file.removeprefix("data/raw/") + (f"#{title}" if title and "#" not in part.file else "")
    part.rows["component"] = f"{place} row " + part.rows["row"].astype("str")
    if part.table.name == "components" and (cell := _unread_id(part)):
        message = (
            f"No column is read as component, so each row would be an item, yet values of '{cell}' "
            f"repeat. If it names the item, add {part.layout.mapping_to_add({'component': cell})} and "
            "the same for failures. If each row is a life of its own, map component to null."
        )
        part.remark("missing_column", message, "fatal", column="component", row=header.row)


def _unread_id(part: Part) -> str | None:
    header, rows = part.sheet.header, part.rows
    named = part.layout.lookalikes(header).get("component")
    has_spells = {"age_from", "age_to"} <= set(rows) and "component" not in part.layout.renamed
    if not (named or has_spells):
        return None
    unread = part.raw("unread").str.split("\t")
    for place, at in enumerate(header.unread):
        ids = unread.str[place].str.strip().replace("", None)
        if header.cells[at] == named and ids.dropna().duplicated().any():
            return named
        if has_spells and joins_spells(ids, rows["age_from"], rows["age_to"]):
            return header.cells[at]
    return None


def joins_spells(ids: pd.Series, start: pd.Series, stop: pd.Series) -> bool:
    """Whether the rows that share an id never overlap, and mostly follow on from each other."""
    spells = pd.DataFrame({"id": ids, "start": start, "stop": stop}).dropna().sort_values(["start", "stop"])
    pauses = (spells["start"] - spells.groupby("id")["stop"].shift()).dropna()
    return (pauses >= 0).all() and (pauses == 0).mean() > 0.5


def as_register(rows: pd.DataFrame, layout: Layout, is_filtered: bool, findings: Findings) -> pd.DataFrame:
    """The log's rows of components, each item once."""
    repeats = rows.duplicated(list(layout.table.columns)) & rows["component"].notna()
    ends = rows[["age_to", "out_of_service"]].notna().any(axis=None)
    if len(rows) and (repeats.any() or not (ends or is_filtered)):
        message = (
            f"The log serves as its own register: {len(rows):,} rows give {(~repeats).sum():,} components. "
            "Items that never failed are missing unless it lists them too, and without them the rates are "
            "too high. If there are any, give components a file of its own."
        )
        findings.note("components", "log_as_register", message, "warning", file=rows["file"].iloc[0])
    findings.account_for("components", "skipped", "repeated_item", int(repeats.sum()))
    return rows[~repeats]
