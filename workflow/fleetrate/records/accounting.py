"""Account for every row that reports failures, and for every row of any table that was passed over."""

import pandas as pd

from fleetrate.records.checked import SERIES
from fleetrate.records.findings import Findings
from fleetrate.records.limits import MAX_COUNT
from fleetrate.records.rules.failures import COUNTED, EXCLUDED, FILTERED
from fleetrate.records.spelling import listed
from fleetrate.records.validation import Validated

_KEY = ["table", *SERIES, "outcome", "rule"]


def ledger(validated: Validated, findings: Findings) -> pd.DataFrame:
    """Each row of failures and counts with its final outcome, and the rule if it was excluded."""
    failures = validated.all_failures
    unknown, known = failures["component"][failures["unit"] < 0], validated.records.components["component"]
    # Where another plant has the id, the slip may be in the plant.
    elsewhere = failures.index.isin(unknown.index[unknown.isin(known[known.isin(unknown)])])
    parts = {
        "failures": failures[[*SERIES, "outcome", "left_out"]].assign(
            plant=failures["plant"].mask(elsewhere), failures=failures["count"]
        ),
        "counts": validated.all_counts[[*SERIES, "failures"]].assign(outcome=COUNTED),
    }
    rows = pd.concat(
        [part.assign(table=table, rule=findings.reasons(table, part)) for table, part in parts.items()],
        ignore_index=True,
    )
    return rows.assign(
        outcome=rows["outcome"].mask(rows["rule"].notna(), EXCLUDED),
        rule=rows["rule"].mask(rows["left_out"].eq(True), "unknown_date"),
    )


def accounting(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The published totals. A row whose number of failures is unreadable adds none."""
    failures = rows["failures"].where(rows["failures"].between(0, MAX_COUNT) & (rows["failures"] % 1 == 0), 0)
    passed_over = pd.DataFrame(findings.passed_over, columns=[*_KEY, "rows", "failures"])
    kinds = dict.fromkeys(_KEY, "str") | {"rows": "int64", "failures": "int64"}
    parts = (rows[_KEY].assign(rows=1, failures=failures), passed_over)
    return pd.concat(part.astype(kinds) for part in parts).groupby(_KEY, dropna=False).sum().reset_index()


def tally_lines(validated: Validated, component_rows: int) -> list[str]:
    """For the terminal: what the severity filter left out, and what became of the components."""
    failures, items, lines = validated.all_failures, validated.records.components, []
    filtered = (failures["outcome"] == FILTERED) & ~failures["left_out"]
    severities = failures["severity"][filtered].fillna("without a severity")
    if not severities.empty:
        counts = severities.value_counts().sort_index().sort_values(ascending=False, kind="stable")
        lines.append("  filtered: " + listed(f"{count:,} {name}" for name, count in counts.items()))
    if component_rows:
        observed = int((items["end"] > items["start"]).sum())
        left_out = int(validated.register.timeline["left_out"].sum())
        component_rows, excluded = (
            component_rows - left_out,
            len(validated.register.rows) - left_out - len(items),
        )
        lines.append(
            f"Rows of components: {component_rows:,} = {observed:,} observed + "
            f"{component_rows - observed - excluded:,} outside window + {excluded:,} excluded"
        )
    return lines
