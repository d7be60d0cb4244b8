"""The published tables of lifetimes."""

from fleetrate.publish.columns import NOTE, SERIES, flag, number, table, text

_TIME_UNIT = "see column unit"
_LIFETIME = [
    *SERIES,
    text("variable", "first_failure (the age at it) or repair (its duration)"),
    text("unit", "The study's age_unit for first_failure, hours for repair"),
]

SCHEMAS = {
    "lifetimes": table(
        "Percentiles without a formula: a row per series, variable and percentile",
        *_LIFETIME,
        number("percentile", "Per cent of the distribution at or under the estimate"),
        number("estimate", "That percentile of the predictive distribution", _TIME_UNIT),
        number("p05", "5% quantile of the percentile's posterior", _TIME_UNIT),
        number("p95", "Its 95% quantile", _TIME_UNIT),
        flag("rests_on_prior", "The estimate depends on times at which nothing was observed"),
        flag("interval_on_prior", "The same for either end of the interval"),
        number("events", "First failures, or repairs, observed"),
        number("censored", "Quantity that was last seen without a failure"),
        number("late_entries", "Quantity whose early life went unrecorded"),
        number("last_observed", "Longest time in the data", _TIME_UNIT),
        number("initial_mean", "Mean of the initial distribution, set or taken from the data", _TIME_UNIT),
        text("status", "ok, failed, records_stop or records_excluded"),
        NOTE,
    ),
    "lifetime_curves": table(
        "The same as curves, at observed times and publish.ages: a row per series, variable and time",
        *_LIFETIME,
        number("time", "Age, or duration of repair", _TIME_UNIT),
        number("at_risk", "Quantity under observation then"),
        number("mean", "Predictive probability of a failure, or a finished repair, by then"),
        number("p05", "5% quantile of that probability's posterior"),
        number("p95", "Its 95% quantile"),
        flag("extrapolated", "After the longest time in the data, so it rests on the initial distribution"),
    ),
}
