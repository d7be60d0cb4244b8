"""How a table ends: in footnotes, or in a line that was cut. Both are told from the rows above."""

import re
from collections.abc import Sequence

from fleetrate.records.files import marks
from fleetrate.records.files.formats.grid import Remark, Row

_LABEL = re.compile(
    r"(?:(?:data )?sources?|(?:foot)?notes?(?: \d)?|n\.?b\.?|remarks?|comments?|legend|key|quellen?|stand"
    r"|hinweise?|anmerkung(?:en)?|bemerkung(?:en)?|remarques?|fuentes?|fonte|notas?|bron|källa) ?:"
    r"|(?:report |data |last )?(?:generated|printed|exported|extracted|created|prepared|updated)"
    r"(?: ?:| (?:on|at|by|from|with)\b| \d)|(?:data )?as (?:of|at)\b|end of (?:report|list|file|data|table)"
    r"|(?:erstellt|gedruckt) (?:am|von)\b|copyright\b|confidential\b|notes?$",
    re.IGNORECASE,
)
_SIGN = re.compile(
    r"[*†‡§©¹²³⁴]+|(?:#+|//|--?|[(\[]?(?:\d\d?|[a-z]|\*+)[)\]]|\d\.)(?= )|(?=\([^()]+ [^()]+\)\.?$)"
)
_ANY_LABEL = re.compile(r"[^\W\d]+(?: [^\W\d]+){0,3} ?:(?: (?P<count>\d+$)?|$)")
_WORD = re.compile(r"\b[^\W\d_]{3,}\b")
_OF_A_RECORD = re.compile(r"^\S*\d|(?<! on| of| to|rom) \d+[-/.]\w+[-/.]\d|[;|\t]")
_DIGITS = re.compile(r"[0-9]+")
_FIGURE = re.compile(r"[-+]?[0-9][0-9.,:/ TZ+-]*|.*[0-9].*[ ,/-][0-9]+")
_FEWEST_TO_COMPARE = 5
_FEWEST_FOR_ONE_DIGIT = 30


def is_marked_as_note(text: str) -> bool:
    """Whether it begins as `Source:` does, or with a sign such as `*` and goes on in words."""
    return bool(_LABEL.match(text) or (_SIGN.match(text) and _WORD.search(text)))


def footnotes(last_rows: Sequence[Row], read: set[int], is_open: bool) -> list[int]:
    """The numbers of the rows that are notes. `is_open` says that the last has no line end."""
    rows = [(number, list(map(marks.plain, cells))) for number, cells in last_rows]
    start = len(rows)
    while start and _may_be_note(_joined(rows[start - 1][1]), rows[start - 1][1]):
        start -= 1
    notes: list[int] = []
    for at in range(start, len(rows)):
        number, cells = rows[at]
        is_set_off = bool(notes) or (at > 0 and number > rows[at - 1][0] + 1)
        above = [cells for _, cells in rows[: at - len(notes)]]
        is_whole = not is_open or at < len(rows) - 1
        notes = [*notes, number] if _is_note(cells, above, read, is_set_off, is_whole) else []
    return notes


def _may_be_note(text: str, cells: list[str]) -> bool:
    return is_marked_as_note(text) or text in cells


def _is_note(
    cells: list[str], above: list[list[str]], read: set[int], is_set_off: bool, is_whole: bool
) -> bool:
    """A note begins at the table's left edge, and has nothing that the records have."""
    text, (first, *others) = _joined(cells), [at for at, cell in enumerate(cells) if cell] or [0]
    column = _column(above, first)
    if first > min(read) or (not column and any(_column(above, at) for at in range(first))):
        return False
    bare = _SIGN.sub("", cells[first], count=1).strip()
    if bare in column or any(is_marked_as_note(cell) for cell in column if first in read):
        return False
    is_labelled = _LABEL.match(text) is not None
    # After `Source:` in the place of a name, one more cell may be anything, such as the date of printing.
    if not (is_labelled and first in read and len(others) == 1):
        for at in others:
            known, is_figure = _column(above, at), cells[at][0].isdigit()
            is_alike = _DIGITS.search(cells[at]) and _shape(cells[at]) in map(_shape, known)
            if cells[at] in known or is_alike or (is_figure and at in read and not is_labelled):
                return False
    most_words = max((len(cell.split()) for cell in column), default=0)
    if is_marked_as_note(text):
        # A record that begins with a remark may have been cut within it.
        return is_set_off or is_whole or first in read or (bool(column) and most_words < 2)
    if not above or any(re.match(rf"{re.escape(cell)}\b", text) for cell in column):
        return False
    if (label := _ANY_LABEL.match(text)) and (is_set_off or (label["count"] and is_whole)):
        return True
    is_prose = len(text.split()) > max(2, most_words) and not _OF_A_RECORD.search(text)
    is_sentence = len(text.split()) > max(3, most_words + 1) and first in read and not _DIGITS.search(text)
    return is_prose and (is_set_off or is_sentence) and all(_joined(row) not in row for row in above)


def cut_figure(last_rows: Sequence[Row]) -> Remark | None:
    """For a last line without a line end: whether its last cell ends sooner than those above it do."""
    *above, (number, cells) = last_rows
    at = len(cells) - 1
    last = cells[at].strip()
    column = [cell for _, row in above if at < len(row) and (cell := row[at].strip())]
    if len(column) < _FEWEST_TO_COMPARE or not _DIGITS.search(last):
        return None
    if not all(map(_FIGURE.fullmatch, column)):
        return None
    endings, own = set(map(_ending, column)), _ending(last)
    # Whole numbers, and those with decimals as they come, are often a digit shorter by chance.
    is_regular = len(endings) == 1 and (min(endings)[0] > 1 or len(column) >= _FEWEST_FOR_ONE_DIGIT)
    is_far_shorter = len(last) + 2 <= min(map(len, column))
    if last[-1] in ".,-/:" or (own < min(endings) and (is_regular or is_far_shorter)):
        message = (
            f"The file ends in '{last}' without a line end, where the rows above have cells like "
            f"'{column[-1]}'. If it was cut, this value is wrong and rows are missing: export it again. "
            "If it is whole, add a line end."
        )
        return Remark("cut_file", message, "warning", number)
    return None


def _ending(cell: str) -> tuple[int, int]:
    """The number of runs of digits, and the length of the last."""
    runs = _DIGITS.findall(cell)
    return len(runs), len(runs[-1])


def _joined(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def _column(rows: list[list[str]], at: int) -> set[str]:
    return {row[at] for row in rows if at < len(row) and row[at]}


def _shape(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", _DIGITS.sub("9", cell))
