import re
from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

from fleetrate.publish.open_psa_names import age_prefix, parameter_name

IDENTIFIER = re.compile(r"[A-Za-z]\w*(-\w+)*", re.ASCII)


@settings(derandomize=True, deadline=None)
@given(st.text(), st.text(), st.floats(0, 1e9))
def test_any_text_gives_a_valid_name(group, mode, age):
    assert IDENTIFIER.fullmatch(parameter_name(age_prefix(age, "days"), group, mode))


def test_lookalike_ids_never_share_a_name():
    texts = ["".join(chars) for size in range(4) for chars in product("a_- é", repeat=size)]
    assert len({parameter_name("generic", *ids) for ids in product(texts, texts)}) == len(texts) ** 2


def test_an_id_cannot_imitate_a_hashed_one():
    hashed = parameter_name("generic", "a b")
    assert parameter_name("generic", hashed.removeprefix("generic-")) != hashed


def test_names_are_as_documented():
    """Users' PSA models hold these names, so they may never change."""
    assert parameter_name("generic", "MOV", "fail_to_open") == "generic-MOV-fail_to_open"
    assert parameter_name(age_prefix(2.5, "years"), "XVM-SWS", "SOP") == "age2p5y-XVM__SWS-SOP"
    assert parameter_name("current", "feed pump", "1") == "current-feed_pump___90ff452f5d-1"
