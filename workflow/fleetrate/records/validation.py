"""Run the rules of every table, each after the tables that it refers to."""

from dataclasses import dataclass

import pandas as pd

from fleetrate.records.checked import CELL, PLACE, SERIES, Records
from fleetrate.records.covariates import columns_of_study
from fleetrate.records.rules.components import check_components, without_unknown_ages
from fleetrate.records.rules.counts import check_counts
from fleetrate.records.rules.covariates import check_covariates
from fleetrate.records.rules.failures import COUNTED, check_failures
from fleetrate.records.rules.judgement import check_estimate_plants, check_estimates, check_sources
from fleetrate.records.rules.lives import check_lives, removed_unobserved
from fleetrate.records.rules.modes import check_modes
from fleetrate.records.rules.names import check_names
from fleetrate.records.rules.periods import check_figures, check_outages, check_usage
from fleetrate.records.rules.register import Register
from fleetrate.records.rules.running_totals import as_differences
from fleetrate.records.rules.shared import Audit
from fleetrate.records.series import described, joined, recorded_series
from fleetrate.records.spelling import suggestion

_COMPONENT_COLUMNS = [
    "plant", "component", "group", "site", "unit", "dated", "birth", "start", "end", "closes", "retired",
    "quantity", "run_hours_per_year", "demands_per_year", "ageless", "left_out", "life", *PLACE,
]  # fmt: skip
_FAILURE_COLUMNS = [
    *SERIES, "item", "time", "last_ok", "at_end", "removes", "ends_row", "count", "repair_hours", *PLACE,
]  # fmt: skip


@dataclass(frozen=True)
class Validated:
    """The good rows, and for the accounting, every row that reports failures."""

    records: Records
    all_failures: pd.DataFrame
    all_counts: pd.DataFrame
    register: Register


def validate(frames: dict[str, pd.DataFrame], audit: Audit) -> Validated:
    check_names(frames, audit)
    frames = frames | as_differences(frames, audit)
    register = check_components(frames["components"], audit)
    check_covariates(register.timeline, frames["counts"], audit)
    all_modes = check_modes(frames["modes"], audit)
    modes, declared = audit.good("modes", all_modes).drop_duplicates(SERIES), not all_modes.empty
    usage = check_usage(frames["usage"], register, audit)
    outages = check_outages(frames["outages"], register, audit)
    check_figures(register, modes, usage, outages, audit)
    failures = check_failures(frames["failures"], register, all_modes, outages, audit)
    covariates = columns_of_study(audit.settings)
    components = audit.good("components", register.timeline[_COMPONENT_COLUMNS + covariates])
    components = without_unknown_ages(components, failures, audit)
    failures = check_lives(failures, components, modes, audit)
    components["removed_before"] = removed_unobserved(failures, components)
    counted = audit.good("failures", failures[(failures["outcome"] == COUNTED) & (failures["count"] > 0)])
    recorded = recorded_series(components, failures, modes, declared, audit)
    all_counts = check_counts(frames["counts"], modes, recorded, audit)
    counts = audit.good("counts", all_counts)
    series = joined(recorded, modes, counts.sort_values("exposure", ascending=False))
    estimates = check_estimates(frames["estimates"], series, declared, audit)
    check_estimate_plants(estimates, components, counts, audit)
    series = joined(series, estimates)
    records = Records(
        components=components.fillna({"quantity": 1.0, "birth": components["start"]}),
        failures=counted[_FAILURE_COLUMNS],
        usage=usage,
        outages=outages,
        counts=counts[[*CELL, "calendar_year", *covariates, "failures", "exposure", *PLACE]],
        series=described(series, recorded, modes),
        estimates=estimates,
        sources=check_sources(frames["sources"], series, audit),
    )
    _check_group_overrides(frames, audit)
    return Validated(records, failures, all_counts, register)


def _check_group_overrides(frames: dict[str, pd.DataFrame], audit: Audit) -> None:
    if audit.settings.groups and not audit.findings.incomplete_tables:
        groups = {
            name for rows in frames.values() if "group" in rows for name in rows["group"].dropna().unique()
        }
        for name in sorted(set(audit.settings.groups) - groups):
            message = (
                f"No table has a group '{name}'.{suggestion(name, groups)} Correct or remove its overrides."
            )
            audit.findings.note_config("groups", name, "unknown_group", message)
