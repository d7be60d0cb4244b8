"""Writes the simulated wall loss of ten pipes: 0.2 t^0.8 mm on average, read to 0.1 mm at uneven ages."""

from pathlib import Path

import numpy as np

RATE, UNIT_SD, NOISE_SD = 15, 0.3, 0.08

rng = np.random.default_rng(1)
lines = ["group,component,age,value"]
for pipe in range(1, 11):
    ages = np.sort(rng.choice(np.arange(1, 21), rng.integers(4, 8), replace=False))
    pace = rng.lognormal(-(UNIT_SD**2) / 2, UNIT_SD)
    loss = pace * np.cumsum(rng.gamma(RATE * np.diff(0.2 * ages**0.8, prepend=0))) / RATE
    readings = loss + rng.normal(0, NOISE_SD, len(ages))
    lines += [f"pipe,P{pipe:02},{age},{value:.1f}" for age, value in zip(ages, readings, strict=True)]
(Path(__file__).parent / "data/raw/inspections/pipe.csv").write_text("\n".join(lines) + "\n")
