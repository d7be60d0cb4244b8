"""One series' row of `repair`, and its repair times without a formula."""

from dataclasses import dataclass

from fleetrate.analyses.lifetimes import fit as lifetimes
from fleetrate.analyses.repair.model import RepairData, repair_row
from fleetrate.analyses.results import Store, Tables, finding, status_finding
from fleetrate.arrays import Columns
from fleetrate.engines.base import Engine


@dataclass(frozen=True)
class Repairs:
    """`labels` are columns of the row. `times` is what `lifetimes` takes."""

    data: RepairData
    labels: Columns
    times: lifetimes.Sample


def tables(repairs: Repairs, engine: Engine, cache: Store) -> Tables:
    """The row, and the curve of the times if there are any."""
    row = repair_row(repairs.data)
    found = _tables(repairs, row)
    if row["status"] == "failed" or not row["repairs"]:
        return found
    return found | lifetimes.tables(repairs.times, engine, cache)


def failed(repairs: Repairs, reason: str) -> Tables:
    """The row, without figures."""
    return _tables(repairs, {"status": "failed", "note": reason})


def _tables(repairs: Repairs, row: Columns) -> Tables:
    found = status_finding("failures", "repair", row)
    if not found and row.get("untimed") and row.get("repairs"):
        found = finding("failures", "untimed_repairs", row["note"])
    if repairs.times.flag and row["status"] not in ("failed", "no_repair_times"):
        row = row | {"status": repairs.times.flag}
    return found | {"repair": repairs.labels | row}
