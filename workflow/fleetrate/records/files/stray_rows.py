"""Rows that are no records, or do not fit the header."""

import numpy as np
import pandas as pd

from fleetrate.records.files.numbers import parse_numbers
from fleetrate.records.files.sheet import Sheet
from fleetrate.records.findings import Findings
from fleetrate.records.spelling import keyword
from fleetrate.records.tables import Table

_TOTAL_WORDS = {
    "total",
    "totals",
    "grandtotal",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totalt",
    "totale",
    "summa",
}


def without_stray_rows(rows: pd.DataFrame, sheet: Sheet, table: Table, findings: Findings) -> pd.DataFrame:
    repeats = _repeats_header(rows, sheet)
    findings.flag(table.name, rows[repeats], "skipped_row", None, "The header again: skipped.", "warning")
    rows = rows[~repeats]
    message = (
        "Another header, with other columns than the first. Put the rows under it in a file of their own."
    )
    findings.flag(table.name, rows[_is_other_header(rows, sheet)], "second_header", None, message, "fatal")
    if _ends_with_totals(rows, table):
        findings.flag(table.name, rows.tail(1), "skipped_row", None, "A row of totals: skipped.", "warning")
        rows = rows.iloc[:-1]
    _check_widths(rows, sheet, table, findings)
    if table.name == "counts":
        _warn_about_subtotals(rows, findings)
    return rows


def _warn_about_subtotals(rows: pd.DataFrame, findings: Findings) -> None:
    for name in (name for name in ("group", "mode", "plant") if name in rows):
        totals = [cell for cell in rows[name].dropna().unique() if keyword(cell).rstrip(":") in _TOTAL_WORDS]
        message = f"This was read as a {name} of its own. If the row adds up other rows, remove it."
        findings.flag("counts", rows[rows[name].isin(totals)], "subtotal", name, message, "warning")


def _repeats_header(rows: pd.DataFrame, sheet: Sheet) -> pd.Series:
    repeats = pd.Series(True, index=rows.index)
    for name, at in sheet.header.positions.items():
        repeats &= rows[name] == sheet.header.cells[at]
    return repeats


def _is_other_header(rows: pd.DataFrame, sheet: Sheet) -> pd.Series:
    headers = [cell.lower() for cell in sheet.header.cells]
    named = sum(rows[name].str.lower().isin(headers).astype(int) for name in sheet.header.positions)
    return named >= max(2, len(sheet.header.positions) - 1)


def _ends_with_totals(rows: pd.DataFrame, table: Table) -> bool:
    """The last row says 'Total' and nothing else but numbers, and is incomplete or holds a column's sum."""
    if len(rows) < 2:
        return False
    last = rows.iloc[-1].drop(["file", "row"]).dropna()
    words = [name for name, cell in last.items() if keyword(cell).rstrip(":") in _TOTAL_WORDS]
    numbers = [name for name in last.index if name not in words]
    if len(words) != 1 or not all(last[name][-1].isdigit() and name not in table.dates for name in numbers):
        return False
    if any(
        not set(entry.split("|")) & {*numbers, *set(words) & set(table.labels)} for entry in table.required
    ):
        return True
    columns = (parse_numbers(rows[name], mark) for name in numbers for mark in ("point", "comma"))
    return any(
        values.iloc[-1] > 0 and np.isclose(values.iloc[:-1].sum(), values.iloc[-1]) for values in columns
    )


def _check_widths(rows: pd.DataFrame, sheet: Sheet, table: Table, findings: Findings) -> None:
    shape = sheet.cells.loc[rows.index, ["width", "spills"]]
    counts = {"found": shape["width"], "wanted": len(sheet.header.cells)}
    message = (
        "The row has {found} fields and the header {wanted}, so its values may have shifted. "
        "Put quotes around any cell that has the separator in it."
    )
    findings.flag(table.name, rows[shape["spills"]], "too_many_fields", None, message, **counts)
    longer = ~shape["spills"] & (shape["width"] > max(len(sheet.header.cells), shape["width"].median()))
    findings.flag(table.name, rows[longer], "too_many_fields", None, message, "warning", **counts)
    short = shape["width"] <= max(sheet.header.positions.values())
    message = "The row has {found} fields and the header {wanted}. The last were read as empty: check that."
    findings.flag(table.name, rows[short], "too_few_fields", None, message, "warning", **counts)
