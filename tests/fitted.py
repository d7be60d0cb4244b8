"""Small series, and the stages run on them in this process."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
from record_studies import run_with, write

from fleetrate.ageing import stages
from fleetrate.ageing.averaging.subject import Subject
from fleetrate.ageing.data.building import build_series
from fleetrate.ageing.data.cells import Cells
from fleetrate.ageing.data.series import Estimates
from fleetrate.ageing.inference.fitting import fit_model, next_batch
from fleetrate.ageing.model.spec import models_for
from fleetrate.engines.embedded import EmbeddedEngine
from fleetrate.jobs.plan import plan
from fleetrate.runtime.cache import Cache
from fleetrate.settings import ModelSettings, Settings

ENGINE = EmbeddedEngine()
EXAMPLES = Path(__file__).parents[1] / "examples"
YEAR = 8766.0


def cells(failures, exposure, ages=None, points=False):
    """`failures` is by bin, or by plant and bin. Bins are one year wide unless `ages` gives their edges."""
    failures = np.atleast_2d(np.asarray(failures, float))
    exposure = np.broadcast_to(np.asarray(exposure, float), failures.shape)
    plant, age = np.nonzero(exposure)
    edges = np.arange(failures.shape[1] + 1.0) if ages is None else np.asarray(ages, float)
    names = tuple(f"plant {index:02}" if len(failures) > 1 else None for index in plant)
    return Cells(names, edges[age + points], edges[age + 1], exposure[plant, age], failures[plant, age])


def instrumentation(bins=15):
    """Table 1 of Alzbutas and Iesmantas."""
    with (EXAMPLES / "ic-paper/data/raw/counts.csv").open() as file:
        rows = list(csv.DictReader(file))[:bins]
    return cells(
        [int(row["failures"]) for row in rows], [float(row["years"]) * YEAR for row in rows], points=True
    )


def estimates(*rows):
    """Rows of age, median and the sd of the logarithm."""
    return Estimates(*np.array(rows, float).T)


def series(own, demands=False, hours_per_age=YEAR, **options):
    return build_series(own, demands=demands, hours_per_age=hours_per_age, **options)


def fit(data, spec, seed=1, draws=0):
    rng = np.random.default_rng(seed)
    result = fit_model(ENGINE, data, spec, rng)
    while len(result.draws) < draws:
        result = result.extended(next_batch(ENGINE, data, spec, result, rng))
    return result


def subject(own, data=None, model=None, **options):
    data, settings = data or series(own), ModelSettings(**(model or {}))
    models = tuple(models_for(data, settings).items())
    return Subject("pump", "all", own, data, models, weighting=settings.weighting, **options)


def tables(own, data=None, model=None, engine=ENGINE, **options):
    result = stages.average(subject(own, data, model, **options), engine, Cache())
    return {name: pd.DataFrame(columns) for name, columns in result.items()}


def plain(*trends, **more):
    return {"trends": list(trends), "scatter": ["none"]} | more


def of_records(study, files, records, **config):
    """The tables of the only series in these records. It has few models, unless the config names them."""
    own = {"records": records, "bins": {"width": 1}, "model": plain("constant", "loglinear")} | config
    settings = Settings.model_validate(own)
    write(study, files)
    checked = run_with(study, settings)
    assert checked.accepted, checked.text
    (task,) = plan(study / "binned", settings)
    return {name: pd.DataFrame(columns) for name, columns in stages.average(task, ENGINE, Cache()).items()}
