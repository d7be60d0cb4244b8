"""Find the files of each table. The Snakefile imports this, so it needs only the standard library."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from fleetrate.records.spelling import keyword
from fleetrate.records.tables import TABLES

RAW = Path("data", "raw")
READABLE = (".csv", ".tsv", ".xlsx", ".parquet")
_OTHER_DATA = {
    ".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".txt", ".tab", ".dat", ".json", ".jsonl", ".xml", ".pq",
    ".feather", ".dbf", ".mdb", ".accdb", ".db", ".sqlite", ".zip", ".gz", ".7z",
}  # fmt: skip
_NOTES = ("readme", "license", "licence", "notes")
_TABLE_BY_KEYWORD = {keyword(name): name for name in TABLES}


@dataclass(frozen=True)
class Inventory:
    """`unreadable` holds files that belong to a table but have another format; `strays` belong to none."""

    tables: dict[str, list[Path]] = field(default_factory=dict)
    unreadable: dict[str, list[Path]] = field(default_factory=dict)
    strays: list[Path] = field(default_factory=list)


def input_files(study: Path) -> list[Path]:
    """Every data file under data/raw. Those that are no table count too, since they raise a finding."""
    files, visited = [], set()
    for folder, subfolders, names in os.walk(study / RAW, followlinks=True):
        visited.add(Path(folder).resolve())
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not _is_hidden(name) and Path(folder, name).resolve() not in visited
        )
        files += [Path(folder, name) for name in names if _is_data(Path(name))]
    return sorted(files)


def take_inventory(study: Path) -> Inventory:
    inventory = Inventory()
    for path in input_files(study):
        top, *below = path.relative_to(study / RAW).parts
        table = _TABLE_BY_KEYWORD.get(keyword(top if below else top.split(".")[0]))
        if table and path.suffix.lower() not in READABLE:
            inventory.unreadable.setdefault(table, []).append(path)
        elif table and (below or keyword(path.stem) == keyword(table)):
            inventory.tables.setdefault(table, []).append(path)
        else:
            inventory.strays.append(path)
    return inventory


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _is_data(path: Path) -> bool:
    suffix = path.suffix.lower()
    if _is_hidden(path.name) or (suffix == ".txt" and path.stem.lower().startswith(_NOTES)):
        return False
    return suffix in READABLE or suffix in _OTHER_DATA
