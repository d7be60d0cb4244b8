"""A series' flags, and the status that follows from them."""

from collections.abc import Collection, Mapping

STATUS_FLAGS = (
    "failed", "records_stop", "incomplete", "outlier_cell", "poor_fit", "records_excluded", "prior_conflict",
    "unresolved", "misses_data",
)  # fmt: skip
INFORMING_FLAGS = (
    "no_failures", "pooled", "outlier_plant", "plant_differs", "outlier_component", "calendar_trend",
    "age_or_calendar", "model_dropped", "loo_unreliable", "range_bound",
)  # fmt: skip

NEGLIGIBLE_WEIGHT = 0.01
POOR_FIT_LIMIT = 0.01
CONFLICT_LIMIT = 0.02  # two-sided, so 1% in either tail
# These three bound the chance that any bin, cell or plant of an ordinary series is singled out.
ONE_BIN_LIMIT = 0.002
OUTLIER_CELL_LIMIT = 0.005
PLANT_SHAPE_LIMIT = 0.01
SILENCE_LIMIT = 0.1  # by which a brief silence, or a plant's, may move the fleet's mean


def status_and_flags(applies: Mapping[str, bool], of_some_rows: Collection[str] = ()) -> tuple[str, str]:
    """The first flag that applies and changes the status, or ok; and all that apply, if only to some rows."""
    flags = [flag for flag in STATUS_FLAGS + INFORMING_FLAGS if applies.get(flag) or flag in of_some_rows]
    return next((flag for flag in STATUS_FLAGS if applies.get(flag)), "ok"), ",".join(flags)
