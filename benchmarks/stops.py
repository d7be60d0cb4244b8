"""How often `records_stop` is found in simulated logs that are whole, and in those that were cut.

Nothing is fitted. A series counts if it, or any of its plants, is found silent.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from running import print_table

from fleetrate.exposure.accrual import Schedule
from fleetrate.exposure.fleet import fleets
from fleetrate.exposure.lives import as_lived
from fleetrate.exposure.stops import find_stops
from fleetrate.jobs.check import check
from fleetrate.records.checked import Records
from fleetrate.records.findings import Findings
from fleetrate.seeds import stream
from fleetrate.settings import Settings

YEARS, ITEMS, SIZES, PLANTS = 20, 6, (10, 30, 300, 3000), (1, 4, 12)
ORIGIN = np.datetime64("2000-01")
SETTINGS = Settings.model_validate({"records": {"observed_from": "2000", "observed_to": "2019"}})
WHOLE = (
    "flat", "ageing", "improving", "a fivefold drop", "new, wearing out", "new, burning in", "noisy years",
    "winters only", "bursts", "found at outages", "dates rounded to years", "unlike plants", "noisy counts",
)  # fmt: skip
CUT = {
    "last third missing": lambda plant, time: time > 2 / 3 * YEARS,
    "all but 3% of it missing": lambda plant, time: (time > 2 / 3 * YEARS) & (np.arange(len(time)) % 32 > 0),
    "last year missing": lambda plant, time: time > YEARS - 1,
    "last quarter missing": lambda plant, time: time > YEARS - 0.25,
    "first third missing": lambda plant, time: time < YEARS / 3,
    "a plant missing": lambda plant, time: plant == 0,
    "a plant's last half missing": lambda plant, time: (plant == 0) & (time > YEARS / 2),
}
DATABASE_SERIES, DATABASE_FAILURES = 60, 3


def simulated(name: str, kind: str, failures: float, plants: int, seed: int) -> dict[str, pd.DataFrame]:
    """Plants differ by 30% unless they are unlike: then by 100%, and as much in size."""
    rng, time = stream(seed, name), (np.arange(12 * YEARS) + 0.5) / 12
    plant, year = np.repeat(np.arange(plants), ITEMS), time.astype(int)
    born = np.zeros(len(plant), int) if kind.startswith("new") else rng.integers(-300, 60, plants)[plant]
    age = np.fmax(time - born[:, None] / 12, 0)
    cv, size = (1.0, rng.lognormal(0, 1, plants)) if kind == "unlike plants" else (0.3, np.ones(plants))

    def noise(*shape: int) -> np.ndarray:
        return rng.gamma(0.4**-2, 0.4**2, shape)

    factor = {
        "ageing": np.exp(age / 12),
        "improving": 5 ** -(time / YEARS),
        "a fivefold drop": np.where(time > rng.uniform(5, 18), 0.2, 1),
        "new, wearing out": age ** rng.uniform(1, 5),
        "new, burning in": (age + 1e-9) ** -rng.uniform(0.4, 0.9),
        "noisy years": (noise(YEARS) * noise(plants, YEARS))[plant][:, year],
        "winters only": time % 1 < 0.25,
    }
    factor["noisy counts"] = factor["noisy years"]
    mean = (age > 0) * (size * rng.gamma(cv**-2, cv**2, plants))[plant, None] * factor.get(kind, 1)
    burst = 4 if kind == "bursts" else 1
    events = rng.poisson(mean * failures / burst / mean.sum())
    if kind in CUT:
        events *= ~CUT[kind](plant[:, None], time)
    names = {"plant": np.char.add("plant ", plant.astype(str)), "group": name}
    if kind == "noisy counts":
        by_year = [side.reshape(len(plant), YEARS, 12).sum(axis=2).ravel() for side in (events, age > 0)]
        rows = {"plant": np.repeat(names["plant"], YEARS), "group": name, "failures": by_year[0]}
        rows |= {"years": by_year[1] / 12, "calendar_year": np.tile(2000 + np.arange(YEARS), len(plant))}
        return {"counts": pd.DataFrame(rows).groupby(["group", "plant", "calendar_year"]).sum().reset_index()}
    item, month = (np.repeat(index, events[events > 0]) for index in np.nonzero(events))
    day = rng.integers(28, size=len(item))
    if kind == "found at outages":
        month = month + (rng.integers(18, size=plants)[plant[item]] - month) % 18
    if kind == "dates rounded to years":
        month, day = np.maximum(month // 12 * 12, born[item]), 0 * day
    ids = np.char.add(f"{name} #", np.arange(len(plant)).astype(str))
    register = names | {"component": ids, "in_service": (ORIGIN + born).astype("datetime64[D]")}
    log = {"component": ids[item], "date": (ORIGIN + month).astype("datetime64[D]") + day}
    return {
        "components": pd.DataFrame(register | {"quantity": size[plant]}),
        "failures": pd.DataFrame(log | {"count": rng.geometric(1 / burst, len(item))})[month < len(time)],
    }


def checked(tables: list[dict[str, pd.DataFrame]]) -> Records:
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch)
        (study / "data/raw").mkdir(parents=True)
        for name in tables[0]:
            pd.concat([one[name] for one in tables]).to_csv(study / f"data/raw/{name}.csv", index=False)
        outcome = check(study, SETTINGS, study / "checked")
        assert outcome.accepted, outcome.text
        return as_lived(Records.load(study / "checked"))


def silent_among(records: Records, groups: list[str]) -> int:
    """How many of these groups are found silent, in a study that has no others."""
    own = replace(
        records,
        **{
            name: getattr(records, name)[getattr(records, name)["group"].isin(groups)]
            for name in ("components", "failures", "counts", "series")
        },
    )
    return find_stops(own, fleets(own, SETTINGS), Schedule(own), Findings())["group"].nunique()


def alone(kind: str, count: int, seed: int) -> list[int]:
    """By size, how many of `count` series are found silent."""
    plants = PLANTS[1:] if "plant" in kind else PLANTS
    names = {size: [f"{kind} {size} {number}" for number in range(count)] for size in SIZES}
    records = checked(
        [
            simulated(name, kind, size, plants[number % len(plants)], seed)
            for size in SIZES
            for number, name in enumerate(names[size])
        ]
    )
    return [sum(silent_among(records, [name]) for name in names[size]) for size in SIZES]


def together(kind: str, count: int, seed: int) -> float:
    """The share of the series that are found silent, in `count` databases of sparse series in four plants."""
    names = [[f"{kind} {base} {number}" for number in range(DATABASE_SERIES)] for base in range(count)]
    records = checked([simulated(name, kind, DATABASE_FAILURES, 4, seed) for own in names for name in own])
    return sum(silent_among(records, own) for own in names) / (count * DATABASE_SERIES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--size", type=int, default=60, help="series of each kind and number of failures")
    parser.add_argument("--only", nargs="+", default=[*WHOLE, *CUT])
    options = parser.parse_args()
    rows = [[kind, *alone(kind, options.size, options.seed)] for kind in options.only]
    print_table([f"Of {options.size} logs with", *(f"{size:,} failures" for size in SIZES)], rows)
    count = max(options.size // 10, 1)
    kinds = [kind for kind in options.only if kind in ("flat", "improving", *CUT)]
    rows = [[kind, f"{together(kind, count, options.seed):.0%}"] for kind in kinds]
    print_table([f"In {count} sparse databases", "Series found silent"], rows)


if __name__ == "__main__":
    main()
