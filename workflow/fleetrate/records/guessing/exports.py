"""Look at a file of which nothing is known: its header, and what each column holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from fleetrate.records.files import dates, marks, vocabulary
from fleetrate.records.files.cell_units import split_units
from fleetrate.records.files.formats.decoding import likely_code_page
from fleetrate.records.files.formats.grid import Row
from fleetrate.records.files.formats.opening import open_grids, refusing
from fleetrate.records.files.headers import Header
from fleetrate.records.files.numbers import parse_durations, parse_numbers
from fleetrate.records.files.sheet import read_grid
from fleetrate.records.files.sheet_choice import visible
from fleetrate.records.spelling import unaccented
from fleetrate.records.tables import TABLES

_SAMPLE = 500
_MOST = 0.8
_MOST_CODES = 30
_MONEY = re.compile(r"cost|price|spend|expens|kosten|preis|\b(?:couts?|prix|usd|eur|gbp|chf)\b|[$€£¥]")
_MEASURE = re.compile(
    r"time|dura|dauer|zeit|hour|stunden|qty|quant|count\b|\b(?:age|h|hrs|min|minutes|days|months|years?)\b"
)
_AMOUNT = r"(?i)\d+[.,]\d*[1-9]0*|\d+:\d\d(?::\d\d)?|[\d.,]+ (?:h|hrs?|hours?|mins?|minutes|days?|std)\.?"
_OURS = {name for table in TABLES.values() for name in table.columns}


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` has those that are not empty."""

    header: str
    cells: pd.Series

    @cached_property
    def counts(self) -> pd.Series:
        """How often each value occurs, commonest first."""
        return self.cells.value_counts()

    @cached_property
    def is_number(self) -> bool:
        sample = self.cells.head(_SAMPLE)
        return bool(_numbers(sample).fillna(parse_durations(sample)).notna().mean() >= _MOST)

    @cached_property
    def numbers(self) -> pd.Series:
        """As they are written, in whatever unit."""
        return _numbers(self.cells)

    @cached_property
    def may_be_date(self) -> bool:
        """Also years, and numbers that a spreadsheet would take for days."""
        return self.cells.empty or bool(np.isfinite(self.days(_SAMPLE)).mean() >= _MOST) or self._has_no_dates

    @property
    def is_date(self) -> bool:
        is_compact = self.cells.str.fullmatch("[0-9]{8}").all()
        return self.may_be_date and not self.cells.empty and (is_compact or not self.is_number)

    @property
    def is_money(self) -> bool:
        return _MONEY.search(unaccented(self.header).replace("_", " ")) is not None

    @cached_property
    def may_be_id(self) -> bool:
        """Text; or whole numbers under a header that names no measure."""
        if self.is_date or self.is_money:
            return False
        is_named = vocabulary.rank(self.header, "component") is not None  # a place may be numbered 1.2
        if not is_named and self.cells.head(_SAMPLE).str.fullmatch(_AMOUNT).mean() >= _MOST / 2:
            return False
        return not (self.is_number and _MEASURE.search(unaccented(self.header).replace("_", " ")))

    @property
    def is_code(self) -> bool:
        """Whether it has few values, each of which tends to recur."""
        few = len(self.counts) <= min(_MOST_CODES, max(len(self.cells) // 2, 2))
        return few and not self.cells.empty and not self.is_date

    def days(self, most: int | None = None) -> np.ndarray:
        """Seconds since 1970, in whichever order of day and month reads more of them."""
        cells = self.cells[:most]
        column = dates.DateColumn(cells[~cells.str.fullmatch(rf"{dates.ZERO_DATE}|.*9999.*")])
        column.add_centuries(dates.LATEST_SHORT_YEAR, year_first=False)
        readings = [column.parse(dates.DateStyle(order)).seconds for order in ("dmy", "mdy")]
        best = max(readings, key=lambda seconds: np.isfinite(seconds).sum())
        return best if len(best) else np.array([np.nan])

    @property
    def _has_no_dates(self) -> bool:
        return bool(self.cells.str.fullmatch(rf"{dates.ZERO_DATE}|.*9999.*").all())


@dataclass(frozen=True, eq=False)
class Export:
    """A file, or one sheet of it. `name` is what records.files calls it."""

    name: str
    title: str
    header: Header
    columns: list[Column]
    rows: int
    code_page: str | None

    def has_repeats(self, columns: Sequence[Column]) -> bool:
        """Whether two rows agree in all these columns."""
        return len(distinct_rows(columns)) < max(len(column.cells) for column in columns)

    def follows_from(self, column: Column, keys: Sequence[Column]) -> bool:
        """Whether rows that agree in the keys agree in this column too."""
        return len(distinct_rows([*keys, column])) == len(distinct_rows(keys))


def distinct_rows(columns: Sequence[Column]) -> pd.DataFrame:
    """The combinations of values that occur."""
    return pd.concat([column.cells for column in columns], axis=1, ignore_index=True).drop_duplicates()


def exports_in(path: Path, name: str) -> Iterator[Export]:
    """Raises UnreadableFile."""
    with refusing():
        grids, code_page = open_grids(path, _likeliest_header, None), None
        if any(grid.encoding_doubt and grid.encoding_doubt.level == "fatal" for grid in grids):
            with path.open("rb") as stream:
                code_page = likely_code_page(stream.read(2**20))
            grids = open_grids(path, _likeliest_header, code_page)
        for grid in visible(grids):
            header = _likeliest_header(grid.top)
            named = {
                str(at): at for at, cell in enumerate(header.cells) if cell and header.cells.count(cell) == 1
            }
            if len(named) > 1:
                cells = read_grid(grid, replace(header, positions=named)).cells
                columns = [
                    Column(header.cells[at], marks.tidy(cells[key]).dropna()) for key, at in named.items()
                ]
                own = f"{name}#{grid.title}" if len(grids) > 1 else name
                yield Export(own, grid.title, header, columns, len(cells), code_page)


def _numbers(cells: pd.Series) -> pd.Series:
    bare = split_units(split_units(cells, "hours")[0], "demands")[0]
    return parse_numbers(bare, "point").fillna(parse_numbers(bare, "comma"))


def _likeliest_header(rows: Sequence[Row]) -> Header:
    """The first row with the most cells that are words, a known name counting twice."""
    best, most = Header(1, (), {}), 0
    for number, raw in rows:
        cells = tuple(map(marks.plain, raw))
        words = {cell for cell in cells if re.search(r"[^\W\d]{2}", cell)}
        known = {cell: cells.index(cell) for cell in words if vocabulary.is_known(cell, _OURS)}
        # Below a row that is as wide, a row is a record, whatever its words.
        is_wider = sum(map(bool, cells)) > best.merit[1] or len(known) > len(best.positions) + 1
        if is_wider and len(words) + len(known) > most:
            best, most = Header(number, cells, known), len(words) + len(known)
    return best
