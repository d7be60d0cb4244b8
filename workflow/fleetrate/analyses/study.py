"""A study's tables, as an analysis reads them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fleetrate.arrays import Columns
from fleetrate.parquet_files import read_frame
from fleetrate.records.checked import PLACE


@dataclass(frozen=True)
class Inputs:
    """The folders that the check stage and the bin stage wrote."""

    checked_folder: Path
    binned_folder: Path

    def checked(self, name: str, *columns: str) -> pd.DataFrame:
        """The good rows of an input table, with their file and row. Their order is the user's."""
        return read_frame(self.checked_folder / f"{name}.parquet", list(columns) or None)

    def binned(self, name: str, *columns: str) -> pd.DataFrame:
        """A table of the bin stage, such as series or bins."""
        return read_frame(self.binned_folder / f"{name}.parquet", list(columns) or None)

    def series(self) -> dict[tuple[str, str], dict]:
        """Each series' row of facts, by group and mode."""
        return {(row["group"], row["mode"]): row for row in self.binned("series").to_dict("records")}


def flag_of_records(series: dict) -> str | None:
    """The status that its records give whatever is estimated from this row of `Inputs.series`."""
    return next((flag for flag in ("records_stop", "records_excluded") if series[flag]), None)


def split(rows: pd.DataFrame, *keys: str) -> dict:
    """The rows of each group, or of each tuple of several keys."""
    return dict(iter(rows.groupby(list(keys) if len(keys) > 1 else keys[0], observed=True)))


def place_of(rows: pd.DataFrame, group: str) -> dict:
    """Where a finding about a group as a whole points: at its first row, if it has any."""
    first = rows.loc[rows["group"] == group, PLACE].sort_index().head(1).to_dict("records")
    return {"column": "group", "value": group} | (first[0] if first else {})


def columns_by(rows: pd.DataFrame, *keys: str) -> dict[tuple, Columns]:
    """As `split`, but as arrays of the other columns, which is much quicker. A null key is None."""
    arrays = {name: rows[name].to_numpy() for name in rows if name not in keys}
    parts = rows.groupby(list(keys), observed=True, dropna=False).ngroup().to_numpy()
    order = np.argsort(parts, kind="stable")
    starts = np.flatnonzero(np.diff(parts[order], prepend=-1))
    labels = rows[list(keys)].iloc[order[starts]].astype(object)
    names = labels.where(labels.notna(), None).itertuples(index=False, name=None)
    return {
        key: {name: values[own] for name, values in arrays.items()}
        for key, own in zip(names, np.split(order, starts[1:]), strict=False)
    }
