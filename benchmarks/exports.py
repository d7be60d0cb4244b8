"""CPU time and memory of the exports, on two made-up releases of 1,000 series, 20 plants and 38 ages.

python benchmarks/exports.py [SERIES]
"""

import json
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import fleetrate
from fleetrate.publish.changes import write_changes
from fleetrate.publish.open_psa import write_open_psa
from fleetrate.publish.rate_schemas import RATE_SCHEMAS
from fleetrate.publish.workbook import write_workbook

PLANTS = [("plant", f"Plant {number}") for number in range(20)]
AGES = [(age, age + 1) for age in range(35)] + [(age, age) for age in (20, 40, 60)]
PLACES = {
    "summary": [{"export_scope": "new_plant", "age_from": 0, "age_to": 30, "failures": 9}],
    "generic": [{"scope": "new_plant"}],
    "current": [{"scope": scope, "plant": plant} for scope, plant in [("fleet", None), *PLANTS]],
    "rates": [
        {"scope": scope, "plant": plant, "age_from": start, "age_to": end, "extrapolated": False}
        for scope, plant in [("fleet", None), ("new_plant", None), ("period", None), *PLANTS]
        for start, end in AGES
    ],
}
SHARED = {"mode": "FTR", "unit": "1/h", "age_unit": "years", "distribution": "gamma", "status": "ok"}


def make_release(folder: Path, series: int, seed: int) -> None:
    """Every number is random, so that nearly every row moves: the comparison's worst case."""
    folder.mkdir()
    rng = np.random.default_rng(seed)
    for name, places in PLACES.items():
        schema = RATE_SCHEMAS[name]
        one = pa.Table.from_pylist([SHARED | place for place in places], schema)
        table = one.take(np.tile(np.arange(len(places)), series))
        table = table.set_column(
            0, schema[0], [np.repeat([f"Group {n}" for n in range(series)], len(places))]
        )
        for index, field in enumerate(schema):
            if field.type == pa.float64() and field.name not in places[0]:
                size = 1e-3 if field.name == "mean_mcse" else 1
                table = table.set_column(index, field, [size * rng.lognormal(size=len(table))])
        pq.write_table(table, folder / f"{name}.parquet")
    (folder / "manifest.json").write_text(json.dumps({"format_version": 1}))


def look_up_every_series(folder: Path) -> None:
    for series in fleetrate.open_release(folder):
        series.at(40)


def measure(function: Callable[..., None], *arguments: object) -> str:
    start = time.process_time()
    function(*arguments)
    return f"{time.process_time() - start:5.1f} CPU s  {getrusage(RUSAGE_SELF).ru_maxrss / 1024:5.0f} MB"


def main(series: int) -> None:
    with TemporaryDirectory() as scratch:
        old, new = Path(scratch, "old"), Path(scratch, "new")
        steps = [
            (make_release, old, series, 1),
            (make_release, new, series, 2),
            (write_changes, new, {}, old),
            (write_open_psa, new),
            (write_workbook, new),
            (look_up_every_series, new),
        ]
        for step in steps:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
                print(f"{step[0].__name__:22}", fresh_process.submit(measure, *step).result(), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
