"""Read every table of a study into one typed frame, with `file` and `row` on each row."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fleetrate.records.discovery import partitions_of
from fleetrate.records.files import marks, one_file, placeholders, selection, stray_rows
from fleetrate.records.files.cells import parse_cells
from fleetrate.records.files.formats.opening import refusing
from fleetrate.records.files.header_checks import check_copies, check_headers
from fleetrate.records.files.headers import Layout
from fleetrate.records.files.layouts import layouts_of
from fleetrate.records.files.locating import FORMATS, Locator, Source
from fleetrate.records.files.part import Part
from fleetrate.records.files.sheet import Sheet
from fleetrate.records.files.sheet_choice import SheetChoice
from fleetrate.records.files.totals import settle_totals
from fleetrate.records.files.year_columns import with_rows_by_year
from fleetrate.records.findings import Findings, UnreadableFile
from fleetrate.records.settings import RecordsSettings
from fleetrate.records.spelling import keyword, listed
from fleetrate.records.table import Table
from fleetrate.records.tables import TABLES

Frames = dict[str, pd.DataFrame]

_NOT_THE_TABLE = ("missing_column", "empty_file", "unknown_encoding")


def read_tables(
    study: Path,
    settings: RecordsSettings,
    findings: Findings,
    tables: Mapping[str, Table] = TABLES,
    age_unit: str = "years",
) -> Frames:
    """Every table has a frame with all its columns, also where the study lacks them."""
    locator = Locator(study, layouts_of(tables, settings, findings), settings, findings)
    sources, dropped = locator.sources(), pd.DataFrame()
    is_one_file = one_file.is_one_file(sources)
    without_ids = one_file.with_optional_ids(locator.layouts) if is_one_file else {}
    frames: Frames = {}
    for name, layout in {**locator.layouts, **without_ids}.items():
        parts = _parts(sources.get(name, []), layout, locator)
        unwanted = _select_rows(parts) if parts else pd.DataFrame()
        if name == "components":
            dropped = unwanted
        elif name in ("failures", "usage", "outages") and not dropped.empty:
            _leave_with_their_components(parts, frames["components"], dropped)
        for part in parts:
            placeholders.mend_impossible(part, settings)
            parse_cells(part, age_unit)
        check_copies(parts)
        for part in parts if name in without_ids else ():
            one_file.name_rows(part)
        typed = [_with_all_columns(_with_unread_cells(part), layout.table) for part in parts]
        frames[name] = pd.concat(typed) if typed else _with_all_columns(pd.DataFrame(), layout.table)
        if name == "components" and is_one_file:
            is_filtered = not settings.keep.keys().isdisjoint(one_file.BOTH)
            frames[name] = one_file.as_register(frames[name], layout, is_filtered, findings)
        placeholders.settle_placeholders(frames[name], layout.table, settings, findings)
    if not findings.incomplete_tables and not findings.files:
        message = (
            f"There are no records in data/raw. Add at least one table ({FORMATS}), such as "
            "components.csv with failures.csv, or counts.csv. 'fleetrate init' writes examples."
        )
        findings.note(None, "no_tables", message, file="data/raw")
    return frames


def _parts(sources: list[Source], layout: Layout, locator: Locator) -> list[Part]:
    findings, table, parts, offset = locator.findings, layout.table.name, [], 0
    for source in sources:
        file = locator.shown(source.path)
        own = replace(layout, partitions=partitions_of(locator.study, source.path))
        choice = SheetChoice(own, locator.settings.observed_from is not None, source.is_shared, [])
        try:
            with refusing():
                sheets = _sheets(source, choice, locator)
        except UnreadableFile as error:
            if source.optional and error.rule in _NOT_THE_TABLE:
                findings.note(table, "unknown_file", f"Not read as {table}. {error}", "warning", file=file)
            else:
                findings.note(table, error.rule, str(error), file=file, row=error.row)
                findings.incomplete_tables.add(table)
            continue
        for remark in choice.remarks:
            findings.note(table, remark.rule, remark.message, remark.level, file=file)
        for sheet in sheets:
            sheet.cells.index += offset
            offset += len(sheet.cells)
            name = f"{file}#{sheet.grid.title}" if source.is_shared or len(sheets) > 1 else file
            parts.append(Part.of(name, own, sheet, locator.settings, findings))
    return parts


def _sheets(source: Source, choice: SheetChoice, locator: Locator) -> list[Sheet]:
    grids = locator.grids(source.path, choice.layout)
    titles = {keyword(grid.title): grid for grid in grids}
    if absent := [title for title in source.titles if keyword(title) not in titles]:
        known = listed(grid.title for grid in grids if grid.title) or "none"
        raise UnreadableFile("missing_file", f"The file has no sheet '{absent[0]}'. Its sheets are: {known}.")
    if not grids:
        raise UnreadableFile("empty_file", "The file has no table in it. Export it again, or remove it.")
    sheets = choice.read([titles[keyword(title)] for title in source.titles] or grids, bool(source.titles))
    for sheet in (sheet for sheet in sheets if sheet.header.by_year):
        sheet.cells = with_rows_by_year(sheet.cells, sheet.header, locator.settings.exposure_for)
    return sheets


def _select_rows(parts: list[Part]) -> pd.DataFrame:
    """Leaves the rows that are records, with our codes. Returns those that `records.keep` took out."""
    check_headers(parts)
    for part in parts:
        for remark in part.sheet.grid.remarks:
            part.remark(remark.rule, remark.message, remark.level, row=remark.row)
        stray_rows.skip_non_records(part)
        if part.rows.empty:
            part.remark(
                "no_rows",
                "The file has a header but no rows. If that is not meant, export it again.",
                "warning",
            )
        else:
            part.findings.files[part.table.name].append(part.file)
    selection.check_filters(parts)
    wanted = pd.concat(
        [selection.is_wanted(part) | stray_rows.is_doubtful_for_filter(part) for part in parts]
    )
    settle_totals(parts, wanted)
    unwanted = []
    for part in parts:
        selection.translate(part)
        unwanted.append(selection.filter_out(part, ~wanted[part.rows.index], "keep"))
        stray_rows.check_widths(part)
        stray_rows.check_marks(part)
    return pd.concat(unwanted)


def _leave_with_their_components(parts: list[Part], components: pd.DataFrame, dropped: pd.DataFrame) -> None:
    """Not within one event log, where an item that lacks its own row is a slip, and no choice."""
    for part in (part for part in parts if "component" in part.rows):
        others = dropped[dropped["file"] != part.file]
        selection.filter_out(
            part, selection.is_of_dropped(part.rows, components, others), "component_not_kept"
        )


def _with_unread_cells(part: Part) -> pd.DataFrame:
    """Rows that differ only in what is not read, such as the number of a work order, are not identical."""
    if part.table.name not in ("failures", "counts"):
        return part.rows
    text = marks.tidy(part.raw("unread").str.replace(r"\s+", " ", regex=True)).fillna("")
    digest = pd.util.hash_pandas_object(text, index=False).astype("int64")
    return part.rows.assign(unread_cells=digest.where(text != "", 0))


def _with_all_columns(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    no_text = pd.Series(index=rows.index, dtype="str")
    no_number, zero = pd.Series(np.nan, index=rows.index), pd.Series(0, index=rows.index)
    blanks = {"file": no_text, "row": zero, "unread_cells": zero}
    blanks |= dict.fromkeys(table.labels + table.prose, no_text)
    for name in table.numbers + table.dates:
        blanks |= {name: no_number, f"{name}_text": no_text}
    for name in table.dates:
        blanks |= {f"{name}_{kind}": zero.astype(bool) for kind in ("timed", "unknown")}
        blanks[f"{name}_slack"] = zero.astype(float)
    return pd.DataFrame({name: rows.get(name, blank) for name, blank in blanks.items()}, copy=False)
