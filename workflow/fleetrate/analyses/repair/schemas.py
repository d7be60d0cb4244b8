"""The published table of repair."""

from fleetrate.publish.columns import NOTE, SERIES, count, interval, number, table, text

_REPAIR_STATUS = text(
    "status",
    "ok, failed, no_repair_times, records_stop, records_excluded, prior_conflict, poor_fit or prior_only",
)

SCHEMAS = {
    "repair": table(
        "Repair rate, time to repair and unavailability: a row per series",
        *SERIES,
        text("basis", "calendar_hours, run_hours or demands"),
        count("repairs", "Failures with a repair time"),
        count("untimed", "Failures without one: they count in the failure rate only"),
        number("repair_hours", "Total of the repair times", "hours"),
        number("repair_cv", "Their standard deviation over their mean; about 1 if they are exponential"),
        *(
            number(f"weight_{name}", f"Posterior probability of the {name} family")
            for name in ("exponential", "lognormal", "weibull")
        ),
        text("prior", "jeffreys, or how the sources were combined: single, pool, weighted or chebyshev"),
        *interval("rate", "the repair rate", "1/h"),
        *interval("mttr", "the mean time to repair", "hours"),
        number("failure_mean", "Mean of the constant failure rate that is used", "1/h or 1/demand"),
        *interval("unavailability", "the hours in repair over those and the basis' hours; null for demands"),
        number("hours_per_demand", "Mean hours of repair that a demand causes; null for rates", "hours"),
        _REPAIR_STATUS,
        NOTE,
    ),
}
