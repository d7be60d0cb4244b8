"""CSV and TSV files, whatever separates their fields."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from fleetrate.records.files.formats.decoding import Text
from fleetrate.records.files.formats.grid import FindHeader, Grid, Remark, Row
from fleetrate.records.files.headers import Header
from fleetrate.records.files.table_end import is_marked_as_note
from fleetrate.records.findings import UnreadableFile

_DELIMITERS = ",;\t|"
_UNCLOSED = "A quote opens in this row and is not closed, which hides the rows below. Close or remove it."
_ESCAPE = re.compile(r'\\[\\"]')
_NUMBER = re.compile(r"[-+\d.,eE\s]*")
_FEWEST_COUNTED = 3


class Delimited(Grid):
    """Parsing starts afresh below the header, so that a stray quote in a title hides nothing."""

    def __init__(self, text: Text, delimiter: str, skips_spaces: bool = True) -> None:
        super().__init__(
            lambda: self.top, ragged=True, encoding_doubt=text.doubt, ends_in_line=text.ends_in_line
        )
        self.top = _top_rows(text.top, delimiter)
        self.delimiter: str = delimiter
        self._text, self._skips_spaces = text, skips_spaces

    def below(self, header: Header) -> Iterator[Row]:
        """Each row is numbered by the line where it starts."""
        rows = self._split(islice(self._text.lines(), header.row, None), header)
        if not self.has_row_names(header):
            return rows
        message = (
            "The rows have one cell more than the header, and each begins with a name of its own. That "
            "was left out, as a row name such as R writes. If it is a column, give it a heading."
        )
        self.remarks.append(Remark("row_names", message, "warning", header.row))
        self.exact = True
        # A row without a name is left whole, since it could fit the header only by chance.
        is_named = self._name_test(header)
        return ((number, cells[1:] if is_named(cells) else [" ".join(cells)]) for number, cells in rows)

    def sample(self, header: Header) -> list[Row]:
        """The first rows of several cells, as they are written."""
        rows: list[Row] = []
        remarks = self.remarks.copy()
        with suppress(UnreadableFile):
            rows.extend(row for row in self._split(iter(self._text.top[header.row :]), header) if row[1][1:])
        self.remarks[:] = remarks
        return rows

    def has_row_names(self, header: Header) -> bool:
        """Whether the header lacks its first cell. It could also lack its last, or a cell be split."""
        rows = [cells for _, cells in self.sample(header)]
        named = list(filter(self._name_test(header), rows))
        names = [cells[0] for cells in named]
        if 2 * len(named) <= len(rows) or len(set(names)) < len(names):
            return False
        # The last row may be a cut one.
        if any(len(cells) != len(header.cells) + 1 for cells in named[:-1] or named):
            return False
        if 2 * sum(bool(cells[-1].strip()) for cells in named) <= len(named):
            return self.exact and self._has_quoted_starts(header)
        counts = any(names == [str(at + first) for at in range(len(names))] for first in (0, 1))
        return (
            self._has_quoted_starts(header)
            or not all(_NUMBER.fullmatch(cells[1]) for cells in named)
            or (counts and len(names) >= _FEWEST_COUNTED and self.delimiter != ",")
        )

    def _has_quoted_starts(self, header: Header) -> bool:
        return all(line.startswith('"') for line in self._text.top[header.row - 1 : header.row + 1])

    def _name_test(self, header: Header) -> Callable[[Sequence[str]], bool]:
        """Row names are numbers, but in the form that only R writes: in quotes, between blanks."""
        if self.delimiter.isspace() and self._has_quoted_starts(header):
            return lambda cells: len(cells) > 1 and not is_marked_as_note(" ".join(cells))
        return lambda cells: len(cells) > 1 and cells[0].isdecimal()

    def _split(self, source: Iterator[str], header: Header) -> Iterator[Row]:
        lines: list[str] = []

        def remembered() -> Iterator[str]:
            for line in source:
                if '\\"' in line:
                    line = self._with_plain_quotes(line, lines, len(header.cells))
                lines.append(line)
                yield line

        first = header.row + 1
        try:
            for cells in csv.reader(
                remembered(), delimiter=self.delimiter, skipinitialspace=self._skips_spaces
            ):
                if len(lines) > 1:
                    self._check_quotes(lines, header, first)
                yield first, cells
                first += len(lines)
                lines.clear()
        except csv.Error:
            raise UnreadableFile("unclosed_quote", _UNCLOSED, first) from None

    def _with_plain_quotes(self, line: str, before: list[str], width: int) -> str:
        """A backslash escapes a quote only where the row is sounder for it. It may also end a path."""

        def soundness(text: str) -> tuple[bool, bool, int]:
            for closing in ("", '"'):
                with suppress(csv.Error):
                    cells = self._strictly([*before, text + closing])
                    is_whole = not closing and len(cells) >= width
                    return True, is_whole, -sum(map(bool, cells[width:])) * is_whole
            return False, False, 0

        unescaped = _ESCAPE.sub(lambda match: '""' if match[0][1] == '"' else match[0], line)
        return max(line, unescaped, key=soundness)

    def _strictly(self, lines: list[str]) -> list[str]:
        rows = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=self._skips_spaces, strict=True)
        return [cell for cells in rows for cell in cells]

    def _check_quotes(self, lines: list[str], header: Header, row: int) -> None:
        """A row of several lines is a cell with line breaks, or a stray quote that swallows other rows."""
        self._strictly(lines)
        if all(line.count(self.delimiter) >= len(header.cells) - 1 for line in lines):
            message = (
                f"Quotes join {len(lines)} lines into this row, though each looks like a row. Check them."
            )
            self.remarks.append(Remark("joined_rows", message, "warning", row))


def delimited_grid(text: Text, find_header: FindHeader) -> Grid:
    """The file, split at the separator that gives the best header."""
    return max((Delimited(text, mark) for mark in _DELIMITERS), key=lambda grid: find_header(grid.top).merit)


def _top_rows(top: list[str], delimiter: str) -> list[Row]:
    """The first rows, each line by itself as well, so that a quote in a title cannot hide the header."""
    rows: list[Row] = []
    with suppress(csv.Error):
        reader = csv.reader(top, delimiter=delimiter, skipinitialspace=True)
        rows.extend((reader.line_num, cells) for cells in reader)
    for number, line in enumerate(top, 1):
        with suppress(csv.Error):
            rows.extend((number, cells) for cells in csv.reader([line], delimiter=delimiter))
    return rows
