import numpy as np
import pytest
from export_formats import xlsx
from record_studies import read

from fleetrate.records.files.regions import region_chances
from fleetrate.records.files.totals import TOO_EXACT, sums_beyond_chance

HEAD = "group,plant,failures,hours\n"
N, S = "g,N1,2,412000\ng,N2,5,305500\n", "g,S1,3,201100\ng,S2,6,150700\n"
NORTH, SOUTH, ALL = "g,{},7,717500\n", "g,{},9,351800\n", "g,{},16,1069300\n"
LAYOUTS = {
    "last": N + S + ALL,
    "first": ALL + N + S,
    "among": N + ALL + S,
    "below each": N + NORTH + S + SOUTH + ALL,
    "above each": ALL + NORTH + N + SOUTH + S,
    "in a block": N + S + NORTH + SOUTH + ALL,
    "block alone": N + S + NORTH + SOUTH,
}


def counts(tmp_path, text, **records):
    rows, found = read(tmp_path, {"counts": text}, "counts", **records)
    return rows["failures"].sum(), sorted(set(zip(found["rule"], found["level"], strict=True)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_totals_are_skipped_if_labelled_and_refused_if_not(tmp_path, layout):
    skipped = (16, [("skipped_row", "warning")])
    assert counts(tmp_path, HEAD + LAYOUTS[layout].format("Yhteensä", "Итого Юг", "小计")) == skipped
    unknown = HEAD + LAYOUTS[layout].format("X", "Y", "Z")
    assert counts(tmp_path, unknown)[1] == [("subtotal", "fatal")]
    assert counts(tmp_path, unknown, totals="skip") == skipped


@pytest.mark.parametrize(
    ("text", "failures"),
    [
        (
            "group,plant,age_from,age_to,failures,hours\ng,A,0,5,1,10.4\ng,A,5,9,2,20.4\ng,A,All "
            "ages,,3,30.8\n",
            3,
        ),
        ("Region,group,plant,failures,hours\nN,g,A,1,10\nN,g,B,2,20\nN Total,g,,3,30\n", 3),
        (HEAD + "g,A,1,1000\ng,B,2,2000\ng,Total A and B,3,3001\ng,C,4,50\ng,Total C,4,50\n", 7),
        (HEAD + "g,A,1,10\ng,B,2,20\ng Total,,3,30\nh,A,0,15\nh Total,,0,15\nGrand Total,,3,45\n", 3),
    ],
)
def test_the_label_may_be_in_any_column(tmp_path, text, failures):
    assert counts(tmp_path, text) == (failures, [("skipped_row", "warning")])


def test_round_figures_are_enough_when_several_rows_agree(tmp_path):
    rows = "g,N,0,2,4\ng,N,10,5,3\ng,S,0,3,2\ng,S,10,6,1\ng,X,0,5,6\ng,X,10,11,4\n"
    text = f"group,plant,age,failures,years\n{rows}"
    assert counts(tmp_path, text) == (32, [("subtotal", "fatal")])
    assert counts(tmp_path, text, totals="keep") == (32, [])


@pytest.mark.parametrize(
    "rows",
    [
        "g,A,0,87660\ng,B,1,87660\ng,C,1,175320\n",
        "g,A,2,10000\ng,B,3,20000\ng,C,5,30000\n",
        "g,A,0,87660\ng,Total Antwerp,0,87660\ng,All Saints,1,5000\n",
    ],
)
def test_chance_and_names_drop_no_row(tmp_path, rows):
    table, found = read(tmp_path, {"counts": HEAD + rows}, "counts", totals="skip")
    assert (len(table), set(found["level"]) - {"warning"}) == (3, set())


def test_a_sheet_of_totals_is_not_added_to_the_others(tmp_path):
    header = ["group", "failures", "hours"]
    sheets = {
        "North": [header, ["g", 2, 412]],
        "South": [header, ["g", 5, 305]],
        "Summary": [header, ["g", 7, 717]],
    }
    assert read(tmp_path, {"counts.xlsx": xlsx(sheets)}, "counts")[0]["failures"].tolist() == [2, 5]


def test_subtotals_in_a_log_are_skipped_but_a_failure_that_says_total_is_not(tmp_path):
    text = "component,date,count,note\nP1,2010-01-01,1,\nP1,2011-01-01,1,Total\nP1 Total,,2,\n"
    text += "Total flow,,1,\nGrand Total,,3,\n"
    assert read(tmp_path, {"failures": text}, "failures")[0]["row"].tolist() == [2, 3, 5]


def test_a_region_is_found_wherever_it_stands(tmp_path):
    plants = {"A": [(3, 870), (7, 915)], "B": [(5, 642), (9, 719)], "C": [(8, 551), (1, 607)]}
    plants = {"West": [(11, 1421), (8, 1522)], **plants, "D": [(4, 2103), (6, 1980)]}
    text = "plant,group,age,failures,hours\n" + "".join(
        f"{plant},g,{age},{n},{hours}\n"
        for plant in plants
        for age, (n, hours) in enumerate(plants[plant] * 2)
    )
    found = read(tmp_path, {"counts": text}, "counts")[1]
    assert found.query("rule == 'subtotal' and level == 'fatal'")["row"].tolist() == [2, 3, 4, 5]
    assert "West" not in set(read(tmp_path, {}, "counts", totals="skip")[0]["plant"])


def simulated_counts(rng):
    """Plants with a few items each, all watched equally long, so that hours often add up by chance."""
    plants, bins, groups = rng.integers(3, 9), rng.choice([1, 1, 4, 20]), rng.choice([1, 1, 5, 30])
    group, plant, age = (axis.ravel() for axis in np.indices((groups, plants, bins)))
    items = rng.integers(1, 7, (groups, plants))[group, plant]
    figures = np.column_stack([rng.poisson(items * 10 ** rng.uniform(-1.5, 1)), items * 87660.0])
    scopes = [0 * group, group, plant, age, group * 99 + plant, group * 99 + age, plant * 99 + age]
    return figures, scopes


def is_refused(figures, scopes):
    cells = np.unique(scopes[5], return_inverse=True)[1]
    by_rows = sums_beyond_chance(figures, scopes, np.ones(len(figures), bool))[0]
    return by_rows.any() or region_chances(figures, scopes[2], cells).min() < TOO_EXACT


def test_few_tables_without_totals_are_refused():
    rng = np.random.default_rng(1)
    tables = [simulated_counts(rng) for _ in range(200)]
    assert np.mean([is_refused(*table) for table in tables]) <= 0.01


@pytest.mark.parametrize(("per_year", "decimals"), [(12, 15), (365.25, 15), (365.25, 4), (366, 6)])
def test_months_or_days_given_in_years_add_up_by_chance_but_their_total_is_found(per_year, decimals):
    rng = np.random.default_rng(2)
    plant, year = (axis.ravel() for axis in np.indices((20, 8)))
    scopes, refused, found = [0 * plant, plant, year], [], []
    for _ in range(100):
        whole = np.where(rng.random(160) < 0.4, rng.integers(1, int(per_year), 160), int(per_year))
        figures = np.column_stack([rng.poisson(2 * whole / per_year), (whole / per_year).round(decimals)])
        refused.append(sums_beyond_chance(figures, scopes, np.ones(160, bool))[0].any())
        with_total = np.vstack([figures, figures.sum(axis=0)])
        found.append(sums_beyond_chance(with_total, [np.zeros(161, int)], np.ones(161, bool))[0][-1])
    assert np.mean(refused) <= 0.01
    assert all(found)


ALPHAS = "group,size,failed,events\npump,2,1,9\npump,2,2,1\npump,3,1,50\npump,3,2,2.5\npump,3,3,1\n"


@pytest.mark.parametrize(
    ("last", "kept"),
    [
        ("Total,,,63.5", 5),
        ("Total events,,,63.5", 5),
        ("Total,13,9,63.5", 5),
        ("pump,3,all,53.5", 5),
        ("pump,3,,53.5", 5),
        (",,,63.5", 5),
        ("pump,3,,7", 6),
        ("all pumps,2,1,10\nall pumps,2,2,53.5", 7),
    ],
)
def test_totals_among_common_cause_events(tmp_path, last, kept):
    rows, found = read(tmp_path, {"common_cause": f"{ALPHAS}{last}\n"}, "common_cause")
    assert (len(rows), found["rule"].tolist()) == (kept, ["skipped_row"] * (kept == 5))
