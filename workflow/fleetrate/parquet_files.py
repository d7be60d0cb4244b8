"""Reading Parquet files through Arrow's own file objects.

Given a path, Arrow takes a folder named like `plant=A` for a partition. Given a Python file, which is what
pandas hands it, its threads can outlive the read and then abort or hang the process as it exits.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

if TYPE_CHECKING:
    import pandas as pd


def open_file(path: Path) -> pa.NativeFile:
    return pa.OSFile(os.fsencode(path))


def read_arrow(path: Path) -> pa.Table:
    with open_file(path) as file:
        return pq.read_table(file)


def read_frame(path: Path, columns: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    with open_file(path) as file:
        return pd.read_parquet(file, columns=columns)
