"""Problems that only show once exposure is binned."""

import numpy as np
import pandas as pd

from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.cells import counted_cells
from fleetrate.exposure.confounding import check_covariate_cells
from fleetrate.exposure.fleet import BinnedSeries, Fleet, binned_series, fleets
from fleetrate.exposure.lattice import Lattice, periods_of
from fleetrate.exposure.lives import as_lived
from fleetrate.exposure.reporting import ReportingRates
from fleetrate.exposure.stops import find_stops
from fleetrate.exposure.tables import counted_bins
from fleetrate.records.checked import SERIES, Records, series_keys
from fleetrate.records.covariates import columns_of_group, columns_of_study
from fleetrate.records.findings import Findings
from fleetrate.records.limits import MAX_BINS_PER_SERIES
from fleetrate.records.rules.shared import Audit
from fleetrate.records.rules.suite import Rule
from fleetrate.records.tables import DEMANDS


def check_exposure(
    records: Records, all_failures: pd.DataFrame, audit: Audit
) -> tuple[dict[tuple[str, str], int], pd.DataFrame]:
    """Returns the number of age bins of each series that has exposure, and the table `Records.stops`."""
    findings, schedule, records = audit.findings, Schedule(records), as_lived(records)
    by_group = {
        name: fleet for name, fleet in fleets(records, audit.settings).items() if _fits(name, fleet, findings)
    }
    counted = counted_bins(records)
    bins = _check_counted_bins(counted, findings)
    reporting = ReportingRates(schedule)
    reporting.add_counts(counted)
    placed = []
    for series in binned_series(records, by_group, schedule):
        exposed = series.failure_cells()[2]
        idle = np.append(series.exposure.totals, 0)[series.item] == 0
        placed.append(
            pd.DataFrame({"exposed": exposed, "idle": idle, "basis": series.basis}, series.failures.index)
        )
        if series.basis == DEMANDS:
            _check_demands(series, exposed, findings)
        reporting.add_records(series)
        if covariates := columns_of_group(audit.settings, series.group):
            lattice = Lattice(series.fleet, series.basis, schedule, periods_of(series.fleet), covariates)
            label = f"{series.group} {series.mode}"
            check_covariate_cells(label, "components", pd.DataFrame(lattice.columns()), findings)
        if series.exposure.cells.any():
            bins[series.group, series.mode] = int(series.exposure.cells.any(axis=0).sum())
    if placed:
        worst = pd.concat(placed).sort_values("exposed", kind="stable")
        _check_cells(all_failures.join(worst[~worst.index.duplicated()], how="inner"), audit)
    if columns_of_study(audit.settings):
        for part in counted_cells(records.counts, audit.settings):
            for key, cells in part.groupby(SERIES) if "year_from" in part else ():
                check_covariate_cells(" ".join(key), "counts", cells, findings)
    if findings.has("fatal"):
        return bins, records.stops
    _warn_without_exposure(records, {"\t".join(key) for key in bins}, findings)
    reporting.warn(findings)
    return bins, find_stops(records, by_group, schedule, findings)


def _fits(group: str, fleet: Fleet, findings: Findings) -> bool:
    grid = fleet.grid
    if grid.count > MAX_BINS_PER_SERIES:
        oldest = fleet.items.iloc[np.argmax(fleet.items["end"].to_numpy() - fleet.birth)]
        message = (
            f"A bins.width of {grid.width:g} {grid.age_unit} gives {group} {grid.count:,} bins, over the "
            f"limit of {MAX_BINS_PER_SERIES:,}. Widen the bins, or check age_unit and this row, the group's "
            "oldest item."
        )
        place = {"file": oldest["file"], "row": oldest["row"], "column": "group", "value": group}
        findings.note("components", "too_many_bins", message, **place)
    return grid.count <= MAX_BINS_PER_SERIES


def _check_counted_bins(cells: pd.DataFrame, findings: Findings) -> dict[tuple[str, str], int]:
    bins = cells.drop_duplicates([*SERIES, "age_from", "age_to"]).groupby(SERIES).size()
    for (group, mode), count in bins[bins > MAX_BINS_PER_SERIES].items():
        message = (
            f"{group} {mode} has {count:,} age bins, over the limit of {MAX_BINS_PER_SERIES:,}. Merge them."
        )
        findings.note("counts", "too_many_bins", message, column="group", value=group)
    return dict(bins.items())


def _check_demands(series: BinnedSeries, exposed: np.ndarray, findings: Findings) -> None:
    rows = series.failures[exposed]
    failures, demands = rows["count"].sum(), series.exposure.cells.sum()
    if failures > demands * (1 + 1e-9):
        message = (
            f"{series.group} {series.mode} has {failures:,.0f} failures in only {demands:.4g} demands. Each "
            "failure is a demand too: check demands_per_year, usage, and the mode's basis."
        )
        findings.flag(
            "failures",
            rows.sort_index().head(1),
            "failures_over_demands",
            "mode",
            "{text}",
            "fatal",
            text=message,
        )
        return
    fleet = series.fleet
    by_plant = np.bincount(np.searchsorted(fleet.sites, rows["site"]), rows["count"], len(fleet.sites))
    for plant, failed, tried in zip(fleet.plants, by_plant, series.exposure.cells.sum(axis=1), strict=True):
        if failed > tried * (1 + 1e-9):
            message = (
                f"At plant {plant}, {series.group} {series.mode} has {failed:,.0f} failures in only "
                f"{tried:.4g} demands. Each failure is a demand too: check demands_per_year and usage."
            )
            findings.note(
                "failures", "failures_over_demands", message, "warning", column="plant", value=plant
            )


def _check_cells(rows: pd.DataFrame, audit: Audit) -> None:
    with audit.suite("failures", rows) as suite:
        message = (
            "At this age and plant, {group} has no {basis} at all, so the failure has no exposure to count "
            "against. Check its date, the outages, and the usage figures."
        )
        suite.never(
            ~rows["exposed"].rename("cell has no exposure"), Rule("no_exposure", "component", message)
        )
        message = "'{component}' failed, yet it has no {basis}. The failure counts: check the item's figures."
        idle = (rows["exposed"] & rows["idle"]).rename("component has no exposure")
        suite.never(idle, Rule("idle_component", "component", message, "warning"))


def _warn_without_exposure(records: Records, with_exposure: set[str], findings: Findings) -> None:
    keys = series_keys(records.series)
    empty = ~keys.isin(list(with_exposure)) & ~keys.isin(series_keys(records.estimates))
    for series in records.series[empty].itertuples():
        message = (
            f"{series.group} {series.mode} has no exposure, so the records say nothing about it. Check the "
            "group's name, and that its components were in service between observed_from and observed_to."
        )
        findings.note(None, "series_without_exposure", message, "warning", column="group", value=series.group)
