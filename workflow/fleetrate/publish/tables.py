"""Writing tables under their schemas, a few series at a time."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fleetrate.arrays import Columns
from fleetrate.publish.finite import guarded

_ROW_GROUP_BYTES = 16 * 2**20
# Small row groups let a reader take one series' draws without the others'.
_DRAWS_ROW_GROUP_BYTES = 2**18
_MAX_BUFFERED_SERIES = 200


def to_arrow(columns: Columns, schema: pa.Schema) -> pa.Table:
    """A scalar is repeated. An absent column, NaN and infinity become null."""
    if unknown := set(columns) - set(schema.names):
        raise KeyError(f"not in the schema: {', '.join(sorted(unknown))}")
    rows = row_count(columns)
    return pa.table([_array(columns.get(field.name), field.type, rows) for field in schema], schema=schema)


def row_count(columns: Columns) -> int:
    lengths = [len(values) for values in columns.values() if not _is_scalar(values)]
    return lengths[0] if lengths else int(bool(columns))


def _is_scalar(values: Any) -> bool:
    return not isinstance(values, list | tuple | np.ndarray) or getattr(values, "ndim", 1) == 0


def _array(values: Any, kind: pa.DataType, rows: int) -> pa.Array:
    if values is None or not rows:
        return pa.nulls(rows, kind)
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        numbers = np.broadcast_to(np.asarray(values, float), rows)
        return pa.array(numbers, mask=~np.isfinite(numbers)).cast(kind)
    if _is_scalar(values):
        return pa.repeat(pa.array([np.asarray(values).item()], kind, from_pandas=True)[0], rows)
    if pa.types.is_list(kind):
        item = kind.value_type.to_pandas_dtype()
        return pa.array([None if row is None else np.asarray(row, item).ravel() for row in values], kind)
    return pa.array(values, kind, from_pandas=True)


class _TableWriter:
    def __init__(self, writer: pq.ParquetWriter, row_group_bytes: int) -> None:
        self._writer = writer
        self._limit = row_group_bytes
        self._parts: list[pa.Table] = []
        self._bytes = 0

    def add(self, part: pa.Table) -> None:
        if part.num_rows:
            self._parts.append(part)
            self._bytes += part.nbytes
        if self._bytes >= self._limit or len(self._parts) >= _MAX_BUFFERED_SERIES:
            self.flush()

    def flush(self) -> None:
        if self._parts:
            self._writer.write_table(pa.concat_tables(self._parts).combine_chunks())
        self._parts, self._bytes = [], 0


def _open(folder: Path, name: str, schema: pa.Schema) -> pq.ParquetWriter:
    text_columns = [field.name for field in schema if pa.types.is_string(field.type)]
    return pq.ParquetWriter(
        folder / f"{name}.parquet", schema, compression="zstd", use_dictionary=text_columns
    )


def write_series_tables(
    folder: Path, schemas: Mapping[str, pa.Schema], series: Iterable[Mapping[str, Columns]]
) -> None:
    with ExitStack() as files:
        writers = {
            name: _TableWriter(
                files.enter_context(_open(folder, name, schema)),
                _DRAWS_ROW_GROUP_BYTES if name == "draws" else _ROW_GROUP_BYTES,
            )
            for name, schema in schemas.items()
        }
        for tables in series:
            for name, columns in guarded(tables).items():
                writers[name].add(to_arrow(columns, schemas[name]))
        for writer in writers.values():
            writer.flush()


def copy_table(sources: Iterable[Path], folder: Path, name: str, schema: pa.Schema) -> None:
    """Joins Parquet files into one table of the release."""
    with _open(folder, name, schema) as writer:
        for source in sources:
            with pq.ParquetFile(source) as file:
                for batch in file.iter_batches(columns=schema.names):
                    writer.write_table(pa.table(batch).select(schema.names).cast(schema))
