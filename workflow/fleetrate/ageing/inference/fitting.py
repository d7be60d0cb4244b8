"""One fit, by the cheapest method that passes its checks: a closed form, importance sampling, NUTS."""

from dataclasses import replace

import numpy as np

from fleetrate.ageing.data.series import SeriesData
from fleetrate.ageing.inference import exact, importance, nuts
from fleetrate.ageing.inference.bounds import pressed_defaults, pressed_ranges
from fleetrate.ageing.inference.fit import BATCH, Batch, Fit
from fleetrate.ageing.model.draws import Draws
from fleetrate.ageing.model.spec import ModelSpec
from fleetrate.ageing.model.structure import Model
from fleetrate.engines.base import SAMPLING_FAILURES, Engine


def _weighed(engine: Engine, model: Model, rng: np.random.Generator) -> Fit | None:
    spec = model.spec
    if spec.fit_method == "nuts" or spec.evidence_path == "prior" or not importance.can_be_weighed(model):
        return None
    try:
        return importance.fit(engine, model, rng)
    except np.linalg.LinAlgError:
        return None


def fit_model(engine: Engine, data: SeriesData, spec: ModelSpec, rng: np.random.Generator) -> Fit:
    """The model's first draws, its diagnostics and its evidence."""
    model = Model(data, spec)
    if exact.is_exact(model):
        return exact.fit(data, rng)
    fit = _weighed(engine, model, rng) or nuts.fit(engine, model, rng)
    if fit.status != "ok" or not fit.draws:
        return fit
    pressed = pressed_ranges(spec, fit.draws) + pressed_defaults(model, fit.draws)
    return replace(fit, note="; ".join(pressed), presses_on_bound=bool(pressed))


def next_batch(
    engine: Engine, data: SeriesData, spec: ModelSpec, fit: Fit, rng: np.random.Generator
) -> Batch | None:
    """More draws by the fit's own method. None if importance sampling fails after all."""
    if fit.exact:
        return Batch(exact.exact_draws(data, fit.exact, BATCH, rng))
    return (importance if fit.proposal else nuts).next_batch(engine, Model(data, spec), fit, rng)


def refit_without(
    engine: Engine, data: SeriesData, spec: ModelSpec, fit: Fit, left_out: int, rng: np.random.Generator
) -> Draws | None:
    """Completed draws given all bins but one, or None if they cannot be trusted."""
    rest = data.without_bin(left_out)
    if fit.exact:
        return exact.refit(data, rest, rng)
    try:
        draws = (importance if fit.proposal else nuts).refit(engine, Model(data, spec), fit, rest, rng)
    except SAMPLING_FAILURES:
        return None
    return draws.completed(rest, rng) if draws else None
