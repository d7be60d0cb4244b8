"""The raw data of a figure: counts by age over all plants, with their Jeffreys intervals."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from fleetrate.arrays import Array
from fleetrate.publish.report.formats import Row, known


def pooled_bins(bins: Sequence[Row]) -> list[Row]:
    """The plants' cells added up by age, youngest first. Cells without an age are left out."""
    totals: dict[tuple[float, float], list[float]] = {}
    for row in bins:
        if known(row.get("age_from")):
            total = totals.setdefault((row["age_from"], row["age_to"]), [0, 0.0])
            total[0] += row["failures"]
            total[1] += row["exposure"]
    return [
        {"age_from": start, "age_to": end, "failures": failures, "exposure": exposure}
        for (start, end), (failures, exposure) in sorted(totals.items())
    ]


def jeffreys_interval(failures: Array, exposure: Array, demands: bool) -> tuple[Array, Array]:
    """The 5% and 95% quantiles. Demands are spread evenly, so a bin may hold fewer than its failures."""
    levels = np.array([[0.05], [0.95]])
    if demands:
        low, high = special.betaincinv(failures + 0.5, np.maximum(exposure - failures, 0) + 0.5, levels)
    else:
        low, high = special.gammaincinv(failures + 0.5, levels) / exposure
    return low, high
