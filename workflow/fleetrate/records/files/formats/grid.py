"""A table as its file holds it: rows of text, with the file's own row numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from fleetrate.records.files.headers import Header
from fleetrate.records.findings import Level, UnreadableFile
from fleetrate.records.limits import HEADER_SEARCH_ROWS, MAX_ROWS_PER_FILE

Row = tuple[int, Sequence[str]]
FindHeader = Callable[[Sequence[Row]], Header]


@dataclass(frozen=True)
class Remark:
    rule: str
    message: str
    level: Level
    row: int | None = None


@dataclass
class Grid:
    """A text file, a sheet or an HTML table. `ragged` says that a row's number of cells means something.

    `exact` says that the split is in doubt unless every row has the header's number of cells, and
    `ends_in_line` that the last line has no line end.
    """

    rows: Callable[[], Iterable[Row]]
    title: str = ""
    hidden: bool = False
    ragged: bool = False
    exact: bool = False
    ends_in_line: bool = False
    delimiter: str | None = None
    encoding_doubt: Remark | None = None
    counts_from_1904: bool = False
    remarks: list[Remark] = field(default_factory=list)

    @cached_property
    def top(self) -> list[Row]:
        """The rows among which the header is sought."""
        return list(islice(self.rows(), HEADER_SEARCH_ROWS))

    def below(self, header: Header) -> Iterator[Row]:
        """The rows after the header."""
        return (row for row in self.rows() if row[0] > header.row)


def refuse_too_many(rows: int) -> None:
    """Raises if a file is over the limit of rows."""
    if rows > MAX_ROWS_PER_FILE:
        message = f"The file has over {MAX_ROWS_PER_FILE:,} rows. Split it into a folder of smaller files."
        raise UnreadableFile("too_large", message)
