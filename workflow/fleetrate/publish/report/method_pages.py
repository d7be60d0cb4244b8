"""Where the other methods' results go: on their series' page, or on a page of their group's."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fleetrate.publish.report import formats
from fleetrate.publish.report.formats import Row
from fleetrate.publish.report.grids import grid, marked_if_remarked
from fleetrate.publish.report.method_tables import METHODS, Method, MethodTable
from fleetrate.publish.report.release import Key, SeriesTable, key_of
from fleetrate.publish.wording import counted

_MOST_ROWS = 500
# Most series have no repair times, which is no fault.
_UNREMARKABLE = ("ok", "no_repair_times", None)


@dataclass(frozen=True)
class Section:
    method: Method
    key: Key
    result: str
    flags: list[str]
    notes: list[str]
    figures: list[Row]
    tables: list[dict[str, Any]]

    @property
    def needs_attention(self) -> bool:
        """Excluded records already put a series itself on the list, but not a group."""
        return bool(set(self.flags) - ({"records_excluded"} if self.key[1] else set()))


class MethodPages:
    def __init__(self, folder: Path) -> None:
        names = {table.name for method in METHODS for table in method.tables}
        self._tables = {name: SeriesTable(folder, name) for name in sorted(names)}
        self._figures: dict[tuple[str, Key], list[Row]] = defaultdict(list)
        listing = folder / "figures" / "methods" / "figures.json"
        for figure in json.loads(listing.read_bytes()) if listing.is_file() else []:
            self._figures[figure["method"], key_of(figure)].append(
                {**figure, "file": Path(figure["file"]).name}
            )

    @property
    def keys(self) -> list[Key]:
        found = {key for table in self._tables.values() for key in table.series}
        return sorted(found, key=lambda key: (key[0], key[1] or ""))

    def sections(self, key: Key) -> list[Section]:
        return [section for method in METHODS if (section := self._section(method, key))]

    def _section(self, method: Method, key: Key) -> Section | None:
        rows = {table.name: self._tables[table.name].rows(key) for table in method.tables}
        leading = rows[method.tables[0].name]
        if not leading:
            return None
        return Section(
            method,
            key,
            result=_RESULTS[method.name](rows),
            flags=list(dict.fromkeys(row["status"] for row in leading if row["status"] not in _UNREMARKABLE)),
            notes=list(dict.fromkeys(row["note"] for row in leading if row["note"])),
            figures=self._figures.get((method.name, key), []),
            tables=[shown for table in method.tables if (shown := _shown(table, rows[table.name]))],
        )


def _shown(table: MethodTable, rows: Sequence[Row]) -> dict[str, Any] | None:
    shaped = table.reshape(rows)
    if not shaped:
        return None
    cells = grid(table.columns, shaped[:_MOST_ROWS], marked_if_remarked)
    return {"table": table, "grid": cells, "total": len(shaped), "note": table.note.format_map(rows[0])}


def _growth_result(rows: dict[str, list[Row]]) -> str:
    last = max(rows["growth"], key=lambda row: row["stage"])
    if last["p_target"] is None:
        return f"Stage {last['stage']} could not be assessed."
    verdict = "which is enough to stop" if last["accepted"] else "which is not yet enough to stop"
    chance = formats.probability_in_words(last["p_target"])
    return f"After stage {last['stage']}, a new fleet meets its target with {chance}, {verdict}."


def _deterioration_result(rows: dict[str, list[Row]]) -> str:
    seen = [
        row
        for row in rows["deterioration"]
        if row["scope"] == "new_unit" and row["p50"] is not None and not row["extrapolated"]
    ]
    if not seen:
        return "No deterioration could be estimated."
    last = max(seen, key=lambda row: row["age"])
    text = (
        f"At age {formats.age(last['age'])} {last['age_unit']}, a new unit is at {_median(last, 'p50', '')}"
    )
    if last["p_over_limit"] is None:
        return f"{text}. Remaining lives need deterioration.limit."
    text += f", and over the limit with {formats.probability_in_words(last['p_over_limit'])}."
    over = [(row["p_over_limit"] or 0) > 0.5 for row in rows["remaining_life"]]
    return (
        f"{text} Probably over it already: {sum(over):,} of {counted(len(over), 'inspected unit')}."
        if any(over)
        else text
    )


def _median(row: Row, name: str, unit: str, prefix: str = "") -> str:
    low, high = (formats.number(row[f"{prefix}{end}"]) for end in ("p05", "p95"))
    return f"{formats.number(row[name])}{unit} (90% interval {low} to {high})"


def _lifetimes_result(rows: dict[str, list[Row]]) -> str:
    """The percentile nearest the median that the data support."""
    ages = [
        row for row in rows["lifetimes"] if row["variable"] == "first_failure" and row["estimate"] is not None
    ]
    supported = [row for row in ages if not row["rests_on_prior"]]
    if not supported:
        return "The data reach no percentile of the age at first failure." if ages else ""
    row = min(supported, key=lambda row: abs(row["percentile"] - 50))
    age = _median(row, "estimate", f" {row['unit']}")
    return f"{row['percentile']:g}% of the components have had a failure by age {age}."


def _repair_result(rows: dict[str, list[Row]]) -> str:
    row = rows["repair"][0]
    if row["mttr_p50"] is None:
        return ""
    text = f"From {counted(row['repairs'], 'timed repair')}, the mean time to repair is about "
    text += _median(row, "mttr_p50", " hours", "mttr_")
    if row["unavailability_mean"] is None:
        return f"{text}."
    return f"{text}, and the unavailability {formats.rate(row['unavailability_mean'])}."


_RESULTS = {
    "growth": _growth_result,
    "deterioration": _deterioration_result,
    "lifetimes": _lifetimes_result,
    "repair": _repair_result,
}
