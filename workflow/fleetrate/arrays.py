"""The array type of the numerical code, and the quantiles that tables publish."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Columns = dict[str, Any]
"""A table as column name -> array or list. A scalar stands for a constant column."""

QUANTILES = {"p025": 0.025, "p05": 0.05, "p50": 0.5, "p95": 0.95, "p975": 0.975}
