"""Schemas of the tables for reliability growth, deterioration, lifetimes and repair."""

import pyarrow as pa

from fleetrate.publish.columns import (
    AGE_UNIT,
    AGE_UNIT_COLUMN,
    GROUP,
    PLANT,
    SERIES,
    count,
    flag,
    number,
    quantiles,
    table,
    text,
)

_VALUE_UNIT = "that of the readings"
_TIME_UNIT = "see column unit"
_LAMBDA_UNIT = "failures per period"
_NOTE = text("note", "The reason for the status, and what else a reader should know")
_FIT_STATUS = text("status", "ok, failed, unconverged or poor_fit")
_REPAIR_STATUS = text(
    "status", "ok, failed, no_repair_times, records_excluded, prior_conflict, poor_fit or prior_only"
)
_LIFETIME = [
    *SERIES,
    text("variable", "first_failure (the age at it) or repair (its duration)"),
    text("unit", "The study's age_unit for first_failure, hours for repair"),
]


def _interval(name: str, description: str, unit: str = "") -> list[pa.Field]:
    return [
        number(f"{name}_mean", f"Posterior mean of {description}", unit),
        number(f"{name}_p05", "Its 5% quantile", unit),
        number(f"{name}_p50", "Its median", unit),
        number(f"{name}_p95", "Its 95% quantile", unit),
    ]


def _stage_parameter(name: str, description: str, unit: str = "") -> list[pa.Field]:
    return [
        number(f"{name}_prior_mean", f"Prior mean of {name}; null in the first stage", unit),
        number(f"{name}_prior_sd", "Its prior standard deviation", unit),
        *_interval(name, description, unit),
        number(f"{name}_sd", "Its posterior standard deviation", unit),
    ]


METHOD_SCHEMAS = {
    "growth": table(
        "Reliability growth: a row per group and stage",
        GROUP,
        count("stage", "Stage of development"),
        count("components", "Copies on test"),
        count("failures", "Their failures in this stage"),
        number("improvement_low", "Lower end of the belief in lambda over the stage before's"),
        number("improvement_high", "Its upper end"),
        *_stage_parameter("beta", "beta, the power of age in a unit's expected failures"),
        *_stage_parameter("lambda", "lambda, a new unit's expected failures in one period", _LAMBDA_UNIT),
        number("p_target", "Probability that a new fleet has at most growth.max_failures in one period"),
        flag("accepted", "p_target has reached growth.confidence, so development can stop"),
        number("p_falling", "Probability of failures as early as those so far, if beta were 1"),
        number("p_conflict", "Two-sided prior predictive probability of the stage's count; null at first"),
        text("status", "ok, failed, poor_fit, prior_conflict or records_excluded"),
        _NOTE,
    ),
    "deterioration": table(
        "Deterioration by age: a row per group, scope and age",
        GROUP,
        text("scope", "fleet (the mean path) or new_unit (the true value of a unit not in the data)"),
        number("age", "Age; null if the fit failed", AGE_UNIT),
        AGE_UNIT_COLUMN,
        number("mean", "Posterior mean", _VALUE_UNIT),
        *quantiles(_VALUE_UNIT),
        number("mean_mcse", "Monte Carlo standard error of the mean", _VALUE_UNIT),
        number("p_over_limit", "Probability of being over deterioration.limit; null without a limit"),
        flag("extrapolated", "Outside the ages of the readings and estimates"),
        text("status", "The fit's status; or unresolved, or prior_only, on the row's own account"),
    ),
    "deterioration_fits": table(
        "The fit of the gamma process: a row per group",
        GROUP,
        text("readings", "paths or independent"),
        count("components", "Units with a reading after age 0"),
        count("inspections", "Readings after age 0"),
        count("estimates", "Expert estimates after age 0"),
        number("limit", "deterioration.limit", _VALUE_UNIT),
        number("ppp_path", "Posterior predictive p-value of the readings' departure from the power law"),
        number("rhat_max", "Largest rank-normalised split R-hat"),
        number("ess_min", "Smallest bulk effective sample size"),
        count("divergences", "Divergent transitions"),
        count("draws", "Posterior draws"),
        _FIT_STATUS,
        _NOTE,
    ),
    "deterioration_parameters": table(
        "A row per group and parameter of the gamma process",
        GROUP,
        text("parameter", "scale, shape, rate and, for paths, unit_sd and noise_sd"),
        number("mean", "Posterior mean"),
        number("sd", "Posterior standard deviation"),
        *quantiles(),
        _FIT_STATUS,
    ),
    "remaining_life": table(
        "Time from its last reading until a unit passes the limit: a row per inspected unit",
        GROUP, PLANT,
        text("component", "The unit"),
        count("inspections", "Its readings after age 0"),
        number("age", "Age at its last reading", AGE_UNIT),
        AGE_UNIT_COLUMN,
        number("value", "Its last reading", _VALUE_UNIT),
        number("level", "Posterior mean of its true value then", _VALUE_UNIT),
        number("multiplier", "Posterior mean of its pace over the fleet's"),
        number("p_over_limit", "Probability that it was over the limit then; null without a limit"),
        *quantiles(AGE_UNIT),
        flag("extrapolated", "The median life ends after the oldest age in the data"),
        _FIT_STATUS,
    ),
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
        text("status", "ok, failed or records_excluded"),
        _NOTE,
    ),
    "lifetime_curves": table(
        "The same distributions as curves, over the observed times: a row per series, variable and time",
        *_LIFETIME,
        number("time", "Age, or duration of repair", _TIME_UNIT),
        number("at_risk", "Quantity under observation then"),
        number("mean", "Predictive probability of a failure, or a finished repair, by then"),
        number("p05", "5% quantile of that probability's posterior"),
        number("p95", "Its 95% quantile"),
    ),
    "repair": table(
        "Repair rate, time to repair and unavailability: a row per series",
        *SERIES,
        text("basis", "calendar_hours, run_hours or demands"),
        count("repairs", "Failures with a repair time"),
        count("untimed", "Failures without one: they count in the failure rate only"),
        number("repair_hours", "Total of the repair times", "hours"),
        number("repair_cv", "Their standard deviation over their mean; the model expects about 1"),
        text("prior", "jeffreys, or how the sources were combined: single, pool, weighted or chebyshev"),
        *_interval("rate", "the repair rate", "1/h"),
        *_interval("mttr", "the mean time to repair", "hours"),
        number("failure_mean", "Mean of the constant failure rate that is used", "1/h or 1/demand"),
        *_interval("unavailability", "the hours in repair over those and the basis' hours; null for demands"),
        number("hours_per_demand", "Mean hours of repair that a demand causes; null for rates", "hours"),
        _REPAIR_STATUS,
        _NOTE,
    ),
}  # fmt: skip
