"""The trends' weights, their scatters taken together."""

from collections.abc import Sequence

from fleetrate.publish.report.formats import Row, known


def trend_weights(models: Sequence[Row], column: str = "weight") -> dict[str, float]:
    """Heaviest first."""
    totals: dict[str, float] = {}
    for model in models:
        weight = model.get(column)
        totals[model["trend"]] = totals.get(model["trend"], 0.0) + (model[column] if known(weight) else 0.0)
    return dict(sorted(totals.items(), key=lambda item: -item[1]))
