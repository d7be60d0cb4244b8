"""Type a sheet's columns of dates. What a single cell cannot tell is decided from the whole sheet."""

import numpy as np
import pandas as pd

from fleetrate.arrays import Array
from fleetrate.records.clock import DAY, date_of
from fleetrate.records.files import dates, stated_units
from fleetrate.records.files.headers import time_column
from fleetrate.records.files.part import Part
from fleetrate.records.limits import FIRST_YEAR, LAST_YEAR

Columns = dict[str, dates.DateColumn]

_MAY_BE_OPEN = {("components", "out_of_service"), ("components", "observed_to"), ("outages", "end")}
_IMPLAUSIBLE = (
    f"The year is not between {FIRST_YEAR} and {LAST_YEAR}. Correct it, or if the date means 'not known', "
    "list it in records.unknown_dates."
)
_DATE_PROBLEMS = {
    dates.OPEN_ENDED: ("implausible_year", _IMPLAUSIBLE),
    dates.IMPLAUSIBLE: ("implausible_year", _IMPLAUSIBLE),
    dates.NO_DATE: ("not_a_date", "This is no date. Write a day that exists, as in 2017-12-01."),
}
_TELLING_DATES = 4
_ORDER_NAMES = {"dmy": "day", "mdy": "month"}
_YEARS_OF_GRACE = 5
# Fixed, so that a study is read alike in every year.
_ASSUMED_END = 2026
_TYPED_YEARS = (1900, 2100)
_ERA_OF_1905 = (-7000, 11_000)  # as a spreadsheet's days: from 1880 to 1930


def parse_dates(part: Part) -> None:
    """Each column becomes seconds, with `_text`, `_timed` and `_slack` (how far off it may be) beside it."""
    rows = part.rows
    columns = {name: dates.DateColumn(rows[name]) for name in part.present(part.table.dates)}
    serials = sum(column.where(dates.is_modern_serial).sum() for column in columns.values())
    filled = sum(rows[name].count() for name in columns)
    if serials:
        filled -= sum(column.where(dates.is_open_ended).sum() for column in columns.values())
    configured = _stated_order(part) or part.settings.date_order
    short = {name: column.where(dates.has_short_year) for name, column in columns.items()}
    year_first = _add_centuries(part, columns, configured) if any(map(np.any, short.values())) else False
    order, question = _date_order(part, columns, None if configured == "ymd" else configured)
    style = dates.DateStyle(order, part.sheet.grid.counts_from_1904, small_serials=2 * serials >= filled)
    parsed = {name: column.parse(style) for name, column in columns.items()}
    for name, column in columns.items():
        rows[f"{name}_text"] = rows[name]
        _store(part, name, _with_typed_years(part, name, parsed, style), column, order)
        _add_time_of_day(part, name)
        _check_half_converted(part, name, column)
    if year_first is None:
        part.ask(
            short,
            "ambiguous_date",
            "The year may come first or last. Set records.date_order to ymd, dmy or mdy.",
        )
    elif question:
        part.ask(
            {name: column.where(dates.needs_order) for name, column in columns.items()},
            "ambiguous_date",
            question,
        )
    for name, where in short.items():
        if (read := rows[name][where & np.isfinite(rows[name])]).size:
            message = (
                "Years of two digits ({cells} in this column) were read as dates from {first} to {last}."
            )
            span = {"first": str(date_of(read.min())), "last": str(date_of(read.max()))}
            part.flag_first(where, "short_year", name, message, "warning", **span)


def _stated_order(part: Part) -> str | None:
    header = part.sheet.header
    names = [name for name in part.table.dates if name in header.positions]
    texts = (f"{header.cells[header.positions[name]]} {part.row_of_units.get(name, '')}" for name in names)
    orders = set(map(stated_units.date_order, texts)) - {None}
    return orders.pop() if len(orders) == 1 and not part.settings.date_order else None


def _add_centuries(part: Part, columns: Columns, configured: str | None) -> bool | None:
    """Returns whether the year comes first; None if that cannot be told."""
    ends = [part.settings.observed_to.year] if part.settings.observed_to else []
    if own := columns.get("observed_to"):
        own_ends = dates.DateColumn(part.rows["observed_to"])
        own_ends.add_centuries(dates.LATEST_SHORT_YEAR, configured == "ymd")
        seconds = np.fmax(*(own_ends.parse(dates.DateStyle(order)).seconds for order in _ORDER_NAMES))
        ends += [day.year] if own.days and (day := date_of(pd.Series(seconds).max())) else []
    end = max(ends, default=_ASSUMED_END)
    year_first = _is_year_first([day for column in columns.values() for day in column.days], end, configured)
    for column in columns.values():
        column.add_centuries(end + _YEARS_OF_GRACE, bool(year_first))
    return year_first


def _is_year_first(days: list[str], end: int, configured: str | None) -> bool | None:
    """A day taken for a year soon gives one after the end of observation, or else one in the 1920s."""
    parts = list(filter(None, map(dates.short_parts, days)))
    ends = [one[0] for one in parts], [one[2] for one in parts]
    first, last = (sum(number > 31 or number == 0 for number in numbers) for numbers in ends)
    if first or last or configured or not parts:
        return first > last if first != last else configured == "ymd"
    if any(middle > 12 for _, middle, _, _ in parts):
        return False
    first, last = (sum(number > end % 100 for number in numbers) for numbers in ends)
    if first != last:
        return None if first < last else False
    # With points, the day comes first nearly everywhere. Otherwise, years repeat more than days do.
    years_first, years_last = (len(set(numbers)) for numbers in ends)
    return None if parts[0][3] != "." and years_first < years_last else False


def _date_order(part: Part, columns: Columns, configured: str | None) -> tuple[str, str | None]:
    """The order to read the file in, and a question if that is only a guess."""
    votes = {
        order: sum(int(column.where(test).sum()) for column in columns.values())
        for order, test in (("dmy", dates.shows_day_first), ("mdy", dates.shows_month_first))
    }
    likelier = max(votes, key=lambda order: votes[order])
    shown = [order for order in votes if votes[order]]
    if not any(column.where(dates.needs_order).any() for column in columns.values()):
        return (configured if configured and len(shown) != 1 else likelier), None
    # One date against the config is more likely a slip than the file's convention.
    if len(shown) == 1 and (configured in (None, likelier) or votes[likelier] > 1):
        if configured not in (None, likelier):
            message = f"The dates show the order {likelier}, which was used in place of {configured}."
            part.remark("date_order", message, "warning")
        return likelier, None
    if configured:
        return configured, None
    cause = "has dates in both orders" if shown else "does not tell whether day or month comes first"
    return likelier, f"The file {cause}. Set records.date_order to dmy or mdy."


def _with_typed_years(
    part: Part, name: str, parsed: dict[str, dates.Dates], style: dates.DateStyle
) -> dates.Dates:
    """Typed into a date cell, 2002 becomes the 2002nd day: 24 June 1905. An old fleet has others too."""

    def suspects(own: dates.Dates) -> tuple[Array, Array]:
        days = dates.serials(own.seconds, style.counts_from_1904)
        return days, (days >= _TYPED_YEARS[0]) & (days <= _TYPED_YEARS[1]) & ~own.timed & (own.span == 0)

    own = parsed[name]
    days, typed = suspects(own)
    if not typed.any():
        return own
    era = np.concatenate(
        [
            one[~odd & (one > _ERA_OF_1905[0]) & (one < _ERA_OF_1905[1])]
            for one, odd in map(suspects, parsed.values())
        ]
    )
    distinct, others = len(set(days[typed])), len(set(era[(era < 0) | (era > 3)]))
    if others and distinct < max(3, others):
        return own
    years = pd.Series(days, part.rows.index).where(typed)
    if others or (distinct == 1 and np.isfinite(days[~typed]).any()):
        message = (
            "A date cell shows this when the year {year:.0f} is typed into it. Write that year as text, "
            "or a full date. If this date is meant, add a time such as 12:00."
        )
        part.flag(typed, "year_as_date", name, message, year=years)
    else:
        message = (
            "A date cell shows this when {year:.0f} is typed into it. Such cells ({cells}) were read as "
            "years."
        )
        part.flag_first(typed, "year_as_date", name, message, "warning", year=years)
    meant = dates.DateColumn(years.astype("Int64").astype("str")).parse(style)
    seconds, span = np.where(typed, meant.seconds, own.seconds), np.where(typed, meant.span, own.span)
    return dates.Dates(seconds, own.timed, own.problem, span)


def _store(part: Part, name: str, parsed: dates.Dates, column: dates.DateColumn, order: str) -> None:
    is_open = (parsed.problem == dates.OPEN_ENDED) & ((part.table.name, name) in _MAY_BE_OPEN)
    inside = {"observed_from": 0, "observed_to": np.maximum(parsed.span - DAY, 0)}.get(
        name, parsed.span // (2 * DAY) * DAY
    )
    part.rows[name] = np.where(is_open, np.inf, parsed.seconds + inside)
    part.rows[f"{name}_timed"] = parsed.timed
    part.rows[f"{name}_slack"] = parsed.span - inside
    where = {"observed_from": "first day", "observed_to": "last day"}.get(name, "midpoint")
    message = f"A year or a month alone ({{cells}} in this column) was read as its {where}."
    part.flag_first((parsed.span > 0) & (parsed.problem == 0), "partial_date", name, message, "warning")
    swapped = column.where(dates.shows_month_first if order == "dmy" else dates.shows_day_first) & ~is_open
    message = f"The file is read with the {_ORDER_NAMES[order]} first, and this date is not. Use one order."
    part.flag(swapped, "mixed_date_order", name, message)
    for problem, (rule, message) in _DATE_PROBLEMS.items():
        part.flag((parsed.problem == problem) & ~is_open & ~swapped, rule, name, message)


def _add_time_of_day(part: Part, name: str) -> None:
    """A column that was found by its header alone is used only if all of it is times of day."""
    rows, own = part.rows, time_column(name)
    if own not in rows:
        return
    times = (
        rows[own].map({text: dates.time_of_day(text) for text in rows[own].dropna().unique()}).astype(float)
    )
    unread = rows[own].notna() & times.isna()
    if own in part.layout.renamed:
        part.flag(unread, "not_a_date", own, "This is no time of day. Write one as in 15:30.")
    elif unread.any() or not rows[own].str.contains(":").any():
        part.findings.unread_headers[part.table.name].add(
            part.sheet.header.cells[part.sheet.header.positions[own]]
        )
        return
    applies = (times.fillna(0) != 0) & ~rows[f"{name}_timed"] & (rows[f"{name}_slack"] == 0)
    rows[name] += times.where(applies, 0)
    rows[f"{name}_timed"] |= applies


def _check_half_converted(part: Part, name: str, column: dates.DateColumn) -> None:
    """A spreadsheet set to the other order swaps the dates it can read, and leaves the rest as text."""
    left = column.where(dates.shows_day_first) | column.where(dates.shows_month_first)
    if left.sum() < _TELLING_DATES or column.where(dates.needs_order).any():
        return
    converted = column.where(dates.is_converted) & np.isfinite(part.rows[name].to_numpy())
    days = pd.to_datetime(part.rows[name][converted] // DAY, unit="D").drop_duplicates().dt.day
    if len(days) >= _TELLING_DATES and days.max() <= 12:
        message = (
            "Dates with a day above 12 are text here, and the other {cells} are spreadsheet dates. A "
            "spreadsheet has probably swapped day and month in those. Import the original again, as text."
        )
        part.flag_first(converted, "swapped_dates", name, message, "warning")
