"""How often the checks fire on simulated series that deserve no flag, and on those that do.

python benchmarks/checks.py [--series 20] [--seed 1] [--only KIND ...]
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np
from in_process import average

from fleetrate.ageing.averaging.subject import Subject
from fleetrate.ageing.data.building import build_series
from fleetrate.ageing.data.cells import Cells
from fleetrate.ageing.model.spec import models_for
from fleetrate.ageing.settings import ModelSettings
from fleetrate.seeds import stream
from fleetrate.simulation.binned import AGEING_KINDS, FLAT_KINDS, simulate_series
from fleetrate.units import HOURS_PER_YEAR

FLAGS = (
    "poor_fit", "outlier_cell", "plant_differs", "calendar_trend", "unresolved", "incomplete", "misses_data",
)  # fmt: skip
SOUND = ("undated", "noisy cells", "dated", "unlike plants")
FAULTY = ("wrong unit", "one plant ages", "improving", "hump, no smooth", "overhauls")
BINS, YEARS = 20, 12


def simulated(kind: str, index: int, seed: int) -> tuple[Cells, bool, int]:
    """Every shape in turn, at 30, 300 or 3,000 failures and 1 to 10 plants; a quarter are on demands."""
    rng = stream(seed, kind, index)
    shapes = ("plain",) if kind in FAULTY else FLAT_KINDS + AGEING_KINDS
    dated = kind in ("dated", "improving")
    plants = 6 if dated or kind == "one plant ages" else int(rng.choice([1, 2, 5, 10]))
    plants = max(plants, 3) if kind == "unlike plants" else plants
    expected, demands = (30, 300, 3000)[index % 3], index % 4 == 3 and kind in SOUND
    drawn = simulate_series(
        f"{kind} {index}",
        shapes[index % len(shapes)],
        seed=seed,
        expected=expected,
        demands=demands,
        plants=plants,
        window=YEARS if dated or (plants > 2 and kind != "one plant ages") else None,
    )
    plant, age = np.nonzero(drawn.exposure)
    exposure, failures = drawn.exposure[plant, age], drawn.failures[plant, age]
    if kind == "unlike plants":
        exposure = np.ceil(exposure * rng.lognormal(0, 1, plants)[plant])
    year = 2020 - (np.array([np.flatnonzero(row).max() for row in drawn.exposure])[plant] - age)
    factor = {
        "noisy cells": rng.gamma(0.3**-2, 0.3**2, len(age)),
        "one plant ages": np.where(plant == 0, 0.25 * np.exp(2.3 * age / BINS), 1),
        "improving": 3.0 ** ((2020 - year) / YEARS),
        "hump, no smooth": 1 + 3 * np.exp(-(((age - 10) / 3) ** 2)),
    }
    if kind == "unlike plants":
        factor[kind] = rng.gamma(1, 1, plants)[plant]
    if kind == "overhauls":
        within = (age[:, None] + np.linspace(0.05, 0.95, 10)) / rng.uniform(3, 7) % 1
        factor[kind] = 1 + rng.uniform(1.5, 4) * within.mean(axis=1)
    if kind in factor:
        mean = exposure * drawn.truth[age] * factor[kind]
        failures = np.minimum(rng.poisson(mean * expected / mean.sum()), exposure)
    if kind == "wrong unit":
        exposure[rng.choice(np.flatnonzero(failures))] /= HOURS_PER_YEAR
    cells = Cells(tuple(f"plant {n}" for n in plant), 1.0 * age, age + 1.0, exposure, 1.0 * failures)
    return (replace(cells, year_from=1.0 * year, year_to=year + 1.0) if dated else cells), demands, expected


def flags_of(kind: str, index: int, seed: int) -> tuple[list[str], int]:
    """The series' flags, and its expected number of failures."""
    cells, demands, expected = simulated(kind, index, seed)
    data, settings = build_series(cells, demands=demands, hours_per_age=HOURS_PER_YEAR), ModelSettings()
    if kind == "hump, no smooth":
        settings = ModelSettings(trends=[name for name in settings.trends if name != "smooth"])
    summary = average(Subject(kind, str(index), cells, data, tuple(models_for(data, settings).items())))[
        "summary"
    ]
    return [*summary["flags"][0].split(","), *["not ok"] * (summary["status"][0] != "ok")], expected


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=20, help="of each kind")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=SOUND + FAULTY)
    options = parser.parse_args()
    columns = ("not ok", *FLAGS)
    print("| Kind | Failures | Series |", " | ".join(columns), "|")
    print("|---" * (3 + len(columns)) + "|")
    for kind in options.only:
        results = [flags_of(kind, index, options.seed) for index in range(options.series)]
        for size in ("all",) if kind in SOUND else (30, 300, 3000):
            own = [flags for flags, expected in results if size in ("all", expected)]
            fired = Counter(flag for flags in own for flag in flags)
            print(
                f"| {kind} | {size} | {len(own)} |",
                " | ".join(str(fired[name]) for name in columns),
                "|",
                flush=True,
            )


if __name__ == "__main__":
    main()
