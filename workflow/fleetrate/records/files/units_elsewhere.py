"""Units that a file states outside its headers: above them, in a title, or in a column of their own."""

import re
from collections.abc import Iterator

from fleetrate.records.files import marks, stated_units
from fleetrate.records.files.part import Part
from fleetrate.records.files.unit_factors import config_key
from fleetrate.records.spelling import keyword

_EXPOSURES = ("hours", "years", "run_hours")
_UNIT_HEADERS = re.compile(r".*(?:units?|uom|einheit|unit[eé]|unidad)")
_A_RATE = re.compile(r"\b(?:per|pro|par|por|je)\b", re.IGNORECASE)


def check_units_elsewhere(part: Part, as_written: list[str]) -> None:
    """Which column such a unit is for cannot be known, so it is never applied.

    `as_written` are the columns that are read without a factor from the config or their header.
    """
    for name in (name for name in _EXPOSURES if name in as_written and name in part.sheet.header.positions):
        own = "years" if name == "years" else "hours"
        for row, text, is_its_own in _remarks_on(part, part.sheet.header.positions[name]):
            stated = stated_units.in_cell(text, own) if is_its_own else stated_units.in_header(text, own)
            is_scaled = stated.power and (is_its_own or stated.unit == own)
            if not stated.per and (is_scaled or (is_its_own and stated.unit not in (None, own))):
                message = (
                    f"The file says '{text[:80]}', and {name} is read in plain {own}. Give its unit or a "
                    f"factor, which may be 1: {config_key(part.table, name)}"
                )
                part.remark("unclear_unit", message, "fatal" if is_scaled else "warning", row=row)
                break


def _remarks_on(part: Part, column: int) -> Iterator[tuple[int, str, bool]]:
    """Each with its row, and whether it stands where a column's unit would."""
    header = part.sheet.header
    unit_columns = [at for at in header.unread if _UNIT_HEADERS.fullmatch(keyword(header.cells[at]))]
    for row, cells in part.sheet.grid.top:
        for at, text in enumerate(map(marks.plain, cells)):
            if text and row < header.row and not _A_RATE.search(text):
                yield row, text, row == header.row - 1 and at == column > 0 and len(text.split()) < 4
            elif text and row > header.row and at in unit_columns and at > column and _is_unit(text):
                yield row, text, True


def _is_unit(text: str) -> bool:
    """A column headed Unit may also name a plant's units, as 1000 or A."""
    return len(text) > 1 and stated_units.in_cell(text).unit is not None
