"""Parse numbers. The decimal mark is decided once for a file."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetrate.records.files.stated_units import HOURS_IN, named_unit
from fleetrate.records.limits import MAX_MAGNITUDE

_SPACES = "[ '\u00a0\u2009\u202f\u2019]"
_AMBIGUOUS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_AMOUNT = r"(\d{1,9}(?:[.,]\d{1,2})?)"
_DURATIONS = [
    re.compile(form, re.ASCII | re.IGNORECASE)
    for form in (
        # A spreadsheet shows a duration of over a day as a time in January 1900.
        r"(?:(?:1900-01-(?=\d\d ))?(\d{1,6})(?: ?(?:d|days?),? ?"
        r"| ))?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?(?:h|hrs?|hours|std)\.?)?",
        r"1900-01-(\d\d)()()()",
        rf"P(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?",
    )
]
_TERM = re.compile(rf"{_AMOUNT} ?([^\W\d]+)\.?(?:,? (?:and |und )?)?")


def _pattern(decimal: str) -> str:
    mark, thousands = (f"[{sign}]" for sign in _MARKS[decimal])
    grouped = "|".join(f"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+" for gap in (thousands, _SPACES))
    return f"[+-]?(?:(?:[0-9]+|{grouped})(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?"


def parse_numbers(text: pd.Series, decimal: str) -> pd.Series:
    """Null where the text is empty, or no finite number under this decimal mark."""
    mark, thousands = _MARKS[decimal]
    text = text.str.replace("\u2212", "-")
    plain = text.where(text.str.fullmatch(_pattern(decimal)))
    plain = plain.str.replace(f"{_SPACES}|[{thousands}]", "", regex=True).str.replace(mark, ".")
    values = pd.Series(plain.astype("double[pyarrow]").to_numpy(float, na_value=np.nan), index=text.index)
    return values.where(values.abs() <= MAX_MAGNITUDE) + 0.0  # adding zero turns -0 into 0


def is_ambiguous(text: pd.Series) -> pd.Series:
    """Cells such as 1.234 and 1,234, which differ by a factor of 1000 between the two readings."""
    return text.str.fullmatch(_AMBIGUOUS)


def decimal_mark(
    columns: Mapping[str, pd.Series], delimiter: str | None, configured: str | None
) -> str | None:
    """`point` or `comma`; None where it matters and neither the file nor the config tells."""
    marked = [text[text.str.contains("[.,]")] for text in columns.values()]
    cells = pd.concat(marked) if marked else pd.Series(dtype="str")
    point, comma = (cells.str.fullmatch(_pattern(decimal)) for decimal in _MARKS)
    for_point, for_comma = (point & ~comma).sum(), (comma & ~point).sum()
    doubtful, likelier = cells[point & comma], "comma" if for_comma > for_point else "point"
    if doubtful.empty:
        return configured if configured and for_point and for_comma else likelier
    if bool(for_point) == bool(for_comma):
        only_points = delimiter == "," and not for_comma and not doubtful.str.contains(",").any()
        return configured or ("point" if only_points else None)
    # A single cell may be a slip, so it overrules neither the config nor a comma-separated file's points.
    if for_point + for_comma > 1:
        return likelier
    against_habit = delimiter == "," and for_comma and doubtful.str.contains(".", regex=False).any()
    return configured or (None if against_habit else likelier)


def parse_durations(text: pd.Series) -> pd.Series:
    """Hours, from `2:30`, `26:15:00`, `1 day, 2:30:00`, `2h 30min` or ISO 8601's `PT2H30M`. Else null."""
    return text.map({cell: _hours(cell) for cell in text.unique()}).astype(float)


def parse_sums(text: pd.Series) -> pd.Series:
    """Hours, from amounts in ever smaller units: `2h 30min`, or `3 years 2 months`. Else null."""
    return text.map({cell: _summed(cell) for cell in text.unique()}).astype(float)


def _summed(text: str) -> float:
    if _TERM.sub("", text):
        return np.nan
    hours, unit, last = 0.0, None, np.inf
    for amount, word in _TERM.findall(text):
        unit = "minutes" if word == "m" and unit == "hours" else named_unit(word).unit
        if not unit or HOURS_IN[unit] >= last:
            return np.nan
        last = float(HOURS_IN[unit])
        hours += float(amount.replace(",", ".")) * HOURS_IN[unit].numerator / HOURS_IN[unit].denominator
    return hours


def _hours(text: str) -> float:
    match = next(filter(None, (form.fullmatch(text) for form in _DURATIONS)), None)
    if not match or not any(match.groups()):
        return _summed(text)
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600
