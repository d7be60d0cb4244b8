"""Dates that databases and spreadsheets write for "not known"."""

import datetime
import re

import numpy as np
import pandas as pd

from fleetrate.records.clock import DAY, YEAR, date_of, seconds_of
from fleetrate.records.files.dates import DateColumn, is_open_ended
from fleetrate.records.files.part import Part
from fleetrate.records.findings import Findings
from fleetrate.records.limits import FIRST_YEAR, LAST_YEAR
from fleetrate.records.settings import RecordsSettings
from fleetrate.records.table import Table

_EPOCH = datetime.date(1970, 1, 1)
# Each with the days before it that time zones, and spreadsheets' ways of counting, turn it into.
_ZEROS = {
    datetime.date(1800, 1, 1): 1,
    datetime.date(1900, 1, 1): 3,
    datetime.date(1901, 1, 1): 1,
    datetime.date(1901, 12, 14): 1,  # the least time of 32 bits
    datetime.date(1904, 1, 1): 1,
    _EPOCH: 1,
}
_SHOWN_AS_ZERO = r"0?0:00(?::00)?|(?:0?0[./-]0?1[./-]1900|0?1/0?0/1900|1900-01-00)(?: 0?0:00(?::00)?)?"
# A very early date in these only says "from the start", or is an error already.
_HARMLESS = ("observed_from", "last_ok", "end")
_LONELY = 10 * YEAR
_CROWDED, _FEWEST_IN_A_CROWD = 3, 4  # times the rows of any other day; rows


def mend_impossible(part: Part, settings: RecordsSettings) -> None:
    """Before dates are typed: a spreadsheet's day 0 gets a date, and the `unknown_dates` that would be
    errors there, such as 0001-01-01, are emptied."""
    for name in part.present(part.table.dates):
        part.rows[name] = part.rows[name].mask(part.rows[name].str.fullmatch(_SHOWN_AS_ZERO), "1899-12-30")
    listed = settings.unknown_dates or ()
    years = {f"{date.year:04}" for date in listed if not FIRST_YEAR <= date.year <= LAST_YEAR}

    def is_listed(day: str) -> bool:
        return bool(years & set(re.findall(r"[0-9]{4}", day))) or ("9999" in years and is_open_ended(day))

    for name in part.present(part.table.dates) if years else ():
        if (part.table.name, name) != ("outages", "end"):  # where 9999 says that it has not ended
            part.rows[f"{name}_unknown"] = DateColumn(part.rows[name]).where(is_listed)
            part.rows[name] = part.rows[name].mask(part.rows[f"{name}_unknown"])


def settle_placeholders(
    rows: pd.DataFrame, table: Table, settings: RecordsSettings, findings: Findings
) -> None:
    """Empties the typed cells that `unknown_dates` lists, and asks about those that it may lack."""
    for name in (name for name in table.dates if rows[name].notna().any()):
        for date in settings.unknown_dates or ():
            unknown = _stands_for(rows, name, date)
            rows[f"{name}_unknown"] |= unknown
            rows.loc[unknown, [name, f"{name}_text"]] = np.nan
        if settings.unknown_dates != [] and name not in _HARMLESS:
            _ask_about_zeros(rows, table.name, name, settings, findings)


def _stands_for(rows: pd.DataFrame, name: str, date: datetime.date) -> pd.Series:
    """That day; any other form of it, if it is a system's zero; or a year or month alone that it opens."""
    zero = next((zero for zero, before in _ZEROS.items() if 0 <= (zero - date).days <= before), None)
    last = seconds_of(zero or date)
    first = last - (_ZEROS[zero] * DAY if zero else 0)
    slack = rows[f"{name}_slack"]
    opens = (slack > 0) & (rows[name] - slack - last).between(-DAY, 0)
    return rows[name].between(first, last + DAY, inclusive="left") | opens


def _ask_about_zeros(
    rows: pd.DataFrame, table: str, name: str, settings: RecordsSettings, findings: Findings
) -> None:
    """Such a day is real if it lies among the others of its group, and has about as many rows as they."""
    if not rows[name].min() < seconds_of(_EPOCH) + YEAR:
        return
    zeros = {zero: where for zero in _ZEROS if (where := _stands_for(rows, name, zero)).any()}
    days = (rows[name] // DAY * DAY).mask(np.any([np.zeros(len(rows), bool), *zeros.values()], axis=0))
    groups = rows["group"].fillna("") if "group" in rows else pd.Series("", rows.index)
    for zero, where in zeros.items():
        nearest = (days - seconds_of(zero)).abs()
        gap = nearest.groupby(groups).transform("min").fillna(nearest.min())
        lonely = gap > _LONELY if days.notna().any() else pd.Series(zero != _EPOCH, rows.index)
        most = days.groupby(groups).value_counts().groupby(level=0).max()
        own = where.groupby(groups).transform("sum")
        crowded = (own >= _FEWEST_IN_A_CROWD) & (own >= _CROWDED * groups.map(most))
        doubtful = where & (lonely | crowded)
        real = "write it as another day" if settings.unknown_dates else "set records.unknown_dates to []"
        span = f" The other dates are from {date_of(days.min())} on." if days.notna().any() else ""
        remedy = f"list it as in records: {{{{unknown_dates: [{zero}]}}}}"
        remedy = remedy if table == "components" else "enter the real date; an estimate will do"
        message = (
            f"Databases and spreadsheets write {zero} for 'not known'. It is in {doubtful.sum():,} of the "
            f"rows.{span} If it means that, {remedy}. If it is real, {real}."
        )
        findings.flag(table, rows[doubtful], "placeholder_date", name, message)
        message = (
            f"Databases and spreadsheets write {zero} for 'not known'. No other date speaks against it, so "
            "it was taken as real. If it is not, list it in records.unknown_dates."
        )
        findings.flag(table, rows[where & ~doubtful].head(1), "placeholder_date", name, message, "warning")
