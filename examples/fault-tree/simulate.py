"""Writes data/raw/counts.csv: simulated counts of four plants, from the true rates below."""

from pathlib import Path

import numpy as np

PLANTS = {"A": 0.7, "B": 0.9, "C": 1.1, "D": 1.3}
# Group, mode, rate when new, growth of its logarithm per year, and a plant's hours or demands in five years.
SERIES = [
    ("pump", "start", 1e-3, 0.0, "", 4000),
    ("pump", "run", 2e-5, 0.06, 120_000, ""),
    ("valve", "open", 4e-4, 0.05, "", 6000),
]

rng = np.random.default_rng(1)
lines = ["group,mode,plant,age_from,age_to,failures,hours,demands", "strainer,plugs,,,,2,25000000,"]
for group, mode, new, growth, hours, demands in SERIES:
    for plant, multiplier in PLANTS.items():
        for age in range(0, 30, 5):
            rate = multiplier * new * np.exp(growth * np.linspace(age, age + 5)).mean()
            failures = rng.binomial(demands, rate) if demands else rng.poisson(rate * hours)
            lines.append(f"{group},{mode},{plant},{age},{age + 5},{failures},{hours},{demands}")
(Path(__file__).parent / "data/raw/counts.csv").write_text("\n".join(lines) + "\n")
