import pytest
from record_studies import run

from fleetrate.exposure.grid import auto_width


@pytest.mark.parametrize(
    ("span", "unit", "width"),
    [
        (5, "years", 1),
        (40, "years", 1),
        (41, "years", 2),
        (130, "years", 5),
        (4, "years", 0.2),
        (761, "days", 50),
        (3000, "days", 365.25),
        (4000, "hours", 200),
        (87660, "hours", 8766),
    ],
)
def test_auto_width(span, unit, width):
    assert auto_width(span, unit) == width


def test_decimal_widths_have_exact_edges_and_groups_their_own(tmp_path):
    files = {
        "components": "component,group,age_from,age_to\na,fine,0.3,0.7\nb,coarse,0,0.7\n",
        "failures": "component,age,count\na,0.3,1\na,0.6,2\na,0.7,4\n",
    }
    result = run(tmp_path, files, groups={"fine": {"bins": {"width": 0.1}}})
    assert result.cells("failures", group="fine") == {0.3: 1, 0.4: 0, 0.5: 0, 0.6: 6}
    assert result.cells("exposure", group="coarse") == {0: pytest.approx(0.7 * 8766)}
