"""What one more model and one more series cost in the real pipeline, beside the paper's ladder in JAGS.

python benchmarks/speed.py     (needs the program jags)
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jags_ladder import RANGES, run_ladder
from running import configure, print_table, published, run_study
from scipy import special, stats

from fleetrate.arrays import Array
from fleetrate.simulation.binned import AGEING_KINDS, FLAT_KINDS, simulate_series, write_counts

COUNTS = pd.read_csv(Path(__file__).parents[1] / "examples/ic-paper/data/raw/counts.csv")
COUNTS = COUNTS[COUNTS["group"] == "all15"]
AGES, FAILURES, YEARS = (COUNTS[name].to_numpy(float) for name in ("age", "failures", "years"))
KINDS = FLAT_KINDS + AGEING_KINDS
FEWEST = 1  # series in the run whose cost is subtracted, so that it too does every import
LADDERS = 4


def evidence_under_ranges() -> float:
    intercept, slope = (low + (high - low) * (np.arange(600) + 0.5) / 600 for low, high in RANGES.values())
    mean = YEARS * np.exp(intercept[:, None, None] + slope[:, None] * AGES)
    return float(special.logsumexp(stats.poisson.logpmf(FAILURES, mean).sum(axis=2), b=600.0**-2))


def evidence_under_defaults() -> float:
    """The level integrates out in closed form, which leaves one dimension."""
    z = np.linspace(-3, 3, 4001)
    share = YEARS * np.exp(2 * z[:, None] * AGES / AGES.max())
    split = stats.multinomial.pmf(FAILURES, FAILURES.sum(), share / share.sum(axis=1, keepdims=True))
    total = stats.nbinom.logpmf(FAILURES.sum(), 0.5, 1e-9 / (1 + 1e-9))
    return float(total + np.log(np.trapezoid(split * stats.truncnorm.pdf(z, -3, 3), z)))


def write_copies(study: Path, count: int) -> None:
    """Each copy has its own seed, and differs in the eighth digit so that no work can be shared."""
    (study / "data/raw").mkdir(parents=True)
    copies = pd.concat(
        COUNTS.assign(group=f"copy {number}", years=YEARS * (1 + 1e-8 * number / AGES))
        for number in range(count)
    )
    copies.to_csv(study / "data/raw/counts.csv", index=False)


def write_large_series(study: Path, count: int, demands: bool) -> None:
    size = {"expected": 150, "demands": demands, "plants": 20, "bins": 30}
    write_counts(
        study, [simulate_series(f"{n}", KINDS[n % len(KINDS)], seed=1, **size) for n in range(count)]
    )


def added_cost(write: Callable[[Path, int], None], added: int, **config: Any) -> tuple[float, Array]:
    """The whole run's CPU seconds for each added series, and the larger run's log evidences."""
    seconds = []
    for count in (FEWEST, FEWEST + added):
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch), count)
            configure(Path(scratch), **config)
            seconds.append(run_study(Path(scratch), cores=1).cpu_seconds)
            evidence = published(Path(scratch), "models")["log_evidence"].to_numpy()
    return (seconds[1] - seconds[0]) / added, evidence


def error(values: Array, truth: float) -> str:
    return f"{np.sqrt(np.mean((values - truth) ** 2)):.3f}"


def main() -> None:
    """Ladders run before and after each measurement, since a shared machine's speed drifts."""
    loglinear = {"trends": ["loglinear"], "scatter": ["none"]}
    ranged = loglinear | {"ranges": {"loglinear": RANGES}}
    on_hours, on_demands = (partial(write_large_series, demands=demands) for demands in (False, True))
    work = [
        ("Log-linear, default priors", write_copies, 300, loglinear, evidence_under_defaults()),
        ("Log-linear, JAGS's ranges", write_copies, 300, ranged, evidence_under_ranges()),
        ("All 16 models, I&C data", write_copies, 10, {}, None),
        ("All 16 models, 20 plants and 30 bins, hours", on_hours, 2 * len(KINDS), {}, None),
        ("All 16 models, 20 plants and 30 bins, demands", on_demands, len(KINDS), {}, None),
    ]
    ladders, rows = [run_ladder(AGES, FAILURES, YEARS, seed + 1) for seed in range(LADDERS)], []
    for name, write, added, model, truth in work:
        cost, evidence = added_cost(write, added, model=model)
        ladders += [run_ladder(AGES, FAILURES, YEARS, len(ladders) + seed + 1) for seed in range(LADDERS)]
        peer = np.mean([seconds for _, seconds in ladders[-2 * LADDERS :]])
        rows.append(
            [
                name,
                f"{cost:.3f}",
                f"{peer:.2f}",
                f"{cost / peer:.3f}",
                error(evidence, truth) if truth else "",
            ]
        )
    print_table(["Work", "CPU seconds", "JAGS's beside it", "Ratio", "RMS error of the log evidence"], rows)
    print(f"The ladder's own RMS error is {error(np.array(ladders)[:, 0], evidence_under_ranges())}.")


if __name__ == "__main__":
    main()
