import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetrate.records.intervals import Intervals, overlapped

quick = settings(derandomize=True, deadline=None, max_examples=60)
triples = st.lists(
    st.tuples(st.integers(0, 2), st.integers(-5, 10), st.integers(1, 6)).map(lambda t: (*t[:2], t[1] + t[2])),
    max_size=8,
)


def intervals(rows):
    return Intervals.of(pd.DataFrame(rows, columns=["key", "start", "end"]), "key")


def points(keys, starts, ends):
    return sorted(
        (key, at) for key, start, end in zip(keys, starts, ends, strict=True) for at in np.arange(start, end)
    )


@quick
@given(triples, triples)
def test_cutting_agrees_with_sets_of_points(spans, holes):
    whole, merged = intervals(spans), intervals(holes).merged()
    covered = {(key, at) for key, start, end in holes for at in range(start, end)}
    assert points(merged.key, merged.start, merged.end) == sorted(covered)
    every = [(row, at, (key, at) in covered) for row, (key, a, b) in enumerate(spans) for at in range(a, b)]
    assert points(*whole.without(merged)) == [(row, at) for row, at, inside in every if not inside]
    source, _, start, end = whole.within(merged)
    assert points(source, start, end) == [(row, at) for row, at, inside in every if inside]


@quick
@given(triples.map(sorted))
def test_overlaps_agree_with_comparing_all_pairs(rows):
    frame = pd.DataFrame(rows, columns=["key", "start", "end"], dtype=float)
    found = overlapped(frame["key"], frame["start"], frame["end"])
    pairs = {
        (i, j) for i, a in enumerate(rows) for j, b in enumerate(rows[:i]) if a[0] == b[0] and a[1] < b[2]
    }
    assert set(found.index) == {later for later, _ in pairs}
    assert set(found.items()) <= pairs
