"""Writes the simulated records of 60 pumps, a third of which were in service before the records begin.

The age at first failure is Weibull (scale 12 years, shape 2), a repair leaves a pump as it was, and
repair times are exponential with a mean of 20 hours. One in ten was not written down.
"""

from pathlib import Path

import numpy as np

SCALE, SHAPE, REPAIR_HOURS = 12, 2, 20

rng = np.random.default_rng(1)
components, failures = ["component,group,age_from,age_to"], ["component,age,repair_hours"]
for pump in range(1, 61):
    start = round(rng.uniform(2, 8), 1) if pump % 3 == 0 else 0
    end = round(start + rng.uniform(6, 14), 1)
    components.append(f"P{pump:02},pump,{start},{end}")
    ages = SCALE * np.cumsum(rng.exponential(size=30)) ** (1 / SHAPE)
    for age in ages[(ages > start) & (ages < end)]:
        hours = f"{rng.exponential(REPAIR_HOURS):.1f}" if rng.random() > 0.1 else ""
        failures.append(f"P{pump:02},{age:.2f},{hours}")
for name, lines in (("components", components), ("failures", failures)):
    (Path(__file__).parent / f"data/raw/{name}.csv").write_text("\n".join(lines) + "\n")
