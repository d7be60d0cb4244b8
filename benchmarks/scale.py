"""How a run grows with the fleet and shrinks with the cores, on simulated series under the default models.

python benchmarks/scale.py [--series 1000]     (about 40 minutes)
"""

import argparse
import json
import math
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from running import Usage, configure, print_table, run_study

from fleetrate.config_file import load_settings
from fleetrate.engines.embedded import EmbeddedEngine
from fleetrate.pipeline import stages
from fleetrate.pipeline.analysis import check_and_bin
from fleetrate.pipeline.cache import Cache
from fleetrate.pipeline.plan import plan
from fleetrate.seeds import stream
from fleetrate.simulation.binned import (
    AGEING_KINDS,
    FLAT_KINDS,
    SimulatedSeries,
    simulate_series,
    write_counts,
)

KINDS = FLAT_KINDS + AGEING_KINDS
SHARDS = 32


@dataclass(frozen=True)
class Measured:
    usage: Usage
    jobs: pd.DataFrame
    series: pd.DataFrame
    rerun_seconds: float


def simulated(number: int) -> SimulatedSeries:
    """A quarter are of eight plants, and a third are on demands."""
    name = f"series {number:04}"
    expected = float(np.exp(stream(1, name, "size").uniform(np.log(5), np.log(200))))
    size = {"expected": expected, "demands": number % 3 == 0, "plants": 8 if number % 4 == 0 else 1}
    return simulate_series(name, KINDS[number % len(KINDS)], seed=1, window=10, **size)


def measure(fleet: list[SimulatedSeries], cores: int, shards: int) -> Measured:
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch)
        write_counts(study, fleet)
        configure(study, run={"shards": shards})
        usage = run_study(study, cores)
        record = json.loads((study / "results/logs/usage.json").read_text())
        rerun = run_study(study, cores).wall_seconds
    return Measured(usage, pd.DataFrame(record["jobs"]), pd.DataFrame(record["series"]), rerun)


def computing_seconds(fleet: list[SimulatedSeries]) -> float:
    """Fitting, scoring and averaging alone: in this process, after the imports, and with no files."""
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch)
        write_counts(study, fleet)
        settings = load_settings(study)
        check_and_bin(study, settings, study / "work")
        tasks = plan(study / "work/binned", settings)
    engine = EmbeddedEngine()
    for task in {task.data.demands: task for task in tasks}.values():
        stages.average(task, engine, Cache())
    start = time.process_time()
    for task in tasks:
        stages.average(task, engine, Cache())
    return time.process_time() - start


def describe_balance(jobs: pd.DataFrame) -> str:
    """A shard's jobs follow each other, so with a core for each shard the slowest one sets the time."""
    shard = jobs["job"].str.extract(r"-(\d+)$")[0]
    loads = jobs["wall_seconds"].groupby(shard).sum()
    serial = jobs["wall_seconds"][shard.isna()].sum()
    return (
        f"The {len(loads)} shards took {loads.min():.0f} to {loads.max():.0f} s, with a mean of "
        f"{loads.mean():.0f} s: as many cores would be {loads.mean() / loads.max():.0%} busy on them. "
        f"The other jobs took {serial:.0f} s."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    count = parser.parse_args().series
    fleet = [simulated(number) for number in range(count)]
    # Not the first ones: a shard's first series pays for the imports.
    tenth = fleet[-(count // 10) :]
    small = measure(tenth, 2, math.ceil(SHARDS / 10))
    computing = computing_seconds(tenth)
    two, one = (measure(fleet, cores, SHARDS) for cores in (2, 1))
    print_table(
        ["Series", "Cores", "Wall seconds", "CPU seconds", "Largest job, MB", "Unchanged rerun, seconds"],
        [
            [
                size, cores, f"{run.usage.wall_seconds:.0f}", f"{run.usage.cpu_seconds:.0f}",
                f"{run.jobs['peak_mb'].max():.0f}", f"{run.rerun_seconds:.1f}",
            ]
            for size, cores, run in ((len(tenth), 2, small), (count, 2, two), (count, 1, one))
        ],
    )  # fmt: skip
    print(f"Two cores are {one.usage.wall_seconds / two.usage.wall_seconds:.2f} times as fast as one.")
    # The tenth's computing, scaled up by the share of the series' time that it took in the large run.
    seconds = two.series["cpu_seconds"]
    in_tenth = two.series["group"].isin([series.name for series in tenth])
    useful = computing * seconds.sum() / seconds[in_tenth].sum()
    print(f"Snakemake, imports, checks and files take {1 - useful / two.usage.cpu_seconds:.1%} of the CPU.")
    print(describe_balance(two.jobs))


if __name__ == "__main__":
    main()
