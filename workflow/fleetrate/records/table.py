"""What describes an input table."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Table:
    """Column names by kind. Each entry of `required` is a column, or a choice such as `date|age`.

    `defines` are the labels whose names this table may introduce; the others refer to names given elsewhere.
    """

    name: str
    labels: tuple[str, ...]
    numbers: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    prose: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.labels + self.dates + self.numbers + self.prose

    def excusing(self, column: str) -> "Table":
        """The same table, with this column optional."""
        return replace(self, required=tuple(name for name in self.required if name != column))
