import pandas as pd
import pytest

from fleetrate.records.findings import Findings
from fleetrate.records.rules.suite import Rule, Suite


def rows(values):
    return pd.DataFrame({"file": "f.csv", "row": range(2, len(values) + 2), "age": values}).iloc[::-1]


def test_every_unexpected_row_is_reported_not_only_the_first_200():
    findings = Findings()
    with Suite("counts", rows([-1.0, 1.0] * 300), findings) as suite:
        suite.not_negative("age")
    assert findings.to_frame()["row"].tolist() == list(range(2, 602, 2))


def test_a_crashed_expectation_never_passes():
    with (
        pytest.raises(RuntimeError, match="could not run"),
        Suite("counts", rows(["x"]), Findings()) as suite,
    ):
        suite.between(suite.rows["age"], 0, 1, Rule("range", "age", ""))
