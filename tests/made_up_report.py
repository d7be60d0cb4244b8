"""Made-up series of every kind, as the averaging hands them over, and whole releases of them."""

import datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from made_up_release import figures, manifest
from scipy import special

from fleetrate.arrays import QUANTILES
from fleetrate.publish.rate_schemas import RATE_SCHEMAS
from fleetrate.publish.report.figures import render_series
from fleetrate.publish.report.site import write_report
from fleetrate.publish.schemas import SCHEMAS
from fleetrate.publish.tables import write_series_tables

TRENDS = ["loglinear", "constant", "linear", "power_law", "xie_lai", "makeham", "onset", "piecewise"]


def columns(rows):
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def series(
    group, mode="FTR", *, bins=10, ages="bins", plants=3, level=2e-5, slope=1.5, demands=False, **summary
):
    """The rate is level x exp(slope x age / bins). `ages` is bins, points or none."""
    names = [f"Plant {n}" for n in range(plants)] if isinstance(plants, int) else plants
    starts = np.arange(bins + max(1, bins // 4), dtype=float) + (ages == "points")
    spans = [
        {"age_from": start, "age_to": start + (ages == "bins"), "extrapolated": index >= bins}
        for index, start in enumerate(starts)
    ]
    if ages == "none":
        bins, spans = 1, [{"age_from": None, "age_to": None, "extrapolated": False}]
    curve = level * np.exp(slope * np.arange(len(spans)) / bins)
    exposure = 500.0 if demands else 5e4
    counts = np.random.default_rng(1).poisson(curve[:bins] * exposure, (len(names), bins))
    counts *= summary.get("failures") != 0
    status = {"status": summary.get("status", "ok"), "age_unit": "years"}

    def around(mean, alpha=12.0):
        return figures(alpha, alpha * (1 - demands * mean) / mean, demands) | status

    def rows_of(scope, factor=1.0, **more):
        return [
            around(factor * mean) | span | {"scope": scope} | more
            for mean, span in zip(curve, spans, strict=True)
        ]

    models = [{"trend": trend, "scatter": scatter} for trend in TRENDS for scatter in ("none", "gamma")]
    weights = 0.5 ** np.arange(len(models))
    overall = around(curve[:bins].mean())
    jeffreys = figures(counts.sum() + 0.5, counts.size * exposure, demands)
    rows = {
        "summary": [
            {name: overall[name] for name in ("unit", "mean", "p05", "p50", "p95")}
            | {f"jeffreys_{name}": jeffreys[name] for name in ("mean", "p05", "p50", "p95")}
            | {"failures": int(counts.sum()), "exposure": counts.size * exposure, "plants": len(names)}
            | {"age_from": spans[0]["age_from"], "age_to": spans[bins - 1]["age_to"], "best_trend": TRENDS[0]}
            | {
                "p_ageing": 0.97 if slope > 1 else 0.2,
                "ageing_ratio": np.exp(slope / 2),
                "export_scope": "new_plant",
            }
            | status
            | summary
        ],
        "bins": [
            {"plant": name, "failures": int(count), "exposure": exposure} | _ages(span)
            for name, own in zip(names, counts, strict=True)
            for count, span in zip(own, spans, strict=False)
        ],
        "generic": [{name: overall[name] for name in overall if name != "age_unit"} | {"scope": "new_plant"}],
        "rates": [row for scope in ("fleet", "period", "new_plant") for row in rows_of(scope)]
        + [row for name in names for row in rows_of("plant", plant=name)],
        "trend_rates": [
            row
            for index, model in enumerate(models)
            for scope in ("fleet", "period")
            for row in rows_of(scope, 1 + index / 50, **model)
        ],
        "models": [
            model | {"weight": weight, "weight_prior": 1 / 16, "log_evidence": np.log(weight), "status": "ok"}
            for model, weight in zip(models, weights / weights.sum(), strict=True)
        ],
        "parameters": [
            model | {"parameter": f"theta{n}", "mean": 0.1 * n} for model in models for n in (1, 2, 3)
        ],
        "bin_checks": [
            _check(total, mean * exposure * len(names)) | _ages(span) | {"exposure": exposure * len(names)}
            for total, mean, span in zip(counts.sum(axis=0), curve, spans, strict=False)
        ],
        "current": [_current(overall, name) for name in [None, *names]],
    }
    if len(names) >= 3:
        rows |= _plants(names, counts)
    return {name: {"group": group, "mode": mode} | columns(table) for name, table in rows.items()}


def _ages(span):
    return {"age_from": span["age_from"], "age_to": span["age_to"]}


def _check(observed, expected):
    quantiles = {name: np.ceil(special.pdtrik(level, expected)) for name, level in QUANTILES.items()}
    return quantiles | {"failures": int(observed), "expected": expected, "p_tail": 0.5}


def _current(rate, plant):
    return rate | {
        "scope": "fleet" if plant is None else "plant",
        "plant": plant,
        "date_from": datetime.date(2025, 1, 1),
        "years": 1,
        "ratio_to_constant": 1.5,
        "failures_p05": 0,
        "failures_p95": 4,
    }


def _plants(names, counts):
    plants = []
    for index, (name, total) in enumerate(zip(names, counts.sum(axis=1), strict=True)):
        own = figures(4.0 + total, 4 + counts.sum() / len(names))
        plants.append(
            {key: own[key] for key in ("mean", *QUANTILES)} | {"plant": name, "outlier": index == 1}
        )
    multiplier = np.geomspace(0.1, 5, 30)
    shares = {
        name: special.gammainc(4, 4 * multiplier * shift)
        for name, shift in [("p05", 0.8), ("mean", 1), ("p95", 1.2)]
    }
    spread = [
        {"multiplier": m} | {name: share[i] for name, share in shares.items()}
        for i, m in enumerate(multiplier)
    ]
    return {"plants": plants, "spread": spread}


def without(tables, *names, **summary):
    kept = {name: table for name, table in tables.items() if name not in names}
    return kept | {"summary": tables["summary"] | summary}


def failed(group):
    tables = series(group, status="failed", flags="failed")
    nothing = dict.fromkeys(
        ("mean", "p05", "p50", "p95", "p_ageing", "ageing_ratio", "best_trend", "export_scope")
    )
    return without(tables, *(set(tables) - {"summary", "bins"}), **nothing)


def only_estimates(group):
    nothing = dict.fromkeys(("jeffreys_mean", "jeffreys_p05", "jeffreys_p50", "jeffreys_p95"))
    tables = series(group, bins=4, ages="points", plants=1)
    return without(tables, "bins", "bin_checks", "current", failures=0, exposure=0.0, plants=0, **nothing)


def wild(group):
    """Its extrapolated rows run off to infinity, and one lies at a thousand times the oldest age."""
    tables = series(group, bins=12)
    for name in ("rates", "trend_rates"):
        table, beyond = tables[name], np.array(tables[name]["extrapolated"])
        for column, value in [("mean", 1e250), ("p95", np.inf), ("p05", 0.0), ("error_factor", np.nan)]:
            table[column] = np.where(beyond, value, table[column])
        for column in ("age_from", "age_to"):
            table[column] = np.where(np.array(table["age_from"]) >= 14, 12000.0, table[column])
    return tables


def with_prior(tables):
    key = {name: tables["summary"][name] for name in ("group", "mode")}
    prior = {"method": "pool", "distribution": "gamma", "mean": 1e-5, "sd": 1e-5, "p50": 7e-6, "p95": 3e-5}
    return tables | {"priors": key | prior}


def every_kind():
    return {
        "ageing": series("ageing"),
        "flat": series("flat", slope=0, flags="loo_unreliable"),
        "ageless": with_prior(series("ageless", ages="none", slope=0)),
        "points": series("points", ages="points"),
        "one bin": series("one bin", bins=1, plants=[None], slope=0),
        "no failures": series("no failures", failures=0, level=3e-7, slope=0, flags="no_failures"),
        "only estimates": only_estimates("only estimates"),
        "failed": failed("failed"),
        "demands": series(
            "demands", demands=True, level=3e-3, status="poor_fit", flags="poor_fit,prior_conflict"
        ),
        "66 plants": series("66 plants", plants=66, slope=0),
        "150 bins": series("150 bins", bins=150, level=1e-7, slope=6),
        "wild": wild("wild"),
        "long": series("Long" * 80, "a mode with many words " * 10, plants=["W" * 200, "b", "c"]),
    }


def write_tables(folder, all_series, **rows):
    """`rows` gives the rows of any table that is not computed by series."""
    folder.mkdir(parents=True, exist_ok=True)
    write_series_tables(folder, RATE_SCHEMAS, all_series)
    for name in SCHEMAS.keys() - RATE_SCHEMAS.keys():
        pq.write_table(pa.Table.from_pylist(rows.get(name, []), SCHEMAS[name]), folder / f"{name}.parquet")


def site_manifest(**overrides):
    return manifest(created="2025-03-01T08:00:00+00:00", fingerprint="f" * 16, previous=None) | overrides


def write_site(folder, all_series, *, drawn=(), previous=None, config=None, mishaps=(), **rows):
    write_tables(folder, all_series, **rows)
    (folder / "figures").mkdir(exist_ok=True)
    for tables in drawn:
        for name, content in render_series(tables).items():
            (folder / "figures" / name).write_bytes(content)
    write_report(folder, site_manifest(previous=previous, config=config or {}, mishaps=mishaps))
    return folder


def finding(row, rule="unknown_component", **more):
    where = {"table": "failures", "file": "data/raw/failures.csv", "row": row, "column": "component"}
    message = f"No component is called P-{row}. Correct the id, or add it to components."
    return where | {"value": f"P-{row}", "severity": "warning", "rule": rule, "message": message} | more


def change(group, kind="moved", mode="FTR", **more):
    note = "The overall mean went from 1e-05 to 2e-05 1/h (x2)."
    return {
        "group": group,
        "mode": mode,
        "change": kind,
        "cause": "data",
        "note": note,
        "previous": "old",
    } | more
