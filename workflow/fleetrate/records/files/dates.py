"""Parse dates into seconds since 1970. The order of day and month is decided once for a file."""

import calendar
import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetrate.arrays import Array
from fleetrate.records.clock import DAY, seconds_of
from fleetrate.records.files.month_names import MONTHS, WEEKDAYS
from fleetrate.records.limits import FIRST_YEAR, LAST_YEAR
from fleetrate.records.spelling import unaccented

# A time after a space or T; or after a colon, as SAS has it; or with points, as DB2 and Oracle have it.
_TIME_PART = (
    r"(?:[T_]|,? +)[0-9]{1,2}[:h][0-9]{2}.*$|:[0-9]{2}:[0-9]{2}:[0-9]{2}.*$"
    r"|[- ][0-9]{2}\.[0-9]{2}\.[0-9]{2}(?:[.,][0-9]+)?(?: ?[AaPp][Mm])?$"
)
_TIME = re.compile(
    r"[-T_,: ]*(\d\d?)[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)? *(?:z|utc|gmt|uhr|h)? ?"
    r"(?:([+-])(\d\d?)(?::?(\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?) ?(\d\d?)\2 ?(\d\d?)\.?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})", re.ASCII)
_MONTH_ALONE = re.compile(
    r"(?P<y>\d{4})[-/](?P<m>\d\d?)|(?P<month>\d\d|\d(?!\.))[-/.] ?(?P<year>\d{4})", re.ASCII
)
_SHORT = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d)", re.ASCII)
_SHORT_NAMED = re.compile(
    r"(\d\d?[-/. ]*[^\W\d_]+[-/. ']*|[^\W\d_]+\.? \d\d?,? '?|[^\W\d_]+\.?(?:-| ?'))(\d\d)"
)
_FILLERS = WEEKDAYS | {
    "st",
    "nd",
    "rd",
    "th",
    "er",
    "o",
    "de",
    "del",
    "of",
    "the",
    "le",
    "den",
    "r",
    "\u0433",
    "года",
}
_SERIAL = re.compile(r"\d{1,7}([.,]\d+)?", re.ASCII)
_SERIAL_ZERO = seconds_of(datetime.date(1899, 12, 30))
_OPEN_ENDS = {(2999, 12, 31), (4712, 12, 31)}
_OPEN_SECONDS = {seconds_of(datetime.date(*day)) for day in _OPEN_ENDS}

ZERO_DATE = r"(?:0{1,4}[-/.]00?[-/.]0{1,4}|0{8})(?:[-T ][0:.]*)?"
"""What SAP and MySQL write for no date."""

LATEST_SHORT_YEAR = 2049
"""For a year of two digits that no end of observation bounds."""

OPEN_ENDED, IMPLAUSIBLE, NO_DATE = range(1, 4)
"""Why a cell has no time."""


class _Day(NamedTuple):
    seconds: float = np.nan
    problem: int = 0
    span: float = 0.0


@dataclass(frozen=True)
class DateStyle:
    order: str = "dmy"
    counts_from_1904: bool = False
    small_serials: bool = False


@dataclass(frozen=True)
class Dates:
    """`timed` says that a cell has a time of day. Midnight is none: that is how programs write bare dates.

    A year or a month alone has its first instant in `seconds`, and its length in `span`, which is else 0.
    """

    seconds: Array
    timed: Array
    problem: Array
    span: Array


class DateColumn:
    """Each distinct day and time of day is parsed once."""

    def __init__(self, text: pd.Series) -> None:
        self._day_codes, days = pd.factorize(text.str.replace(_TIME_PART, "", regex=True))
        self.days: list[str] = days.tolist()
        times = text.where(text.str.contains(_TIME_PART)).str.replace(
            f"^.*?({_TIME_PART})", r"\1", regex=True
        )
        self._time_codes, self._times = pd.factorize(times)

    def where(self, test: Callable[[str], bool]) -> Array:
        """For each cell, whether its day passes the test."""
        return np.array([*map(test, self.days), False])[self._day_codes]

    def add_centuries(self, latest_year: int, year_first: bool) -> None:
        """Makes each year of two digits the latest that it can be."""
        self.days = [_with_century(day, latest_year, year_first) for day in self.days]

    def parse(self, style: DateStyle) -> Dates:
        """Every cell's time, or why it has none."""
        days = np.array([*(_day(day, style) for day in self.days), _Day()])[self._day_codes]
        times = np.array([*map(_time, self._times.tolist()), (0.0, 0.0)])[self._time_codes]
        is_unread = np.isnan(times[:, 0]) | ((times[:, 0] > 0) & (days[:, 2] > 0))
        seconds = np.where(is_unread, np.nan, days[:, 0] + times[:, 0] - times[:, 1])
        problem = np.where(is_unread, NO_DATE, days[:, 1])
        return Dates(seconds, (times[:, 0] > 0) | (seconds % DAY > 0), problem, days[:, 2])


def shows_day_first(day: str) -> bool:
    match = _YEAR_LAST.fullmatch(day)
    return match is not None and int(match[3]) <= 12 < int(match[1]) <= 31


def shows_month_first(day: str) -> bool:
    match = _YEAR_LAST.fullmatch(day)
    return match is not None and int(match[1]) <= 12 < int(match[3]) <= 31


def needs_order(day: str) -> bool:
    match = _YEAR_LAST.fullmatch(day)
    return match is not None and len({int(match[1]), int(match[3])} & set(range(1, 13))) == 2


def has_short_year(day: str) -> bool:
    return bool(_SHORT.fullmatch(day) or _SHORT_NAMED.fullmatch(day))


def short_parts(day: str) -> tuple[int, int, int, str] | None:
    """The three numbers of a date such as 11-05-21, and its separator."""
    return (
        (int(match[1]), int(match[3]), int(match[4]), match[2]) if (match := _SHORT.fullmatch(day)) else None
    )


def is_modern_serial(day: str) -> bool:
    return re.fullmatch(r"\d{5}([.,]\d+)?", day) is not None


def is_converted(day: str) -> bool:
    """In a form that a spreadsheet's date cell takes."""
    return is_modern_serial(day) or _YEAR_FIRST.fullmatch(day) is not None


def is_open_ended(day: str) -> bool:
    return OPEN_ENDED in (_day(day, DateStyle("dmy")).problem, _day(day, DateStyle("mdy")).problem)


def full_year(digits: int, latest_year: int) -> int:
    """The latest year that ends in these two digits."""
    return latest_year - (latest_year - digits) % 100


def serials(seconds: Array, counts_from_1904: bool) -> Array:
    """The numbers that a spreadsheet stores for these times."""
    return (seconds - _SERIAL_ZERO) / DAY - 1462 * counts_from_1904


def time_of_day(text: str) -> float:
    """Seconds, from a cell of a column of times: `15:15`, `151500`, or a spreadsheet's fraction of a day."""
    if match := re.fullmatch(r"([0-9.]+) h", text):  # stored as a duration
        return float(match[1]) * 3600 if re.fullmatch(r"(1?\d|2[0-3])\.\d+", match[1]) else np.nan
    if re.fullmatch(r"0([.,][0-9]{3,})?", text):
        return round(float(text.replace(",", ".")) * DAY)
    text = re.sub(r"^(?:1899-12-3[01]|1900-01-01|1970-01-01)[T ]", "", text)
    if re.fullmatch(r"[0-9]{4}|[0-9]{6}", text):
        text = ":".join(re.findall("..", text))
    seconds, offset = _time(text)
    return seconds - offset


def _with_century(day: str, latest_year: int, year_first: bool) -> str:
    if parts := short_parts(day):
        first, middle, last, _ = parts
        if year_first:
            return f"{full_year(first, latest_year)}-{middle}-{last}"
        return f"{first}/{middle}/{full_year(last, latest_year)}"
    if match := _SHORT_NAMED.fullmatch(day):
        return f"{match[1]} {full_year(int(match[2]), latest_year)}"
    return day


def _day(text: str, style: DateStyle) -> _Day:
    if match := _MONTH_ALONE.fullmatch(text):
        month = int(match["m"] or match["month"])
        if 1 <= month <= 12 and (
            not _SERIAL.fullmatch(text) or FIRST_YEAR <= int(match["year"]) <= LAST_YEAR
        ):
            return _checked(int(match["y"] or match["year"]), month, 0)
    if re.fullmatch(r"(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])", text):
        return _Day(problem=NO_DATE)  # 200203 is March 2002, or 20 February 2003, or 3 February 2020
    if _SERIAL.fullmatch(text):
        return _serial(float(text.replace(",", ".")), style)
    parts = _year_month_day(text, style.order)
    return _checked(*parts) if parts else _Day(problem=NO_DATE)


def _year_month_day(text: str, order: str) -> tuple[int, int, int] | None:
    """A month or day that is not given is 0."""
    if (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or (len(text) == 8 and text.isdecimal())):
        return int(match[1]), int(match[3]), int(match[4])
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        if not int(month):  # a zero can only be the unknown day
            day, month = month, day
        return int(match[4]), int(month), int(day)
    if re.search(r"[^\w\s.,/'°-]", text):  # such as < or ?, which say that this is not the date
        return None
    words = [word for word in re.findall(r"[0-9]+|[^\W0-9_]+", unaccented(text)) if word not in _FILLERS]
    months = [MONTHS[word] for word in words if word in MONTHS]
    numbers = sorted((word for word in words if word.isascii() and word.isdecimal()), key=len, reverse=True)
    if (
        len(months) == 1
        and len(words) == len(numbers) + 1
        and list(map(len, numbers)) in ([4], [4, 1], [4, 2])
    ):
        return int(numbers[0]), months[0], int(numbers[1]) if numbers[1:] else 0
    return None


def _checked(year: int, month: int, day: int) -> _Day:
    if year == 9999 or (year, month, day) in _OPEN_ENDS:
        return _Day(problem=OPEN_ENDED)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return _Day(problem=IMPLAUSIBLE)
    try:
        if day:
            return _Day(seconds_of(datetime.date(year, month, day)))
        days = calendar.monthrange(year, month)[1] if month else 365 + calendar.isleap(year)
        return _Day(seconds_of(datetime.date(year, month or 1, 1)), span=days * DAY)
    except ValueError:
        return _Day(problem=NO_DATE)


def _serial(number: float, style: DateStyle) -> _Day:
    """A spreadsheet's count of days. A small one may be a year or an age, unless it stands among others."""
    if FIRST_YEAR <= number <= LAST_YEAR:
        return _checked(int(number), 0, 0) if number.is_integer() else _Day(problem=NO_DATE)
    if number == 9999 and not style.small_serials:
        return _Day(problem=OPEN_ENDED)
    if number < (1 if style.small_serials else 10_000):
        return _Day(problem=NO_DATE)
    # Excel counts a 29 February 1900 that never was.
    number += 1462 if style.counts_from_1904 else number < 60
    seconds = _SERIAL_ZERO + round(number * DAY)
    if number >= 2_958_101 or seconds in _OPEN_SECONDS:
        return _Day(problem=OPEN_ENDED)
    return (
        _Day(seconds)
        if seconds < seconds_of(datetime.date(LAST_YEAR + 1, 1, 1))
        else _Day(problem=IMPLAUSIBLE)
    )


def _time(text: str) -> tuple[float, float]:
    """Seconds into the day as written, and the offset from UTC."""
    match = _TIME.fullmatch(text)
    if not match:
        return np.nan, 0
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p") if hour <= 12 else 99
    seconds = 3600 * hour + 60 * minute + second
    offset = 3600 * int(match[6] or 0) + 60 * int(match[7] or 0)
    if minute > 59 or second >= 61 or seconds > DAY or offset > 14 * 3600:
        return np.nan, 0
    return seconds, -offset if match[5] == "-" else offset
