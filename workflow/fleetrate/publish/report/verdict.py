"""What a series' figures mean, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

from fleetrate.publish.report import formats
from fleetrate.publish.report.formats import Row, known
from fleetrate.publish.report.weights import trend_weights
from fleetrate.publish.wording import counted

AGEING_FROM = 0.9
_LIKELY = 0.5


@dataclass(frozen=True)
class Flag:
    name: str
    meaning: str
    advice: str = ""
    """Only flags that change the status call for action."""


FLAGS = {
    flag.name: flag
    for flag in [
        Flag(
            "failed",
            "No model gave a usable fit, so only the constant Jeffreys estimate is published.",
            "Read the models' notes and the run's logs. Do not take the series as free of ageing.",
        ),
        Flag(
            "records_stop",
            "The failures of the series, or of a plant, end or never begin while exposure goes on. If "
            "reports are missing, the rates that have this status are too low, perhaps many times.",
            "The record findings say where and from when. Add the missing reports, or end the observation "
            "where they end.",
        ),
        Flag(
            "incomplete",
            "A model was left out of the average, and it might have had more than 1% of the weight.",
            "Read that model's note. The published band may be too narrow.",
        ),
        Flag(
            "outlier_cell",
            "A cell of the data contradicts what the others predict, and moves a published mean by over 20%.",
            "Check the rows that the record findings name: a count, an exposure or a unit may be wrong.",
        ),
        Flag(
            "poor_fit",
            "The curve misses the counts by more than chance and scatter explain, or experts' estimates "
            "contradict the counts or each other.",
            "Look in the predictive check for bins that stand out, such as a common cause or a change in "
            "reporting, and check the units of any estimates, before you use these rates.",
        ),
        Flag(
            "records_excluded",
            "A bad record was excluded that is, or could be, a failure of this series, so the rate may be "
            "too low.",
            "Correct the rows listed under the record findings, and run again.",
        ),
        Flag(
            "prior_conflict",
            "The data contradict the generic sources, and the result is a compromise between the two.",
            "Check that the sources describe the same component, failure mode and unit.",
        ),
        Flag(
            "unresolved",
            "The Monte Carlo error of the mean is over 5% of it, so the mean depends on a few extreme draws.",
            "Rely on the quantiles rather than on the mean. It is left out of open-psa.xml.",
        ),
        Flag(
            "misses_data",
            "The rates that have this status expect far more or fewer failures than were observed, in all or "
            "at ages with many failures.",
            "Compare the curve with the counts by age. If overhauls renew the items, count their age from "
            "the last one. Otherwise check what a row of the records stands for.",
        ),
        Flag("no_failures", "No failure was observed, so the estimate depends much on the prior."),
        Flag(
            "pooled",
            "No spread between plants was estimated, so the intervals are too narrow for a plant that is "
            "not in the data.",
        ),
        Flag("outlier_plant", "At least one plant has more or fewer failures than the other plants predict."),
        Flag(
            "plant_differs",
            "The shape that all plants share does not fit at least one of them, whose own rows have this "
            "status. To fit its shape, give it a group of its own.",
        ),
        Flag(
            "outlier_component", "At least one component fails far more often than the others at its plant."
        ),
        Flag(
            "calendar_trend",
            "The level has changed over the years. The published rates are at the latest period's level.",
        ),
        Flag(
            "age_or_calendar",
            "The components are of about one vintage, so age cannot be told from calendar time. Any change "
            "was put down to age.",
        ),
        Flag("model_dropped", "A model was left out of the average, and its weight was negligible."),
        Flag(
            "loo_unreliable",
            "A leave-one-out score is approximate. That matters only under weighting by stacking.",
        ),
        Flag(
            "range_bound",
            "A parameter presses on a bound of its prior, such as one in model.ranges, so that bound shapes "
            "the result.",
        ),
    ]
}


def flags_of(summary: Row) -> list[Flag]:
    names = [summary["status"], *(summary.get("flags") or "").replace(",", " ").split()]
    return [FLAGS.get(name) or Flag(name, "") for name in dict.fromkeys(names) if name != "ok"]


def has_flag(summary: Row, name: str) -> bool:
    """Whether the series' flags list this one."""
    return name in (summary.get("flags") or "").split(",")


def is_ageing(summary: Row) -> bool:
    return known(summary.get("p_ageing")) and summary["p_ageing"] > AGEING_FROM


def oldest_bin(curve: Sequence[Row], up_to: float | None = None) -> Row | None:
    """The last observed row of the fleet's curve, if it has several. `up_to` passes over a few old items."""
    observed = [row for row in curve if known(row.get("age_from")) and not row.get("extrapolated")]
    if len(observed) < 2:
        return None
    observed = [row for row in observed if row["age_to"] <= (up_to or 0) * (1 + 1e-9)] or observed
    return max(observed, key=lambda row: (row["age_to"], row["age_to"] - row["age_from"]))


def with_untested_ageing_blank(summary: Row, models: Sequence[Row], curve: Sequence[Row]) -> Row:
    """With one age or only a constant trend, `p_ageing` is bound to be 0, which would read as evidence."""
    is_tested = oldest_bin(curve) is not None and list(trend_weights(models)) != ["constant"]
    return summary if is_tested else {**summary, "p_ageing": None}


def sentence(summary: Row, models: Sequence[Row], curve: Sequence[Row]) -> str:
    """`curve` is the fleet's rows of `rates`."""
    if not known(summary.get("mean")):
        return f"{_without_model(summary)}."
    text = _with_model(summary, models, oldest_bin(curve, summary.get("ageing_age")))
    if not summary.get("exposure"):
        text = f"With no operating experience to go by, t{text[1:]}"
    if has_flag(summary, "calendar_trend"):
        text += f"; that is at today's level, while past years averaged {formats.rate(summary['mean'])}"
    return f"{text}." if summary["status"] == "ok" else f"{text}, but the series is flagged (see below)."


def _experience(summary: Row) -> str:
    failures = counted(summary["failures"], "failure") if summary["failures"] else "no failures"
    return f"{failures} in {formats.exposure(summary['exposure'])} {formats.exposure_unit(summary)}"


def _level(summary: Row, row: Row) -> str:
    mean, low, high = (formats.rate(row.get(name)) for name in ("mean", "p05", "p95"))
    return f"{mean} {formats.per_unit(summary)} (90% interval {low} to {high})"


def _without_model(summary: Row) -> str:
    if not summary.get("exposure") or not known(summary.get("jeffreys_mean")):
        return "Nothing could be estimated for this series"
    jeffreys = {name: summary.get(f"jeffreys_{name}") for name in ("mean", "p05", "p95")}
    return (
        "No model could be fitted, so all there is to go by is the constant estimate from "
        f"{_experience(summary)}: {_level(summary, jeffreys)}"
    )


def _with_model(summary: Row, models: Sequence[Row], last: Row | None) -> str:
    today = {name: summary.get(f"today_{name}") or summary.get(name) for name in ("mean", "p05", "p95")}
    subject, overall = f"The {formats.quantity(summary)}", _level(summary, today)
    if known(summary.get("plant_cv")):
        subject = f"The average plant's {formats.quantity(summary)}"
    if summary.get("exposure") and not summary["failures"] and not is_ageing(summary):
        return (
            f"With {_experience(summary)}, {subject.lower()} is under {formats.rate(today['p95'])} "
            f"{formats.per_unit(summary)} with 95% probability, and the records cannot show a trend with age"
        )
    if last is None:
        return f"{subject} is {overall}, and without data at several ages nothing can be said about ageing"
    if list(trend_weights(models)) == ["constant"] or not known(summary.get("p_ageing")):
        return f"{subject} is {overall}, and ageing was not tested, since only a constant trend was fitted"
    chance = formats.probability_in_words(summary["p_ageing"])
    oldest = f"at age {formats.ages(last)} {summary['age_unit']} it is {_level(summary, last)}"
    against = f"against {formats.rate(today['mean'])} over all observed ages"
    if is_ageing(summary):
        return f"{subject} rises with age ({chance}): {oldest}, {against}"
    if summary["p_ageing"] > _LIKELY:
        return f"{subject} may rise with age, though the evidence is not firm ({chance}): {oldest}, {against}"
    if known(last.get("p95")) and last["p95"] < (today["mean"] or 0):
        return f"{subject} has fallen with age: {oldest}, {against}"
    return f"{subject} shows no clear rise with age ({chance}), and over the observed ages it is {overall}"
