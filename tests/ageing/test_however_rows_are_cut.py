"""The same facts give the same rates. Each seed makes another simulated fleet."""

import numpy as np
import pandas as pd
import pytest
from fitted import of_records

SEEDS = range(4)


def assert_same_rates(one, other):
    """The likelihood and the seed are the same, so only rounding may differ."""
    for table, columns in (
        ("rates", ["mean", "p05", "p95"]),
        ("summary", ["failures", "exposure", "p_ageing"]),
    ):
        np.testing.assert_allclose(one[table][columns], other[table][columns], rtol=1e-4, atol=1e-12)
    assert one["summary"][["status", "flags"]].equals(other["summary"][["status", "flags"]])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("after_failure", ["removed", None])
def test_lots_and_single_items(tmp_path, seed, after_failure):
    rng = np.random.default_rng(seed)
    count = rng.integers(100, 1500)
    life, seen = np.ceil(4 * 8 * rng.weibull(rng.uniform(0.8, 3), count)) / 4, rng.choice([4, 7, 10], count)
    items = pd.DataFrame({"age": np.minimum(life, seen), "failed": 1 * (life <= seen)})
    records = {
        "files": {"components": "lives.csv", "failures": "lives.csv"},
        "columns": {"components": {"age_to": "age", "quantity": "count"}},
        "keep": {"failures": {"failed": [1]}},
    }
    modes = {"modes": f"group,basis,after_failure\nseal,calendar_hours,{after_failure or ''}\n"}
    single, lots = (
        of_records(tmp_path / name, {"lives": rows.assign(group="seal")} | modes, records)
        for name, rows in (("single", items.assign(count=1)), ("lots", items.value_counts().reset_index()))
    )
    assert_same_rates(single, lots)
    assert lots["summary"]["failures"].item() == items["failed"].sum()
    assert lots["summary"]["exposure"].item() == pytest.approx(items["age"].sum() * 8766)


def repaired_items(rng, spread):
    ends = rng.integers(3, 13, 40)
    rate = 0.3 * (rng.gamma(spread**-2, spread**2, len(ends)) if spread else 1)
    item = np.repeat(np.arange(len(ends)), rng.poisson(rate * ends))
    ages = ends[item] * rng.uniform(size=len(item)) ** rng.uniform(0.5, 1)
    register = pd.DataFrame({"component": range(len(ends)), "group": "pump", "age_from": 0.0, "age_to": ends})
    return register, pd.DataFrame({"component": item, "age": ages})


@pytest.mark.parametrize("seed", SEEDS)
def test_spells_and_whole_lives(tmp_path, seed):
    """Components that differ too, since their spread is taken from the items and not from the rows."""
    rng = np.random.default_rng(seed)
    register, failures = repaired_items(rng, spread=seed % 2)
    by_chance = register.assign(age=register["age_to"] * rng.uniform(size=len(register)))
    cuts = pd.concat([failures, by_chance, register.assign(age=register["age_to"])])[["component", "age"]]
    spells = cuts.sort_values(["component", "age"]).rename(columns={"age": "age_to"}).assign(group="pump")
    spells["age_from"] = spells.groupby("component")["age_to"].shift(fill_value=0).to_numpy()
    whole, cut = (
        of_records(tmp_path / name, {"components": rows, "failures": failures}, {})
        for name, rows in (("whole", register), ("cut", spells.sample(frac=1, random_state=seed)))
    )
    assert_same_rates(whole, cut)
    assert cut["summary"]["components"].item() == len(register)


@pytest.mark.parametrize("seed", SEEDS)
def test_counts_and_the_records_that_they_sum(tmp_path, seed):
    register, failures = repaired_items(np.random.default_rng(seed), spread=0)
    age = np.arange(register["age_to"].max())
    counts = pd.DataFrame({"group": "pump", "age_from": age, "age_to": age + 1})
    counts["years"] = [(register["age_to"] > start).sum() for start in age]
    counts["failures"] = np.bincount(failures["age"].astype(int), minlength=len(age))
    assert_same_rates(
        of_records(tmp_path / "records", {"components": register, "failures": failures}, {}),
        of_records(tmp_path / "counts", {"counts": counts}, {}),
    )
