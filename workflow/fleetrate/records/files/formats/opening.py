"""Open a file by what is in it, since exports often carry another format's extension."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from fleetrate.records.files.formats.decoding import Text
from fleetrate.records.files.formats.delimited import delimited_grid
from fleetrate.records.files.formats.grid import FindHeader, Grid
from fleetrate.records.files.formats.list_prints import printed_grid
from fleetrate.records.files.formats.markup import markup_grids
from fleetrate.records.files.formats.parquet import parquet_grid
from fleetrate.records.files.formats.spaced import spaced_grid
from fleetrate.records.files.formats.workbooks import workbook_grids
from fleetrate.records.findings import UnreadableFile
from fleetrate.records.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

_PACKED: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}
_WORKBOOKS = (
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    b"\x09\x00\x04\x00",
    b"\x09\x02\x06\x00",
    b"\x09\x04\x06\x00",
)


@contextmanager
def refusing() -> Iterator[None]:
    """Turns whatever can go wrong with a file into a finding."""
    try:
        yield
    except MemoryError:
        message = "The file does not fit into the memory that is free. Drop unused columns and rows."
        raise UnreadableFile("too_large", message) from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise UnreadableFile("unreadable_file", f"The file cannot be read: {reason}.") from None


def open_grids(path: Path, find_header: FindHeader, code_page: str | None) -> list[Grid]:
    """The tables in a file. A text file's separator is the one that gives the best header."""
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise UnreadableFile(
            "too_large",
            f"The file has {size / 2**20:,.0f} MB, over the limit of {MAX_FILE_BYTES / 2**20:,.0f} MB. "
            "Drop unused columns, or split it into a folder of smaller files.",
        )
    with path.open("rb") as stream:
        if path.suffix.lower() == ".parquet" or stream.read(5) == b"PAR1\x15":
            return [parquet_grid(path)]
    open_bytes = _unpacking(path)
    with open_bytes() as stream:
        is_workbook = stream.read(4) in _WORKBOOKS
    if is_workbook:
        with open_bytes() as stream:
            return workbook_grids(stream.read())
    text = Text.of(open_bytes, code_page)
    if (grids := markup_grids(text)) is not None:
        return grids
    text.refuse_too_many_rows()
    grid = _text_grid(text, find_header)
    grid.remarks += filter(None, [text.padding])
    return [grid]


def _text_grid(text: Text, find_header: FindHeader) -> Grid:
    """Spaces are the last resort, since any title or heading has them."""
    grid, printed = delimited_grid(text, find_header), printed_grid(text)
    found = len(find_header(grid.top).positions)
    if printed:
        return printed if len(find_header(printed.top).positions) >= found else grid
    if found < 2 and (spaced := spaced_grid(text, find_header)):
        by_spaces = len(find_header(spaced.top).positions)
        is_delimited = 2 * sum(len(cells) > 1 for _, cells in grid.top) > len(grid.top)
        return spaced if by_spaces > max(found, is_delimited) else grid
    return grid


def _unpacking(path: Path) -> Callable[[], IO[bytes]]:
    with path.open("rb") as stream:
        start = stream.read(8)
    unpack = next((unpack for marks, unpack in _PACKED.items() if start.startswith(marks)), None)
    if unpack is None:
        return lambda: path.open("rb")
    with unpack(path) as stream:
        size = 0
        while block := stream.read(2**22):
            if (size := size + len(block)) > MAX_UNPACKED_BYTES:
                message = (
                    f"The file unpacks to over the limit of {MAX_UNPACKED_BYTES / 2**20:,.0f} MB. "
                    "Drop unused columns, or split it into a folder of smaller files."
                )
                raise UnreadableFile("too_large", message)
    return lambda: unpack(path)
