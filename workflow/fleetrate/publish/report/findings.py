"""The record findings: counted by rule for the first page, and packed for the page that lists them."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from markupsafe import Markup

from fleetrate.publish.report import formats
from fleetrate.publish.report.formats import Row
from fleetrate.publish.report.release import rows_of
from fleetrate.publish.wording import printable

MOST_LISTED = 150_000
_ALWAYS_LISTED = 1_000  # of each rule, so that a flood of one cannot hide another
_LISTED_COLUMNS = ("severity", "rule", "file", "row", "column", "value", "message")


@dataclass
class Rule:
    severity: str
    rule: str
    example: Row
    count: int = 0
    tables: set[str] = field(default_factory=set)


def _shown(column: str, cell: object) -> str:
    """A value keeps its odd spaces, spelt out: they may be what is wrong with it."""
    text = "" if cell is None else str(cell)
    return printable(text) if column == "value" else formats.one_line(text)


class Findings:
    def __init__(self, folder: Path) -> None:
        rules: dict[tuple[str, str], Rule] = {}
        self._texts: dict[str, int] = {}
        self._rows: list[str] = []
        for row in rows_of(folder, "findings"):
            key = row["severity"], row["rule"]
            rule = rules.get(key) or rules.setdefault(key, Rule(*key, example=row))
            rule.count += 1
            rule.tables.add(row["table"] or "")
            if len(self._rows) < MOST_LISTED or rule.count <= _ALWAYS_LISTED:
                self._list(row)
        self.rules = sorted(
            rules.values(), key=lambda rule: (rule.severity != "error", -rule.count, rule.rule)
        )
        self.total = sum(rule.count for rule in self.rules)
        self.errors = sum(rule.count for rule in self.rules if rule.severity == "error")
        self.listed = len(self._rows)

    def _list(self, row: Row) -> None:
        texts = (_shown(name, row[name]) for name in _LISTED_COLUMNS)
        self._rows.append(",".join(str(self._texts.setdefault(text, len(self._texts))) for text in texts))

    @property
    def data(self) -> Markup:
        """JSON that is safe inside a script element."""
        texts = json.dumps(list(self._texts), ensure_ascii=False).replace("<", "\\u003c")
        return Markup(f'{{"texts":{texts},"rows":[[{"],[".join(self._rows)}]]}}')
