"""Account for every row that reports failures."""

import pandas as pd

from fleetrate.records.checked import SERIES
from fleetrate.records.findings import Findings
from fleetrate.records.limits import MAX_COUNT
from fleetrate.records.rules.failures import COUNTED, EXCLUDED
from fleetrate.records.validation import Validated

_KEY = ["table", *SERIES, "outcome", "rule"]


def ledger(validated: Validated, findings: Findings) -> pd.DataFrame:
    """Each row of failures and counts with its final outcome, and the rule if it was excluded."""
    failures = validated.all_failures
    parts = {
        "failures": failures[[*SERIES, "plant", "outcome"]].assign(failures=failures["count"]),
        "counts": validated.all_counts[[*SERIES, "failures"]].assign(outcome=COUNTED),
    }
    rows = pd.concat(
        [part.assign(table=table, rule=findings.reasons(table, part)) for table, part in parts.items()],
        ignore_index=True,
    )
    return rows.assign(outcome=rows["outcome"].mask(rows["rule"].notna(), EXCLUDED))


def accounting(rows: pd.DataFrame) -> pd.DataFrame:
    """The published totals. A row whose number of failures is unreadable adds none."""
    failures = rows["failures"].where(rows["failures"].between(0, MAX_COUNT) & (rows["failures"] % 1 == 0), 0)
    totals = (
        failures.astype("int64").groupby([rows[name] for name in _KEY], dropna=False).agg(["size", "sum"])
    )
    return totals.set_axis(["rows", "failures"], axis="columns").reset_index()
