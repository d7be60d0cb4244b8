"""The usage and outages tables, and whether every component has the figures that its modes need."""

import numpy as np
import pandas as pd

from fleetrate.records.checked import PLACE
from fleetrate.records.clock import DAY, HOUR
from fleetrate.records.intervals import Intervals, outage_intervals, overlapped
from fleetrate.records.rules.register import UNKNOWN, Register
from fleetrate.records.rules.shared import Audit, expect_no_overlap, expect_past, suggestions, tomorrow
from fleetrate.records.rules.suite import Rule, Suite
from fleetrate.records.tables import USAGE_BASES


def check_usage(rows: pd.DataFrame, register: Register, audit: Audit) -> pd.DataFrame:
    rows = rows.assign(unit=register.units(rows))
    with audit.suite("usage", rows) as suite:
        suite.present("component")
        _expect_period(suite, register, audit)
        suite.not_negative(*USAGE_BASES)
        is_blank = rows[["demands_text", *USAGE_BASES]].isna().all(axis="columns")
        suite.present("run_hours", where=is_blank, why="Enter run_hours or demands.")
        items = register.first_items(rows["unit"], ["quantity"])["quantity"].fillna(1).clip(lower=1)
        calendar = ((rows["end"] - rows["start"]) / HOUR * items).where(rows["end"] > rows["start"])
        message = (
            "The period has only {hours:,.0f} hours. Check the figure, and note that end is not included."
        )
        rule = Rule("run_hours_over_calendar", "run_hours", message, "warning")
        most = (calendar + 1).rename("hours in the period, plus 1")  # clocks go back an hour
        suite.ordered(rows["run_hours"], most, rule, hours=calendar)
    rows = audit.good("usage", rows[rows["unit"] >= 0]).sort_values(["unit", "start", "end", *USAGE_BASES])
    with audit.suite("usage", rows) as suite:
        _expect_in_service(suite, register, (rows["run_hours"] > 0) | (rows["demands"] > 0))
        message = "This period overlaps {other}. Give each period once; end is the first day not included."
        expect_no_overlap(suite, overlapped(rows["unit"], rows["start"], rows["end"]), "start", message)
    return audit.good("usage", rows)[["unit", "start", "end", *USAGE_BASES, *PLACE]]


def check_outages(rows: pd.DataFrame, register: Register, audit: Audit) -> pd.DataFrame:
    whole_plant = rows["component"].isna()
    sites = pd.Series(register.sites(rows["plant"]), index=rows.index)
    if len(register.plants) == 1:
        sites = sites.mask(rows["plant"].isna(), 1)
    rows = rows.assign(unit=register.units(rows), site=sites.where(whole_plant, UNKNOWN))
    with audit.suite("outages", rows) as suite:
        _expect_period(suite, register, audit)
        if audit.can_rely_on("components"):
            _expect_plant(suite, whole_plant, register)
    located = rows[(rows["unit"] >= 0) | (rows["site"] >= 0)]
    return audit.good("outages", located)[["site", "unit", "start", "end", *PLACE]]


def _expect_period(suite: Suite, register: Register, audit: Audit) -> None:
    rows = suite.rows
    suite.present("start", "end")
    message = "end must be after start, {start}. It is the first day that is not included."
    suite.ordered(rows["start"], rows["end"], Rule("ends_before_start", "end", message), strict=True)
    expect_past(suite, "start", "Check the year.")
    expect_past(suite, "end", "The period runs up to it: check the year.", rows["start"] <= tomorrow())
    if audit.can_rely_on("components"):
        register.expect_known(suite, rows["unit"])
        aged = register.first_items(rows["unit"], ["dated"])["dated"].eq(False)
        message = "'{component}' has ages, not dates, so this period cannot be placed. Give it an in_service."
        suite.never(
            aged.rename("component has ages, not dates"), Rule("dates_and_ages", "component", message)
        )


def _expect_in_service(suite: Suite, register: Register, used: pd.Series) -> None:
    line = register.timeline[register.timeline["unit"].isin(suite.rows["unit"])]
    service = Intervals(*(line[name].to_numpy() for name in ("unit", "since", "until"))).merged()
    met = pd.Series(
        Intervals.of(suite.rows, "unit").meeting(service)[1], name="spells of service in the period"
    )
    message = "'{component}' was not in service at any time in this period, so it is not used. Check both."
    rule = Rule("not_in_service", "start", message, "warning")
    suite.between(met, 1, None, rule, where=used & suite.rows["unit"].isin(line["unit"]))


def _expect_plant(suite: Suite, whole_plant: pd.Series, register: Register) -> None:
    plants = suite.rows["plant"].where(whole_plant)
    if len(register.plants) > 1:
        suite.present("plant", where=whole_plant, why="An outage needs a plant or a component.")
    if len(register.plants) or plants.nunique() > 1 or register.rows.empty:
        rule = Rule("unknown_plant", "plant", "There is no plant '{plant}' in components.{hint}")
        suite.one_of(plants, register.plants, rule, hint=suggestions(plants, register.plants))
    aged_sites = register.rows["site"][~register.rows["dated"]].unique()
    message = "Some of this plant's components have ages, not dates. The outage is not applied to those."
    aged = suite.rows["site"].isin(aged_sites).rename("plant has components with ages")
    suite.never(aged, Rule("dates_and_ages", "start", message, "warning"))


def check_figures(
    register: Register, modes: pd.DataFrame, usage: pd.DataFrame, outages: pd.DataFrame, audit: Audit
) -> None:
    """A missing figure must not pass as zero exposure."""
    line = register.timeline
    for basis in USAGE_BASES if audit.can_rely_on("usage") else ():
        column = f"{basis}_per_year"
        needs = modes[modes["basis"] == basis].groupby("group")["mode"].min()
        rows = line[
            line["group"].isin(needs.index) & line[f"{column}_text"].isna() & (line["end"] > line["start"])
        ]
        periods = Intervals.of(usage[usage[basis].notna()], "unit")
        met = pd.Series(
            Intervals.of(rows, "unit").meeting(periods)[1], rows.index, name=f"periods with {basis}"
        )
        days = (_uncovered(rows, periods, outages) / DAY).rename(f"observed days without {basis}")
        details = {"mode": rows["group"].map(needs), "days": days}
        with audit.suite("components", rows) as suite:
            message = (
                f"Mode {{mode}} is counted on {basis}, and '{{component}}' has none. "
                f"Enter {column} (0 if it has none at all), or give it rows in usage."
            )
            suite.between(met, 1, None, Rule("no_usage_figures", column, message), **details)
            message = (
                f"usage leaves {{days:,.0f}} observed days of '{{component}}' without any {basis}. "
                f"Add those periods or enter {column}, or else the rate of {{mode}} is too high."
            )
            rule = Rule("usage_gap", column, message, "warning")
            suite.between(days, None, 1, rule, strict=True, where=met > 0, **details)
    _warn_if_unused(register, modes, usage, audit)


def _uncovered(rows: pd.DataFrame, periods: Intervals, outages: pd.DataFrame) -> pd.Series:
    item, start, end = Intervals.of(rows, "unit").without(periods)
    for key, holes in outage_intervals(outages).items():
        piece, start, end = Intervals(rows[key].to_numpy()[item], start, end).without(holes)
        item = item[piece]
    return pd.Series(np.bincount(item, end - start, len(rows)), index=rows.index)


def _warn_if_unused(register: Register, modes: pd.DataFrame, usage: pd.DataFrame, audit: Audit) -> None:
    for basis in USAGE_BASES if audit.can_rely_on("modes") else ():
        given = usage[basis].notna().any() or register.rows[f"{basis}_per_year"].notna().any()
        if given and not (modes["basis"] == basis).any():
            message = (
                f"The records give {basis}, but no mode uses them. Declare one in modes, with that basis."
            )
            audit.findings.note("modes", "usage_unused", message, "warning", column="basis", value=basis)
