"""The check stage: read the records, report every problem in one pass, and pass on the good rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from fleetrate import registry
from fleetrate.ageing.data.sources import combine_sources, source_prior
from fleetrate.errors import UserError
from fleetrate.exposure.checks import check_exposure
from fleetrate.jobs.binning import as_arrow
from fleetrate.publish.record_schemas import RECORD_SCHEMAS
from fleetrate.records import losses
from fleetrate.records.accounting import accounting, ledger, tally_lines
from fleetrate.records.checked import SERIES, Records
from fleetrate.records.covariates import with_covariates
from fleetrate.records.display import summary, unread_lines, write_findings_csv
from fleetrate.records.expectations import stored
from fleetrate.records.expectations.own_checks import check_own_suites
from fleetrate.records.files.reading import read_tables
from fleetrate.records.findings import Findings
from fleetrate.records.rules.shared import Audit
from fleetrate.records.spells import as_whole_lives
from fleetrate.records.starter import untouched_examples
from fleetrate.records.tables import DEMANDS, TABLES
from fleetrate.records.validation import validate
from fleetrate.settings import Settings


@dataclass(frozen=True)
class CheckOutcome:
    accepted: bool
    text: str


def check(study: Path, settings: Settings, folder: Path) -> CheckOutcome:
    """Always writes results/findings.csv. If the records are accepted, `folder` gets the checked tables."""
    findings = Findings()
    if settings.records.guessed:
        message = (
            "The config is a guess of `fleetrate init`. Check it with `fleetrate check`, then delete "
            "this key."
        )
        findings.note_config("records.guessed", "true", "unconfirmed_guess", message)
    try:
        records, of_analyses, rows, tallies = _examine(study, Audit(settings, findings))
    except MemoryError:
        message = (
            "The records do not fit into the memory that is free. Give the run more, or split the study."
        )
        raise UserError(message) from None
    tables = {"findings": findings.to_frame(), "accounting": accounting(rows, findings)}
    try:
        write_findings_csv(tables["findings"], study / "results" / "findings.csv")
    except OSError as error:
        reason = f"{error.strerror}. Close it if it is open, and check that the study can be written to"
        raise UserError(f"results/findings.csv cannot be written: {reason}.") from None
    accepted = findings.allow_release(settings.records.on_error)
    if accepted:
        folder.mkdir(parents=True, exist_ok=True)
        records.save(folder)
        stored.write_validation(findings.expectations, folder / stored.FOLDER)
        for name, table in of_analyses.items():
            table.to_parquet(folder / f"{name}.parquet", index=True)
        for name, schema in RECORD_SCHEMAS.items():
            pq.write_table(as_arrow(tables[name], schema), folder / f"{name}.parquet")
    text = summary(tables["findings"], tables["accounting"], accepted, settings.records.columns, tallies)
    return CheckOutcome(accepted, text)


def _examine(study: Path, audit: Audit) -> tuple[Records, dict[str, pd.DataFrame], pd.DataFrame, list[str]]:
    """The records and the analyses' tables, the fate of every row that reports failures, and tallies."""
    findings = audit.findings
    tables = with_covariates(TABLES, audit.settings)
    read = partial(read_tables, study, audit.settings.records, age_unit=audit.settings.age_unit)
    frames = read(findings, tables)
    check_own_suites(study, frames, tables, read, findings)
    validated = validate(frames, audit)
    records = validated.records
    bins, stops = check_exposure(records, validated.all_failures, audit)
    _check_priors(records, audit)
    _check_one_prior(records, bins, audit)
    of_analyses: dict[str, pd.DataFrame] = {}
    for part in registry.parts("checks").values():
        of_analyses |= part.check(frames, validated, audit)
    rows = ledger(validated, findings)
    excluded = losses.may_have_lost_failures(rows, records)
    excluded |= losses.may_have_wrong_exposure(frames, records, findings)
    records = replace(
        records,
        failures=audit.good("failures", records.failures),
        sources=audit.good("sources", records.sources),
        series=records.series.assign(records_excluded=excluded),
        stops=stops,
    )
    losses.warn_if_only_survivors(rows, records, findings)
    if findings.has("error") and findings.allow_release(audit.settings.records.on_error):
        losses.warn_about_exclusions(rows, records, findings)
        losses.warn_about_lost_components(validated.register.rows.query("not left_out"), records, findings)
    _check_something_is_left([records.series, records.estimates, *of_analyses.values()], audit)
    _check_examples_are_gone(study, frames, findings)
    tallies = [*tally_lines(validated, len(frames["components"])), *unread_lines(findings)]
    return as_whole_lives(records), of_analyses, rows, tallies


def _check_examples_are_gone(study: Path, frames: Mapping[str, pd.DataFrame], findings: Findings) -> None:
    examples = {path.stem: path.relative_to(study).as_posix() for path in untouched_examples(study)}
    if any(len(rows) for table, rows in frames.items() if table not in examples):
        message = "This is still the made-up table from `fleetrate init`. Replace or delete it."
        for table, file in examples.items():
            findings.note(table, "example_table", message, "warning", file=file)


def _check_priors(records: Records, audit: Audit) -> None:
    """Build each prior once, so that figures which fit no distribution become findings, not failed fits."""
    basis = records.series.set_index(SERIES)["basis"]
    for (group, mode), rows in records.sources.groupby(SERIES):
        demands = basis.get((group, mode)) == DEMANDS
        for _, own in rows.groupby("source"):
            try:
                source_prior(_as_mappings(own), demands)
            except ValueError as error:
                _flag_sources(own, error, audit.findings)
        usable = audit.good("sources", rows)
        try:
            if not usable.empty:
                combine_sources(_as_mappings(usable), audit.settings.for_group(group).model.combine, demands)
        except ValueError as error:
            _flag_sources(usable, error, audit.findings)


def _check_one_prior(records: Records, bins: dict[tuple[str, str], int], audit: Audit) -> None:
    """Fatal, since the user must choose: excluding the sources would change the prior."""
    ages = records.estimates.groupby(SERIES)["age"].nunique()
    message = (
        "{group} {mode} has both generic sources and model.ranges, and each sets the prior of its level. "
        "Remove its sources, or give the group `model: {{ranges: {{}}}}` under `groups`."
    )
    for key, rows in audit.good("sources", records.sources).groupby(SERIES):
        model, points = audit.settings.for_group(key[0]).model, bins.get(key, 0) + ages.get(key, 0)
        trends = model.trends if points > 1 else ["constant"]
        if points and any(trend in model.ranges for trend in trends):
            audit.findings.flag("sources", rows.head(1), "sources_and_ranges", "source", message, "fatal")


def _as_mappings(rows: pd.DataFrame) -> list[dict]:
    return rows.astype(object).where(rows.notna(), None).to_dict("records")


def _flag_sources(rows: pd.DataFrame, error: ValueError, findings: Findings) -> None:
    message = "No prior can be made for {group} {mode}: {reason}."
    findings.flag("sources", rows, "unusable_source", "source", message, reason=str(error))


def _check_something_is_left(tables: Iterable[pd.DataFrame], audit: Audit) -> None:
    if all(table.empty for table in tables) and audit.findings.allow_release(audit.settings.records.on_error):
        audit.findings.note(None, "nothing_left", "No usable rows are left, so there is nothing to publish.")
