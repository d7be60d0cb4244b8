"""Where the analyses' results go: on their series' page, or on a page of their group's or their own."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fleetrate.publish.report.formats import Row
from fleetrate.publish.report.grids import grid, marked_if_remarked
from fleetrate.publish.report.release import Key, SeriesTable, key_of, rows_of
from fleetrate.publish.report.sections import Rows, Section, ShownTable, sections

FIGURES = Path("figures", "methods")
_MOST_ROWS = 500


@dataclass(frozen=True)
class Shown:
    """One analysis' section on one page."""

    name: str
    title: str
    purpose: str
    key: Key
    result: str
    routine: bool
    flags: list[str]
    notes: list[str]
    figures: list[Row]
    tables: list[dict[str, Any]]

    @property
    def needs_attention(self) -> bool:
        """Its records' flags already put a series itself on the list, but not a group."""
        return bool(set(self.flags) - ({"records_stop", "records_excluded"} if self.key[1] else set()))


class AnalysisPages:
    """The analyses' sections of a release, page by page."""

    def __init__(self, folder: Path) -> None:
        self._sections = sections()
        self._tables: dict[str, SeriesTable] = {}
        self._whole: Rows = {}
        for section in self._sections.values():
            for name in dict.fromkeys(table.name for table in section.tables):
                if section.whole_study:
                    self._whole[name] = list(rows_of(folder, name))
                else:
                    self._tables[name] = SeriesTable(folder, name)
        self._figures: dict[tuple[str, Key], list[Row]] = defaultdict(list)
        listing = folder / FIGURES / "figures.json"
        for figure in json.loads(listing.read_bytes()) if listing.is_file() else []:
            name, owner = figure["method"], self._sections.get(figure["method"])
            key = (owner.title, None) if owner and owner.whole_study else key_of(figure)
            self._figures[name, key].append({**figure, "file": Path(figure["file"]).name})

    @property
    def keys(self) -> list[Key]:
        """Every page that has a section. A section on the whole study stands in for a group."""
        found: set[Key] = set()
        for section in self._sections.values():
            leading = section.tables[0].name
            if not section.whole_study:
                found.update(self._tables[leading].series)
            elif self._whole[leading]:
                found.add((section.title, None))
        return sorted(found, key=lambda key: (key[0], key[1] or ""))

    def sections(self, key: Key) -> list[Shown]:
        """Those of one page."""
        shown = (self._section(name, section, key) for name, section in self._sections.items())
        return [section for section in shown if section]

    def _section(self, name: str, section: Section, key: Key) -> Shown | None:
        if not section.whole_study:
            rows = {table.name: self._tables[table.name].rows(key) for table in section.tables}
        else:
            rows = self._whole if key == (section.title, None) else {}
        leading = rows.get(section.tables[0].name)
        if not leading:
            return None
        return Shown(
            name,
            section.title,
            section.purpose,
            key,
            result=section.result(rows),
            routine=section.routine(rows),
            flags=list(dict.fromkeys(row["status"] for row in leading if section.is_flagged(row))),
            notes=list(dict.fromkeys(row["note"] for row in leading if row.get("note"))),
            figures=self._figures.get((name, key), []),
            tables=[shown for table in section.tables if (shown := _shown(table, rows[table.name]))],
        )


def _shown(table: ShownTable, rows: Sequence[Row]) -> dict[str, Any] | None:
    shaped = table.reshape(rows)
    if not shaped:
        return None
    cells = grid(table.columns, shaped[:_MOST_ROWS], marked_if_remarked)
    return {"table": table, "grid": cells, "total": len(shaped), "note": table.note.format_map(rows[0])}
