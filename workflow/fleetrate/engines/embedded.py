"""The embedded engine: Stan's compiler, math library and NUTS from the stanli wheel."""

import ctypes
import json
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import stanli

from fleetrate.arrays import Array
from fleetrate.engines.base import Chains, Layout, Run, sampling_failure, with_x
from fleetrate.resources import STAN

_GRADIENT = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 4)(("stanli_grad", stanli._lib))


def _for_density(source: str) -> str:
    """The same density in a form that binds three times as fast, since binding is mostly parsing.

    Stan compiles transformed parameters twice, to draw them too, and inlines every function that is not
    overloaded. So they move into the model, and each function gets an overload that is never called.
    """
    source = re.sub(r"#include (\S+)", lambda found: (STAN / found[1]).read_text("utf-8"), source)
    names = re.findall(r"^\s*(?:real|vector|matrix) (\w+)\(", source, re.MULTILINE)
    overloads = "".join(
        f"void {name}(array[,,] int unused) {{}}" for name in names if not name.endswith("_lpdf")
    )
    source = source.replace("\nfunctions {", f"\nfunctions {{{overloads}", 1)
    return re.sub(r"\ntransformed parameters \{(.*)\n\}\nmodel \{", r"\nmodel {\1", source, flags=re.DOTALL)


@cache
def _translate(program: str, use: str) -> str:
    source = (STAN / f"{program}.stan").read_text("utf-8")
    return str(stanli.stan_to_mir(_for_density(source) if use == "density" else source, include_paths=[STAN]))


def compile_programs(folder: Path, programs: Iterable[str]) -> None:
    """Leaves each program's two translations in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    for program, use in product(programs, ("draws", "density")):
        (folder / f"{program}.{use}.mir").write_text(_translate(program, use), "utf-8")


class EmbeddedTarget:
    def __init__(self, model_for: Callable[[str], stanli.Model], layout: Layout | None) -> None:
        self._model_for, self._layout = cache(model_for), layout

    def sample(self, run: Run) -> Chains:
        model = self._model_for("draws")
        try:
            fit = model.sample(
                chains=len(run.starts),
                parallel_chains=1,
                seed=run.seed,
                inits=run.starts,
                metric="dense_e" if run.inverse_metric.ndim == 2 else "diag_e",
                inv_metric=run.inverse_metric,
                step_size=run.step_size,
                warmup=run.warmup,
                adapt_engaged=run.warmup > 0,
                samples=run.draws,
                delta=run.acceptance,
                max_depth=run.max_depth,
                refresh=0,
            )
        except RuntimeError as error:
            raise sampling_failure(str(error)) from error
        sampler = dict(zip(stanli.SAMPLER_COLUMNS, np.moveaxis(fit.sampler_stats, 2, 0), strict=True))
        values = {name: fit.draws(name) for name in fit.variables}
        return Chains(
            values=with_x(values, self._layout) if self._layout else values,
            log_density=sampler["lp__"],
            divergent=sampler["divergent__"] > 0,
            acceptance=sampler["accept_stat__"],
            step_size=fit.stepsize,
        )

    def log_density(self, points: Array) -> Array:
        """Calls the library itself, since `log_prob_grad` costs three times the call that it wraps."""
        model, points = self._model_for("density"), np.ascontiguousarray(points, float)
        if points.shape[1] != model.n_unconstrained:
            raise ValueError(f"the program has {model.n_unconstrained} parameters, not {points.shape[1]}")
        density, gradient = np.empty(len(points)), np.empty(points.shape[1])
        first, results, unused = (array.ctypes.data for array in (points, density, gradient))
        stride = 8 * points.shape[1]
        failed = [
            _GRADIENT(model._m, first + stride * i, results + 8 * i, unused) for i in range(len(points))
        ]
        density[np.array(failed, bool)] = -np.inf
        return np.where(np.isfinite(density), density, -np.inf)


# Binding costs as much as a thousand draws, and a series' models are bound again when they get more draws.
@lru_cache(maxsize=32)
def _bound(compiled: str, data: str) -> stanli.Model:
    return stanli.Model(mir=compiled, data=data)


class EmbeddedEngine:
    """Uses the programs that `compile_programs` left in `folder`, or compiles them on first use."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._compiled = cache(self._read) if folder else _translate

    def _read(self, program: str, use: str) -> str:
        assert self._folder
        return (self._folder / f"{program}.{use}.mir").read_text("utf-8")

    def bind(self, program: str, data: Mapping[str, Any], layout: Layout | None = None) -> EmbeddedTarget:
        text = json.dumps(dict(data), default=lambda array: array.tolist())
        return EmbeddedTarget(lambda use: _bound(self._compiled(program, use), text), layout)
