"""Read xlsx workbooks as they look on the screen."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from fleetrate.records.files.headers import Header, Layout
from fleetrate.records.files.sheet import HOURS_MARK, NUMBER_MARK, Remark, Row, Sheet, collect
from fleetrate.records.findings import UnreadableFile
from fleetrate.records.limits import HEADER_SEARCH_ROWS, MAX_UNPACKED_WORKBOOK_BYTES
from fleetrate.records.spelling import keyword, listed

_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>|</c>)")


def read_workbook(path: Path, layout: Layout) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"), ExitStack() as stack:
            return _read(path, layout, stack)
    except (UnreadableFile, OSError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        message = f"The file is no readable workbook ({error}). Save it again as .xlsx, without a password."
        raise UnreadableFile("unreadable_file", message) from None


def _read(path: Path, layout: Layout, stack: ExitStack) -> Sheet:
    def load(results: bool) -> Any:
        stream = stack.enter_context(path.open("rb"))
        return stack.enter_context(closing(openpyxl.load_workbook(stream, read_only=True, data_only=results)))

    with zipfile.ZipFile(path) as archive:
        _refuse_too_large(archive)
        lacks_results = _has_formula_without_result(archive)
    book = load(results=True)
    title, header, remarks = _choose_sheet(book, layout)
    layout.require(header)
    rows = _rows(book[title], load(results=False)[title] if lacks_results else None)
    cells = collect(rows, header).assign(spills=False, width=len(header.cells))
    return Sheet(header, cells, counts_from_1904=book.epoch == CALENDAR_MAC_1904, remarks=remarks)


def _refuse_too_large(archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_WORKBOOK_BYTES:
        raise UnreadableFile(
            "too_large",
            f"The workbook unpacks to {size / 2**20:,.0f} MB, over the limit of "
            f"{MAX_UNPACKED_WORKBOOK_BYTES / 2**20:,.0f} MB. Save the table as CSV, or split it.",
        )


def _has_formula_without_result(archive: zipfile.ZipFile) -> bool:
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as stream:
                tail = b""
                while block := stream.read(2**20):
                    if _FORMULA_WITHOUT_RESULT.search(tail + block):
                        return True
                    tail = block[-16:]
    return False


def _choose_sheet(book: Any, layout: Layout) -> tuple[str, Header, list[Remark]]:
    """The one visible sheet that has the table's columns; among several, the one named after the table."""
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"] or book.worksheets
    headers = {sheet.title: layout.best_header(islice(_rows(sheet), HEADER_SEARCH_ROWS)) for sheet in sheets}
    fitting = [title for title, header in headers.items() if not layout.missing(header)]
    name = layout.table.name
    if len(fitting) <= 1:
        title = fitting[0] if fitting else max(headers, key=lambda title: headers[title].merit)
        near = [other for other, header in headers.items() if other != title and len(header.positions) > 1]
        message = (
            f"Only the sheet '{title}' was read. Others have some of the columns of {name}, but not all "
            f"that are required: {listed(near)}. If their rows belong, save each in data/raw/{name}/."
        )
        return title, headers[title], [Remark("several_sheets", message, "warning")] if near else []
    several = f"Several sheets have the columns of {name}: {listed(fitting)}."
    for title in fitting:
        if keyword(title) == keyword(name):
            return (
                title,
                headers[title],
                [Remark("several_sheets", f"{several} Only '{title}' was read.", "warning")],
            )
    message = f"{several} Name the one to read '{name}', or save each as its own file in data/raw/{name}/."
    raise UnreadableFile("several_sheets", message)


def _rows(sheet: Any, formulas: Any = None) -> Iterator[Row]:
    """A formula that was never calculated shows as its own text, so that it cannot pass as an empty cell."""
    sheet.reset_dimensions()  # some writers state a wrong size, and the rows past it would be lost
    if formulas is None:
        yield from enumerate(([_text(cell) for cell in row] for row in sheet.iter_rows()), 1)
        return
    formulas.reset_dimensions()
    for number, rows in enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), 1):
        pairs = zip(*rows, strict=True)
        yield (
            number,
            [_text(raw if cell.value is None and cell.data_type == "n" else cell) for cell, raw in pairs],
        )


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return f"{NUMBER_MARK}{value.total_seconds() / 3600!r}{HOURS_MARK}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not float(value).is_integer() or abs(value) >= 1e16:
        return f"{NUMBER_MARK}{value!r}"
    padding = cell.number_format  # an id that is stored as 7 and shown as 007
    return f"{int(value):0{len(padding)}d}" if not padding.strip("0") else str(int(value))
