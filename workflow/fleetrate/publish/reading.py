"""Reading a published release back: finding it, checking its format, and picking rows."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fleetrate.errors import UserError

READABLE_FORMAT = 1

Row = dict[str, Any]
Manifest = dict[str, Any]


def find_release(path: Path) -> Path:
    """The release at `path`, or the latest of a study or results folder.

    Links are resolved, so that a reader stays with one release when `latest` moves on.
    """
    for folder in (path, path / "latest", path / "results" / "latest"):
        if (folder / "manifest.json").is_file():
            return folder.resolve()
    if not path.exists():
        raise UserError(f"{path} does not exist.")
    raise UserError(
        f"{path} holds no release. Give a folder under results/releases, or a study that has been run."
    )


def read_supported_manifest(folder: Path) -> Manifest:
    try:
        manifest = json.loads((folder / "manifest.json").read_bytes())
    except (OSError, ValueError) as error:
        raise UserError(f"The manifest of {folder} cannot be read: {error}") from error
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise UserError(f"{folder} is not a fleetrate release: its manifest has no valid format_version.")
    if version > READABLE_FORMAT:
        raise UserError(
            f"{folder} has format version {version}, newer than the version {READABLE_FORMAT} that this "
            "fleetrate reads. Upgrade fleetrate."
        )
    return manifest


def read_table(folder: Path, name: str, columns: Sequence[str] | None = None, **options: Any) -> pa.Table:
    path = folder / f"{name}.parquet"
    try:
        # An open file, because Arrow would take a folder named like `plant=A` for a partition.
        with path.open("rb") as file:
            return pq.read_table(file, columns=None if columns is None else list(columns), **options)
    except (OSError, pa.ArrowException) as error:
        reason = str(error).partition("\n")[0]
        raise UserError(f"{path} cannot be read ({reason}). `fleetrate verify` checks a release.") from error


def series_key(row: Row) -> tuple[str, str]:
    return row["group"], row["mode"]


def rows_by_series(folder: Path, name: str) -> dict[tuple[str, str], Row]:
    """A table that has one row per series."""
    return {series_key(row): row for row in read_table(folder, name).to_pylist()}


def generic_rows_by_age(folder: Path, single_ages: bool = False) -> list[Row]:
    """The rows of `rates` that have an age and are at their series' export scope."""
    scopes = {key: row["export_scope"] for key, row in rows_by_series(folder, "summary").items()}
    has_age = pc.field("age_from") == pc.field("age_to") if single_ages else pc.field("age_from").is_valid()
    candidates = read_table(folder, "rates", filters=has_age & pc.field("plant").is_null())
    keys = candidates.select(["group", "mode", "scope"]).to_pylist()
    wanted = pa.array([scopes.get(series_key(row)) == row["scope"] for row in keys], pa.bool_())
    return candidates.filter(wanted).to_pylist()
