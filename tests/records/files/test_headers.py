import yaml
from record_studies import read

EXPORT = "Tag,group,Installed\nP1,pump,2001-01-01\n"


def test_the_mapping_shown_for_a_missing_column_mends_it(tmp_path):
    (message,) = read(tmp_path, {"components": EXPORT})[1]["message"]
    assert "Tag, group, Installed" in message
    rows, found = read(tmp_path, {}, **yaml.safe_load(message.split("add to the config: ")[1])["records"])
    assert found.empty
    assert rows["component"].tolist() == ["P1"]


def test_files_of_one_table_may_use_either_name_in_any_order(tmp_path):
    files = {
        "components/a.csv": EXPORT,
        "components/b.tsv": "in_service\tgroup\tcomponent\n2002-01-01\tfan\tF\n",
    }
    rows, found = read(
        tmp_path, files, columns={"components": {"component": "TAG", "in_service": "installed"}}
    )
    assert found["rule"].tolist() == ["plants_pooled"]
    assert rows[["component", "group"]].values.tolist() == [["P1", "pump"], ["F", "fan"]]


def test_a_header_that_is_mapped_elsewhere_loses_its_own_meaning(tmp_path):
    files = {"components": "id,plant,age_to\n1,pump,2\n"}
    rows, _ = read(tmp_path, files, columns={"components": {"component": "id", "group": "plant"}})
    assert rows["group"].tolist() == ["pump"]
    assert rows["plant"].isna().all()


def test_mistakes_in_the_mapping_stop_the_run(tmp_path):
    columns = {"components": {"quantity": "Lenght", "grup": "x"}, "failure": {}}
    _, found = read(tmp_path, {"components": "component,group,age_to,Length\na,g,1,2\n"}, columns=columns)
    text = " ".join(found.query("level == 'fatal'")["message"])
    assert all(f"Did you mean '{name}'?" in text for name in ("Length", "group", "failures"))


def test_a_misspelt_optional_column_is_not_ignored_in_silence(tmp_path):
    _, found = read(tmp_path, {"components": "component,group,age_to,quantitiy,remark\na,g,1,2,x\n"})
    assert found[["rule", "value"]].values.tolist() == [["ignored_column", "quantitiy"]]


def test_two_columns_of_one_name_are_refused(tmp_path):
    _, found = read(tmp_path, {"components": "component,group,age_to,Age To\na,g,1,2\n"})
    assert found["rule"].tolist() == ["repeated_column"]


def test_the_severity_filter_needs_its_column(tmp_path):
    _, found = read(tmp_path, {"failures": "component,age\na,1\n"}, severities=["critical"])
    assert found["rule"].tolist() == ["missing_column"]


def test_a_copy_in_a_tables_folder_gets_a_warning(tmp_path):
    files = dict.fromkeys(["failures/a.csv", "failures/a (1).csv"], "component,age\na,1\nb,2\n")
    assert read(tmp_path, files)[1]["rule"].tolist() == ["repeated_file"]
