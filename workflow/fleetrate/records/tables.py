"""The input tables: their columns, and which of them a file must have."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Column names by kind. Each entry of `required` is a column, or a choice such as `date|age`."""

    name: str
    labels: tuple[str, ...]
    numbers: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    prose: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.labels + self.dates + self.numbers + self.prose


_TABLES = [
    Table(
        "components",
        labels=("plant", "component", "group"),
        dates=("in_service", "out_of_service", "observed_from", "observed_to"),
        numbers=("age_from", "age_to", "quantity", "run_hours_per_year", "demands_per_year"),
        required=("component", "group", "in_service|age_to"),
    ),
    Table(
        "failures",
        labels=("plant", "component", "mode", "severity", "event"),
        dates=("date",),
        numbers=("age", "count", "repair_hours"),
        required=("component", "date|age"),
    ),
    Table(
        "modes",
        labels=("group", "mode", "basis"),
        prose=("description", "boundary"),
        required=("group", "basis"),
    ),
    Table(
        "usage",
        labels=("plant", "component"),
        dates=("start", "end"),
        numbers=("run_hours", "demands"),
        required=("component", "start", "end", "run_hours|demands"),
    ),
    Table("outages", labels=("plant", "component"), dates=("start", "end"), required=("start", "end")),
    Table(
        "counts",
        labels=("group", "mode", "plant"),
        numbers=("failures", "hours", "years", "demands", "age_from", "age_to", "age"),
        required=("group", "failures", "hours|years|demands"),
    ),
    Table(
        "estimates",
        labels=("group", "mode", "source", "unit"),
        numbers=("age", "median", "error_factor"),
        required=("group", "age", "source", "median", "error_factor"),
    ),
    Table(
        "sources",
        labels=("group", "mode", "source", "distribution"),
        numbers=("alpha", "beta", "mean", "sd", "median", "p95", "lower", "upper", "mass", "weight"),
        required=("group", "source", "distribution"),
    ),
    Table(
        "inspections",
        labels=("group", "plant", "component"),
        dates=("date",),
        numbers=("age", "value"),
        required=("group", "component", "age|date", "value"),
    ),
    Table(
        "stages",
        labels=("group", "component"),
        numbers=("stage", "age_from", "age_to", "improvement_low", "improvement_high"),
        required=("group", "stage", "component", "age_from", "age_to"),
    ),
    Table(
        "stage_failures",
        labels=("group", "component"),
        numbers=("stage", "age"),
        required=("group", "stage", "component", "age"),
    ),
]
TABLES = {table.name: table for table in _TABLES}

DEFAULT_MODE = "all"
CALENDAR_HOURS, RUN_HOURS, DEMANDS = BASES = ("calendar_hours", "run_hours", "demands")
USAGE_BASES = (RUN_HOURS, DEMANDS)
