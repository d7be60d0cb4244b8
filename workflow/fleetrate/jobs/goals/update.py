"""`fleetrate update`: a plant's own rates, from a published release and the plant's records."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fleetrate.ageing.averaging.subject import Subject
from fleetrate.ageing.updating_plants import GenericSeries, update_series
from fleetrate.arrays import Columns
from fleetrate.engines.base import Engine
from fleetrate.jobs.generic_release import GenericRelease
from fleetrate.jobs.goals import Ending, Finished, Study
from fleetrate.jobs.goals.side_results import write_results
from fleetrate.jobs.plan import plan
from fleetrate.publish.analysis_schemas import UPDATE_SUMMARY
from fleetrate.publish.rate_schemas import RATE_SCHEMAS
from fleetrate.publish.reading import read_supported_manifest
from fleetrate.publish.wording import counted, printable, series_label
from fleetrate.runtime.cache import Cache

_MOST_LISTED = 20


@dataclass(frozen=True)
class UpdateUnit:
    """One series of the plant, with the release's series or the reason why there is none."""

    task: Subject
    generic: GenericSeries | str

    @property
    def name(self) -> str:
        return series_label(self.task.group, self.task.mode)

    @property
    def cost(self) -> float:
        return 0.05 * len(self.task.cells.plants)

    def run(self, engine: Engine, cache: Cache) -> dict[str, list[Columns]]:
        return update_series(self.task, self.generic)

    def failed(self, reason: str) -> dict[str, list[Columns]]:
        return update_series(self.task, reason)


def units(study: Study) -> Iterator[UpdateUnit]:
    source = GenericRelease(Path(study.request.options["release"]))
    return (UpdateUnit(task, source.generic_for(task)) for task in plan(study.binned, study.settings))


def conclude(study: Study, finished: Finished) -> Ending:
    """Writes results/update. It is an error if no series could be updated."""
    release, results = Path(study.request.options["release"]), list(finished.results())
    rates, summary = ([block for each in results for block in each[name]] for name in ("rates", "summary"))
    finished.refuse_if_mishaps_took_all(has_rates=bool(rates))
    origin = {name: read_supported_manifest(release)[name] for name in ("release", "fingerprint")}
    tables = {"rates": (RATE_SCHEMAS["rates"], rates), "summary": (UPDATE_SUMMARY, summary)}
    folder = write_results(study, tables, origin)
    return Ending(_lines(summary, release, folder), status=int(not rates))


def _lines(summary: list[Columns], release: Path, folder: Path) -> list[str]:
    done = sum(row["status"] != "not_updated" for row in summary)
    lines = [
        f"Updated {done} of {counted(len(summary), 'rate curve')} from {release}",
        f"Written to {folder}",
    ]
    flagged = [row for row in summary if row["status"] != "ok"]
    for row in flagged[:_MOST_LISTED]:
        where = series_label(row["group"], row["mode"]) + (
            f" at {printable(row['plant'])}" if row["plant"] else ""
        )
        lines.append(f"Warning: {where}: {row['status']}: {printable(row['note'])}.")
    if len(flagged) > _MOST_LISTED:
        lines.append(f"{len(flagged) - _MOST_LISTED} more are flagged in summary.parquet.")
    if any(row["plant"] is None for row in summary):
        lines.append("These records name no plant, so make sure that the release does not hold them already.")
    return lines
