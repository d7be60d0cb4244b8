from record_studies import run


def test_faults_in_usage_and_outages(tmp_path):
    files = {
        "components": """
            plant,component,group,in_service,age_to,run_hours_per_year,expect
            A,a,pump,2001-01-01,,8760,
            A,metered,pump,2010-01-01,,,
            A,gaps,pump,2001-01-01,,,usage_gap?
            A,none,pump,2001-01-01,,,no_usage_figures
            A,unobserved,pump,2012-01-01,,,
            B,aged,pump,,5,9000,run_hours_over_calendar?
        """,
        "modes": "group,mode,basis\npump,FTR,run_hours\n",
        "usage": """
            plant,component,start,end,run_hours,demands,expect
            A,metered,2010-01-01,2010-12-01,10,,
            A,gaps,2006-01-01,2007-01-01,10,,
            A,none,2006-01-01,2007-01-01,,3,
            A,a,2006-01-01,2007-01-01,10,,
            A,a,2007-01-01,2007-01-02,30,,run_hours_over_calendar?
            A,a,2006-06-01,2006-07-01,10,,overlap
            A,a,2008-01-01,2008-01-01,10,,ends_before_start
            A,a,2009-01-01,2009-02-01,,,missing_value
            A,a,2009-03-01,2009-04-01,-1,,out_of_range
            A,a,1906-01-01,1907-01-01,10,,not_in_service?
            A,a,2010-01-01,2101-01-01,10,,future_date?
            A,b,2006-01-01,2007-01-01,10,,unknown_component
            B,aged,2006-01-01,2007-01-01,10,,dates_and_ages
        """,
        "outages": """
            plant,component,start,end,expect
            A,,2010-12-01,9999-12-31,
            ,a,2005-01-01,2005-02-01,
            A,a,2010-01-01,2110-02-01,future_date?
            B,,2006-01-01,2006-02-01,dates_and_ages?
            ,,2006-01-01,2006-02-01,missing_value
            a,,2006-01-01,2006-02-01,unknown_plant
            A,b,2006-01-01,2006-02-01,unknown_component
            A,,2006-01-01,,missing_value
        """,
        "failures": """
            component,date,mode,expect
            a,2005-01-01,FTR,during_outage?
            a,2005-02-01,FTR,
        """,
    }
    result = run(tmp_path, files)
    result.assert_marked_rows_found()
    assert "demands" in result.messages("usage_unused")[0]
