"""Bytes to text, as a stream. A file that does not mark its encoding is never guessed at in silence."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import IO, Self

import charset_normalizer

from fleetrate.records.files.formats.grid import Remark, refuse_too_many
from fleetrate.records.findings import UnreadableFile
from fleetrate.records.limits import HEADER_SEARCH_ROWS, MAX_LINE_LENGTH, MAX_ROWS_PER_FILE

OpenBytes = Callable[[], IO[bytes]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"""<(?:meta[^>]*charset|\?xml[^>]*encoding)=["']?([\w-]+)""", re.IGNORECASE)
# Other scripts show in Windows-1252 as runs of high bytes, and stray UTF-8 as its lead and trail bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 932, 949, 950)] + ["gb18030"]
_HOW_TO_MEND = (
    "save the file as 'CSV UTF-8', or name its code page in records.encoding "
    "(cp1252 Western, cp1250 Central European, cp1251 Cyrillic, gbk, cp932, cp949)."
)
_BLOCK = 2**20
_NULS_OF_A_CHARACTER = 4
_DISK_BLOCK = 512


@dataclass(frozen=True)
class Text:
    """A text file. `doubt` is to be raised if a cell that is used has anything but ASCII in it."""

    open_bytes: OpenBytes
    encoding: str
    doubt: Remark | None = None
    ends_in_line: bool = False
    padding: Remark | None = None

    @classmethod
    def of(cls, open_bytes: OpenBytes, code_page: str | None) -> Self:
        """Raises if the file was not written to its end, or is not in the encoding that it should be."""
        last, nuls = _end(open_bytes)
        ends_in_line, padding = last not in b"\n\r\x1a", None
        if nuls > _NULS_OF_A_CHARACTER:
            message = (
                f"The file ends in {nuls:,} NUL bytes, as one does that was not written to its end, so rows "
                "may be missing. Export or copy it again. If it is whole, remove those bytes."
            )
            # Old programs fill up the last block after a whole line.
            if ends_in_line or not last or nuls >= _DISK_BLOCK:
                raise UnreadableFile("cut_file", message)
            padding = Remark("cut_file", message, "warning")
        return replace(cls._decoded(open_bytes, code_page), ends_in_line=ends_in_line, padding=padding)

    @classmethod
    def _decoded(cls, open_bytes: OpenBytes, code_page: str | None) -> Self:
        """By the file's mark; else UTF-8 if it is that; else as the config or the file's markup says."""
        start = next(_blocks(open_bytes), b"")
        marked = _marked_encoding(start)
        if not marked and _first_bad_row(open_bytes, "utf-8") is None:
            return cls(open_bytes, "utf-8")
        if named := marked or code_page or _declared_encoding(start):
            if row := _first_bad_row(open_bytes, named):
                message = f"This row is not valid in the file's encoding, {named}: {_HOW_TO_MEND}"
                raise UnreadableFile("unknown_encoding", message, row)
            return cls(open_bytes, named)
        if foreign := next(filter(_NOT_WESTERN.search, _blocks(open_bytes)), None):
            guess = likely_code_page(foreign)
            message = f"The file is not in UTF-8 throughout, and its encoding cannot be told: {_HOW_TO_MEND}"
            message += f" It may be {guess}." if guess else ""
            return cls(open_bytes, "cp1252", Remark("unknown_encoding", message, "fatal"))
        message = (
            f"The file is not in UTF-8, and was read as Windows-1252. If this looks wrong, {_HOW_TO_MEND}"
        )
        return cls(open_bytes, "cp1252", Remark("assumed_encoding", message, "warning"))

    def open(self) -> IO[str]:
        """With any line ends turned into one kind."""
        return io.TextIOWrapper(self.open_bytes(), self.encoding, errors="replace")

    def lines(self) -> Iterator[str]:
        """Without the nulls and the end-of-file mark that old programs write."""
        with self.open() as stream:
            while line := stream.readline(MAX_LINE_LENGTH + 2):
                if len(line) > MAX_LINE_LENGTH + 1:
                    message = f"A line has over {MAX_LINE_LENGTH:,} characters. Check that this is a table."
                    raise UnreadableFile("too_large", message)
                yield line.replace("\0", "").rstrip("\x1a")

    @cached_property
    def top(self) -> list[str]:
        """The lines among which the header is sought."""
        return list(islice(self.lines(), HEADER_SEARCH_ROWS))

    def refuse_too_many_rows(self) -> None:
        """Counts before any row is kept, so that the refusal needs no memory."""
        if (
            sum(block.count(b"\n") + block.count(b"\r") for block in _blocks(self.open_bytes))
            > MAX_ROWS_PER_FILE
        ):
            delimiter = max(",;\t|", key="".join(self.top).count)
            with self.open() as stream, suppress(csv.Error):
                rows = filter(any, csv.reader(stream, delimiter=delimiter))
                refuse_too_many(sum(1 for _ in islice(rows, 1, MAX_ROWS_PER_FILE + 2)))


def likely_code_page(data: bytes) -> str | None:
    """Only ever a suggestion: a few names are too little text to tell a code page for certain."""
    foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = charset_normalizer.from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None


def _blocks(open_bytes: OpenBytes) -> Iterator[bytes]:
    with open_bytes() as stream:
        while block := stream.read(_BLOCK):
            yield block


def _end(open_bytes: OpenBytes) -> tuple[bytes, int]:
    """The last byte that is not NUL, and the number of those after it."""
    last, nuls = b"", 0
    for block in _blocks(open_bytes):
        written = block.rstrip(b"\0")
        last, nuls = (written[-1:], len(block) - len(written)) if written else (last, nuls + len(block))
    return last, nuls


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    start = start[:200].rstrip(b"\0")
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    return None


def _declared_encoding(start: bytes) -> str | None:
    if match := _DECLARED.search(start, 0, 4096):
        with suppress(LookupError):
            name = codecs.lookup(match[1].decode()).name
            return None if name.startswith(("utf", "ascii")) else name
    return None


def _first_bad_row(open_bytes: OpenBytes, encoding: str) -> int | None:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except LookupError:
        message = f"records.encoding '{encoding}' is no known encoding: {_HOW_TO_MEND}"
        raise UnreadableFile("unknown_encoding", message) from None
    decoder, row = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in _blocks(open_bytes):
            row += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return row + error.object[: error.start].decode(encoding, errors="replace").count("\n")
    except UnicodeError:
        return row
    return None
