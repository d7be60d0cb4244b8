"""Read CSV and TSV files, whatever separates their fields."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fleetrate.records.files.decoding import decode
from fleetrate.records.files.headers import Header, Layout
from fleetrate.records.files.sheet import Remark, Row, Sheet, collect
from fleetrate.records.findings import UnreadableFile
from fleetrate.records.limits import HEADER_SEARCH_ROWS

_DELIMITERS = ",;\t|"
_UNCLOSED = "A quote opens in this row and is not closed, which hides the rows below. Close or remove it."


def read_delimited(path: Path, layout: Layout, code_page: str | None) -> Sheet:
    text, doubt = decode(path.read_bytes(), code_page)
    lines = io.StringIO(text.replace("\0", "").rstrip("\x1a"), newline=None).readlines()
    del text
    headers = {mark: layout.best_header(_top_rows(lines, mark)) for mark in _DELIMITERS}
    delimiter = max(headers, key=lambda mark: headers[mark].merit)
    header = headers[delimiter]
    try:
        layout.require(header)
    except UnreadableFile as error:
        if doubt and not "".join(header.cells).isascii():
            raise UnreadableFile(error.rule, f"{error} {doubt.message}", error.row) from None
        raise
    remarks: list[Remark] = []
    cells = collect(_body(lines, delimiter, header, remarks), header)
    return Sheet(header, cells, delimiter, doubt, remarks=remarks)


def _top_rows(lines: list[str], delimiter: str) -> list[Row]:
    """The first rows, each line by itself as well, so that a quote in a title cannot hide the header."""
    top = lines[:HEADER_SEARCH_ROWS]
    rows: list[Row] = []
    with suppress(csv.Error):
        reader = csv.reader(top, delimiter=delimiter, skipinitialspace=True)
        rows.extend((reader.line_num, cells) for cells in reader)
    for number, line in enumerate(top, 1):
        with suppress(csv.Error):
            rows.extend((number, cells) for cells in csv.reader([line], delimiter=delimiter))
    return rows


def _body(lines: list[str], delimiter: str, header: Header, remarks: list[Remark]) -> Iterator[Row]:
    """The rows below the header, each numbered by the line where it starts."""
    reader = csv.reader(lines[header.row :], delimiter=delimiter, skipinitialspace=True)
    first = header.row + 1
    try:
        for cells in reader:
            last = header.row + reader.line_num
            if last > first:
                remarks.extend(_check_quotes(lines[first - 1 : last], delimiter, header, first))
            yield first, cells
            first = last + 1
    except csv.Error:
        raise UnreadableFile("unclosed_quote", _UNCLOSED, first) from None


def _check_quotes(lines: list[str], delimiter: str, header: Header, row: int) -> Iterator[Remark]:
    """A row of several lines is a cell with line breaks, or a stray quote that swallows other rows."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    if all(line.count(delimiter) >= len(header.cells) - 1 for line in lines):
        message = f"Quotes join {len(lines)} lines into this row, though each looks like a row. Check them."
        yield Remark("joined_rows", message, "warning", row)
