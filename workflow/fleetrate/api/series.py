"""One series of a release: its rate at any age, and whole curves."""

import math
import numbers
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetrate.ageing.averaging.age_rows import unobserved
from fleetrate.ageing.averaging.curves import Curves
from fleetrate.ageing.averaging.summaries import describe, row_status
from fleetrate.api.lookup import SeriesRows, require_one_of
from fleetrate.api.rate import Rate, RateWarning, rate_from
from fleetrate.arrays import Array
from fleetrate.errors import UserError
from fleetrate.publish.reading import Row, series_key
from fleetrate.publish.wording import series_label
from fleetrate.seeds import stream

_OF_SOME_ROWS = ("records_stop", "plant_differs", "misses_data")


class Series:
    """One group and mode. Made by `Release.series`; `summary` is its row of summary.parquet."""

    def __init__(self, summary: Row, rows: SeriesRows) -> None:
        self.group: str = summary["group"]
        self.mode: str = summary["mode"]
        self.summary: Mapping[str, Any] = dict(summary)
        self._key = series_key(summary)
        self._label = series_label(*self._key)
        self._rows = rows

    def at(
        self,
        age: float,
        age_to: float | None = None,
        *,
        scope: str | None = None,
        plant: str | None = None,
        where: Mapping[str, str | float] | None = None,
    ) -> Rate:
        """The rate at `age`, or its mean from there to `age_to`, in the release's age unit.

        The scope is "plant" if a plant is given, else by default the one that the exports use.
        `where` gives values of covariates; those left out are as observed in the fleet, or at the plant.
        A published row is returned as it is; any other is computed from the release's draws.
        """
        if np.ndim(age) or np.ndim(0 if age_to is None else age_to):
            raise UserError("Give one age, or the two ends of a span. Series.curves takes many.")
        start, end = _checked_ages([age, age if age_to is None else age_to])
        if end < start:
            raise UserError(f"age_to ({end:g}) is before age ({start:g}).")
        scope, published = self._select(scope, plant)
        values = self._checked_values(where)
        row = (None if values else _row_at(published, start, end)) or self._computed(
            published, start, end, values
        )
        rate = rate_from(row | {"extrapolated": row["extrapolated"] or self._ageless})
        self._warn(rate.status, rate.extrapolated)
        return rate

    def generic(self) -> Rate:
        """The one distribution that stands for all observed ages: the row of generic.parquet."""
        self._require_a_model()
        rate = rate_from(self._rows.of("generic", self._key)[0])
        self._warn(rate.status, extrapolated=False)
        return rate

    def current(self, plant: str | None = None) -> Rate:
        """The rate of the components now in service, at a plant or in the fleet: a row of current.parquet."""
        self._require_a_model()
        rows = {row["plant"]: row for row in self._rows.of("current", self._key)}
        if not rows:
            raise UserError(f"{self._label} has no current rate: no component is known to be in service.")
        if plant is not None:
            require_one_of(plant, filter(None, rows), "plant", f"The current table of {self._label}")
        rate = rate_from(rows[plant])
        self._warn(rate.status, rate.extrapolated)
        return rate

    def curves(
        self,
        ages: ArrayLike,
        draws: int = 1000,
        *,
        scope: str | None = None,
        plant: str | None = None,
        seed: int = 0,
        where: Mapping[str, str | float] | None = None,
    ) -> NDArray[np.float64]:
        """Whole curves for Monte Carlo, of shape (draws, ages): each row is one posterior draw.

        With one seed, row i is the same posterior draw for every scope, plant and `where` of this series,
        and is independent of other series.
        """
        points = _checked_ages(ages)
        if not isinstance(draws, int | np.integer) or draws < 1:
            raise UserError(f"draws must be a whole number from 1 up, not {draws!r}.")
        scope, published = self._select(scope, plant)
        values = self._checked_values(where)
        order = stream(int(seed), *self._key, "order")
        noise = stream(int(seed), *self._key, scope, plant)
        rounds = [
            order.permutation(self._values(points, points, scope, plant, noise, values))
            for _ in range(math.ceil(draws / self._curves.count))
        ]
        own = (row["status"] for row in published if row["status"] in _OF_SOME_ROWS)
        self._warn(next(own, self.summary["status"]), self._outside(points, points))
        return np.concatenate(rounds)[:draws]

    def __repr__(self) -> str:
        return f"<Series {self._label}: {self.summary['status']}>"

    @cached_property
    def _published(self) -> list[Row]:
        return self._rows.of("rates", self._key)

    @cached_property
    def _curves(self) -> Curves:
        return Curves.from_rows(self._rows.of("draws", self._key))

    @property
    def _ageless(self) -> bool:
        return self.summary["age_to"] is None

    def _require_a_model(self) -> None:
        if self.summary["status"] == "failed":
            raise UserError(
                f"{self._label} has status failed: no model was usable. Only the Jeffreys figures in its "
                "summary are published."
            )

    def _select(self, scope: str | None, plant: str | None) -> tuple[str, list[Row]]:
        """The scope that is meant, and its published rows."""
        self._require_a_model()
        scope = scope or ("plant" if plant is not None else self.summary["export_scope"])
        if plant is not None and scope != "plant":
            raise UserError(f"A plant can be given only with the scope 'plant', not with {scope!r}.")
        pooled = ", whose plants are pooled," if "pooled" in (self.summary["flags"] or "") else ""
        require_one_of(scope, (row["scope"] for row in self._published), "scope", self._label + pooled)
        rows = [row for row in self._published if row["scope"] == scope]
        if scope == "plant":
            require_one_of(plant, (row["plant"] for row in rows), "plant", self._label)
        return scope, [row for row in rows if row["plant"] == plant]

    def _checked_values(self, where: Mapping[str, Any] | None) -> dict[str, Any]:
        if not where:
            return {}
        if not isinstance(where, Mapping):
            raise UserError("Give `where` as {covariate: value}.")
        mix = self._curves.population.mix
        checked: dict[str, Any] = {}
        for name, value in where.items():
            require_one_of(name, mix.declared, "covariate", self._label)
            if levels := mix.declared[name].levels:
                checked[name] = str(value)
                require_one_of(checked[name], levels, "level", f"The covariate {name} of {self._label}")
            elif isinstance(value, numbers.Real) and math.isfinite(value):
                checked[name] = float(value)
                self._warn_if_unobserved(name, float(value), *mix.span_of(name))
            else:
                raise UserError(f"The covariate {name} is a number, and {value!r} is not.")
        return checked

    def _warn_if_unobserved(self, name: str, value: float, low: float, high: float) -> None:
        if not low - 0.02 * (high - low) <= value <= high + 0.02 * (high - low):
            problem = f"{name} {value:g} is outside the observed values, {low:g} to {high:g}"
            warnings.warn(f"{self._label}: {problem}.", RateWarning, stacklevel=4)

    def _computed(self, published: list[Row], start: float, end: float, where: Mapping[str, Any]) -> Row:
        model, span = published[0], np.array([start, end])
        place = {"age_from": float(start), "age_to": float(end), "published": False}
        place["extrapolated"] = self._outside(span[:1], span[1:])
        if all(row["mean_mcse"] == 0 and row["mean"] == model["mean"] for row in published):
            return model | place  # Exact and flat: draws would only add noise.
        rng = stream(0, *self._key, model["scope"])
        values = self._values(span[:1], span[1:], model["scope"], model["plant"], rng, where)
        columns = describe(values, self._curves.demands)
        columns["status"] = row_status(columns, self._status_near(published, end))
        return model | place | {name: np.ravel(column)[0].item() for name, column in columns.items()}

    def _status_near(self, published: list[Row], age: float) -> str:
        """Published rows saw the tails of models that have too little weight to be among the stored draws."""
        if self._ageless:
            return published[0]["status"]
        nearest = min(published, key=lambda row: abs(row["age_to"] - age))
        on_the_way = [row for row in published if self.summary["age_to"] < row["age_to"] <= age]
        return next((row["status"] for row in (nearest, *on_the_way) if row["status"] != "ok"), "ok")

    def _values(
        self,
        start: Array,
        end: Array,
        scope: str,
        plant: str | None,
        rng: np.random.Generator,
        where: Mapping[str, Any],
    ) -> Array:
        if self._ageless:
            start = end = np.full_like(start, np.nan)
        return self._curves.values(start, end, scope, plant, rng, where)

    def _outside(self, start: Array, end: Array) -> bool:
        if self._ageless:
            return True
        observed = [row for row in self._published if row["scope"] == "fleet" and not row["extrapolated"]]
        bins_from, bins_to = (np.array([row[name] for row in observed]) for name in ("age_from", "age_to"))
        return bool(unobserved(bins_from, bins_to, start, end).any())

    def _warn(self, status: str, extrapolated: bool) -> None:
        problems = [] if status == "ok" else [f"the status is {status}"]
        if extrapolated and self._ageless:
            problems.append("its data have no ages, so the rate is taken to be the same at every age")
        elif extrapolated:
            observed = "{age_from:g} to {age_to:g} {age_unit}".format_map(self.summary)
            problems.append(
                f"the rate is extrapolated beyond the observed ages, {observed}, or into a gap in them"
            )
        if problems:
            warnings.warn(f"{self._label}: {'; '.join(problems)}.", RateWarning, stacklevel=3)


def _checked_ages(ages: ArrayLike) -> Array:
    try:
        values = np.atleast_1d(np.asarray(ages, dtype=float))
    except (TypeError, ValueError) as error:
        raise UserError(f"Ages must be numbers: {error}") from error
    if values.ndim > 1 or not values.size or not np.all(np.isfinite(values) & (values >= 0)):
        raise UserError("Give one or more ages, each a finite number from 0 up. Series.generic needs none.")
    return values


def _row_at(rows: list[Row], start: float, end: float) -> Row | None:
    """A row without ages stands for every age."""
    for row in rows:
        if row["age_from"] is None or (
            math.isclose(row["age_from"], start) and math.isclose(row["age_to"], end)
        ):
            return row
    return None
