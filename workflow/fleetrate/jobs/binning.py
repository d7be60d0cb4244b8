"""The bin stage: checked records in, and the tables that the models and methods read out."""

import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fleetrate.arrays import QUANTILES
from fleetrate.exposure.cells import SLOPE_SD
from fleetrate.exposure.tables import exposure_tables
from fleetrate.publish.record_schemas import RECORD_SCHEMAS
from fleetrate.records.checked import Records
from fleetrate.records.covariates import NUMBER, columns_of_study
from fleetrate.records.spelling import header_of
from fleetrate.records.tables import TABLES
from fleetrate.settings import Settings

_TEXT, _NUMBER, _COUNT, _DATE = pa.string(), pa.float64(), pa.int64(), pa.date32()
_SERIES = {"group": _TEXT, "mode": _TEXT}
_CELL = _SERIES | {"plant": _TEXT, "age_from": _NUMBER, "age_to": _NUMBER}
_ITEM = _SERIES | {"plant": _TEXT, "component": _TEXT}


def _numbers(*names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names, _NUMBER)


_DETAILED_CELL = _CELL | _numbers("year_from", "year_to", "exposure", "cohort_sd") | {"cohort": _COUNT}
_COLUMNS = {
    "series": _SERIES
    | {"basis": _TEXT, "components": _COUNT, "date_from": _DATE, "date_to": _DATE}
    | {"description": _TEXT, "boundary": _TEXT, "records_excluded": pa.bool_(), "current_date": _DATE}
    | {"component_sd": _NUMBER, "outlier_components": _COUNT, "records_stop": pa.bool_()},
    "stops": _SERIES | {"plant": _TEXT} | _numbers("year_from", "year_to"),
    "bins": _CELL | {"failures": _COUNT, "exposure": _NUMBER},
    "cells": _DETAILED_CELL | {"failures": _COUNT} | _numbers("fitted_failures", "dispersion"),
    "coming": _DETAILED_CELL | _numbers("components"),
    "component_rates": _ITEM
    | {"failures": _COUNT}
    | _numbers("expected", "mean", *QUANTILES, "p_tail")
    | {"outlier": pa.bool_()},
    "estimates": _SERIES
    | {"age": _NUMBER, "source": _TEXT, "median": _NUMBER, "error_factor": _NUMBER, "plant": _TEXT},
    "sources": _SERIES
    | {"source": _TEXT, "distribution": _TEXT}
    | _numbers(*TABLES["sources"].numbers)
    | {"file": _TEXT, "row": _COUNT},
    "spells": _ITEM
    | _numbers("age_entry", "age_last_ok", "age", "failures", "quantity")
    | {"removed": pa.bool_()},
    "windows": _ITEM
    | {"item": _COUNT}
    | _numbers("age_from", "age_to", "date_from", "date_to", "quantity", "exposure"),
    "events": _ITEM | {"item": _COUNT} | _numbers("age", "date") | {"count": _COUNT, "ends_item": pa.bool_()},
    "spans": _SERIES | {"item": _COUNT} | _numbers("age_from", "age_to", "exposure"),
    "repairs": _SERIES | {"plant": _TEXT, "count": _COUNT, "repair_hours": _NUMBER},
}
_WITH_COVARIATES = ("cells", "coming")
_IN_ORDER_OF_ITEMS = ("spells", "windows", "spans")  # already, and too long to sort again


def bin_records(checked_folder: Path, settings: Settings, folder: Path) -> None:
    """Writes every table in an order on which that of the input leaves no trace."""
    records = Records.load(checked_folder)
    derived = exposure_tables(records, settings)
    derived |= {"estimates": [records.estimates], "sources": [records.sources], "stops": [records.stops]}
    covariates = {name: _NUMBER if name.startswith(NUMBER) else _TEXT for name in columns_of_study(settings)}
    covariates |= {SLOPE_SD + header_of(name): _NUMBER for name in covariates if name.startswith(NUMBER)}
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in _COLUMNS.items():
        schema = pa.schema(columns | (covariates if name in _WITH_COVARIATES else {}))
        parts = (as_arrow(part, schema) for part in derived.pop(name, []))
        table = pa.concat_tables([schema.empty_table(), *parts])
        if name not in _IN_ORDER_OF_ITEMS:
            table = table.sort_by([(column, "ascending") for column in schema.names])
        pq.write_table(table, folder / f"{name}.parquet")
    for name in RECORD_SCHEMAS:
        shutil.copyfile(checked_folder / f"{name}.parquet", folder / f"{name}.parquet")


def as_arrow(rows: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    """A column that the rows lack is null."""
    columns = [
        pa.nulls(len(rows), field.type)
        if field.name not in rows or rows[field.name].isna().all()
        else pa.array(rows[field.name], from_pandas=True).cast(field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)
