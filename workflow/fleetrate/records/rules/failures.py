"""The failures table: find each row's item and series, and decide whether it counts."""

import numpy as np
import pandas as pd

from fleetrate.records.checked import series_keys
from fleetrate.records.clock import DAY, age_seconds, date_of, unit_seconds
from fleetrate.records.findings import places
from fleetrate.records.intervals import Intervals, outage_intervals
from fleetrate.records.rules.events import repeated_events
from fleetrate.records.rules.names import usual_spellings
from fleetrate.records.rules.register import Register
from fleetrate.records.rules.shared import SHOWN, Audit, expect_past, suggestions
from fleetrate.records.rules.suite import Rule, Suite
from fleetrate.records.spelling import folded, folded_column, listed, nearest
from fleetrate.records.tables import DEFAULT_MODE

COUNTED, FILTERED, OUTSIDE, DUPLICATE, EXCLUDED = OUTCOMES = (
    "counted", "filtered", "outside_window", "duplicate", "excluded"
)  # fmt: skip
_DAMAGE = ["too_many_fields", "too_few_fields", "not_a_name", "formula_not_calculated"]
_OF_THE_ITEM = ["birth", "until", "opens", "closes", "start", "end", "site"]


def check_failures(
    rows: pd.DataFrame, register: Register, modes: pd.DataFrame, outages: pd.DataFrame, audit: Audit
) -> pd.DataFrame:
    """Every row, with its `outcome`. `mode` is null where it names no series, and `group` where unknown."""
    rows = _placed(rows, register, audit)
    severe = _is_severe(rows, audit)
    rows["left_out"] &= severe
    rows["outcome"] = pd.Series(COUNTED, rows.index, "str").where(severe & ~rows["left_out"], FILTERED)
    audit.findings.pardon("failures", rows[rows["outcome"] == FILTERED])
    with audit.suite("failures", rows[rows["outcome"] == COUNTED]) as suite:
        _expect_values(suite, audit)
        if audit.can_rely_on("components"):
            register.expect_known(suite, suite.rows["unit"])
            _expect_in_service(suite, register)
    rows["mode"] = _checked_modes(rows, modes, audit)
    _reject_with_their_items(rows[rows["outcome"] == COUNTED], register, audit)
    _settle(rows, EXCLUDED, audit.findings.reasons("failures", rows).notna())
    _settle(rows, OUTSIDE, _is_outside(rows[rows["outcome"] == COUNTED], audit))
    _settle(rows, DUPLICATE, repeated_events(rows[rows["outcome"] == COUNTED], audit))
    _warn_about_counted(rows[rows["outcome"] == COUNTED], outages, audit)
    return rows


def _settle(rows: pd.DataFrame, outcome: str, where: pd.Series) -> None:
    rows.loc[where.reindex(rows.index, fill_value=False) & (rows["outcome"] == COUNTED), "outcome"] = outcome


def _placed(rows: pd.DataFrame, register: Register, audit: Audit) -> pd.DataFrame:
    """Adds `unit`, `time`, `item` (-1 if none was in service), `group` and the item's times."""
    unit = register.units(rows)
    first = register.first_items(unit, ["dated", "birth", "ageless"])
    by_age = first["birth"] + age_seconds(rows["age"], audit.settings.age_unit)
    aged = first["dated"].eq(False)
    time = (
        rows["date"].fillna(by_age.where((first["items"] == 1) & rows["date_text"].isna())).mask(aged, by_age)
    )
    item = register.items_at(unit, time, rows["date_timed"])
    if len(near := register.nearly_in_service(unit[item < 0], time, rows["date_slack"])):
        item[near.index], time[near.index] = near["item"], near["time"]
    own = (
        register.timeline[[*_OF_THE_ITEM, "group", "out_of_service_timed"]].reindex(item).set_axis(rows.index)
    )
    own["group"] = own["group"].fillna(_only_group(unit, register).where(item < 0))
    return rows.join(own).assign(
        unit=unit,
        time=time,
        item=item,
        aged=aged,
        ageless=first["ageless"].eq(True),
        left_out=item.map(register.timeline["left_out"]).eq(True),
        items=first["items"],
        count=rows["count"].mask(rows["count_text"].isna(), 1),
        at_end=(time >= own["until"]) | _on_last_day(rows, own, aged),
    )


def _on_last_day(rows: pd.DataFrame, own: pd.DataFrame, aged: pd.Series) -> pd.Series:
    same_day = np.floor(rows["date"] / DAY) == np.floor(own["until"] / DAY)
    return same_day & ~aged & ~(rows["date_timed"] & own["out_of_service_timed"].eq(True))


def _only_group(units: pd.Series, register: Register) -> pd.Series:
    named = register.rows.loc[
        register.rows["unit"].isin(units[units >= 0]), ["unit", "group"]
    ].drop_duplicates()
    return units.map(named.drop_duplicates("unit", keep=False).set_index("unit")["group"]).astype("str")


def _is_severe(rows: pd.DataFrame, audit: Audit) -> pd.Series:
    wanted = audit.settings.records.severities
    if not wanted or rows.empty:
        return pd.Series(True, index=rows.index)
    written = folded_column(rows["severity"])
    severe = written.isin([folded(name) for name in wanted])
    seen = sorted(rows["severity"].dropna().unique())
    for name in wanted:
        if not (written == folded(name)).any():
            message = f"No failure has the severity '{name}'. The records have: {listed(seen) or 'none'}."
            audit.findings.note_config("records.severities", name, "severity_unused", message, "warning")
    meant = rows["severity"].map({name: nearest(name, wanted, 0.85) for name in seen[:1000]}).astype("str")
    with audit.suite("failures", rows) as suite:
        message = "severity is empty, so the filter leaves this failure out. Enter it if the failure counts."
        suite.matched(rows["severity"], Rule("no_severity", "severity", message, "warning"))
        message = "The filter leaves this failure out. If '{meant}' was meant, spell it so."
        near = rows["severity"][~severe & meant.notna()].unique()
        suite.none_of(
            rows["severity"], near, Rule("similar_names", "severity", message, "warning"), meant=meant
        )
    return severe | _is_damaged(rows, audit)


def _is_damaged(rows: pd.DataFrame, audit: Audit) -> pd.Series:
    """Rows whose words cannot be trusted. They are never filtered, and their modes make no series."""
    return audit.findings.reasons("failures", rows).isin(_DAMAGE)


def _expect_values(suite: Suite, audit: Audit) -> None:
    rows = suite.rows
    suite.present("component")
    undated = rows["date_text"].isna() & (rows["age_text"].isna() | rows["ageless"])
    suite.present("date", where=undated & ~rows["aged"], why="Enter when the failure happened.")
    suite.present(
        "age", where=rows["aged"] & rows["age_text"].isna(), why="This component has ages, not dates."
    )
    audit.expect_ages(suite, "age")
    suite.whole("count")
    suite.not_negative("repair_hours")
    expect_past(suite, "date", "Check the year, and the order of day and month.")
    message = "'{component}' has had several items, so an age does not say which one failed. Give the date."
    by_age = ~rows["aged"] & rows["date_text"].isna() & rows["age"].notna()
    items = rows["items"].rename("items that have had this id")
    suite.between(items, None, 1, Rule("dates_and_ages", "age", message), where=by_age)
    unit = audit.settings.age_unit
    by_date = ((rows["date"] - rows["birth"]) / unit_seconds(unit)).where(~rows["aged"])
    message = f"By its date, which is used, the item's age was {{by_date:.4g}} {unit}. Check the two."
    slack = max(1, DAY / unit_seconds(unit))  # ages are often rounded down, and dates to the day
    rule = Rule("age_against_date", "age", message, "warning")
    suite.between(
        (by_date - rows["age"]).rename("age by date, less age"), -slack, slack, rule, by_date=by_date
    )


def _expect_in_service(suite: Suite, register: Register) -> None:
    rows = suite.rows
    lost = (rows["item"] < 0) & ~rows["aged"] & rows["time"].notna() & ~_may_belong_to_bad_row(rows, register)
    first = register.first_items(rows["unit"].where(lost, -1), ["since", "in_service_text", "file", "row"])
    message = (
        "This is before '{component}' entered service, on {entered} (row {at:.0f} of {register}). If an "
        "earlier item failed, give it a row of its own in components; if not, correct the date."
    )
    details = {"entered": first["in_service_text"], "at": first["row"], "register": first["file"]}
    since = first["since"].rename("first in_service, if no item was in service")
    suite.ordered(since, _times(rows), Rule("before_service", "date", message), **details)
    message = (
        "No item '{component}' was in service then: it had been retired. Correct the date or its "
        "out_of_service, or add a row for the item that replaced it."
    )
    suite.never(
        (rows["time"] >= since).rename("falls after an item's retirement"),
        Rule("after_service", "date", message),
    )


def _times(rows: pd.DataFrame) -> pd.Series:
    return rows["time"].rename("time of failure")


def _may_belong_to_bad_row(rows: pd.DataFrame, register: Register) -> pd.Series:
    unclear = register.rows["unit"][~register.rows.index.isin(register.timeline.index)]
    return (rows["item"] < 0) & (rows["unit"] >= 0) & rows["unit"].isin(unclear)


def _reject_with_their_items(rows: pd.DataFrame, register: Register, audit: Audit) -> None:
    rows = audit.good("failures", rows)
    every = register.rows[["unit", "file", "row"]]
    bad = every[audit.findings.reasons("components", every).notna()]
    orphans = rows[rows["item"].isin(bad.index) | _may_belong_to_bad_row(rows, register)]
    cause = (
        orphans["item"].map(places(bad)).fillna(orphans["unit"].map(places(bad).groupby(bad["unit"]).min()))
    )
    message = "This failure is left out with its component, {cause}. Mend that row."
    audit.follow_on("failures", orphans, Rule("component_excluded", "component", message), cause=cause)
    if not audit.can_rely_on("components"):
        audit.findings.reject("failures", rows[rows["item"] < 0], "components_unread")


def _checked_modes(rows: pd.DataFrame, modes: pd.DataFrame, audit: Audit) -> pd.Series:
    if modes.empty:
        return _modes_as_found(rows.assign(mode=rows["mode"].mask(_is_damaged(rows, audit))), audit)
    rows = rows.assign(mode=rows["mode"].fillna(DEFAULT_MODE))
    keys, good = series_keys(rows), series_keys(audit.good("modes", modes))
    judged = rows[(rows["outcome"] == COUNTED) & rows["group"].notna()]
    declared = judged["group"].map(modes.groupby("group")["mode"].agg(lambda names: listed(names.unique())))
    hint = suggestions(judged["mode"], modes["mode"].unique())
    message = "modes does not declare '{mode}' for {group}; it has {declared}.{hint} Correct or declare it."
    if audit.can_rely_on("modes"):
        with audit.suite("failures", judged) as suite:
            rule = Rule("unknown_mode", "mode", message)
            known = series_keys(modes).dropna().unique()
            suite.one_of(
                keys[judged.index], known, rule, declared=declared.astype("str").fillna("none"), hint=hint
            )
    rule = Rule("mode_excluded", "mode", "This failure is left out with its row in modes. Mend that row.")
    audit.follow_on("failures", audit.good("failures", judged[~keys[judged.index].isin(good)]), rule)
    return rows["mode"].where(keys.isin(good) | (rows["group"].isna() & rows["mode"].isin(modes["mode"])))


def _modes_as_found(rows: pd.DataFrame, audit: Audit) -> pd.Series:
    """Each mode has the group's whole exposure, so a failure under a stray name would lower a rate."""
    counts = (rows["outcome"] == COUNTED) & ~_is_damaged(rows, audit)
    group = rows["group"].fillna("")
    unnamed = rows["mode"].isna() & group.isin(group[rows["mode"].notna()])
    usual = usual_spellings(rows["mode"].where(rows["group"].notna()), group).reindex(rows.index)
    with audit.suite("failures", rows) as suite:
        why = "Other failures of this group have one, so this must too."
        suite.present("mode", where=unnamed & counts & rows["group"].notna(), why=why)
        message = "'{mode}' differs from '{usual}' only in letter case or spacing. Spell them alike."
        spelt = usual.fillna(rows["mode"]).rename("usual spelling in its group")
        suite.equal(rows["mode"], spelt, Rule("similar_names", "mode", message), counts, usual=usual)
        elsewhere = usual_spellings(rows["mode"].where(usual.isna() & rows["group"].notna()))
        first = rows.index.isin(elsewhere.index) & ~rows.duplicated(["group", "mode"])
        message = "Other groups spell this mode '{usual}'. No rate changes, but it is published as written."
        suite.never(
            first.rename("mode is spelt otherwise in other groups"),
            Rule("similar_names", "mode", message, "warning"),
            usual=elsewhere,
        )
    return usual.fillna(rows["mode"]).fillna(DEFAULT_MODE).mask(unnamed)


def _is_outside(rows: pd.DataFrame, audit: Audit) -> pd.Series:
    retired_unseen = (rows["until"] <= rows["opens"]) & ~(rows["birth"] >= rows["opens"])
    early = (rows["time"] < rows["opens"]) | retired_unseen
    late, unwatched = rows["time"] >= rows["closes"], rows["item"] < 0
    edge = rows["opens"].where(early, rows["closes"] - 1)[early | late]
    day = edge.map({seconds: str(date_of(seconds)) for seconds in edge.unique()})
    with audit.suite("failures", rows) as suite:
        opens, closes = (
            rows["opens"].rename("start of observation"),
            rows["closes"].rename("end of observation"),
        )
        rule = Rule(
            "outside_window", "date", "Not counted: the item was not observed before {day}.", "warning"
        )
        suite.ordered(opens, _times(rows), rule, where=~late & ~retired_unseen, day=day)
        until, older = rows["until"].rename("end of the item's service"), ~(rows["birth"] >= opens)
        suite.ordered(opens, until, rule, strict=True, where=~late & older, day=day)
        rule = Rule(
            "outside_window", "date", "Not counted: the item was not observed after {day}.", "warning"
        )
        suite.ordered(_times(rows), closes, rule, strict=True, day=day)
        message = "Not counted: this age is outside the component's age_from and age_to."
        item = rows["item"].mask(unwatched).rename("item observed at that age")
        suite.matched(item, Rule("outside_window", "age", message, "warning"))
    return early | late | unwatched


def _warn_about_counted(rows: pd.DataFrame, outages: pd.DataFrame, audit: Audit) -> None:
    same = ["unit", "time", "mode", "severity", "event", "count", "repair_hours", "last_ok", "unread_cells"]
    time, stopped = rows["time"].to_numpy(), np.zeros(len(rows), bool)
    for key, holes in outage_intervals(outages).items():
        stopped |= Intervals(rows[key].to_numpy(), time, time + 1e-4).meeting(holes)[1] > 0
    days = rows[["unit", "mode"]].assign(day=rows["date"] // DAY).rename(columns=SHOWN)
    with audit.suite("failures", rows) as suite:
        message = "This row is the same as {first}, and both count. If they are one failure, remove one."
        rule = Rule("identical_rows", "component", message, "warning")
        repeat = suite.unique(rows[same].rename(columns=SHOWN), rule)
        message = (
            "'{component}' has another failure on this day, in {first}, and both count. If they are two "
            "reports of one failure, give them the same event id."
        )
        suite.unique(days, Rule("same_day", "date", message, "warning"), rows["date"].notna(), spared=repeat)
        message = (
            "This failure is dated during an outage, when no exposure accrues. It counts: check the date."
        )
        suite.never(
            (~rows["aged"] & stopped).rename("falls in an outage"),
            Rule("during_outage", "date", message, "warning"),
        )
