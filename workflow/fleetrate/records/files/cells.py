"""Turn a sheet's text into typed columns, with a finding for every cell that has no clear meaning."""

from fractions import Fraction
from typing import NamedTuple

import pandas as pd

from fleetrate.records.files import marks
from fleetrate.records.files.cell_units import cell_factors, check_cell_units, split_units
from fleetrate.records.files.date_cells import parse_dates
from fleetrate.records.files.dates import ZERO_DATE
from fleetrate.records.files.numbers import (
    decimal_mark,
    is_ambiguous,
    parse_durations,
    parse_numbers,
    parse_sums,
)
from fleetrate.records.files.part import Part
from fleetrate.records.files.stated_units import HOURS_IN
from fleetrate.records.files.unit_factors import own_unit, unit_factors
from fleetrate.records.files.units_elsewhere import check_units_elsewhere
from fleetrate.records.spelling import NOT_ASCII

_NO_VALUE = ("na", "n/a", "n.a.", "null", "none", "nan", "nat", "\\n", "-", "--", "\u2013", "\u2014")
_CONTROL = r"\x1b\[[0-9;]*m|[\x01-\x08\x0b\x0c\x0e-\x1f\x7f]"
_NO_LABEL = rf"{marks.SPREADSHEET_ERROR}|.*(?:{_CONTROL}).*"
_DEFAULT_TO_ONE = ("quantity", "count", "weight")


def parse_cells(part: Part, age_unit: str) -> None:
    """Types the columns in place. `<column>_text` keeps what was written."""
    table, rows = part.table, part.rows
    _check_encoding(part)
    for name in part.present(table.dates):
        rows[name] = rows[name].mask(rows[name].str.fullmatch(ZERO_DATE))
    for name in part.present(table.numbers + table.dates + ("event",)):
        _blank_placeholders(part, name)
    for name in part.present(table.labels):
        rows[name] = rows[name].str.replace("[\t\r\n\u00a0]+", " ", regex=True)
        message = "This is a spreadsheet error or has control characters in it. Enter the name itself."
        part.flag(rows[name].str.fullmatch(_NO_LABEL), "not_a_name", name, message)
    for name in part.present(table.prose):  # XML and workbooks cannot hold control characters
        rows[name] = rows[name].str.replace(_CONTROL, "", regex=True)
    if "last_ok" in rows:
        _part_last_ok(rows)
    _parse_numbers(part, age_unit)
    parse_dates(part)


class Numbers(NamedTuple):
    """By column: `values` as they are written, the cells that were `typed` as text, and the factors of the
    cells that have a unit of their own. `decimal` is None where the mark cannot be told.
    """

    values: dict[str, pd.Series]
    typed: dict[str, pd.Series]
    cell_factors: dict[str, pd.Series]
    decimal: str | None


def read_numbers(part: Part, age_unit: str = "years") -> Numbers:
    """Raises no findings."""
    texts, factors = {}, {}
    for name in part.present(part.table.numbers):
        texts[name], units = split_units(part.rows[name], name)
        factors[name] = cell_factors(part, name, units, age_unit)
    stored = {name: part.marked(name, marks.NUMBER) for name in texts}
    typed = {name: text.mask(stored[name]) for name, text in texts.items()}
    decimal = decimal_mark(typed, part.sheet.grid.delimiter, part.settings.decimal)
    values = {name: parse_numbers(typed[name], decimal or "point") for name in texts}
    for name in (name for name in texts if stored[name].any()):
        values[name] = values[name].fillna(parse_numbers(texts[name].where(stored[name]), "point"))
    return Numbers(values, typed, factors, decimal)


def _check_encoding(part: Part) -> None:
    if doubt := part.sheet.grid.encoding_doubt:
        for name in part.present(part.table.labels + part.table.prose):
            foreign = part.rows[name].str.contains(NOT_ASCII)
            if foreign.any() and name in part.sheet.header.positions:
                part.flag_first(foreign, doubt.rule, name, doubt.message, doubt.level)
                return


def _blank_placeholders(part: Part, name: str) -> None:
    if name not in _DEFAULT_TO_ONE:
        empty = part.rows[name].str.lower().isin(_NO_VALUE)
        message = "Read as an empty cell ({cells} in this column). If a value is known, enter it."
        if name != "age:last_ok":  # its twin, last_ok, says so
            part.flag_first(empty, "read_as_empty", name, message, "warning")
        part.rows[name] = part.rows[name].mask(empty)


def _part_last_ok(rows: pd.DataFrame) -> None:
    """It is an age in a row without a date, or where it is a number no greater than the row's age."""
    cells = rows.reindex(columns=["date", "age", "last_ok"]).astype("str")
    age, last_ok = (
        pd.to_numeric(cells[name].str.replace(",", "."), errors="coerce") for name in ("age", "last_ok")
    )
    is_age = cells["date"].isna() | (last_ok <= age)
    rows["age:last_ok"], rows["last_ok"] = rows["last_ok"].where(is_age), rows["last_ok"].mask(is_age)


def _parse_numbers(part: Part, age_unit: str) -> None:
    columns, typed, own_factors, decimal = read_numbers(part, age_unit)
    rows, declared = part.rows, part.settings.units.get(part.table.name, {})
    used = [name for name in columns if rows[name].count() > len(own_factors[name])]
    factors, remarks = unit_factors(
        part.sheet.header, part.row_of_units, part.table, used, declared, age_unit
    )
    for remark in remarks:
        part.remark(remark.rule, remark.message, remark.level, row=remark.row)
    check_units_elsewhere(part, [name for name in used if name not in factors])
    for name, values in columns.items():
        text = rows[f"{name}_text"] = rows[name]
        factor, own, by_cell = factors.get(name, Fraction(1)), own_unit(name, age_unit), own_factors[name]
        has_unit = text.index.isin(by_cell.index)
        check_cell_units(part, name, by_cell, (values.fillna(0) != 0) & ~has_unit, age_unit)
        values = (values * factor.numerator / factor.denominator).mask(has_unit, values * by_cell)
        is_unclear = text.index.isin(by_cell.index[by_cell.isna()])
        rest = text[text.notna() & values.isna() & ~is_unclear]
        # Under a header that says minutes, 2:30 could be either two hours or two minutes.
        if own_unit(name, "") == "hours" and factor == 1:
            values = values.fillna(parse_durations(rest))
        elif own and not name.endswith("_per_year"):
            values = values.fillna(parse_sums(rest) / float(HOURS_IN[own]))
        rows[name] = values
        message = f"This is no number. Write digits alone, with a decimal {decimal or 'point'} if need be."
        unread = text.notna() & values.isna() & ~is_unclear & ~part.marked(name, marks.UNCALCULATED)
        part.flag(unread, "not_a_number", name, message)
    if decimal is None:
        message = (
            "The file does not tell whether this mark is a decimal or a thousands separator. "
            "Set records.decimal to point or comma."
        )
        part.ask({name: is_ambiguous(text) for name, text in typed.items()}, "ambiguous_number", message)
