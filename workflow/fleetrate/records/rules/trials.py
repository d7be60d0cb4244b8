"""The tables of the deterioration and growth methods: inspections, stages and stage failures."""

import pandas as pd

from fleetrate.records.checked import PLACE
from fleetrate.records.clock import date_of, unit_seconds
from fleetrate.records.intervals import overlapped
from fleetrate.records.rules.register import Register
from fleetrate.records.rules.shared import Audit, expect_no_overlap, expect_past, in_minority
from fleetrate.records.rules.suite import Rule, Suite
from fleetrate.records.tables import TABLES

_COPY = ["group", "stage", "component"]
_IMPROVEMENT = ["improvement_low", "improvement_high"]


def check_inspections(rows: pd.DataFrame, register: Register, audit: Audit) -> pd.DataFrame:
    by_date = rows["age_text"].isna() & rows["date"].notna()
    units = register.units(rows)
    items = register.items_at(units, rows["date"].where(by_date), rows["date_timed"])
    own = register.timeline[["plant", "birth", "dated"]].reindex(items).set_axis(rows.index)
    birth = own["birth"].where(own["dated"].eq(True))
    with audit.suite("inspections", rows) as suite:
        suite.present("group", "component", "value")
        suite.present("age", where=rows["date_text"].isna(), why="Enter the age or the date of the reading.")
        audit.expect_ages(suite, "age")
        expect_past(suite, "date", "Check the year.")
        if audit.can_rely_on("components") and by_date.any():
            register.expect_known(suite, units, by_date)
            message = (
                "components has no '{component}' in service on this date, so its age is unknown. Check both."
            )
            suite.matched(birth, Rule("not_in_service", "date", message), by_date & (units >= 0))
    rows = rows.assign(
        age=rows["age"].fillna((rows["date"] - birth) / unit_seconds(audit.settings.age_unit)),
        plant=rows["plant"].fillna(own["plant"]),
        component=_item_names(rows["component"], units, birth),
    )
    rows = audit.good("inspections", rows[rows["age"].notna()])
    with audit.suite("inspections", rows) as suite:
        message = (
            "'{component}' has another reading at this age. If these are two units, give each its own id."
        )
        repeat = rows.duplicated(["group", "plant", "component", "age"])
        suite.never(repeat, Rule("repeated_reading", "value", message, "warning"))
    return rows[["group", "plant", "component", "age", "value", *PLACE]]


def _item_names(names: pd.Series, units: pd.Series, birth: pd.Series) -> pd.Series:
    """Successive items at one position wear separately, so each gets its own name."""
    replaced = birth.notna() & (birth.groupby(units).transform("nunique") > 1)
    since = birth[replaced].map(lambda seconds: f" (from {date_of(seconds)})").astype("str")
    return names + since.reindex(names.index).fillna("")


def check_stages(rows: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    with audit.suite("stages", rows) as suite:
        suite.present(*_COPY, "age_from", "age_to")
        suite.whole("stage")
        suite.not_negative("age_from", "age_to")
        message = "age_to must be after age_from, {age_from}. Correct one of them."
        suite.ordered(
            rows["age_from"], rows["age_to"], Rule("ends_before_start", "age_to", message), strict=True
        )
        _expect_improvement(suite)
    rows = audit.good("stages", rows).sort_values([*_COPY, "age_from", "age_to"])
    with audit.suite("stages", rows) as suite:
        others = overlapped(rows.groupby(_COPY).ngroup(), rows["age_from"], rows["age_to"])
        message = "'{component}' is already on test at these ages, in {other}. Give each period once."
        expect_no_overlap(suite, others, "age_from", message)
    return audit.good("stages", rows)[[*TABLES["stages"].columns, *PLACE]].astype({"stage": "int64"})


def _expect_improvement(suite: Suite) -> None:
    rows = suite.rows
    low, high = _IMPROVEMENT
    stage = rows.groupby(["group", "stage"]).ngroup()
    for column, other in ((low, high), (high, low)):
        suite.present(column, where=rows[f"{other}_text"].notna(), why="Give both ends of the range.")
        rule = Rule("out_of_range", column, f"{column} must be from 0 to 1. Correct it.")
        suite.between(rows[column], 0, 1, rule)
        message = "Other rows of this stage give another figure. A stage has one range: make them agree."
        suite.never(in_minority(stage, rows[column]), Rule("mixed_improvement", column, message))
    message = "improvement_high is under improvement_low, {improvement_low}. Correct one of them."
    suite.ordered(rows[low], rows[high], Rule("out_of_range", high, message))


def check_stage_failures(rows: pd.DataFrame, all_stages: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    with audit.suite("stage_failures", rows) as suite:
        suite.present(*_COPY, "age")
        suite.whole("stage")
        suite.positive("age")
    rows = audit.good("stage_failures", rows)
    periods = all_stages[[*_COPY, "age_from", "age_to"]]
    periods = periods.assign(bad=audit.findings.reasons("stages", all_stages).notna())
    pairs = rows[[*_COPY, "age"]].reset_index(names="failure").merge(periods, on=_COPY)
    inside = pairs["age"].between(pairs["age_from"], pairs["age_to"]) & ~pairs["bad"]
    named, on_test, doubtful = (
        pd.Series(rows.index.isin(chosen["failure"]), index=rows.index)
        for chosen in (pairs, pairs[inside], pairs[pairs["bad"]])
    )
    if audit.can_rely_on("stages"):
        with audit.suite("stage_failures", rows) as suite:
            message = (
                "stages has no '{component}' in stage {stage} of {group}. Correct this row, or add that one."
            )
            suite.never(~named, Rule("unknown_component", "component", message))
            message = (
                "'{component}' was not on test at this age in stage {stage}. Correct the age or the stage."
            )
            suite.never(named & ~on_test & ~doubtful, Rule("not_in_service", "age", message))
    message = "This failure is left out with its row in stages. Mend that row."
    audit.follow_on(
        "stage_failures", rows[doubtful & ~on_test], Rule("component_excluded", "component", message)
    )
    return rows.loc[on_test, [*TABLES["stage_failures"].columns, *PLACE]].astype({"stage": "int64"})
