import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetrate.publish.report import formats


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_numbers_keep_three_digits(value):
    for write in (formats.number, formats.rate):
        assert float(write(value).replace(",", "")) == pytest.approx(value, rel=5.1e-3, abs=0)


@pytest.mark.parametrize(
    "write",
    [
        formats.rate,
        formats.number,
        formats.count,
        formats.score,
        formats.probability,
        formats.percent,
        formats.factor,
    ],
)
def test_a_missing_number_is_a_dash(write):
    assert write(None) == write(math.nan) == formats.MISSING


def test_chances_are_not_rounded_to_certainty():
    assert [formats.probability(p) for p in (0, 0.004, 0.5, 0.996, 1)] == [
        "<0.01",
        "<0.01",
        "0.50",
        ">0.99",
        ">0.99",
    ]
    assert [formats.percent(p) for p in (0, 0.004, 0.996, 1)] == ["0%", "<1%", ">99%", "100%"]


def test_long_names_keep_both_ends():
    short = formats.shortened("Emergency diesel generator, train " * 9 + "B", 20)
    assert short.startswith("Emergency") and short.endswith("train B") and formats.ems(short) <= 20
    assert formats.shortened("two\nlines\x07", 20) == "two lines\\x07"


def test_series_are_listed_as_people_count():
    rows = [{"group": group, "mode": "m"} for group in ("p10", "Q", "P2", "a")]
    assert [row["group"] for row in sorted(rows, key=formats.reading_order)] == ["a", "P2", "p10", "Q"]
