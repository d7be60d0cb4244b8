"""Columns of running totals, such as a counter's readings. Added up, they would count the past many times."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtr

from fleetrate.records.covariates import covariates_among
from fleetrate.records.rules.shared import Audit
from fleetrate.records.rules.suite import Rule
from fleetrate.records.spelling import listed, suggestion, unaccented

_SAYS_SO = re.compile(
    r"[ck]umul|\bcum\b|running.?(?:total|sum)|(?:to|since).?(?:date|new|install)|\b[lyp]td\b|lifetime|"
    r"reading|counter|meter\b|zahlerstand|compteur|contador"
)
_RESTART = 0.5  # a counter that falls under this share of its reading has started again
_FEWEST_STEPS, _FEWEST_RISES = 3, 7  # of one counter; of all
_FIRST_PERIOD = 2  # times the busiest other period, beyond which a first reading holds earlier use
_CHANCE = 0.001


@dataclass(frozen=True)
class _Counters:
    """A table's columns that may be running totals, whose they are, and the order in which they run."""

    amounts: tuple[str, ...]
    owner: tuple[str, ...]
    order: tuple[str, ...]
    span: tuple[str, str] | None = None


_TABLES = {
    "usage": _Counters(("run_hours", "demands"), ("plant", "component"), ("end",), ("start", "end")),
    "failures": _Counters(("count",), ("plant", "component", "mode"), ("date", "age")),
    "counts": _Counters(
        ("failures", "hours", "years", "demands"),
        ("group", "mode", "plant"),
        ("calendar_year", "age_to", "age"),
        ("age_from", "age_to"),
    ),
}


def as_differences(frames: Mapping[str, pd.DataFrame], audit: Audit) -> dict[str, pd.DataFrame]:
    """The tables that `records.cumulative` names, with each row's own amount. Others are searched."""
    declared, changed = _declared(audit), {}
    for table, counters in _TABLES.items():
        rows = frames[table]
        if not (names := [name for name in counters.amounts if rows[name].notna().any()]):
            continue
        rows = rows[rows[list(counters.order)].notna().any(axis="columns")]
        owner = rows.groupby([*counters.owner, *covariates_among(rows)], dropna=False).ngroup()
        rows = rows.assign(owner=owner).sort_values(["owner", *counters.order, *names])
        totals = [name for name in names if name in declared.get(table, ())]
        if declared.get(table) != []:
            for name in (name for name in names if name not in totals):
                _ask(table, rows[rows[name].notna()], name, audit)
        if totals:
            rows = _differenced(table, rows, totals, audit)
            changed[table] = pd.concat(
                [frames[table].drop(rows.index), rows.drop(columns="owner")]
            ).sort_index()
            if table == "usage":  # a first reading without a period only starts the count
                opening = rows.index[_only_start(rows)]
                changed[table] = changed[table].drop(opening)
                audit.findings.account_for(table, "skipped", "first_reading", len(opening))
    return changed


def _declared(audit: Audit) -> dict[str, list[str]]:
    for table, names in audit.settings.records.cumulative.items():
        if table not in _TABLES:
            message = f"Only {listed(_TABLES)} can have running totals.{suggestion(table, _TABLES)}"
            audit.findings.note_config("records.cumulative", table, "unknown_mapping", message)
        for name in set(names) - set(_TABLES[table].amounts) if table in _TABLES else ():
            message = (
                f"Write our name, not the file's header. The columns of {table} that can be running totals "
                f"are {listed(_TABLES[table].amounts)}."
            )
            audit.findings.note_config(f"records.cumulative.{table}", name, "unknown_mapping", message)
    return audit.settings.records.cumulative


def _only_start(rows: pd.DataFrame) -> pd.Series:
    return ~rows["owner"].duplicated() & (rows["start_text"].isna() | (rows["start"] == rows["end"]))


def _differenced(table: str, rows: pd.DataFrame, totals: list[str], audit: Audit) -> pd.DataFrame:
    """A row's amount accrued since the row before, so its span starts there."""
    rows = rows.copy()
    if span := _TABLES[table].span:
        start, end = span
        before = rows.groupby("owner")[[end, f"{end}_text"]].shift()
        follows = before[end] < rows[end]
        rows.loc[follows, [start, f"{start}_text"]] = before[follows].to_numpy()
        rows[start] = rows[start].astype(float)
    for name in totals:
        reading = _filled_in(rows, name) if table == "usage" else rows[name]
        rows[name] = _steps(table, rows.assign(**{name: reading})[reading.notna()], name, audit)
        if table == "usage":
            rows[name] = _without_earlier_use(rows, name, audit)
    return rows


def _filled_in(rows: pd.DataFrame, name: str) -> pd.Series:
    """A reading that was skipped lies on the line between its neighbours."""
    known = rows[[name, "end"]].where(rows[name].notna(), axis="index").groupby(rows["owner"])
    before, after = known.ffill(), known.bfill()
    share = (rows["end"] - before["end"]) / (after["end"] - before["end"])
    return rows[name].fillna(before[name] + share * (after[name] - before[name]))


def _steps(table: str, rows: pd.DataFrame, name: str, audit: Audit) -> pd.Series:
    readings = rows.groupby("owner")[name]
    reading, before, after = rows[name], readings.shift().fillna(0), readings.shift(-1)
    restarts = (reading < _RESTART * before) & ~(after >= before) & (table == "usage")
    with audit.suite(table, rows) as suite:
        message = (
            f"{name} is a running total, yet it falls from {{before:,.10g}} to this. Correct one of them."
        )
        earlier = before.rename(f"the {name} before")
        suite.ordered(earlier, reading, Rule("total_falls", name, message), where=~restarts, before=before)
        message = f"{name} falls from {{before:,.10g}} to this, so its counter is taken to restart from 0."
        rule = Rule("total_falls", name, message, "warning")
        suite.ordered(earlier, reading, rule, where=restarts, before=before)
    # The row after a slip goes on from the last sound reading.
    sound = reading.where((reading >= before) | restarts).groupby(rows["owner"]).ffill()
    return (reading - sound.groupby(rows["owner"]).shift().fillna(0).mask(restarts, 0)).clip(lower=0)


def _without_earlier_use(rows: pd.DataFrame, name: str, audit: Audit) -> pd.Series:
    """A first reading counts from 0, unless the counter had clearly been running before its period."""
    first, length = ~rows["owner"].duplicated(), rows["end"] - rows["start"]
    later = pd.DataFrame({"amount": rows[name], "length": length})[~first & rows[name].notna() & (length > 0)]
    by_owner = later.assign(rate=later["amount"] / later["length"]).groupby(rows["owner"])
    rates = {"mean": by_owner["amount"].sum() / by_owner["length"].sum(), "most": by_owner["rate"].max()}
    usual, most = (rows["owner"].map(rate).fillna(rate.median()) * length for rate in rates.values())
    earlier = first & ~_only_start(rows) & (rows[name] > _FIRST_PERIOD * most + 3 * np.sqrt(most) + 1)
    message = (
        "This first reading is far more than the counter gains in such a period, so it holds earlier use. "
        "The period is taken to have {usual:,.4g}, at the later average. If that is wrong, correct its start."
    )
    audit.findings.flag("usage", rows[earlier], "first_reading", name, message, "warning", usual=usual)
    return rows[name].mask(earlier, usual)


def _ask(table: str, rows: pd.DataFrame, name: str, audit: Audit) -> None:
    """About each file whose column only grows: if its header says so, or if amounts would not by chance."""
    header = audit.settings.records.columns.get(table, {}).get(name) or ""
    says_so = bool(_SAYS_SO.search(unaccented(header).replace("_", " ")))
    for _, own in rows.groupby("file"):
        steps = own.groupby("owner")[list(_TABLES[table].amounts)].diff()
        mostly_rises = (steps[name] > 0).sum() > 2 * (steps[name] < 0).sum()
        if not ((says_so and mostly_rises) or grows_as_a_total(table, own, name)):
            continue
        names = [one for one in steps if one == name or steps[one].min() > 0]
        key = f"records: {{cumulative: {{{table}: [{', '.join(names)}]}}}}"
        message = (
            f"{name} only grows from row to row, as a running total or a counter's reading does, and such "
            "figures must not be added up. If it is one, add to the config: {key}. If each row has its own "
            "amount, leave that list empty."
        )
        audit.findings.flag(table, own.sort_index().head(1), "running_total", name, message, "fatal", key=key)


def grows_as_a_total(table: str, rows: pd.DataFrame, name: str) -> bool:
    """By the figures alone. The rows are in the order of `owner` and time."""
    step = rows.groupby("owner")[name].diff()
    if table == "counts":
        return name == "failures" and _shares_its_failures(rows, step)
    return _only_rises(rows, name, step)


def _only_rises(rows: pd.DataFrame, name: str, step: pd.Series) -> bool:
    """But for a few falls, each as deep as that of a new counter."""
    falls = step < 0
    restarts = rows[name] < _RESTART * (rows[name] - step)
    step = step[rows.groupby("owner")[name].transform("size") > _FEWEST_STEPS].dropna()
    needed = max(_FEWEST_RISES, 10 * falls.sum(), 2 / 3 * len(step))
    return restarts[falls].all() and (step > 0).sum() >= needed


def _shares_its_failures(rows: pd.DataFrame, step: pd.Series) -> bool:
    """Whether counts that never fall lie closer to their neighbours than separate Poisson counts would.

    Ageing alone is no reason. Nor is a table of expected values, whose steps are smooth too.
    """
    if (step < 0).any() or not (step.dropna() > 0).mean() > 0.5:
        return False
    failures, exposure = rows["failures"], rows["hours"].fillna(rows["years"]).fillna(rows["demands"])
    before, growth = failures - step, exposure / exposure.groupby(rows["owner"]).shift()
    if (growth.dropna() > 1).all() and _is_too_small(
        failures - before * growth, failures + before * growth**2
    ):
        return True
    bend = step.groupby(rows["owner"]).diff()
    return _is_too_small(bend, 6 * before) and not _is_too_small(bend, 2 * step - bend, slack=0)


def _is_too_small(misses: pd.Series, variance: pd.Series, slack: float = 0.25) -> bool:
    """`slack` allows for counts being whole numbers."""
    squares = ((misses**2 + slack) / (variance + slack)).dropna()
    return len(squares) > 1 and chdtr(len(squares), squares.sum()) < _CHANCE
