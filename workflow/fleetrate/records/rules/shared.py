"""What the rules of several tables have in common."""

import time
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from fleetrate.records.clock import DAY, YEAR, unit_seconds
from fleetrate.records.findings import Findings, places
from fleetrate.records.limits import MAX_AGE_YEARS
from fleetrate.records.rules.suite import Rule, Suite
from fleetrate.records.spelling import keyword, listed, suggestion
from fleetrate.records.tables import DEMANDS
from fleetrate.settings import Settings

SHOWN = {"unit": "plant and component", "time": "time of failure"}  # our own columns, in a stored suite
_MOST_SUGGESTIONS = 200


@dataclass(frozen=True)
class Audit:
    """The settings that the rules read, and the findings that they add to."""

    settings: Settings
    findings: Findings

    def suite(self, table: str, rows: pd.DataFrame) -> Suite:
        return Suite(table, rows, self.findings)

    def good(self, table: str, rows: pd.DataFrame) -> pd.DataFrame:
        return self.findings.good(table, rows)

    def can_rely_on(self, *tables: str) -> bool:
        """Whether all their files were read. If not, rules that refer to them would only add noise."""
        return self.findings.incomplete_tables.isdisjoint(tables)

    def follow_on(self, table: str, rows: pd.DataFrame, rule: Rule, **details: object) -> None:
        """Reject rows that depend on a bad row. They are listed only where they are really dropped."""
        if self.settings.records.on_error == "exclude":
            self.findings.flag(table, rows, rule.name, rule.column, rule.message, "error", **details)
        else:
            self.findings.reject(table, rows, rule.name)

    def expect_ages(self, suite: Suite, *columns: str) -> None:
        unit = self.settings.age_unit
        oldest = MAX_AGE_YEARS * YEAR / unit_seconds(unit)
        for column in columns:
            message = f"An age must be from 0 to {oldest:,.0f} {unit}. Correct it, or age_unit in the config."
            suite.between(suite.rows[column], 0, oldest, Rule("out_of_range", column, message))


def tomorrow() -> float:
    """Later than now in every time zone."""
    return time.time() + DAY


def expect_past(suite: Suite, column: str, consequence: str, where: pd.Series | bool = True) -> None:
    rule = Rule("future_date", column, f"This date is in the future. {consequence}", "warning")
    dates = suite.rows[column]
    # A column and not a bound, which would put the time of the run into the release.
    limit = pd.Series(tomorrow(), dates.index, name="tomorrow")
    suite.ordered(dates, limit, rule, where=(dates < float("inf")) & where)


def expect_keyword(
    suite: Suite, column: str, words: Collection[str], **aliases: tuple[str, ...]
) -> pd.Series:
    """The column in our own spelling; null where it is none of the words."""
    ours = {keyword(word): word for word in words}
    ours |= {keyword(alias): ours[keyword(word)] for word, names in aliases.items() for alias in names}
    written = suite.rows[column]
    spelt = written.map({cell: ours.get(keyword(cell)) for cell in written.dropna().unique()}).astype("str")
    rule = Rule("unknown_word", column, f"{column} must be one of {listed(words)}.")
    suite.one_of(spelt.fillna(written).rename(column), words, rule)
    return spelt


def expect_no_overlap(suite: Suite, others: pd.Series, column: str, message: str) -> None:
    """`others` is the result of `intervals.overlapped`. The message may name the {other} row."""
    other = places(suite.rows.loc[others]).set_axis(others.index)
    overlaps = pd.Series(suite.rows.index.isin(others.index), name="overlaps another row")
    suite.never(overlaps, Rule("overlap", column, message), other=other)


def suggestions(names: pd.Series, known: Collection[str]) -> pd.Series:
    """For each name, a sentence with the nearest known one, if there is any."""
    unknown = sorted(set(names.dropna().unique()) - set(known))[:_MOST_SUGGESTIONS]
    return names.map({name: suggestion(name, known) for name in unknown}).astype("str").fillna("")


def in_minority(keys: pd.Series, kinds: pd.Series) -> pd.Series:
    """Whether a row's kind differs from the commonest under its key."""
    return keys.notna() & kinds.notna() & (kinds != _commonest(keys, kinds))


def expect_commonest(
    suite: Suite, keys: pd.Series, kinds: pd.Series, rule: Rule, where: pd.Series | bool = True
) -> None:
    """Each row has the commonest kind under its key."""
    usual = _commonest(keys, kinds).rename(f"commonest {kinds.name} for its {keys.name}")
    suite.equal(kinds, usual, rule, keys.notna() & kinds.notna() & where)


def exposure_kinds(bases: pd.Series, name: str) -> pd.Series:
    """Demands or hours, whichever hours they are."""
    return bases.astype("str").where(bases.isna() | (bases == DEMANDS), "hours").rename(name)


def _commonest(keys: pd.Series, kinds: pd.Series) -> pd.Series:
    """Ties go by the kinds' own order."""
    tally = pd.DataFrame({"key": keys, "kind": kinds}).value_counts().reset_index()
    commonest = (
        tally.sort_values(["count", "kind"]).drop_duplicates("key", keep="last").set_index("key")["kind"]
    )
    return keys.map(commonest).astype(kinds.dtype, errors="ignore")
