from fleetrate.resources import ROOT
from fleetrate.simulation.example_fleet import write_example_fleet


def test_the_shipped_records_are_the_simulators(tmp_path):
    write_example_fleet(tmp_path)
    for name in ("components.csv", "failures.csv", "modes.csv"):
        assert (tmp_path / name).read_text() == (ROOT / "data/raw" / name).read_text()
