import re

from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_release import AWKWARD_TEXTS

from fleetrate.publish.report.names import file_stem, page_name


def test_names_differ_on_a_disk_that_ignores_case_and_accents():
    groups = [
        *AWKWARD_TEXTS,
        "pump",
        "Pump",
        "PUMP",
        "caf\u00e9",
        "cafe\u0301",
        "x" * 299,
        "a",
        "a/b",
        "../a",
    ]
    keys = [(group, mode) for group in groups for mode in (None, "", "b", "B")] + [("a b", "c"), ("a", "b c")]
    assert len({file_stem(*key).casefold() for key in keys}) == len(keys)


def test_a_name_depends_only_on_its_series():
    # printf '["Pompe \\u00e0 eau", "FTR"]' | sha256sum
    assert page_name("Pompe à eau", "FTR") == "pompe-a-eau-ftr-b8a01abb24cb.html"


@settings(derandomize=True, deadline=None)
@given(st.text(max_size=400), st.none() | st.text())
def test_any_text_gives_a_short_plain_name(group, mode):
    assert re.fullmatch("[a-z0-9][a-z0-9-]{0,47}-[0-9a-f]{12}", file_stem(group, mode))
