"""What every file format is reduced to: the wanted columns as text, with the file's own row numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import pandas as pd
import pyarrow as pa

from fleetrate.records.files.headers import Header
from fleetrate.records.findings import Level, UnreadableFile
from fleetrate.records.limits import MAX_ROWS_PER_FILE

Row = tuple[int, Sequence[str]]
NUMBER_MARK = "\ue000"
"""Starts a cell that the file stores as a number, so that its decimal point is beyond doubt."""
HOURS_MARK = " h"
"""Ends a cell that the file stores as a duration. Only a column of hours accepts one."""

_ROWS_PER_BATCH = 250


@dataclass(frozen=True)
class Remark:
    rule: str
    message: str
    level: Level
    row: int | None = None


@dataclass
class Sheet:
    """`cells` has the wanted columns, `row`, `width` (fields in the row) and `spills` (past the header)."""

    header: Header
    cells: pd.DataFrame
    delimiter: str | None = None
    encoding_doubt: Remark | None = None
    counts_from_1904: bool = False
    remarks: list[Remark] = field(default_factory=list)


def collect(rows: Iterable[Row], header: Header) -> pd.DataFrame:
    """Gather the rows below the header that are not empty. Small batches spare the garbage collector."""
    body = (row for row in rows if row[0] > header.row and "".join(row[1]).strip())
    batches = [_batch([], header)]
    while batch := list(islice(body, _ROWS_PER_BATCH)):
        batches.append(_batch(batch, header))
        refuse_too_many((len(batches) - 2) * _ROWS_PER_BATCH + len(batch))
    return pa.concat_tables(batches).combine_chunks().to_pandas()


def refuse_too_many(rows: int) -> None:
    if rows > MAX_ROWS_PER_FILE:
        message = f"The file has over {MAX_ROWS_PER_FILE:,} rows. Split it into a folder of smaller files."
        raise UnreadableFile("too_large", message)


def _batch(rows: list[Row], header: Header) -> pa.Table:
    width = len(header.cells)
    columns = {
        name: pa.array([cells[at] if at < len(cells) else "" for _, cells in rows], pa.large_string())
        for name, at in header.positions.items()
    }
    spills = [len(cells) > width and bool("".join(cells[width:]).strip()) for _, cells in rows]
    columns["row"] = pa.array([number for number, _ in rows], pa.int64())
    columns["width"] = pa.array([len(cells) for _, cells in rows], pa.int64())
    return pa.table(columns | {"spills": pa.array(spills, pa.bool_())})
