"""The usual goal. The jobs' results are gathered in a staging folder, which then becomes the release."""

import datetime
import platform
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fleetrate import __version__
from fleetrate.errors import UserError
from fleetrate.jobs import release_summary
from fleetrate.jobs.analyses import plan_tasks, publish_analyses
from fleetrate.jobs.goals import Ending, Finished, Study
from fleetrate.jobs.units import SeriesUnit, Unit
from fleetrate.parquet_files import read_frame
from fleetrate.publish import releases
from fleetrate.publish.changes import write_changes
from fleetrate.publish.manifest import FORMAT_VERSION, folder_hashes, read_manifest, write_manifest
from fleetrate.publish.open_psa import write_open_psa
from fleetrate.publish.rate_schemas import RATE_SCHEMAS
from fleetrate.publish.record_schemas import RECORD_SCHEMAS
from fleetrate.publish.tables import copy_table, write_series_tables
from fleetrate.publish.workbook import write_workbook
from fleetrate.records.display import write_findings_csv
from fleetrate.records.expectations import stored
from fleetrate.runtime import fingerprint, storage
from fleetrate.runtime.layout import Request, RunFolder, visible_files


def units(study: Study) -> Iterator[Unit]:
    from fleetrate.jobs.plan import plan

    settings = study.settings
    for task in plan(study.binned, settings):
        yield SeriesUnit(
            task, drawn=settings.publish.report and settings.for_group(task.group).publish.report
        )
    yield from plan_tasks(study.checked, study.binned, settings)


def conclude(study: Study, finished: Finished) -> Ending:
    """Makes a release and moves `latest` to it, unless it would repeat the one before."""
    results, staging = study.run.results, study.run.folder / "release"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    try:
        _write_tables(staging, study, finished)
        previous = releases.newest_whole(results.folder)
        manifest = _manifest(study.run, study.request, previous)
        manifest["mishaps"] = _mishaps(study, finished)
        is_new = not (previous and _repeats(staging, manifest, previous))
        if is_new:
            _complete(staging, study, finished, manifest, previous)
        # All that can fail comes before `latest` moves.
        lines, status = release_summary.summarise(staging, study.settings.run.fail_on_flagged)
        _list_cache_in_use(study, finished)
        if previous and not is_new:
            release = previous
            releases.point_latest(results.folder, release)
        else:
            release = releases.commit(staging, results.folder, manifest["release"])
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return Ending(lines, status, release.name, is_new)


def _list_cache_in_use(study: Study, finished: Finished) -> None:
    lists = [study.run.programs, *(folder / "cache-entries.txt" for folder in finished.folders)]
    used = {digest for path in lists for digest in path.read_text().split()}
    storage.write_atomically(study.run.results.in_use, "\n".join(sorted(used)).encode())


def _write_tables(staging: Path, study: Study, finished: Finished) -> None:
    write_series_tables(staging, RATE_SCHEMAS, finished.results())
    statuses = read_frame(staging / "summary.parquet", ["status"])["status"]
    finished.refuse_if_mishaps_took_all(has_rates=bool((statuses != "failed").any()))
    copy_table([study.binned / "accounting.parquet"], staging, "accounting", RECORD_SCHEMAS["accounting"])
    shutil.copytree(study.checked / stored.FOLDER, staging / stored.FOLDER)
    write_open_psa(staging)
    publish_analyses(staging, finished.results(of_series=False), study.checked, study.binned, study.settings)
    findings = read_frame(staging / "findings.parquet").astype({"row": "Int64"})
    for path in (staging / study.run.results.findings.name, study.run.results.findings):
        write_findings_csv(findings, path)


def _manifest(run: RunFolder, request: Request, previous: Path | None) -> dict[str, Any]:
    created = datetime.datetime.now(datetime.UTC)
    return {
        "format_version": FORMAT_VERSION,
        "release": releases.next_name(run.results.folder, created),
        "created": created.isoformat(timespec="seconds"),
        "previous": previous.name if previous else None,
        "fingerprint": request.fingerprint,
        "product": {"name": "fleetrate", "version": __version__, "code_hash": request.code_hash},
        "engine": {"name": request.config["engine"], "version": request.engine_version},
        "libraries": {"python": platform.python_version(), **fingerprint.library_versions()},
        "config": request.config,
        "inputs": request.inputs,
    }


def _mishaps(study: Study, finished: Finished) -> list[str]:
    """A release that has any is never taken as up to date."""
    mishaps = finished.mishaps()
    if fingerprint.product_hash() != study.request.code_hash:
        mishaps.append("fleetrate's own code changed during the run")
    return mishaps


def _repeats(staging: Path, manifest: dict[str, Any], previous: Path) -> bool:
    """A retry or a forced run that changed nothing makes no new release."""
    before = read_manifest(previous) or {}
    is_same_run = all(before.get(key) == manifest[key] for key in ("fingerprint", "mishaps"))
    return is_same_run and folder_hashes(staging).items() <= before["outputs"].items()


def _complete(
    staging: Path, study: Study, finished: Finished, manifest: dict[str, Any], previous: Path | None
) -> None:
    write_changes(staging, manifest, previous)
    write_workbook(staging)
    if study.settings.publish.report:
        _write_report(staging, finished, manifest)
    write_manifest(staging, manifest)
    if not study.run.request.exists():
        raise UserError("A later run has replaced this one.")


def _write_report(staging: Path, finished: Finished, manifest: dict[str, Any]) -> None:
    from fleetrate.publish.report.site import write_report

    figures = staging / "figures"
    figures.mkdir(exist_ok=True)
    for folder in finished.folders:
        for path in visible_files(folder / "figures"):
            shutil.copyfile(path, figures / path.name)
    write_report(staging, manifest)
