"""Text whose cells are parted by spaces. Any row that does not fit the header stops the run."""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise, product
from operator import or_

from fleetrate.records.files.formats.decoding import Text
from fleetrate.records.files.formats.delimited import Delimited
from fleetrate.records.files.formats.grid import FindHeader, Grid, Row
from fleetrate.records.files.formats.list_prints import FOOTER, cut_at, is_rule
from fleetrate.records.files.headers import Header
from fleetrate.records.files.table_end import is_marked_as_note

Span = tuple[int, int]

_QUOTED = re.compile(r'"[^"]*"')
_OTHER_DELIMITER = re.compile(r"[,;|\t]")
_COMMENT_SIGN = re.compile(r"^#(?= )")
_DAY = re.compile(r"\d+[-/.]\w+[-/.]\d+")
_TIME = re.compile(r"\d\d?:\d\d[\d:.,+Z-]*")
_DAY_AND_TIME = re.compile(rf"\b{_DAY.pattern} +{_TIME.pattern}")
_AFTER_TIME = re.compile(r"[AP]M|UTC|GMT|[+-]\d\d:?\d\d", re.IGNORECASE)


def spaced_grid(text: Text, find_header: FindHeader) -> Grid | None:
    """By the places of the cells where they are aligned, and else by their order. None if it is no table."""
    lines = [line.rstrip("\n").expandtabs() for line in text.top]
    headings = {
        number: _COMMENT_SIGN.sub(" ", lines[number - 1])
        for number, line in enumerate(text.top, 1)
        if not _OTHER_DELIMITER.search(_QUOTED.sub("", line))
    }
    has_times = any(map(_DAY_AND_TIME.search, lines))
    readings = [_Words(text, headings, *way) for way in product(sorted({False, has_times}), (False, True))]
    header = find_header(readings[0].top)
    words = max(readings, key=lambda reading: reading.fit(header))
    starts = {number: _column_starts(line, lines[number:]) for number, line in headings.items()}
    aligned = find_header([(at, cut_at(headings[at], own)) for at, own in starts.items() if own])
    is_better = len(aligned.positions) >= len(header.positions) or words.fit(header)[0] < 1
    is_title = aligned.row < header.row and aligned.merit < header.merit
    if aligned.positions and is_better and not is_title:
        return _aligned_grid(text, aligned, starts[aligned.row])
    is_table = words.sample(header) or not "".join(lines[header.row :]).strip()
    return words if header.positions and is_table else None


class _Words(Delimited):
    """Two spaces are one separator if `runs`, and else enclose an empty cell."""

    def __init__(self, text: Text, headings: dict[int, str], timed: bool, runs: bool) -> None:
        super().__init__(text, " ", skips_spaces=runs)
        self.exact, self._timed = True, timed
        self.top = [
            (number, _with_units(re.findall(r'"[^"]*"|\S+', headings[number])))
            if number in headings
            else (number, [line])
            for number, line in enumerate(text.top, 1)
        ]

    def fit(self, header: Header) -> tuple[float, bool]:
        """The share of the first rows that fit. Then, whether a cell too many is taken for the likelier
        thing: a row name if the time has a heading, and else the time.
        """
        rows, named = self.sample(header), self.has_row_names(header)
        fitting = sum(len(cells) == len(header.cells) + named for _, cells in rows)
        return fitting / max(len(rows), 1), named == ("time" in header.positions)

    def _tidied(self, line: str) -> str:
        line = line.replace("\t", " ")
        return f"{line.strip()}\n" if self._skips_spaces else line

    def _split(self, lines: Iterator[str], header: Header) -> Iterator[Row]:
        for number, cells in super()._split(map(self._tidied, lines), header):
            cells = _with_times(cells) if self._timed else cells
            is_note = len(cells) != len(header.cells) and _is_aside(" ".join(cells))
            yield number, [" ".join(cells)] if is_note else cells


def _is_aside(line: str) -> bool:
    line = line.strip()
    return not line or is_rule(line) or bool(FOOTER.fullmatch(line)) or is_marked_as_note(line)


def _with_units(words: list[str]) -> list[str]:
    """As in `age (days)`."""
    cells: list[str] = []
    for word in words:
        if cells and word[0] in "([":
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"'))
    return cells


def _with_times(words: Sequence[str]) -> list[str]:
    """A time of day belongs to the date before it."""
    cells = list(words[:1])
    for before, word in pairwise(words):
        is_time = _TIME.fullmatch(word) and _DAY.fullmatch(before)
        if is_time or (_TIME.fullmatch(before) and _AFTER_TIME.fullmatch(word)):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _aligned_grid(text: Text, header: Header, starts: list[int]) -> Grid:
    def rows() -> Iterator[Row]:
        for number, line in enumerate(text.lines(), 1):
            line = line.rstrip().expandtabs()
            is_whole = number < header.row or (number > header.row and FOOTER.fullmatch(line))
            yield (
                number,
                header.cells if number == header.row else [line] if is_whole else cut_at(line, starts),
            )

    return Grid(rows, ragged=True, exact=True, encoding_doubt=text.doubt, ends_in_line=text.ends_in_line)


def _column_starts(heading: str, below: list[str]) -> list[int]:
    """Where to cut the lines; nowhere unless each column, with its heading, is flush left or right."""
    rows = [line for line in below if len(line.split()) > 1 and not _is_aside(line) and line != heading]
    lines = [heading, *rows]
    if not rows or not any("  " in line.rstrip() for line in lines) or ' "' in " ".join(["", *lines]):
        return []
    columns, starts = _columns(heading, rows), []
    edges = [_flush_edges(lines, column) for column in columns]
    if not all(map(any, edges)):
        return []
    # Cells further down may be wider, and grow away from the flush edge.
    for ((_, end), (_, is_right)), ((start, _), (is_left, _)) in pairwise(zip(columns, edges, strict=True)):
        starts.append(start if is_left else end + 1 if is_right else (end + 1 + start) // 2)
    return starts


def _columns(heading: str, rows: list[str]) -> list[Span]:
    """Blocks of text between places that are blank in every line. Empty if they join in two ways.

    A block without a heading, or without cells, is more words of the block one space away.
    """
    head, body = _ink(heading), reduce(or_, map(_ink, rows))
    blocks = [run.span() for run in re.finditer("1+", f"{head | body:b}"[::-1])]
    if not blocks:
        return []
    first_end = blocks[0][1]
    has_names = not heading[:first_end].strip() and all(row[:first_end].strip().isdigit() for row in rows)
    groups: list[list[Span]] = []
    for block in blocks[has_names:]:
        if groups and block[0] == groups[-1][-1][1] + 1:
            groups[-1].append(block)
        else:
            groups.append([block])
    columns = blocks[:has_names]
    for group in groups:
        masks = [(1 << end) - (1 << start) for start, end in group]
        whole = [at for at, mask in enumerate(masks) if head & mask and body & mask]
        if not head & sum(masks) or any(right > left + 1 for left, right in pairwise(whole)):
            return []
        bounds = [0, *whole[1:], len(group)]
        columns += [(group[left][0], group[right - 1][1]) for left, right in pairwise(bounds)]
    return columns


def _ink(line: str) -> int:
    """A bit for each place that is not blank."""
    return sum((1 << word.end()) - (1 << word.start()) for word in re.finditer(r"\S+", line))


def _flush_edges(lines: list[str], column: Span) -> tuple[bool, bool]:
    start, end = column
    cells = [cell for line in lines if (cell := line[start:end].ljust(end - start)).strip()]
    return all(cell[0] != " " for cell in cells), all(cell[-1] != " " for cell in cells)
