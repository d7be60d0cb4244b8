"""A published release, opened for reading."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleetrate.api.lookup import SeriesRows, require_one_of
from fleetrate.api.series import Series
from fleetrate.errors import UserError
from fleetrate.publish.reading import find_release, read_supported_manifest, read_table, rows_by_series

if TYPE_CHECKING:
    import pandas as pd


def open_release(path: str | os.PathLike[str] = ".") -> "Release":
    """Opens a release folder, or the latest release of a study.

    Raises UserError if there is none, or if its format is newer than this version of fleetrate reads.
    """
    return Release(find_release(Path(path).expanduser()))


class Release:
    """Made by `open_release`. Iterating gives every series."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest: dict[str, Any] = read_supported_manifest(path)
        self._summaries = rows_by_series(path, "summary")
        self._rows = SeriesRows(path)

    def series(self, group: str, mode: str | None = None) -> Series:
        """One series. `mode` may be left out if the group has only one."""
        require_one_of(group, (name for name, _ in self._summaries), "group", "The release")
        modes = [name for owner, name in self._summaries if owner == group]
        if mode is None and len(modes) > 1:
            raise UserError(f"Group {group!r} has several modes. Give one of {', '.join(map(repr, modes))}.")
        mode = modes[0] if mode is None else mode
        require_one_of(mode, modes, "mode", f"Group {group!r}")
        return Series(self._summaries[group, mode], self._rows)

    def table(self, name: str) -> "pd.DataFrame":
        """A whole table, such as "summary"."""
        require_one_of(name, (file.stem for file in self.path.glob("*.parquet")), "table", "The release")
        return read_table(self.path, name).to_pandas()

    def __iter__(self) -> Iterator[Series]:
        return (Series(summary, self._rows) for summary in self._summaries.values())

    def __repr__(self) -> str:
        return f"<Release {self.path.name}: {len(self._summaries)} series>"
