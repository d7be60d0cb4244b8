"""Tables as the pages show them: which columns, under what headings, in what format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from fleetrate.publish.report import formats
from fleetrate.publish.report.formats import Row


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    show: Callable[[Any], str] = formats.words
    hint: str = ""

    @property
    def is_number(self) -> bool:
        return self.show not in (formats.words, formats.remark, formats.trend, formats.plant)


@dataclass(frozen=True)
class Grid:
    columns: Sequence[Column]
    rows: Sequence[tuple[str, Sequence[str]]]
    """Each row's CSS class and cells."""

    def __bool__(self) -> bool:
        return bool(self.rows)


def grid(
    columns: Sequence[Column], rows: Sequence[Row], style: Callable[[Row], str] = lambda row: ""
) -> Grid:
    """Columns that are empty throughout are left out."""
    used = [column for column in columns if any(row.get(column.name) not in (None, "") for row in rows)]
    return Grid(used, [(style(row), [column.show(row.get(column.name)) for column in used]) for row in rows])


def marked_if_remarked(row: Row) -> str:
    return "marked" if row.get("remark") else ""


def rate_column(name: str, heading: str) -> Column:
    return Column(name, heading, formats.rate)


PLANT = Column("plant", "Plant", formats.plant)
FAILURES = Column("failures", "Failures", formats.count)
EXPOSURE = Column("exposure", "Exposure", formats.exposure)
REMARK = Column("remark", "Remark", formats.remark)
MEAN, P05, P50, P95 = (
    rate_column(name, heading)
    for name, heading in [("mean", "Mean"), ("p05", "5%"), ("p50", "Median"), ("p95", "95%")]
)
DISTRIBUTION = [
    MEAN, P05, P50, P95,
    Column("error_factor", "Error factor", formats.number, "95% quantile over the median"),
    Column("distribution", "Family"),
    Column("alpha", "Alpha", formats.number),
    Column("beta", "Beta", formats.number, "For a gamma distribution its rate, in hours"),
]  # fmt: skip
