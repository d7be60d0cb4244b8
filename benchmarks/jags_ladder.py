"""The peer: the ladder of Alzbutas and Iesmantas in JAGS, on the log-linear trend.

As in their appendix, each of the 100 cubic rungs is a copy of the model whose Poisson likelihood is raised
to its power by the zeros trick. Each gets 200 + 1,000 iterations, and the trapezoid rule joins them.
"""

import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.special import gammaln

from fleetrate.arrays import Array

# Narrower than the paper's, under which the trapezoid rule itself is off by more than a nat.
RANGES = {"theta1": [-8.0, -2.0], "theta2": [-0.1, 0.4]}
POWERS = (np.arange(101) / 100) ** 3
MODEL = """
model {
  for (r in 1:R) {
    theta1[r] ~ dunif(box[1], box[2])
    theta2[r] ~ dunif(box[3], box[4])
    for (b in 1:B) {
      mu[r, b] <- exp(log_years[b] + theta1[r] + theta2[r] * age[b])
    }
    total[r] <- inprod(failures, log(mu[r, ])) - sum(mu[r, ]) - log_factorials
    zero[r] ~ dpois(1 - power[r] * total[r])
  }
}
"""
SCRIPT = """model in model.bug
data in data.R
compile, nchains(1)
parameters in start.R
initialize
update 200
monitor total
update 1000
coda *
"""


def _in_r(values: dict[str, object]) -> str:
    return "".join(f"{name} <- c({','.join(map(str, np.ravel(value)))})\n" for name, value in values.items())


def run_ladder(ages: Array, failures: Array, years: Array, seed: int) -> tuple[float, float]:
    """The log evidence, and JAGS's CPU seconds."""
    data = {
        "R": len(POWERS),
        "B": len(ages),
        "box": list(RANGES.values()),
        "age": ages,
        "failures": failures,
        "log_factorials": gammaln(failures + 1).sum(),
        "log_years": np.log(years),
        "power": POWERS,
        "zero": np.zeros(len(POWERS), int),
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "model.bug").write_text(MODEL)
        (folder / "script").write_text(SCRIPT)
        (folder / "data.R").write_text(_in_r(data))
        (folder / "start.R").write_text(f'.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- {seed}\n')
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        means = np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(len(POWERS), -1).mean(axis=1)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return float(np.trapezoid(means, POWERS)), seconds
