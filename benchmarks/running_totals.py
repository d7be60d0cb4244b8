"""How often simulated columns are taken for running totals by their figures alone."""

import argparse

import numpy as np
import pandas as pd
from running import print_table

from fleetrate.records.rules.running_totals import grows_as_a_total
from fleetrate.seeds import stream

KINDS = {
    "counts": ("flat", "growing fleet", "ageing", "totals of failures", "totals of both"),
    "usage": ("flat", "doubling", "totals"),
}


def counts(kind: str, rng: np.random.Generator) -> pd.DataFrame:
    """5 to 30 rows, with 1 to 100 failures in the first."""
    hours = rng.uniform(0.9, 1.1, rng.integers(5, 31))
    hours = hours.cumsum() if kind == "growing fleet" else hours
    ageing = np.exp(np.linspace(0, rng.uniform(1, 3) * (kind == "ageing"), len(hours)))
    failures = rng.poisson(10 ** rng.uniform(0, 2) * hours * ageing)
    columns = {
        "failures": failures.cumsum() if "totals" in kind else failures,
        "hours": hours.cumsum() if "both" in kind else hours,
    }
    return pd.DataFrame(columns).assign(owner=0, years=np.nan, demands=np.nan)


def usage(kind: str, rng: np.random.Generator) -> pd.DataFrame:
    """1 to 5 items with 4 to 20 periods, whose use varies by 20%."""
    items, periods = rng.integers(1, 6), rng.integers(4, 21)
    trend = 10 ** rng.uniform(1, 3) * np.linspace(1, 2 if kind == "doubling" else 1, periods)
    demands = rng.poisson(trend * rng.gamma(25, 1 / 25, (items, periods)))
    demands = demands.cumsum(axis=1) if kind == "totals" else demands
    return pd.DataFrame({"owner": np.repeat(range(items), periods), "demands": demands.ravel()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--size", type=int, default=1000, help="tables of each kind")
    options = parser.parse_args()
    rows = []
    for table, name, simulate in (("counts", "failures", counts), ("usage", "demands", usage)):
        for kind in KINDS[table]:
            rng = stream(options.seed, table, kind)
            found = sum(grows_as_a_total(table, simulate(kind, rng), name) for _ in range(options.size))
            rows.append([table, kind, f"{found / options.size:.1%}"])
    print_table(["Table", "Kind", "Refused"], rows)


if __name__ == "__main__":
    main()
