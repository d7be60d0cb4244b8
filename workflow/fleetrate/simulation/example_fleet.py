"""A small simulated fleet's records. `python -m fleetrate.simulation.example_fleet FOLDER` writes them."""

import csv
import datetime
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fleetrate.arrays import Array
from fleetrate.seeds import stream
from fleetrate.units import HOURS_PER_YEAR

Row = dict[str, object]
OBSERVED_FROM, OBSERVED_TO = datetime.date(2005, 1, 1), datetime.date(2024, 12, 31)
PLANT_START_YEARS = {"Alder": 1988, "Birch": 1991, "Cedar": 1995, "Elm": 1999, "Fir": 2004, "Hazel": 2009}
_PLANT_CV = 0.3
_DAYS_PER_YEAR = HOURS_PER_YEAR / 24


@dataclass(frozen=True)
class Mode:
    name: str
    basis: str
    description: str
    truth: Callable[[Array], Array]  # the average plant's rate per hour or per demand, by age in years


@dataclass(frozen=True)
class Group:
    name: str
    tag: str
    per_plant: int
    modes: tuple[Mode, ...]
    run_hours_per_year: float | None = None
    demands_per_year: float | None = None
    service_years: float | None = None  # the typical age at replacement

    def exposure_per_year(self, basis: str) -> float:
        return {"run_hours": self.run_hours_per_year, "demands": self.demands_per_year}.get(
            basis
        ) or HOURS_PER_YEAR


GROUPS = (
    Group("sim-pump", "P", 12, (
        Mode("FTR", "run_hours", "Simulated, ageing: fails to run", lambda age: 6e-6 * np.exp(0.08 * age)),
        Mode("FTS", "demands", "Simulated, flat: fails to start", lambda age: 1.5e-3 + 0 * age),
    ), run_hours_per_year=4000, demands_per_year=24),
    Group("sim-valve", "V", 30, (
        Mode("leak", "calendar_hours", "Simulated, flat: leaks", lambda age: 2e-6 + 0 * age),
    )),
    Group("sim-transmitter", "T", 40, (
        Mode("drift", "calendar_hours", "Simulated, bathtub: drifts out of tolerance",
             lambda age: 2e-6 * (1 + 8 * np.exp(-age) + (age / 13) ** 4)),
    ), service_years=20),
    Group("sim-heat-exchanger", "HX", 8, (
        Mode("leak", "calendar_hours", "Simulated, late onset: a tube leaks",
             lambda age: 3e-6 * (1 + 0.6 * np.maximum(age - 20, 0))),
    )),
    Group("sim-tank", "TK", 4, (
        Mode("rupture", "calendar_hours", "Simulated, failure-free: ruptures", lambda age: 0 * age),
    )),
)  # fmt: skip


def _lives(
    group: Group, first_day: datetime.date, rng: np.random.Generator
) -> Iterator[tuple[datetime.date, datetime.date | None]]:
    """The items that held one position, each from its first day to its replacement."""
    start = first_day
    while group.service_years:
        end = start + datetime.timedelta(round(group.service_years * rng.uniform(0.8, 1.2) * _DAYS_PER_YEAR))
        if end > OBSERVED_TO:
            break
        if end > OBSERVED_FROM:
            yield start, end
        start = end
    yield start, None


def _failure_days(
    mode: Mode, per_day: float, start: datetime.date, end: datetime.date | None, rng: np.random.Generator
) -> list[datetime.date]:
    # The first day is skipped: a failure dated then would belong to the item that was replaced.
    days = np.arange(max((OBSERVED_FROM - start).days, 1), ((end or OBSERVED_TO) - start).days)
    failed = rng.random(len(days)) < per_day * mode.truth(days / _DAYS_PER_YEAR)
    return [start + datetime.timedelta(int(day)) for day in days[failed]]


def _records(group: Group, plant: str, seed: int) -> Iterator[tuple[str, Row]]:
    rng = stream(seed, group.name, plant)
    multiplier = rng.gamma(_PLANT_CV**-2, _PLANT_CV**2)
    for number in range(1, group.per_plant + 1):
        item: Row = {"plant": plant, "component": f"{group.tag}-{number:02}"}
        first_day = datetime.date(PLANT_START_YEARS[plant], 1, 1) + datetime.timedelta(int(rng.integers(700)))
        for start, end in _lives(group, first_day, rng):
            yield "components", item | {
                "group": group.name, "in_service": start, "out_of_service": end,
                "observed_from": max(start, OBSERVED_FROM), "observed_to": OBSERVED_TO,
                "run_hours_per_year": group.run_hours_per_year, "demands_per_year": group.demands_per_year,
            }  # fmt: skip
            for mode in group.modes:
                per_day = multiplier * group.exposure_per_year(mode.basis) / _DAYS_PER_YEAR
                for day in _failure_days(mode, per_day, start, end, rng):
                    repair_hours = round(max(rng.lognormal(2.3, 0.8), 0.5), 1)
                    yield "failures", item | {"date": day, "mode": mode.name, "repair_hours": repair_hours}


def write_example_fleet(folder: Path, seed: int = 1) -> None:
    tables: dict[str, list[Row]] = {"components": [], "failures": [], "modes": []}
    for group in GROUPS:
        tables["modes"] += [
            {"group": group.name, "mode": mode.name, "basis": mode.basis, "description": mode.description}
            for mode in group.modes
        ]
        for plant in PLANT_START_YEARS:
            for table, row in _records(group, plant, seed):
                tables[table].append(row)
    tables["failures"].sort(key=lambda row: str(row["date"]))
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    write_example_fleet(Path(sys.argv[1]))
