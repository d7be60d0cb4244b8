"""Writes the generic-data tables as an Excel workbook."""

import datetime
import math
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from fleetrate.publish.reading import Row
from fleetrate.publish.workbook_sheets import Column, sheets

WORKBOOK = "generic-data.xlsx"
ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header

_HEADER = {"bold": True, "bg_color": "#DDE5EE", "bottom": 1, "text_wrap": True, "valign": "top"}
# The prefix keeps text from turning into a formula even when someone edits the cell.
_TEXT = {"num_format": "@", "quote_prefix": True}
_FLAGGED = {"bg_color": "#FCE4C4"}
# With a fixed date, equal tables give equal bytes.
_CREATED = datetime.datetime(2000, 1, 1)


def write_workbook(folder: Path) -> None:
    try:
        with TemporaryDirectory(dir=folder) as scratch:
            book = Workbook(folder / WORKBOOK, {"constant_memory": True, "tmpdir": scratch})
            book.set_properties({"title": "Generic failure data", "created": _CREATED})
            for sheet in sheets(folder):
                for page, start in zip(count(1), range(0, len(sheet.rows) or 1, ROWS_PER_SHEET)):
                    title = sheet.title if page == 1 else f"{sheet.title} ({page})"
                    _write_sheet(book, title, sheet.columns, sheet.rows[start : start + ROWS_PER_SHEET])
            book.close()
    except FileCreateError as error:
        raise error.args[0] from None  # The OSError inside, so that a full disk is reported as one.


def _write_sheet(book: Workbook, title: str, columns: list[Column], rows: list[Row]) -> None:
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, len(rows), len(columns) - 1)
    sheet.set_row(0, 30)
    for place, column in enumerate(columns):
        sheet.set_column(place, place, column.width)
        sheet.write_string(0, place, column.header, book.add_format(_HEADER))
    plain, flagged = _formats(book, columns, {}), _formats(book, columns, _FLAGGED)
    for line, row in enumerate(rows, start=1):
        text_format, number_formats = plain if row.get("status", "ok") == "ok" else flagged
        for place, column in enumerate(columns):
            value = row.get(column.key)
            if isinstance(value, str):
                _write_text(sheet, line, place, value, text_format)
            elif not isinstance(value, float) or math.isfinite(value):
                sheet.write(line, place, value, number_formats[place])


def _formats(book: Workbook, columns: list[Column], shade: dict[str, str]) -> tuple[Format, list[Format]]:
    numbers = [book.add_format({"num_format": column.number_format} | shade) for column in columns]
    return book.add_format(_TEXT | shade), numbers


def _write_text(sheet: Worksheet, line: int, place: int, text: str, text_format: Format) -> None:
    if text.startswith("<r>"):
        # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
        sheet.write_rich_string(line, place, text[0], text[1], text[2:], text_format)
    else:
        sheet.write_string(line, place, text, text_format)
