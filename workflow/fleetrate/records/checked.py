"""The checked records, which the check stage hands to the binning stage."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

import pandas as pd

from fleetrate.parquet_files import read_arrow
from fleetrate.records.tables import DEFAULT_MODE

SERIES = ["group", "mode"]
CELL = [*SERIES, "plant", "age_from", "age_to"]
PLACE = ["file", "row"]
STOP_COLUMNS = dict.fromkeys([*SERIES, "plant"], "str")
STOP_COLUMNS |= dict.fromkeys(["year_from", "year_to", "missing", "share"], "float") | {"brief": "bool"}


@dataclass(frozen=True)
class Records:
    """Good rows only. Times are seconds (see `clock`); a component given by ages is born at time 0.

    `site` numbers the plants and `unit` the (plant, component) pairs, both in sorted order.

    components: in the order of unit and time; observed over [start, end), and in service until `retired`.
        Rows with one `life` are the windows of one item. In an `ageless` group, `birth` is just `start`.
    failures: the counted ones. `item` is an index of components; `at_end` puts one in its item's last bin.
        It failed after `last_ok`, where that is not null, and by `time`. One that `removes` ends a life.
        `ends_row` says that every item of its component's row fails, as their record ends.
    usage, outages: sorted periods by unit. A plant's outage has a `site` and unit -1.
    counts: exposure in hours or demands, and ages in the age unit, as are those of the other tables.
    stops: where a series, or one `plant` of it, is silent, in decimal years that are infinite at an open end.
        The `missing` failures are this `share` of all that the series would have.
        A `brief` one may be late reports.
    """

    components: pd.DataFrame
    failures: pd.DataFrame
    usage: pd.DataFrame
    outages: pd.DataFrame
    counts: pd.DataFrame
    series: pd.DataFrame
    estimates: pd.DataFrame
    sources: pd.DataFrame
    stops: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=[*STOP_COLUMNS]).astype(STOP_COLUMNS)
    )

    def save(self, folder: Path) -> None:
        for table in fields(self):
            getattr(self, table.name).to_parquet(folder / f"{table.name}.parquet", index=True)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Text is joined into one chunk here, or else each selection of rows would join it anew."""
        paths = {table.name: folder / f"{table.name}.parquet" for table in fields(cls)}
        return cls(**{name: read_arrow(path).combine_chunks().to_pandas() for name, path in paths.items()})


def series_name(group: str, mode: str) -> str:
    """As a finding names it."""
    return group if mode == DEFAULT_MODE else f"{group} {mode}"


def series_keys(rows: pd.DataFrame) -> pd.Series:
    """Group and mode as one value. Names have no tabs, so it is unique."""
    return (rows["group"] + "\t" + rows["mode"]).rename("group and mode")
