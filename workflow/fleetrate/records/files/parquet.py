"""Read Parquet files. Their first record is row 2, as it would be under a header."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fleetrate.arrays import Array
from fleetrate.parquet_files import open_file
from fleetrate.records.files.headers import Layout
from fleetrate.records.files.sheet import HOURS_MARK, NUMBER_MARK, Sheet, refuse_too_many
from fleetrate.records.findings import UnreadableFile


def read_parquet(path: Path, layout: Layout) -> Sheet:
    try:
        with open_file(path) as stream:
            file = pq.ParquetFile(stream)
            refuse_too_many(file.metadata.num_rows)
            names = file.schema_arrow.names
            header = layout.match(1, names)
            layout.require(header)
            stored = file.read(sorted({names[at] for at in header.positions.values()}))
            cells = pd.DataFrame({name: _text(stored[names[at]]) for name, at in header.positions.items()})
            filled = (cells != "").any(axis="columns")
            if not filled.all():  # as in a text file, only a row without any value is no record
                for name in set(names) - {*stored.column_names, "__index_level_0__"}:
                    filled |= _has_value(file.read([name]).column(0))
    except pa.ArrowException as error:
        message = f"The file is no readable Parquet table ({error}). Export it again."
        raise UnreadableFile("unreadable_file", message) from None
    cells = cells.assign(row=np.arange(len(cells)) + 2, width=len(names), spills=False)
    return Sheet(header, cells[filled].reset_index(drop=True))


def _has_value(column: pa.ChunkedArray) -> Array:
    is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    present = pc.not_equal(column, "") if is_text else pc.invert(pc.is_null(column, nan_is_null=True))
    return present.fill_null(False).to_numpy()


def _text(column: pa.ChunkedArray) -> pd.Series:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _text(column.cast(kind.value_type))
    if pa.types.is_duration(kind):
        hours = _text(pc.divide(column.cast(pa.duration("ms"), safe=False).cast(pa.int64()), 3.6e6))
        return hours.mask(hours != "", hours + HOURS_MARK)
    text = column.cast(pa.large_string()).fill_null("").to_pandas()
    if pa.types.is_floating(kind):
        # Whole numbers lose their exponent and point, since pandas stores ids with gaps as floats.
        values = column.to_numpy().astype(float)
        whole = (values == np.floor(values)) & (np.abs(values) < 2**53)
        digits = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.large_string()).to_pandas()
        return (NUMBER_MARK + text).mask(whole, digits).mask(np.isnan(values), "")
    return NUMBER_MARK + text if pa.types.is_decimal(kind) else text
