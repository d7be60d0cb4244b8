"""Build and run a Great Expectations suite, and turn each unexpected row into a finding."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import pandas as pd

from fleetrate.records.findings import Findings, Level, as_written
from fleetrate.records.limits import MAX_COUNT


@dataclass(frozen=True)
class Rule:
    """What to tell the user about a row that fails. The message is a template: see `Findings.flag`."""

    name: str
    column: str | None
    message: str
    level: Level = "error"


@dataclass(frozen=True)
class _Expectation:
    kind: str
    operands: dict[str, pd.Series]
    arguments: dict[str, Any]
    rule: Rule
    details: dict[str, Any]


class Suite:
    """Collects expectations about a table's rows, and validates them when its `with` block ends.

    An operand is any column over those rows, so a cross-table rule passes what it joined from the other
    table. Null operands are skipped, except by `present` and `matched`.
    """

    def __init__(self, table: str, rows: pd.DataFrame, findings: Findings) -> None:
        self.table, self.rows, self._findings = table, rows, findings
        self._expectations: list[_Expectation] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if error_type is None and self._expectations:
            for expectation, failing in _validate(self.table, self._expectations):
                rule = expectation.rule
                self._findings.flag(
                    self.table, self.rows.iloc[failing], rule.name, rule.column, rule.message, rule.level,
                    **expectation.details,
                )  # fmt: skip

    def present(self, *columns: str, where: pd.Series | None = None, why: str = "Fill it in.") -> None:
        for column in columns:
            rule = Rule("missing_value", column, f"{column} is empty. {why}")
            self.matched(as_written(self.rows, column), rule, where)

    def matched(self, values: pd.Series, rule: Rule, where: pd.Series | None = None, **details: Any) -> None:
        if where is not None:
            values = pd.Series(1.0, index=values.index).mask(where & values.isna())
        if where is None or where.any():
            self._add("ExpectColumnValuesToNotBeNull", {"column": values}, {}, rule, details)

    def never(self, happens: pd.Series, rule: Rule, **details: Any) -> None:
        self._add("ExpectColumnValuesToBeInSet", {"column": happens}, {"value_set": [False]}, rule, details)

    def one_of(self, values: pd.Series, allowed: Collection[str], rule: Rule, **details: Any) -> None:
        if not len(allowed):
            self.never(values.notna(), rule, **details)
        elif values.notna().any():
            arguments = {"value_set": list(allowed)}
            self._add("ExpectColumnValuesToBeInSet", {"column": values}, arguments, rule, details)

    def between(
        self, values: pd.Series, low: float | None, high: float | None, rule: Rule, strict: bool = False
    ) -> None:
        if values.notna().any():
            bounds = {"min_value": low, "max_value": high, "strict_min": strict, "strict_max": strict}
            self._add("ExpectColumnValuesToBeBetween", {"column": values}, bounds, rule, {})

    def ordered(
        self, earlier: pd.Series, later: pd.Series, rule: Rule, strict: bool = False, **details: Any
    ) -> None:
        if (earlier.notna() & later.notna()).any():
            operands = {"column_A": later, "column_B": earlier}
            arguments = {"or_equal": not strict, "ignore_row_if": "either_value_is_missing"}
            self._add("ExpectColumnPairValuesAToBeGreaterThanB", operands, arguments, rule, details)

    def positive(self, *columns: str) -> None:
        for column in columns:
            rule = Rule("out_of_range", column, f"{column} must be above 0. Correct it.")
            self.between(self.rows[column], 0, None, rule, strict=True)

    def not_negative(self, *columns: str) -> None:
        for column in columns:
            rule = Rule("out_of_range", column, f"{column} cannot be negative. Correct it.")
            self.between(self.rows[column], 0, None, rule)

    def whole(self, column: str) -> None:
        values = self.rows[column]
        rule = Rule("not_a_count", column, f"{column} must be a whole number from 0 to {MAX_COUNT:,}.")
        self.between(values.mask(values % 1 > 0, -1), 0, MAX_COUNT, rule)

    def _add(
        self, kind: str, operands: dict[str, pd.Series], arguments: dict[str, Any], rule: Rule, details: dict
    ) -> None:
        if not self.rows.empty:
            self._expectations.append(_Expectation(kind, operands, arguments, rule, details))


@cache
def _session() -> tuple[Any, Any]:
    """The library, whose import takes seconds, and an in-memory batch definition that sends nothing out."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False, metric_calculations=False)
    asset = context.data_sources.add_pandas("records").add_dataframe_asset("table")
    return gx, asset.add_batch_definition_whole_dataframe("rows")


def _validate(table: str, expectations: list[_Expectation]) -> list[tuple[_Expectation, list[int]]]:
    """Each expectation with the positions of its unexpected rows, in the order given."""
    gx, definition = _session()
    columns: dict[str, pd.Series] = {}
    built = []
    for number, expectation in enumerate(expectations):
        names = {role: f"{expectation.rule.name}_{number}_{role}" for role in expectation.operands}
        columns |= {
            names[role]: values.reset_index(drop=True) for role, values in expectation.operands.items()
        }
        kind = getattr(gx.expectations, expectation.kind)
        built.append(kind(**names, **expectation.arguments, meta={"number": number}))
    batch = definition.get_batch({"dataframe": pd.DataFrame(columns, copy=False)})
    report = batch.validate(gx.ExpectationSuite(name=table, expectations=built), result_format="COMPLETE")
    failing = {}
    for result in report.results:
        number = result.expectation_config.meta["number"]
        failing[number] = result.result.get("unexpected_index_list") or []
        if not result.success and not failing[number]:  # how a crashed expectation looks
            rule = expectations[number].rule.name
            raise RuntimeError(f"The check {rule} of {table} could not run: {result.exception_info}")
    return [(expectation, failing[number]) for number, expectation in enumerate(expectations)]
