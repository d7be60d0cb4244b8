"""Schemas of the tables that are computed series by series."""

import pyarrow as pa

from fleetrate.publish.columns import (
    AGE_UNIT,
    AGE_UNIT_COLUMN,
    AGES,
    EXPOSURE_UNIT,
    PLANT,
    RATE_UNIT,
    SERIES,
    UNIT,
    column,
    count,
    flag,
    number,
    quantiles,
    table,
    text,
)
from fleetrate.publish.model_schemas import MODEL, MODEL_SCHEMAS, PPP_BINS

_SCOPE = text("scope", "fleet, new_plant, plant, period or generic")
_MEAN = number("mean", "Posterior mean", RATE_UNIT)
_MEAN_MCSE = number("mean_mcse", "Monte Carlo standard error of the mean; 0 where it is exact", RATE_UNIT)
_DISTRIBUTION = [
    UNIT,
    _MEAN,
    number("sd", "Posterior standard deviation", RATE_UNIT),
    *quantiles(RATE_UNIT),
    number("error_factor", "p95 / p50"),
    text("distribution", "Family of alpha and beta: gamma or beta"),
    number("alpha", "First parameter of the distribution with this mean and, as nearly as it can, this p95"),
    number("beta", "Second parameter; for a gamma its rate", EXPOSURE_UNIT),
    _MEAN_MCSE,
]
_EXTRAPOLATED = flag("extrapolated", "Reaches outside the observed ages, or into a wide gap in them")
_ROW_STATUS = text(
    "status", "The series' status, or the row's own: records_stop, plant_differs, misses_data or unresolved"
)
_FAILURES = count("failures", "Failures counted")
_EXPOSURE = number("exposure", "Exposure", EXPOSURE_UNIT)
_YEARS = [
    number("year_from", "Start of the calendar period", "decimal years"),
    number("year_to", "Its end, not included", "decimal years"),
]
_P_TAIL = number("p_tail", "Probability that a replicated count is at least the observed one")
_EXPECTED = number("expected", "Mean of the replicated count")


def _per_draw(name: str, kind: pa.DataType, description: str) -> pa.Field:
    return column(name, pa.list_(kind), description)


RATE_SCHEMAS = {
    "rates": table(
        "Model-averaged rates at today's calendar level: a row per series, scope, plant and age",
        *SERIES, _SCOPE, PLANT, *AGES, AGE_UNIT_COLUMN, *_DISTRIBUTION, _EXTRAPOLATED, _ROW_STATUS,
    ),
    "trend_rates": table(
        "Rates under each model alone: a row per model, scope and age",
        *SERIES, *MODEL, _SCOPE, PLANT, *AGES, AGE_UNIT_COLUMN, *_DISTRIBUTION, _EXTRAPOLATED,
        text("status", "The model's status, or unresolved if the draws do not resolve this mean"),
    ),
    "generic": table(
        "One age-free distribution per series: over its observed ages, at today's calendar level, and with "
        "the variation between plants, components and bins",
        *SERIES,
        text("scope", "new_plant where a spread between plants was estimated, else fleet"),
        *_DISTRIBUTION,
        _ROW_STATUS,
    ),
    "current": table(
        "Rates of the components in service through the coming period: a row per series and plant, "
        "and one for the fleet",
        *SERIES,
        text("scope", "plant, or fleet for all plants' components together"),
        PLANT,
        column("date_from", pa.date32(), "First day of the period; null for records without dates"),
        number("years", "Length of the period", "years"),
        number("components", "Components in service at its start"),
        number("age_mean", "Their exposure-weighted mean age through the period", AGE_UNIT),
        AGE_UNIT_COLUMN,
        number("exposure", "Their expected exposure", EXPOSURE_UNIT),
        *_DISTRIBUTION,
        number("expected_failures", "Mean number of failures in the period"),
        number("failures_p05", "5% quantile of the number of failures"),
        number("failures_p50", "Median number of failures"),
        number("failures_p95", "95% quantile of the number of failures"),
        number("constant_mean", "The estimate for the same components if age is ignored", RATE_UNIT),
        number("ratio_to_constant", "mean / constant_mean"),
        _EXTRAPOLATED,
        _ROW_STATUS,
    ),
    "summary": table(
        "A row per series",
        *SERIES,
        text("basis", "calendar_hours, run_hours or demands"),
        UNIT,
        _FAILURES,
        _EXPOSURE,
        count("plants", "Plants with exposure"),
        count("components", "Component records with exposure; null for counts that came binned"),
        number("jeffreys_mean", "Mean of the constant rate under the Jeffreys prior", RATE_UNIT),
        number("jeffreys_p05", "Its 5% quantile", RATE_UNIT),
        number("jeffreys_p50", "Its median", RATE_UNIT),
        number("jeffreys_p95", "Its 95% quantile", RATE_UNIT),
        number("mean", "Mean of the fleet curve over the observed exposure and years", RATE_UNIT),
        number("p05", "Its 5% quantile", RATE_UNIT),
        number("p50", "Its median", RATE_UNIT),
        number("p95", "Its 95% quantile", RATE_UNIT),
        _MEAN_MCSE,
        number("today_mean", "Mean of the fleet curve over the observed ages, at today's level", RATE_UNIT),
        number("today_p05", "Its 5% quantile", RATE_UNIT),
        number("today_p50", "Its median", RATE_UNIT),
        number("today_p95", "Its 95% quantile", RATE_UNIT),
        number("p_ageing", "Probability that the rate at ageing_age exceeds that at half of it, at one date"),
        number("ageing_ratio", "Median of the rate at ageing_age over that at half of it, at one date"),
        number("ageing_age", "The age under which 99% of the exposure lies", AGE_UNIT),
        text("best_trend", "The trend with the most weight, its scatters taken together"),
        number("plant_cv", "Median coefficient of variation between plants; null if pooled"),
        number("dispersion", "The counts' variance over their mean, from bursts; 1 without"),
        number("component_sd", "Coefficient of variation between components; null if none was found"),
        count("outlier_components", "Components that stand out in component_rates"),
        PPP_BINS,
        text("export_scope", "The scope of rates that exports take as the generic value by age"),
        number("age_from", "Youngest observed age", AGE_UNIT),
        number("age_to", "Oldest observed age", AGE_UNIT),
        AGE_UNIT_COLUMN,
        column("date_from", pa.date32(), "First day observed"),
        column("date_to", pa.date32(), "Last day observed"),
        text("description", "From the modes table"),
        text("boundary", "From the modes table"),
        text("status", "ok, or the first flag that changes the status of the whole series"),
        text("flags", "Every flag that applies, separated by commas"),
        text("data_hash", "Changes when the series' bins, estimates, sources or components in service do"),
        text("config_hash", "Changes when a setting that affects the series does"),
    ),
    **MODEL_SCHEMAS,
    "bins": table(
        "The data as binned: a row per series, plant and bin", *SERIES, PLANT, *AGES, _FAILURES, _EXPOSURE
    ),
    "bin_checks": table(
        "Each age bin's count against the averaged posterior predictive distribution",
        *SERIES, *AGES, _FAILURES, _EXPOSURE,
        _EXPECTED,
        *quantiles("failures"),
        _P_TAIL,
        number("expected_on_curve", "The mean count without the bin's own scatter"),
    ),
    "model_checks": table(
        "Each model's counts, from 210 replicates: a row per model and age bin",
        *SERIES, *MODEL, *AGES, _EXPECTED,
        number("p05", "Its 5% quantile"),
        number("p95", "Its 95% quantile"),
    ),
    "calendar": table(
        "The level by calendar time: a row per series and period, where dates can be told from age",
        *SERIES, *_YEARS, _FAILURES, _EXPOSURE,
        number("mean", "Mean of the period's level over the latest period's; null if no model has the term"),
        *quantiles(),
        _EXPECTED,
        number("failures_p05", "Its 5% quantile"),
        number("failures_p95", "Its 95% quantile"),
        _P_TAIL,
    ),
    "effects": table(
        "The covariates' effects: a row per series and number, or level of a category",
        *SERIES,
        text("covariate", "The column, as model.covariates names it"),
        text("level", "The level; null for a number"),
        text("reference", "The level with the most exposure; null for a number"),
        number("covariate_sd", "A number's standard deviation over the exposure; null for a category"),
        number("mean", "Mean rate ratio, or odds ratio: against the reference, or for one unit more"),
        *quantiles(),
        _FAILURES, _EXPOSURE, UNIT,
        number("rate_mean", "Today's fleet rate over the observed ages, were all of this level", RATE_UNIT),
        number("rate_p05", "Its 5% quantile", RATE_UNIT),
        number("rate_p50", "Its median", RATE_UNIT),
        number("rate_p95", "Its 95% quantile", RATE_UNIT),
    ),
    "outlier_cells": table(
        "The cells behind the flag outlier_cell",
        *SERIES, PLANT, *AGES, *_YEARS, _FAILURES, _EXPOSURE,
        number("expected", "The failures that the other cells predict"),
        number("moved", "The fleet mean that they move most, over its value without them"),
    ),
    "estimates": table(
        "The experts' estimates, in the published unit",
        *SERIES,
        text("source", "Who gave the estimate"),
        PLANT,
        number("age", "The age that it is for", AGE_UNIT),
        AGE_UNIT_COLUMN, UNIT,
        number("median", "The estimate", RATE_UNIT),
        number("error_factor", "Its 95% quantile over its median"),
        number("p05", "Its 5% quantile", RATE_UNIT),
        number("p95", "Its 95% quantile", RATE_UNIT),
    ),
    "plants": table(
        "A row per series and plant, unless the plants were fitted as one",
        *SERIES, PLANT, _FAILURES, _EXPOSURE,
        number("mean", "Posterior mean of the plant's multiplier on the fleet's rate, or odds"),
        number("sd", "Its standard deviation"),
        *quantiles(),
        number("p_tail", "Two-sided probability of so extreme a count, predicted from the other plants"),
        flag("outlier", "The plant stands out"),
        flag("differs", "The shared shape does not fit the plant"),
    ),
    "spread": table(
        "The distribution curve of the plants' multipliers, with its uncertainty band",
        *SERIES,
        number("multiplier", "A multiple of the fleet's mean rate, or odds"),
        number("rate", "The rate that it stands for, over the observed exposure", RATE_UNIT),
        UNIT,
        number("mean", "Expected share of plants at or under this rate"),
        *quantiles(),
    ),
    "priors": table(
        "The prior from generic sources: a row per series that has them",
        *SERIES,
        text("method", "single, pool, weighted or chebyshev"),
        text("distribution", "Family of the prior"),
        UNIT,
        number("mean", "Prior mean", RATE_UNIT),
        number("sd", "Prior standard deviation", RATE_UNIT),
        number("p50", "Prior median", RATE_UNIT),
        number("p95", "Prior 95% quantile", RATE_UNIT),
        number("p_conflict", "Two-sided prior predictive probability of so extreme a count"),
    ),
    "draws": table(
        "Equally weighted draws of the averaged curve, a row per model that has any. The curve, in odds for "
        "demands, is scale x formula(theta, age / age_scale)",
        *SERIES, *MODEL, UNIT,
        number("age_scale", "The age that the formula takes as 1", AGE_UNIT),
        _per_draw("theta", pa.float64(), "The formula's parameters, draw after draw"),
        _per_draw("scale", pa.float64(), "The factor on the formula, per draw"),
        _per_draw("scatter_sd", pa.float32(), "Size of the scatter, per draw; empty without scatter"),
        _per_draw("plant_cv", pa.float32(), "Spread between plants, per draw; empty if pooled"),
        column("plants", pa.list_(pa.string()), "The plants in the fit; empty if they have no names"),
        _per_draw("plant_multipliers", pa.float32(), "The plants' multipliers, draw after draw, if any"),
        column("bins_from", pa.list_(pa.float64()), "Where each fitted bin starts; empty without ages"),
        column("bins_to", pa.list_(pa.float64()), "Where each fitted bin ends"),
        _per_draw("bin_multipliers", pa.float32(), "The bins' scatter, draw after draw, if any"),
        flag("damped", "The formula's change beyond age_scale is bounded"),
        column("period_edges", pa.list_(pa.float64()), "Of the calendar periods, in decimal years, if any"),
        _per_draw("calendar", pa.float32(), "The periods' levels, draw after draw, if any"),
        _per_draw(
            "calendar_outlook",
            pa.float32(),
            "Four logarithms per draw, for a period: drift, the walk's sd, the noise's sd, the latest noise",
        ),
        text("design", "In a series' first row, as JSON: its covariates, and each plant's exposure by kind"),
        _per_draw("effects", pa.float32(), "Log effects of the design's columns, draw after draw, if any"),
        _per_draw("effect_offset", pa.float32(), "The observed mix's log effect, which is taken off"),
        number("component_cv", "Coefficient of variation between components; 0 if none was found"),
    ),
}  # fmt: skip
