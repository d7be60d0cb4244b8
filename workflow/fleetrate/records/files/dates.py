"""Parse dates into seconds since 1970. The order of day and month is decided once for a file."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetrate.arrays import Array
from fleetrate.records.clock import DAY, seconds_of
from fleetrate.records.limits import FIRST_YEAR, LAST_YEAR

_MONTH_NAMES = (
    "january januar janvier janv jan",
    "february februar février févr feb",
    "march märz mars mär mrz mar",
    "april avril avr apr",
    "may mai maj",
    "june juni juin jun",
    "july juli juillet juil jul",
    "august août aug",
    "september septembre sept sep",
    "october oktober octobre okt oct",
    "november novembre nov",
    "december dezember décembre dez déc dec",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_TIME_PART = r"(?:[T_]|,? +)[0-9]{1,2}:[0-9]{2}.*$"
_TIME = re.compile(
    r"[T_, ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)? *(?:z|utc|gmt)?"
    r"(?:([+-])(\d\d?)(?::?(\d\d))?)?",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?) ?(\d\d?)\2 ?(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_ORNAMENTS = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b")
_SHORT_YEAR = re.compile(r"\d\d?[-/. ]+(\d\d?|[^\W\d]+)[-/. ]+\d\d")
_SERIAL = re.compile(r"\d{1,7}([.,]\d+)?")
_SERIAL_ZERO = seconds_of(datetime.date(1899, 12, 30))
_OPEN_ENDS = {(2999, 12, 31), (4712, 12, 31)}
_OPEN_SECONDS = {seconds_of(datetime.date(*day)) for day in _OPEN_ENDS}

OPEN_ENDED, IMPLAUSIBLE, SHORT_YEAR, YEAR_ONLY, NO_DATE = range(1, 6)
"""Why a cell has no time."""


@dataclass(frozen=True)
class DateStyle:
    order: str = "dmy"
    counts_from_1904: bool = False
    small_serials: bool = False


@dataclass(frozen=True)
class Dates:
    """`timed` says that a cell has a time of day. Midnight is none: that is how programs write bare dates."""

    seconds: Array
    timed: Array
    problem: Array


class DateColumn:
    """Each distinct day and time of day is parsed once."""

    def __init__(self, text: pd.Series) -> None:
        self._day_codes, self._days = pd.factorize(text.str.replace(_TIME_PART, "", regex=True))
        times = text.where(text.str.contains(_TIME_PART)).str.replace(
            f"^.*?({_TIME_PART})", r"\1", regex=True
        )
        self._time_codes, self._times = pd.factorize(times)

    def where(self, test: Callable[[str], bool]) -> Array:
        return np.array([*map(test, self._days.tolist()), False])[self._day_codes]

    def parse(self, style: DateStyle) -> Dates:
        days = np.array([*(_day(day, style) for day in self._days.tolist()), (np.nan, 0)])[self._day_codes]
        times = np.array([*map(_time, self._times.tolist()), (0.0, 0.0)])[self._time_codes]
        seconds = days[:, 0] + times[:, 0] - times[:, 1]
        problem = np.where(np.isnan(times[:, 0]), NO_DATE, days[:, 1])
        return Dates(seconds, (times[:, 0] > 0) | (seconds % DAY > 0), problem)


def shows_day_first(day: str) -> bool:
    match = _YEAR_LAST.fullmatch(day)
    return match is not None and int(match[3]) <= 12 < int(match[1]) <= 31


def shows_month_first(day: str) -> bool:
    match = _YEAR_LAST.fullmatch(day)
    return match is not None and int(match[1]) <= 12 < int(match[3]) <= 31


def needs_order(day: str) -> bool:
    match = _YEAR_LAST.fullmatch(day)
    return match is not None and int(match[1]) != int(match[3]) and max(int(match[1]), int(match[3])) <= 12


def is_modern_serial(day: str) -> bool:
    return re.fullmatch(r"\d{5}([.,]\d+)?", day) is not None


def is_converted(day: str) -> bool:
    """In a form that a spreadsheet's date cell takes."""
    return is_modern_serial(day) or _YEAR_FIRST.fullmatch(day) is not None


def is_open_ended(day: str) -> bool:
    return _day(day, DateStyle("dmy"))[1] == OPEN_ENDED or _day(day, DateStyle("mdy"))[1] == OPEN_ENDED


def _day(text: str, style: DateStyle) -> tuple[float, int]:
    if _SERIAL.fullmatch(text):
        return _serial(float(text.replace(",", ".")), style)
    if parts := _year_month_day(text, style.order):
        return _checked(*parts)
    return np.nan, SHORT_YEAR if _SHORT_YEAR.fullmatch(text) else NO_DATE


def _year_month_day(text: str, order: str) -> tuple[int, int, int] | None:
    if (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or (len(text) == 8 and text.isdecimal())):
        return int(match[1]), int(match[3]), int(match[4])
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        return int(match[4]), int(month), int(day)
    words = re.findall(r"\d+|[^\W\d_]+", _ORNAMENTS.sub("", text.lower()))
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = sorted((word for word in words if word.isdecimal()), key=len)
    if len(words) == 3 and len(months) == 1 and len(numbers) == 2 and len(numbers[1]) == 4:
        return int(numbers[1]), months[0], int(numbers[0])
    return None


def _checked(year: int, month: int, day: int) -> tuple[float, int]:
    if year == 9999 or (year, month, day) in _OPEN_ENDS:
        return np.nan, OPEN_ENDED
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return np.nan, IMPLAUSIBLE
    try:
        return seconds_of(datetime.date(year, month, day)), 0
    except ValueError:
        return np.nan, NO_DATE


def _serial(number: float, style: DateStyle) -> tuple[float, int]:
    """A spreadsheet's count of days. A small one may be a year or an age, unless it stands among others."""
    if FIRST_YEAR <= number <= LAST_YEAR and number.is_integer():
        return np.nan, YEAR_ONLY
    if number < (1 if style.small_serials else 10_000):
        return np.nan, NO_DATE
    # Excel counts a 29 February 1900 that never was.
    number += 1462 if style.counts_from_1904 else number < 60
    seconds = _SERIAL_ZERO + round(number * DAY)
    if number >= 2_958_101 or seconds in _OPEN_SECONDS:
        return np.nan, OPEN_ENDED
    return (seconds, 0) if seconds < seconds_of(datetime.date(LAST_YEAR + 1, 1, 1)) else (np.nan, IMPLAUSIBLE)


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
