"""`fleetrate init --from`, and what `fleetrate check` then shows."""

import re

import pytest
import yaml
from export_formats import list_print, xlsx
from record_studies import run_with

from fleetrate.cli import main
from fleetrate.commands.init import config_text, init_study
from fleetrate.config_file import load_settings
from fleetrate.errors import UserError
from fleetrate.jobs.check import check
from fleetrate.resources import ROOT

ASSETS = [["Asset report"], [], ["Nr", "Site", "Asset type", "Install date"]]
ASSETS += [[f"P-{at}", "North", "pump", "13.01.2001"] for at in range(4)]
ORDERS = [["Work order", "Object", "Work type", "Reported date", "Downtime (min)"]]
ORDERS += [[at, f"P-{at % 3}", "PM" if at % 3 else "CM", f"15.06.{2005 + at}", 90] for at in range(7)]


def test_a_guess_can_be_checked_but_not_published(tmp_path, capsys):
    (tmp_path / "a.xlsx").write_bytes(xlsx({"Sheet1": ASSETS}))
    (tmp_path / "IW39").write_bytes(list_print(ORDERS, page_length=4))
    study = tmp_path / "study"
    assert main(["init", str(study), "--from", str(tmp_path / "a.xlsx"), str(tmp_path / "IW39")]) == 0
    records = load_settings(study).records
    assert records.keep == {"failures": {"Work type": ["CM"]}}
    assert records.units == {"failures": {"repair_hours": "minutes"}}
    assert records.columns["failures"]["component"] == "Object"
    assert '"PM" (4), "CM" (3)' in (study / "config/config.yaml").read_text()
    assert main(["check", str(study)]) == 0
    assert re.search(
        r"pump / all +4 +2005-06-15 to 2011-06-15 +24.0 years +3 +1.43e-05 per hour", capsys.readouterr().out
    )
    assert "unconfirmed_guess" in check(study, load_settings(study), tmp_path / "checked").text
    assert not (tmp_path / "checked").exists()
    assert main(["init", str(study), "--from", str(tmp_path / "a.xlsx")]) == 1


@pytest.mark.parametrize("content", [b"", b"colour,shape\nred,round\n", b"PK\x03\x04"])
def test_nothing_is_written_for_a_file_that_is_no_table(tmp_path, content):
    (tmp_path / "x.csv").write_bytes(content)
    assert main(["init", str(tmp_path / "study"), "--from", str(tmp_path / "x.csv")]) == 1
    assert not (tmp_path / "study").exists()


def test_a_new_config_sets_nothing_and_shows_every_default():
    assert yaml.safe_load(config_text()) is None
    uncommented = re.sub(r"(?m)^# ", "", config_text().split("\n\n", 1)[1])
    assert yaml.safe_load(uncommented) == yaml.safe_load((ROOT / "config/config.yaml").read_text())


def test_the_config_is_found_in_any_letter_case(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.YAML").write_text("seed: 2")
    assert load_settings(tmp_path).seed == 2


def guessed(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    init_study(folder / "study", [folder / f"{name}.csv" for name in files])
    return folder / "study"


def checked(study):
    """The failures and the hours, once the user has confirmed the guess."""
    config = study / "config/config.yaml"
    config.write_text(config.read_text().replace("guessed: true", "guessed: false"))
    run = run_with(study, load_settings(study))
    assert run.accepted, run.text
    return run["bins"]["failures"].sum(), run["bins"]["exposure"].sum()


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("time,state,qty", "F", "S"),
        ("Hours,Status,Count", "Failed", "Censored"),
        ("time,event,n", "1", "0"),
        ("Time to failure (h),censored,Quantity", "0", "1"),
        ("life,failed,freq", "TRUE", "FALSE"),
        ("Operating hours,Suspended,Number", "no", "yes"),
        ("State End Time,State F or S,Number in State", "F", "S"),
    ],
)
@pytest.mark.parametrize("ids", [False, True])
def test_a_life_table_is_known(tmp_path, header, failed, survived, ids):
    rows = [header, f"500,{failed},2", f"800,{failed},1", f"800,{survived},4", f"1000,{survived},10"]
    names = ["id", "a", "b", "c", "d"]
    study = guessed(
        tmp_path, test="".join(f"{n}," * ids + f"{r}\n" for n, r in zip(names, rows, strict=True))
    )
    assert (study / "data/raw/modes.csv").read_text().endswith("equipment,all,calendar_hours,removed\n")
    assert checked(study) == (3, pytest.approx(15_000))


def test_each_mode_of_a_life_table_is_declared(tmp_path):
    study = guessed(tmp_path, test="type,days,state,mode\nA,5,F,wear\nB,6,F,crack\nA,9,S,\n")
    assert len((study / "data/raw/modes.csv").read_text().splitlines()) == 5
    assert checked(study) == (2, pytest.approx(2 * 20 * 24))


@pytest.mark.parametrize("header", ["id,tstart,tstop,status", "Unit,Start (h),Stop (h),event"])
def test_spells_are_known(tmp_path, header):
    study = guessed(tmp_path, test=f"{header}\na,0,200,1\na,200,300,1\na,300,500,0\nb,100,400,0\n")
    assert not (study / "data/raw/modes.csv").exists()
    assert checked(study) == (2, pytest.approx(800))


def test_the_column_that_joins_spells_is_the_id_under_any_header(tmp_path):
    spells = "Truck,Start,Stop,Failed\n7,0,200,1\n7,200,300,1\n7,300,500,0\n8,100,400,0\n"
    assert checked(guessed(tmp_path, test=spells)) == (2, pytest.approx(800))
    assert load_settings(tmp_path / "study").records.columns["components"]["component"] == "Truck"


@pytest.mark.parametrize(("header", "other"), [("cens", 0), ("status", 2)])
def test_a_code_that_may_mean_either_is_left_to_the_user(tmp_path, header, other):
    study = guessed(tmp_path, test=f"time,{header}\n5,1\n6,{other}\n")
    with pytest.raises(UserError, match=rf"keep\.failures\.{header}"):
        load_settings(study)


def test_a_log_alone_is_its_own_register(tmp_path):
    log = "Unit,When,event\n" + "".join(f"P{at % 2},201{at}-01-01,{int(at < 3)}\n" for at in range(5))
    assert checked(guessed(tmp_path, log=log)) == (3, pytest.approx(2 * 1462 * 24))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Equipment downtime", "{}"),
        ("Machine Downtime (h)", "{}.5"),
        ("Repair cost", "{}00"),
        ("Repair ($)", "{}"),
        ("Cost of repair", "{}"),
        ("Days since repair", "{}"),
        ("Repair crew", "{}"),
        ("Lost output", "{}"),
    ],
)
def test_no_guess_is_made_without_ground(tmp_path, header, cell):
    register = "id,type,installed\n" + "".join(f"{at},pump,2001-01-13\n" for at in range(1, 9))
    log = f"Failure date,{header}\n" + "".join(f"201{at}-01-13,{cell.format(at)}\n" for at in range(1, 9))
    columns = load_settings(guessed(tmp_path, components=register, failures=log)).records.columns["failures"]
    assert set(columns) <= {"date", *["repair_hours"] * ("downtime" in header.lower())}


def test_a_measure_is_no_id_of_a_register(tmp_path):
    register = "installed,Lost output\n" + "".join(f"2001-01-13,{at}\n" for at in range(9))
    assert (
        "component" not in load_settings(guessed(tmp_path, components=register)).records.columns["components"]
    )


def test_a_log_with_a_status_is_no_life_table_beside_a_register(tmp_path):
    files = {
        "components": "component,group,age_to\na,g,9\n",
        "failures": "component,age,status\na,1,1\na,2,2\n",
    }
    assert checked(guessed(tmp_path, **files))[0] == 2
