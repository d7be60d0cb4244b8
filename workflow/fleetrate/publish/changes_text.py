"""Changes in words."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from fleetrate.publish.changes_causes import Differences
from fleetrate.publish.reading import Row
from fleetrate.publish.wording import age_label, counted, printable, series_label

# In the order of the changes table.
HEADINGS = {
    "moved": "Moved beyond Monte Carlo error",
    "status_changed": "Status changed",
    "added": "Added",
    "removed": "Removed",
    "data_changed": "Data changed, rates did not move",
}
_MOST_LISTED = 20
_SHA256 = re.compile("[0-9a-f]{64}")


def note(change: Row, before: Row | None, after: Row | None) -> str:
    """One sentence on a row of the changes table, given the series' two summary rows."""
    if before is None or after is None:
        only = before or after or {}
        return f"{'No longer published; it had' if before else 'New, with'} {_failures(only)}."
    clauses = []
    if before["unit"] != after["unit"]:
        clauses.append(f"the unit went from {before['unit']} to {after['unit']}")
    elif change.get("table"):
        clauses.append(_move(change))
    if before["status"] != after["status"]:
        clauses.append(f"the status went from {before['status']} to {after['status']}")
    for name in ("failures", "exposure"):
        if before[name] != after[name] and None not in (before[name], after[name]):
            clauses.append(f"{name} went {_from_to(before[name], after[name], digits=6)}")
    sentence = "; ".join(clauses) or "its data differ, with the same failures and exposure in all"
    return f"{sentence[0].upper()}{sentence[1:]}."


def _failures(summary: Row) -> str:
    return f"{counted(summary['failures'] or 0, 'failure')} and status {summary['status']}"


def _move(change: Row) -> str:
    scope = {"summary": "overall", "generic": "generic"}.get(change["table"], change["scope"])
    current = "current " if change["table"] == "current" else ""
    where = f" of plant {printable(change['plant'])}" if change["plant"] else ""
    if change["age_from"] is not None:
        where += f" at {age_label(change['age_from'], change['age_to'], change['age_unit'])}"
    subject = f"the {current}{'' if change['plant'] else f'{scope} '}{change['figure']}{where}"
    ratio = f" ({_ratio(change['row_ratio'])})" if change["row_ratio"] else ""
    return f"{subject} went {_from_to(change['row_before'], change['row_after'], 3)} {change['unit']}{ratio}"


def _ratio(ratio: float) -> str:
    return f"{100 * (ratio - 1):+.2g}%" if 0.5 < ratio < 1.5 else f"x{float(f'{ratio:.3g}'):g}"


def _from_to(before: float, after: float, digits: int) -> str:
    """With as many more digits as it takes to tell the two apart."""
    while digits < 17 and f"{before:.{digits}g}" == f"{after:.{digits}g}":
        digits += 1
    return f"from {before:.{digits}g} to {after:.{digits}g}"


def difference_lines(differences: Differences) -> Iterator[str]:
    inputs = [
        f"{key[0]}: {'added' if old is None else 'removed' if new is None else 'changed'}"
        for key, (old, new) in differences.inputs.items()
    ]
    yield from _section("Data", inputs)
    for title, differing in (("Config", differences.config), ("Code", differences.code)):
        lines = [f"{'.'.join(key)}: {_shown(old)} -> {_shown(new)}" for key, (old, new) in differing.items()]
        yield from _section(title, lines)


def _section(title: str, lines: list[str]) -> Iterator[str]:
    yield f"{title}:" if lines else f"{title}: the same"
    yield from (f"  {printable(line)}" for line in lines[:_MOST_LISTED])
    if lines[_MOST_LISTED:]:
        yield f"  and {len(lines) - _MOST_LISTED} more"


def _shown(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text[:12] if _SHA256.fullmatch(text) else text


def change_lines(changes: list[Row], series_after: int) -> Iterator[str]:
    counts = Counter(row["change"] for row in changes)
    for kind in filter(counts.get, HEADINGS):
        yield f"{HEADINGS[kind]} ({counts[kind]}):"
        for row in changes:
            if row["change"] == kind:
                yield f"  {series_label(row['group'], row['mode'])} [cause: {row['cause']}] {row['note']}"
        yield ""
    unchanged = series_after - len(changes) + counts["removed"]
    yield f"{unchanged} of {series_after} series unchanged, within Monte Carlo error."
