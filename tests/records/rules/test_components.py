from record_studies import EXCLUDE, run


def test_every_fault_is_found_in_one_pass(tmp_path):
    components = """
        plant,component,group,in_service,out_of_service,observed_from,observed_to,age_from,age_to,quantity,expect
        A,good,pump,2001-01-01,2006-01-01,,,,,,
        A,good,pump,2006-01-01,9999-12-31,,9999-12-31,,,,
        A,one-day,pump,2001-01-01,,2006-01-01,2006-01-01,,,,
        A,aged,pump,,,,,2,5,,
        A,aged,pump,,,,,4,6,,overlap
        A,good,pump,2005-01-01,2005-06-01,,,,,,overlap
        ,c1,pump,2001-01-01,,,,,,,missing_value
        A,,pump,2001-01-01,,,,,,,missing_value
        A,c2,pump,,,,,,,,missing_value
        A,c3,pump,2001-01-01,2000-01-01,,,,,,ends_before_start
        A,c4,pump,2001-01-01,,2007-01-02,2007-01-01,,,,ends_before_start
        A,c5,pump,2001-01-01,,,,,3,,dates_and_ages
        A,c6,pump,,,,,,9999,,out_of_range
        A,c7,pump,,,,,1,,,missing_value
        A,c8,pump,2001-01-01,,,,,,0,out_of_range
        A,c9,pump,0198-01-01,,,,,,,implausible_year
        A,c10,pump,2199-01-01,,,,,,,future_date?
        A,c13,pump,2001-01-01,2107-01-01,,,,,,future_date?
        A,c11,pump,1900-01-01,,,,,,,placeholder_date
        A,c12,Pump,2001-01-01,,,,,,,similar_names?
        B,C 12,pump,2001-01-01,,,,,,,
        A,c12,pump,1990-01-01,2001-01-01,,,,,,
        A,c 12,pump,2001-01-01,,,,,,,similar_names?
        A,m1,cable,2001-01-01,,,,,,250,
        A,m2,cable,2001-01-01,,,,,,,quantity_assumed?
    """
    result = run(tmp_path, {"components": components})
    assert not result.accepted
    result.assert_marked_rows_found()
    assert not (tmp_path / "checked").exists()


def test_a_missing_end_of_observation_is_never_inferred_or_excluded(tmp_path):
    components = """
        component,group,in_service,out_of_service,expect
        a,pump,2001-01-01,2005-01-01,
        b,pump,2001-01-01,,no_end_of_observation
        c,pump,1911-01-01,2199-01-01,future_date? outlying_date?
    """
    result = run(tmp_path, {"components": components}, {"on_error": "exclude"})
    assert not result.accepted
    result.assert_marked_rows_found()


def test_the_config_is_held_against_the_records(tmp_path):
    files = {"components": "component,group,in_service\na,pump,2001-01-01\n"}
    result = run(tmp_path, files, EXCLUDE | {"observed_to": "9999-12-31"}, groups={"pumps": {}})
    assert not result.accepted
    assert result.messages("implausible_year")
    assert "Did you mean 'pump'?" in result.messages("unknown_group")[0]
