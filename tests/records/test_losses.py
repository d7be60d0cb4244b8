import shutil
from pathlib import Path

import pytest
from record_studies import EXCLUDE, run, run_with

from fleetrate.config_file import load_settings

WATER_MAINS = Path(__file__).parents[3] / "shared/cases/water-mains"
FLEET = {
    "components": """
        plant,component,group,in_service
        A,p,pump,2001-01-01
        A,f,fan,2001-01-01
        B,t,tank,2001-01-01
    """,
    "modes": "group,mode,basis\n"
    + "".join(
        f"{series},calendar_hours\n" for series in ("pump,leak", "pump,stuck", "fan,stuck", "tank,leak")
    ),
}


@pytest.mark.parametrize(
    ("row", "flagged"),
    [
        ("A,p,never,leak", {"pump leak"}),
        ("A,p,2006-01-01,leek", {"pump leak", "pump stuck"}),
        ("A,x,2006-01-01,stuck", {"pump stuck", "fan stuck"}),
        ("A,x,2006-01-01,", {"pump leak", "pump stuck", "fan stuck"}),
        ("A,t,2006-01-01,leak", {"pump leak", "tank leak"}),
        ("Z,x,2006-01-01,leak", {"pump leak", "tank leak"}),
    ],
)
def test_an_excluded_failure_flags_every_series_that_could_own_it(tmp_path, row, flagged):
    result = run(tmp_path, FLEET | {"failures": f"plant,component,date,mode\n{row}\n"}, EXCLUDE)
    series = result["series"].query("records_excluded")
    assert set(series["group"] + " " + series["mode"]) == flagged


@pytest.mark.skipif(not WATER_MAINS.exists(), reason="the Kitchener water mains are not part of the project")
def test_a_real_register_is_told_what_it_lacks(tmp_path):
    for name in ("data/raw/components.csv", "data/raw/failures.csv", "config/config.yaml"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(WATER_MAINS / name, tmp_path / name)
    result = run_with(tmp_path, load_settings(tmp_path))
    cast_iron = result["bins"].query("group == 'CI'")
    assert cast_iron["failures"].sum() == 1372
    assert cast_iron["exposure"].sum() == pytest.approx(3.723689e10, rel=1e-6)
    assert result["accounting"]["rows"].sum() == 2766
    assert result.messages("survivors_only")
    assert "filtered: 30 CANCELLED" in result.text
    assert "15,903 = 15,761 observed + 7 outside window + 135 excluded" in result.text
    assert len(result.text.splitlines()) < 120
