"""Which tables of growth, deterioration, lifetimes and repair the pages show, and how."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fleetrate.publish.report import formats
from fleetrate.publish.report.formats import Row
from fleetrate.publish.report.grids import FAILURES, PLANT, REMARK, Column

_STATUS = Column("status", "Status")
_VARIABLES = {"first_failure": "Age at first failure", "repair": "Repair time"}


@dataclass(frozen=True)
class MethodTable:
    name: str
    title: str
    columns: Sequence[Column]
    note: str = ""
    """May name the columns of the first row in braces."""
    reshape: Callable[[Sequence[Row]], Sequence[Row]] = list


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    purpose: str
    tables: Sequence[MethodTable]
    """The first holds the status and the notes."""


def _numbers(**headings: str) -> list[Column]:
    return [Column(name, heading, formats.number) for name, heading in headings.items()]


def _chance(name: str, heading: str) -> Column:
    return Column(name, heading, formats.probability)


def _remarks(rows: Sequence[Row]) -> list[Row]:
    def remark(row: Row) -> str:
        doubts = ["extrapolated"] * bool(row["extrapolated"]) + [row["status"]] * (row["status"] != "ok")
        return ", ".join(doubts)

    return [{**row, "remark": remark(row)} for row in rows]


def _paths(rows: Sequence[Row]) -> list[Row]:
    scopes = {"fleet": "Mean path", "new_unit": "A new unit"}
    return [{**row, "scope": scopes.get(row["scope"], row["scope"])} for row in _remarks(rows)]


def _shortest_first(rows: Sequence[Row]) -> list[Row]:
    """Without a limit there are no lives to show."""
    limited = [row for row in rows if row["p_over_limit"] is not None]
    return sorted(_remarks(limited), key=lambda row: (row["p50"] is None, row["p50"]))


def _percentiles(rows: Sequence[Row]) -> list[Row]:
    def remark(row: Row) -> str:
        if row["rests_on_prior"]:
            return "rests on the prior"
        return "interval rests on the prior" if row["interval_on_prior"] else ""

    return [
        {
            **row,
            "variable": f"{_VARIABLES.get(row['variable'], row['variable'])} ({row['unit']})",
            "remark": remark(row),
        }
        for row in rows
    ]


def _repair_figures(rows: Sequence[Row]) -> list[Row]:
    names = {
        "mttr": "Mean time to repair (hours)",
        "rate": "Repair rate (per hour)",
        "unavailability": "Unavailability",
    }
    figures: list[Row] = []
    for row in rows:
        figures += [
            {"name": name} | {key: row[f"{prefix}_{key}"] for key in ("mean", "p05", "p50", "p95")}
            for prefix, name in names.items()
        ]
        figures.append({"name": "Hours of repair per demand", "mean": row["hours_per_demand"]})
    return [figure for figure in figures if figure["mean"] is not None or figure.get("p50") is not None]


_SUMMARY = _numbers(mean="Mean", p05="5%", p50="Median", p95="95%")
_STAGES = MethodTable(
    "growth",
    "The stages",
    [
        *_numbers(stage="Stage", components="Copies"),
        FAILURES,
        *_numbers(beta_prior_mean="Beta, prior", beta_mean="Beta", beta_sd="Its sd"),
        *_numbers(lambda_prior_mean="Lambda, prior", lambda_mean="Lambda", lambda_sd="Its sd"),
        Column("p_target", "P(target met)", lambda value: formats.fixed(value, 3)),
        Column("accepted", "Accepted"),
        _STATUS,
    ],
    "Lambda is a new unit's expected failures in one period, and beta the power of age that they grow with.",
)
_FIT = MethodTable(
    "deterioration_fits",
    "The fit",
    [
        Column("readings", "Readings taken as"),
        *_numbers(components="Units", inspections="Readings", estimates="Estimates", limit="Limit"),
        _chance("ppp_path", "p, path"),
        Column("rhat_max", "R-hat", formats.fixed),
        Column("ess_min", "ESS", formats.count),
        Column("divergences", "Divergences", formats.count),
        _STATUS,
    ],
)
_BY_AGE = MethodTable(
    "deterioration",
    "By age",
    [
        Column("scope", "Of"),
        Column("age", "Age", formats.age),
        *_SUMMARY,
        _chance("p_over_limit", "P(over limit)"),
        REMARK,
    ],
    "Ages are in {age_unit}.",
    _paths,
)
_REMAINING_LIFE = MethodTable(
    "remaining_life",
    "The inspected units, shortest remaining life first",
    [
        PLANT,
        Column("component", "Unit"),
        *_numbers(age="Last read at", value="Reading", multiplier="Pace"),
        _chance("p_over_limit", "P(over limit)"),
        *_numbers(p05="Life, 5%", p50="Median", p95="95%"),
        REMARK,
    ],
    "Life is counted from the last reading, in {age_unit}. Pace is a multiple of the fleet's.",
    _shortest_first,
)
_PERCENTILES = MethodTable(
    "lifetimes",
    "Percentiles",
    [
        Column("variable", "Of"),
        *_numbers(percentile="Percentile", estimate="Estimate", p05="5%", p95="95%"),
        REMARK,
    ],
    reshape=_percentiles,
)
_REPAIRS = MethodTable(
    "repair",
    "The repairs",
    [
        *_numbers(
            repairs="Timed", untimed="Without a time", repair_hours="Hours in all", repair_cv="Sd over mean"
        ),
        Column("prior", "Prior"),
        _STATUS,
    ],
)

METHODS = [
    Method(
        "growth",
        "Reliability growth",
        "A power-law process, carried from each stage of development to the next.",
        [_STAGES],
    ),
    Method(
        "deterioration",
        "Deterioration",
        "A gamma process fitted to the inspection readings and estimates.",
        [
            _FIT,
            MethodTable(
                "deterioration_parameters", "Parameters", [Column("parameter", "Parameter"), *_SUMMARY]
            ),
            _BY_AGE,
            _REMAINING_LIFE,
        ],
    ),
    Method(
        "lifetimes",
        "Lifetimes",
        "Estimated without assuming a formula. A percentile beyond the data rests on the prior.",
        [_PERCENTILES],
    ),
    Method(
        "repair",
        "Repair and unavailability",
        "From the failures that have a repair time. Those without one count in the failure rate only.",
        [
            _REPAIRS,
            MethodTable("repair", "Estimates", [Column("name", "Of"), *_SUMMARY], reshape=_repair_figures),
        ],
    ),
]
