"""Bytes to text. A file that does not mark its encoding is never guessed at in silence."""

import codecs
import re

from fleetrate.records.files.sheet import Remark
from fleetrate.records.findings import UnreadableFile

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = {b"PK\x03\x04": "an .xlsx workbook", b"\xd0\xcf\x11\xe0": "an .xls workbook", b"PAR1": "Parquet"}
# Other scripts show in Windows-1252 as runs of high bytes, and stray UTF-8 as its lead and trail bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")
_HOW_TO_MEND = (
    "save the file as 'CSV UTF-8', or name its code page in records.encoding "
    "(cp1252 Western, cp1250 Central European, cp1251 Cyrillic, gbk, cp932, cp949)."
)


def decode(data: bytes, code_page: str | None) -> tuple[str, Remark | None]:
    """The text, and a doubt to raise if a cell that is used has anything but ASCII in it."""
    if kind := _BINARY.get(data[:4]):
        raise UnreadableFile("unreadable_file", f"The file is {kind}, not text. Give it its own extension.")
    if marked := _marked_encoding(data):
        return _strictly(data, marked), None
    try:
        return data.decode("utf-8"), None
    except UnicodeDecodeError:
        if code_page:
            return _strictly(data, code_page), None
    text = data.decode("cp1252", errors="replace")
    if _NOT_WESTERN.search(data):
        message = f"The file is not in UTF-8 throughout, and its encoding cannot be told: {_HOW_TO_MEND}"
        return text, Remark("unknown_encoding", message, "fatal")
    message = f"The file is not in UTF-8, and was read as Windows-1252. If this looks wrong, {_HOW_TO_MEND}"
    return text, Remark("assumed_encoding", message, "warning")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    return None


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        message = f"records.encoding '{encoding}' is no known encoding: {_HOW_TO_MEND}"
        raise UnreadableFile("unknown_encoding", message) from None
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        message = f"This row is not valid in the file's encoding, {encoding}: {_HOW_TO_MEND}"
        raise UnreadableFile("unknown_encoding", message, row) from None
