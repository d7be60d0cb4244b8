"""The factor that brings each column of a file into the unit that we read it in."""

import re
from collections.abc import Mapping
from fractions import Fraction

import pandas as pd

from fleetrate.records.files import stated_units
from fleetrate.records.files.formats.grid import Remark
from fleetrate.records.files.headers import Header
from fleetrate.records.files.stated_units import HOURS_IN, Stated
from fleetrate.records.spelling import header_of, keyword
from fleetrate.records.table import Table

_SCALED = ("demands", "demands_per_year")
_NO_UNIT = re.compile(
    r"[-\u2013\u2014/#]*|n|nr\.?|no\.?|ea|pcs\.?|stk\.?|st|(count|number|anzahl|text|id|name|code|date|datum"
    r"|unit|einheit|unité|failure|event|demand)(e?s|en)?:?",
    re.IGNORECASE,
)


def own_unit(column: str, age_unit: str) -> str | None:
    """The unit of time that a column is read in, if it has one."""
    if column == "age" or column.startswith(("age_", "age:")):
        return age_unit
    return None if ":" in column else "hours" if "hours" in column else "years" if column == "years" else None


def is_row_of_units(row: pd.Series, header: Header, table: Table) -> bool:
    """Whether a row has units, and nothing that could be a figure or a date."""
    own = {name: row[name] for name, at in header.positions.items() if row[name] != header.cells[at]}
    cells = {name: cell for name, cell in own.items() if pd.notna(cell)}
    figures = [cell for name, cell in cells.items() if name in table.numbers + table.dates]
    if any(not re.search(r"[^\W\de]|^[(\[]\D*$|[(\[]10+[)\]]|^\W+$", cell) for cell in figures):
        return False
    if any(re.search(r"\d", cell) and not stated_units.is_unit(cell) for cell in figures):
        return False
    if any(stated_units.is_unit(cell) and not cell[0].isdigit() and len(cell) > 1 for cell in figures):
        return True
    labels = [cell for name, cell in cells.items() if name in table.labels]
    is_marked = any(stated_units.is_unit(cell) or cell[0] in "([" for cell in figures)
    return is_marked and all(cell[0] in "([" or _NO_UNIT.fullmatch(cell) for cell in labels)


def unit_factors(
    header: Header,
    below: Mapping[str, str],
    table: Table,
    names: list[str],
    declared: Mapping[str, str | float],
    age_unit: str,
) -> tuple[dict[str, Fraction], list[Remark]]:
    """By `records.units`; else by the row of units, `below`; else by the header."""
    factors, remarks = {}, []
    for name in names:
        own = own_unit(name, age_unit)
        text, stated = stated_unit(header, below, name, own) if own or name in _SCALED else ("", Stated())
        factor, ours = factor_of(stated, name, own), header_of(name)
        key = config_key(table, name)
        if (given := declared.get(ours)) is not None:
            if not isinstance(given, str):
                factors[name] = Fraction(str(given))
            elif own:
                factors[name] = HOURS_IN[given] / HOURS_IN[own]
                if stated.power:
                    message = (
                        f"'{text}' has a scale, and records.units has only {given}. If need be, give a "
                        "factor."
                    )
                    remarks.append(Remark("unit_converted", message, "warning", header.row))
        elif stated.unclear:
            message = (
                f"The unit of '{text}' is not clear, and {ours} is read in {own or 'ones'}. Give its unit "
                f"({', '.join(HOURS_IN)}) or a factor in the config: {key}"
            )
            remarks.append(Remark("unclear_unit", message, "fatal", header.row))
        elif factor != 1:
            factors[name] = factor
            message = (
                f"By its unit, '{text}' was multiplied by {float(factor):.6g} to give {ours}"
                f"{f' in {own}' if own not in (None, ours) else ''}. To confirm or change that, set {key}"
            )
            remarks.append(Remark("unit_converted", message, "warning", header.row))
    return factors, remarks


def stated_unit(header: Header, below: Mapping[str, str], name: str, own: str | None) -> tuple[str, Stated]:
    """What the row of units says of a column, or else its header; and the text that says so."""
    text = header.cells[header.positions[name]] if name in header.positions else ""
    text = header.measures.get(name, text)
    cell = below.get(name, text)
    if cell != text and not _NO_UNIT.fullmatch(cell.strip("()[]{} ")):
        stated = stated_units.in_cell(cell, own)
        return f"{text} {cell}", Stated(unclear=True) if own and stated == Stated() else stated
    stated = stated_units.in_header(text, own) if keyword(text) != keyword(name) else Stated()
    is_minimum = name == "age_from" and stated.unit == "minutes" and "minute" not in text.lower()
    return text, Stated() if is_minimum else stated


def config_key(table: Table, name: str) -> str:
    """Where the config gives a column's unit."""
    return f"records: {{units: {{{table.name}: {{{header_of(name)}: ...}}}}}}"


def factor_of(stated: Stated, name: str, own: str | None) -> Fraction:
    """From the stated unit to the column's own."""
    factor = Fraction(10**stated.power)
    if name.endswith("_per_year"):
        factor *= HOURS_IN["years"] / HOURS_IN[stated.per or "years"]
        return factor * HOURS_IN[stated.unit] if own and stated.unit not in (None, "years") else factor
    # In `Exposure/h`, the stroke sets off the unit.
    unit = stated.unit or (
        stated.per if stated.per in ("hours", "days", "minutes") or name.startswith("age") else None
    )
    return factor * HOURS_IN[unit] / HOURS_IN[own] if own and unit else factor
