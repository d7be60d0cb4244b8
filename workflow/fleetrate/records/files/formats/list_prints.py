"""Lists that were printed to a file: columns in a frame of bars, or under runs of dashes."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from fleetrate.records.files.formats.decoding import Text
from fleetrate.records.files.formats.grid import Grid, Row
from fleetrate.records.files.headers import Header
from fleetrate.records.files.marks import OUTSIDE

FOOTER = re.compile(
    r"[-\s(]*(?:\d+ (?:rows?|records?|lines?|zeilen?|einträge|datensätze|lignes?|filas?)\b[\w() ]*"
    r"|(?:page|seite|página|pagina|sida|blatt):? ?\d+(?: ?(?:of|von|de|di|sur|van|av|/) ?\d+)?)[-.\s)]*",
    re.IGNORECASE,
)
_BARS = str.maketrans(dict.fromkeys("│┃║¦", "|") | {"\f": None})
_RULE = re.compile(r"[-=_+|:\s\u2500-\u257f]*")
_STROKE = re.compile(r"[-=_─━═]{3}")
_UNDERLINE = re.compile(r" *(?:-+(?: +-+)+|=+(?: +=+)+)")


def printed_grid(text: Text) -> Grid | None:
    """None unless the file begins like such a list."""
    top = [line.translate(_BARS).rstrip() for line in text.top]
    framed = (line for line in top if line.lstrip().startswith("|") and line.count("|") > 2)
    if any(map(is_rule, top)) and not all(map(is_rule, framed)):
        return _Framed(text)
    if underline := next(filter(_UNDERLINE.fullmatch, top[1:]), None):
        rows = partial(_aligned_rows, text, underline)
        return Grid(rows, ragged=True, ends_in_line=text.ends_in_line, encoding_doubt=text.doubt)
    return None


def is_rule(line: str) -> bool:
    """Whether this is only a line drawn across the page."""
    return bool(_RULE.fullmatch(line) and _STROKE.search(line))


class _Framed(Grid):
    """A bar within a cell's text is told from the frame by standing where the header has none."""

    def __init__(self, text: Text) -> None:
        super().__init__(lambda: self._split(0, []), ragged=True, encoding_doubt=text.doubt)
        self._text = text

    def below(self, header: Header) -> Iterator[Row]:
        line = next(line for number, line in _lines(self._text) if number == header.row)
        return self._split(header.row, _bars(line))

    def _split(self, after: int, frame: list[int]) -> Iterator[Row]:
        for number, line in _lines(self._text):
            if number <= after:
                continue
            bars = _bars(line)
            is_boxed = len(bars) == 2 and line.lstrip()[0] == line[-1] == "|" and bars[-1:] >= frame[-1:]
            if not bars or is_boxed:
                yield number, [OUTSIDE + line]
                continue
            bars = frame if frame and set(frame) < set(bars) and bars[-1] == frame[-1] else bars
            cells = [line[left + 1 : right] for left, right in pairwise([-1, *bars, len(line)])]
            yield number, cells[0 if cells[0].strip() else 1 : None if cells[-1] else -1]


def _bars(line: str) -> list[int]:
    return [match.start() for match in re.finditer(r"\|", line)]


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.lines(), 1):
        if (line := line.translate(_BARS).rstrip()) and not is_rule(line):
            yield number, line


def cut_at(line: str, starts: list[int]) -> list[str]:
    """A line with text between the columns is left whole: it is a title, or a row that has slipped."""
    if any(line[start - 1 : start].strip() for start in starts):
        return [line]
    return [line[left:right] for left, right in pairwise([0, *starts, None])]


def _aligned_rows(text: Text, underline: str) -> Iterator[Row]:
    starts = [run.start() for run in re.finditer(r"\S+", underline)][1:]
    for number, line in _lines(text):
        line = line.expandtabs()
        yield number, [line] if FOOTER.fullmatch(line) else cut_at(line, starts)
