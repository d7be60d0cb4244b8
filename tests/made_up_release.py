"""Small made-up releases with known distributions, for testing what reads a release."""

import datetime
import json
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import special

from fleetrate.arrays import QUANTILES
from fleetrate.publish.rate_schemas import RATE_SCHEMAS

AWKWARD_TEXTS = [
    "=1+1", "@SUM(A1)", "+1", "-1", "#N/A", "{=A1}", "007", "mailto:someone", "<r>a & b</r>", "_x0041_",
    "a\x00b", "a\x00c", "bell\x07", "\x1b[31m", "two\nlines", " ", "--", "a.b", "a b", "a_b", "a-b", "'\"<&>",
    "pompe à eau", "泵", "\ufffe", "x" * 300,
]  # fmt: skip


def figures(alpha, beta, demands=False, relative_mcse=0.0):
    """The distribution columns of a gamma or a beta."""
    if demands:
        mean = alpha / (alpha + beta)
        sd = (mean * (1 - mean) / (alpha + beta + 1)) ** 0.5
        quantiles = {name: special.betaincinv(alpha, beta, q) for name, q in QUANTILES.items()}
    else:
        mean, sd = alpha / beta, alpha**0.5 / beta
        quantiles = {name: special.gammaincinv(alpha, q) / beta for name, q in QUANTILES.items()}
    return quantiles | {
        "unit": "1/demand" if demands else "1/h",
        "distribution": "beta" if demands else "gamma",
        "alpha": alpha,
        "beta": beta,
        "mean": mean,
        "sd": sd,
        "error_factor": quantiles["p95"] / quantiles["p50"] if quantiles["p50"] else None,
        "mean_mcse": relative_mcse * mean,
    }


def series(group, mode="FTR", alpha=4.5, beta=1e5, demands=False, relative_mcse=0.0, **summary):
    """A flat series with two bins, a row at age 40 and two plants. new_plant is wider than fleet."""
    key = {"group": group, "mode": mode, "age_unit": "years", "status": summary.get("status", "ok")}
    fleet = key | figures(alpha, beta, demands, relative_mcse) | {"scope": "fleet"}
    generic = key | figures(alpha / 2, beta / 2, demands, relative_mcse) | {"scope": "new_plant"}
    plants = [fleet | {"scope": "plant", "plant": plant} for plant in ("A", "B")]
    ages = [{"age_from": a, "age_to": b, "extrapolated": a > 10} for a, b in ((0, 5), (5, 10), (40, 40))]
    coming = {"date_from": datetime.date(2025, 1, 1), "years": 1, "extrapolated": False}
    described = {
        "failures": 4,
        "exposure": 1e5,
        "components": 12,
        "jeffreys_mean": 4.5e-5,
        "export_scope": "new_plant",
        "age_from": 0,
        "age_to": 10,
        "date_from": datetime.date(2015, 1, 1),
        "date_to": datetime.date(2024, 12, 31),
        "data_hash": "d",
        "config_hash": "c",
    }
    return {
        "summary": [fleet | described | summary],
        "generic": [generic],
        "current": [row | coming for row in (fleet, *plants)],
        "rates": [row | age for row in (fleet, generic, *plants) for age in ages],
    }


def ageing_series(group, slope=0.1, width=5, **summary):
    """The rate is level x exp(slope x age) with a gamma(4.5, 1e5) level. Plant A has half of it, B double."""
    tables, count = series(group, relative_mcse=0.01, **summary), 2000
    first = tables["rates"][0]
    scopes = {("fleet", None): 1, ("new_plant", None): 1, ("plant", "A"): 0.5, ("plant", "B"): 2}
    tables["rates"] = [
        first
        | {"scope": scope, "plant": plant, "age_from": age, "age_to": age + width}
        | figures(4.5, 1e5 / (factor * np.exp(slope * age) * special.exprel(slope * width)), False, 0.01)
        for (scope, plant), factor in scopes.items()
        for age in range(0, 10, width)
    ]
    draws = {
        "trend": "loglinear",
        "scatter": "none",
        "age_scale": 10,
        "theta": np.tile([0, 10 * slope], count),
        "scale": special.gammaincinv(4.5, (np.arange(count) + 0.5) / count) / 1e5,
        "scatter_sd": [],
        "plant_cv": [0.5] * count,
        "plants": ["A", "B"],
        "plant_multipliers": [0.5, 2] * count,
        "bins_from": [],
        "bins_to": [],
        "bin_multipliers": [],
    }
    return tables | {"draws": [first | draws]}


def failed_series(group):
    summary = series(group, status="failed")["summary"][0]
    return {"summary": [summary | dict.fromkeys(("mean", "p05", "p50", "p95", "mean_mcse", "export_scope"))]}


def manifest(**overrides):
    return {
        "format_version": 1,
        "release": "made-up",
        "product": {"name": "fleetrate", "version": "0.1.0", "code_hash": "abc"},
        "engine": {"name": "embedded", "version": "1"},
        "libraries": {"numpy": "2"},
        "config": {"age_unit": "years", "seed": 1},
        "inputs": {"data/raw/counts.csv": "0"},
        "outputs": {},
    } | overrides


def write_release(folder, *all_series, **manifest_overrides):
    folder.mkdir(parents=True, exist_ok=True)
    rows = defaultdict(list)
    for tables in all_series:
        for name, table in tables.items():
            rows[name] += table
    for name, schema in RATE_SCHEMAS.items():
        pq.write_table(pa.Table.from_pylist(rows[name], schema), folder / f"{name}.parquet")
    (folder / "manifest.json").write_text(json.dumps(manifest(**manifest_overrides)))
    return folder
