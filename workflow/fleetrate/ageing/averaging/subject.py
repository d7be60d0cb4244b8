"""Everything about a series that its tables need, beside its fits."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fleetrate.ageing.data.cells import Cells
from fleetrate.ageing.data.series import SeriesData
from fleetrate.ageing.model.spec import ModelSpec
from fleetrate.arrays import Array


@dataclass(frozen=True)
class Subject:
    group: str
    mode: str
    cells: Cells  # as published; `data` may have pooled or merged them
    data: SeriesData
    models: tuple[tuple[ModelSpec, float], ...]  # with their prior weights
    seed: int = 1
    weighting: str = "evidence"
    age_unit: str = "years"
    extra_ages: tuple[float, ...] = ()
    records_excluded: bool = False
    records_stop: bool = False  # for the fleet, or for plants that hold enough of its failures
    silent_plants: tuple[str, ...] = ()
    reported: "Subject | None" = None  # without the silences, if only a fit shows what they move
    prior_method: str | None = None
    estimate_sources: tuple[str | None, ...] = ()  # who gave each of the data's estimates
    coming: Cells = field(default_factory=Cells)
    coming_facts: dict[str, Any] = field(default_factory=dict)  # copied to the rows of `current`
    facts: dict[str, Any] = field(default_factory=dict)  # copied to the row of `summary`

    @property
    def prior_weights(self) -> Array:
        return np.array([weight for _, weight in self.models])
