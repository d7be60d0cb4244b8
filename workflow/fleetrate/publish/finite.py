"""The last guard before publishing: a row whose figures are not finite never has the status ok."""

from collections.abc import Mapping

import numpy as np

from fleetrate.arrays import QUANTILES, Array, Columns

_DISTRIBUTION = ("mean", "sd", *QUANTILES, "error_factor", "alpha", "beta")
_REQUIRED = {
    "rates": _DISTRIBUTION,
    "trend_rates": _DISTRIBUTION,
    "generic": _DISTRIBUTION,
    "current": _DISTRIBUTION,
    "summary": ("mean", "p05", "p50", "p95"),
    "models": ("weight",),
    "growth": ("beta_mean", "beta_sd", "lambda_mean", "lambda_sd", "p_target"),
    "deterioration": ("mean", *QUANTILES),
}
_WITHOUT_UNRESOLVED = ("models", "growth")


def guarded(tables: Mapping[str, Columns]) -> dict[str, Columns]:
    return {
        name: _guard(name, columns) if columns and name in _REQUIRED else columns
        for name, columns in tables.items()
    }


def _guard(name: str, columns: Columns) -> Columns:
    figures = [np.asarray(columns.get(column), float) for column in _REQUIRED[name]]
    status, *figures = np.broadcast_arrays(np.atleast_1d(np.asarray(columns.get("status"), object)), *figures)
    wrong = (status == "ok") & ~np.isfinite(figures).all(axis=0)
    if not wrong.any():
        return columns
    word = "failed" if name in _WITHOUT_UNRESOLVED else "unresolved"
    changed: Columns = {"status": word if wrong.all() else np.where(wrong, word, status)}
    if name == "summary":
        changed["flags"] = ",".join(filter(None, [word, _only(columns.get("flags"))]))
    return columns | changed


def _only(value: Array | str | None) -> str | None:
    return np.asarray(value, object).item()
