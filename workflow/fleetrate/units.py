"""Units of age and of published rates."""

HOURS_PER_YEAR = 8766.0
HOURS_PER_AGE_UNIT = {"years": HOURS_PER_YEAR, "days": 24.0, "hours": 1.0}
PER_HOUR = "1/h"
PER_DEMAND = "1/demand"
