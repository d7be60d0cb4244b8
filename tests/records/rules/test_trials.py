from record_studies import EXCLUDE, run


def test_dated_inspections_take_their_age_from_the_item_then_in_service(tmp_path):
    components = """
        plant,component,group,in_service,out_of_service
        A,w1,wall,2001-01-01,2006-01-01
        A,w1,wall,2006-01-01,
    """
    inspections = """
        group,component,date,age,value,expect
        wall,w1,2001-01-11,,1,
        wall,w1,2006-01-21,,2,
        wall,loose,,30,3,
        wall,w1,2000-01-01,,1,not_in_service
        wall,w2,2006-01-01,,1,unknown_component
        wall,w1,,,1,missing_value
        wall,w1,,4,,missing_value
    """
    result = run(
        tmp_path, {"components": components, "inspections": inspections}, EXCLUDE, age_unit="days", bins={}
    )
    result.assert_marked_rows_found()
    assert result["inspections"][["component", "age"]].values.tolist() == [
        ["w1 (from 2001-01-01)", 10], ["w1 (from 2006-01-01)", 20], ["loose", 30]
    ]  # fmt: skip


def test_stage_failures_must_fall_within_a_test(tmp_path):
    stages = """
        group,stage,component,age_from,age_to,improvement_low,improvement_high,expect
        g,1,a,0,2,,,
        g,2,a,2,4,0.5,0.9,
        g,2,b,0,4,0.5,0.9,
        g,2,b,3,5,0.5,0.9,overlap
        g,2,c,0,4,0.6,0.9,mixed_improvement
        g,3,a,4,4,0.5,0.9,ends_before_start
        g,4,a,4,5,0.5,1.5,out_of_range
        g,5,a,4,5,0.5,,missing_value
        g,1.5,a,4,5,,,not_a_count
    """
    failures = """
        group,stage,component,age,expect
        g,1,a,0.2,
        g,1,a,0.5,
        g,1,a,1,
        g,1,a,2,
        g,1,a,3,not_in_service
        g,1,b,1,unknown_component
        g,1,a,0,out_of_range
        g,2,c,1,component_excluded
    """
    result = run(tmp_path, {"stages": stages, "stage_failures": failures}, EXCLUDE)
    result.assert_marked_rows_found()
    assert (len(result["stages"]), len(result["stage_failures"]), len(result["series"])) == (3, 4, 0)


def test_a_first_stage_without_failures_is_refused_before_fitting(tmp_path):
    result = run(tmp_path, {"stages": "group,stage,component,age_from,age_to\ng,1,a,0,2\n"})
    assert not result.accepted
    assert result.messages("growth_impossible")
