"""The components table: when each item was in service, and when it was observed."""

import numpy as np
import pandas as pd

from fleetrate.records.clock import DAY, YEAR, age_seconds, seconds_of
from fleetrate.records.findings import as_written
from fleetrate.records.intervals import overlapped
from fleetrate.records.limits import FIRST_YEAR, LAST_YEAR
from fleetrate.records.rules.gaps import join_windows
from fleetrate.records.rules.register import Register
from fleetrate.records.rules.shared import Audit, expect_no_overlap, expect_past, in_minority, tomorrow
from fleetrate.records.rules.suite import Rule, Suite
from fleetrate.records.tables import TABLES

_DATES = TABLES["components"].dates
_HOURS_IN_LEAP_YEAR = 8784
_LONELY_GAP = 50 * YEAR
_NO_END = Rule(
    "no_end_of_observation",
    "observed_to",
    "Nothing says when observation of this component ended. Set records.observed_to in the config to the "
    "last day that the failure records cover, or give the row an observed_to.",
    "fatal",  # excluding these rows would keep only the retired components
)


def check_components(rows: pd.DataFrame, audit: Audit) -> Register:
    _check_config_window(audit)
    rows = _with_times(rows, audit)
    with audit.suite("components", rows) as suite:
        _expect_identity(suite)
        _expect_times(suite, audit)
        _expect_figures(suite)
        _expect_plausible_dates(suite, audit)
    register = Register(join_windows(rows))
    register.timeline = _timeline(register.rows, audit)
    return register


def without_unknown_ages(items: pd.DataFrame, failures: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Leaves out the items whose `in_service` is among `records.unknown_dates`, and accounts for them."""
    lost = failures["count"][failures["left_out"]].groupby(failures["group"]).sum()
    message = (
        "{unknown:,} of the {total:,} components of {group} have no known in_service. They are left out, "
        "with their failures ({lost:,.0f}). To count them, estimate their dates or give them their own group."
    )
    unknown, groups = items[items["left_out"]], items["group"]
    details = {
        "unknown": unknown.groupby("group")["row"].transform("size"),
        "total": unknown["group"].map(groups.value_counts()),
        "lost": unknown["group"].map(lost).fillna(0),
    }
    first = unknown.drop_duplicates("group")
    audit.findings.flag("components", first, "unknown_date", "group", message, "warning", **details)
    audit.findings.account_for("components", "filtered", "unknown_date", len(unknown))
    return items[~items["left_out"]].drop(columns="left_out")


def _check_config_window(audit: Audit) -> None:
    records, findings = audit.settings.records, audit.findings
    dates = {"records.observed_from": records.observed_from, "records.observed_to": records.observed_to}
    for key, date in (dates | {"current.date": audit.settings.current.date}).items():
        if date and not FIRST_YEAR <= date.year <= LAST_YEAR:
            message = f"The year of {key} is not between {FIRST_YEAR} and {LAST_YEAR}. Correct it."
            findings.note_config(key, date, "implausible_year", message)
        elif key in dates and seconds_of(date) > tomorrow():
            message = f"{key} is in the future. Time that has not passed yet would lower every rate."
            findings.note_config(key, date, "future_date", message, "warning")


def _with_times(rows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Adds [since, until], the row's claim on its id; [opens, closes), its window; and [start, end), both.

    An item of unknown age among items of known age is `left_out`. It still claims its id and its failures.
    """
    records, unit = audit.settings.records, audit.settings.age_unit
    aged = _has(rows, "age_from", "age_to") & ~_has(rows, "in_service")
    told = _has(rows, "in_service", "age_from", "age_to")
    ageless = rows["group"].notna() & ~rows["group"].isin(rows["group"][told].unique())
    left_out = rows["in_service_unknown"] & ~ageless & ~aged
    ageless |= left_out
    retired = rows["out_of_service"].fillna(np.inf)
    last_day = rows["observed_to"].replace(np.inf, np.nan)
    closes = (last_day + DAY * ~rows["observed_to_timed"]).fillna(seconds_of(records.observed_to) + DAY)
    opens = rows["observed_from"].fillna(seconds_of(records.observed_from)).fillna(-np.inf)
    age_from, age_to = age_seconds(rows["age_from"].fillna(0), unit), age_seconds(rows["age_to"], unit)
    since, until = rows["in_service"].mask(aged, age_from).mask(ageless, -np.inf), retired.mask(aged, age_to)
    opens, closes = opens.mask(aged, -np.inf), closes.fillna(np.inf).mask(aged, np.inf)
    return rows.assign(
        dated=~aged,
        ageless=ageless,
        left_out=left_out,
        birth=rows["in_service"].mask(aged, 0.0),
        retired=retired,
        since=since,
        until=until,
        opens=opens,
        closes=closes,
        start=np.maximum(since, opens).mask(left_out, np.inf),
        end=np.minimum(until, closes),
    )


def _has(rows: pd.DataFrame, *columns: str) -> pd.Series:
    return pd.concat([as_written(rows, column).notna() for column in columns], axis="columns").any(
        axis="columns"
    )


def _is_unreadable(rows: pd.DataFrame, *columns: str) -> pd.Series:
    unread = [as_written(rows, column).notna() & rows[column].isna() for column in columns]
    return pd.concat(unread, axis="columns").any(axis="columns")


def _expect_identity(suite: Suite) -> None:
    suite.present("component", "group")
    if suite.rows["plant"].notna().any():
        suite.present("plant", why="Other rows name their plant, so this one must too.")


def _expect_times(suite: Suite, audit: Audit) -> None:
    rows = suite.rows
    why = "Enter the date when the item was new; an estimate will do."
    suite.present("in_service", where=rows["dated"] & ~rows["ageless"], why=why)
    _expect_start_without_ages(suite, audit)
    suite.present("age_to", where=~rows["dated"], why="Enter the age at which observation ended.")
    message = "The row has both dates and ages. Keep the dates, or age_from and age_to."
    ages = rows["age_to_text"].fillna(rows["age_from_text"]).rename("age_from or age_to")
    suite.absent(ages, Rule("dates_and_ages", "age_to", message), _has(rows, *_DATES))
    audit.expect_ages(suite, "age_from", "age_to")
    for earlier, later in (("in_service", "out_of_service"), ("age_from", "age_to")):
        message = f"{later} is before {earlier}, {{{earlier}}}. Correct one of them."
        suite.ordered(rows[earlier], rows[later], Rule("ends_before_start", later, message))
    own_close = rows["closes"].where(rows["observed_to"].notna()).rename("end of observed_to")
    message = "observed_to is before observed_from, {observed_from}. Correct one of them."
    suite.ordered(
        rows["observed_from"], own_close, Rule("ends_before_start", "observed_to", message), strict=True
    )
    end = rows["end"].mask(np.isinf(rows["end"])).rename("end of observation")
    suite.matched(end, _NO_END, rows["end"].notna() & ~_is_unreadable(rows, "out_of_service", "observed_to"))


def _expect_start_without_ages(suite: Suite, audit: Audit) -> None:
    rows = suite.rows
    ageless = rows["ageless"] & ~rows["left_out"]
    if not ageless.any():
        return
    unopened = ageless & np.isinf(rows["opens"]) & ~_is_unreadable(rows, "observed_from")
    message = (
        "No component of {group} has in_service, and nothing says when their observation began. Give or map "
        "in_service; or, for a rate without ages, set records.observed_from."
    )
    first = unopened & ~rows["group"].where(unopened).duplicated()
    suite.never(
        first.rename("opens a group without ages or observed_from"),
        Rule("missing_value", "in_service", message),
    )
    audit.findings.reject("components", rows[unopened], "missing_value")
    message = (
        "No component of {group} has in_service, so it gets one rate for all ages, and each item counts "
        "from observed_from. Give an item that came later its own observed_from."
    )
    first = ageless & ~unopened & ~rows["group"].where(~unopened).duplicated()
    suite.never(first.rename("opens a group without ages"), Rule("no_ages", "in_service", message, "warning"))


def _expect_figures(suite: Suite) -> None:
    suite.positive("quantity")
    suite.not_negative("run_hours_per_year", "demands_per_year")
    message = "A year has only 8766 hours. The figure is for one item: quantity multiplies it."
    rule = Rule("run_hours_over_calendar", "run_hours_per_year", message, "warning")
    suite.between(suite.rows["run_hours_per_year"], None, _HOURS_IN_LEAP_YEAR, rule)
    quantity = suite.rows["quantity"]
    metered = quantity.groupby(suite.rows["group"]).transform("median") > 1
    message = "quantity is empty and counts as 1, while most of this group has more. Enter it."
    suite.matched(
        suite.rows["quantity_text"], Rule("quantity_assumed", "quantity", message, "warning"), metered
    )


def _expect_plausible_dates(suite: Suite, audit: Audit) -> None:
    rows = suite.rows
    expect_past(suite, "in_service", "Check the year.")
    expect_past(suite, "observed_to", "Time that has not passed yet would lower the rate.")
    expect_past(suite, "observed_from", "The item has no exposure: check the year.")
    closed = np.isfinite(rows["closes"])
    expect_past(
        suite, "out_of_service", "The time up to it counts as observed. Set records.observed_to.", ~closed
    )
    expect_past(suite, "out_of_service", "The item counts as still in service: check the year.", closed)
    message = (
        "This is 50 years or more before nearly all other components entered service. Check the year. If it "
        "means 'not known', list it in records.unknown_dates."
    )
    early = _before_a_long_gap(rows["in_service"]) & audit.findings.reasons("components", rows).isna()
    suite.never(
        early.rename("entered service before a gap of 50 years"),
        Rule("outlying_date", "in_service", message, "warning"),
    )


def _before_a_long_gap(dates: pd.Series) -> pd.Series:
    earliest = dates.nsmallest(max(2, dates.count() // 20)).to_numpy()
    gaps = np.flatnonzero(np.diff(earliest) >= _LONELY_GAP)
    return dates <= (earliest[gaps[-1]] if len(gaps) else -np.inf)


def _timeline(rows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    clear = (rows["unit"] >= 0) & (rows["since"] <= rows["until"]) & ~_is_unreadable(rows, "out_of_service")
    rows = rows[clear].sort_values("unit")
    shared = rows[rows["unit"].duplicated(keep=False)]
    ties = ["start", "end", "group", "quantity", "run_hours_per_year", "demands_per_year", "file", "row"]
    shared = shared.sort_values(["unit", "since", "until", *ties])
    mixed = in_minority(shared["unit"], shared["dated"])
    alike = shared[~mixed]
    others = overlapped(alike["unit"], alike["since"], alike["until"])
    with audit.suite("components", shared) as suite:
        message = "Other rows of '{component}' have dates where this has ages, or the reverse. Use one kind."
        suite.never(
            mixed.rename("has ages where its id has dates, or the reverse"),
            Rule("dates_and_ages", "component", message),
        )
        message = (
            "'{component}' is already in service at this time, in {other}. If it was replaced, end that row "
            "when this one starts; if these are two items, give each its own id."
        )
        expect_no_overlap(suite, others, "component", message)
    kept = rows[~rows.index.isin(others.index.union(shared.index[mixed]))]
    return kept.iloc[np.lexsort((kept["until"], kept["since"], kept["unit"]))]
