import numpy as np
import pytest

from fleetrate.arrays import QUANTILES
from fleetrate.publish.finite import guarded

GOOD = dict.fromkeys(["mean", "sd", *QUANTILES, "error_factor", "alpha", "beta"], 1.0)


@pytest.mark.parametrize("column", GOOD)
def test_a_rate_that_is_not_finite_is_never_ok(column):
    rates = GOOD | {column: [1, np.nan, np.inf, None], "status": ["ok", "ok", "ok", "poor_fit"]}
    assert list(guarded({"rates": rates})["rates"]["status"]) == [
        "ok",
        "unresolved",
        "unresolved",
        "poor_fit",
    ]


def test_a_series_without_a_mean_is_flagged():
    summary = guarded({"summary": {"p05": 1, "p50": 1, "p95": 1, "status": "ok", "flags": "pooled"}})[
        "summary"
    ]
    assert (summary["status"], summary["flags"]) == ("unresolved", "unresolved,pooled")


def test_sound_tables_pass_unchanged():
    tables = {
        "rates": GOOD | {"status": "ok", "age_from": np.nan},
        "current": {},
        "bins": {"exposure": [1.0]},
    }
    assert guarded(tables) == tables
