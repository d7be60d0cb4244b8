"""Text with spaces between its cells, row names, and quotes that a backslash escapes."""

import csv
import io
import random

import pandas as pd
import pytest
from record_studies import read, seconds

NAMES = ["component", "mode", "date", "count"]
ROWS = [["P1", "leak", seconds("2012-08-07"), 1], ["P10", "start", seconds("2013-01-02"), 12]]
PLAIN = "component mode date count\nP1 leak 2012-08-07 1\nP10 start 2013-01-02 12\n"
FROM_R = '"component" "mode" "date" "count"\n"7" "P1" "leak" 2012-08-07 1\n"3" "P10" "start" 2013-01-02 12\n'
FRAME = pd.read_csv(io.StringIO(PLAIN), sep=" ")
FORMS = {
    "plain": (PLAIN, []),
    "runs": (PLAIN.replace(" ", "   ").replace("P1 ", " P1").replace("\n", " \n"), []),
    "a stray tab": (PLAIN.replace("P1 ", "P1\t"), []),
    "numpy": (f"# {PLAIN}", []),
    "title and notes": (
        f"List of failures\n\n{PLAIN}* estimated\nSource: the log of 2020\n",
        ["skipped_row"],
    ),
    "R": (FROM_R, ["row_names"]),
    "R with names": (FROM_R.replace('"7"', '"a \\"b\\" c"'), ["row_names"]),
    "R without quotes": (FROM_R.replace('"', ""), ["row_names"]),
    "R with tabs": (FROM_R.replace('"', "").replace(" ", "\t"), ["row_names"]),
    "R with commas": (FROM_R.replace(" ", ","), ["row_names"]),
    "pandas": (FRAME.to_csv(sep=" "), ["row_names"]),
    "printed": (FRAME.to_string(), []),
    "printed without an index": (FRAME.to_string(index=False), []),
}


def rules(found):
    return found["rule"].tolist()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(tmp_path, form):
    rows, found = read(tmp_path, {"failures.txt": FORMS[form][0].encode()}, "failures")
    assert (rows[NAMES].values.tolist(), rules(found)) == (ROWS, FORMS[form][1])


@pytest.mark.parametrize(
    "text",
    [
        "component date count\nP1 2012-08-07 15:30 2\nP2 2012-08-09 3\n",
        "component date count\n1 2012-08-07 3:30 PM 2\n2 2012-08-09 1:00 AM 3\n",
        "component date count\n1 2012-08-07 15:30 2\n2 2012-08-09 01:00 3\n",
        "component date time count\nP1 2012-08-07 15:30 2\nP2 2012-08-09 01:00 3\n",
        "component date time count\n1 P1 2012-08-07 15:30 2\n2 P2 2012-08-09 01:00 3\n",
        '"component" "date" "count"\n"P1" 2012-08-07 15:30:00 2\n"P2" 2012-08-09 01:00:00 3\n',
        '"component" "date" "count"\n"1" "P1" 2012-08-07 15:30:00 2\n"2" "P2" 2012-08-09 01:00:00 3\n',
    ],
)
def test_a_time_stays_with_its_date(tmp_path, text):
    rows, found = read(tmp_path, {"failures": text}, "failures")
    assert (rows["date"][0], rows["count"].tolist()) == (seconds("2012-08-07 15:30"), [2, 3])
    assert set(found["level"]) <= {"warning"}


def test_aligned_columns_may_have_spaces_and_empty_cells(tmp_path):
    text = """
        Asset no     mode      severity  age (days)
        feed pump    big leak            5
        fan 2                  minor     70
    """
    columns = {"failures": {"component": "Asset no"}}
    rows, _ = read(tmp_path, {"failures": text}, "failures", columns=columns)
    assert rows[["component", "mode", "severity"]].fillna("").values.tolist() == [
        ["feed pump", "big leak", ""],
        ["fan 2", "", "minor"],
    ]
    assert rows["age"].tolist() == pytest.approx([5 / 365.25, 70 / 365.25])


@pytest.mark.parametrize(
    "text",
    [
        "component mode age\nfeed pump leak 5\nfan start 6\n",
        "component mode age\nfeed pump leak 5\nair fan start 6\n",
        "component age count repair_hours\nP1 5 3\nP2 6 1 2\n",
        '"component" "age" "count"\n"1" "a" 5 1\n"2" "b" 6 1\n"c" 7 1\n',
    ],
)
def test_a_row_that_may_have_shifted_stops_the_run(tmp_path, text):
    found = read(tmp_path, {"failures": text}, "failures")[1]
    assert ["unclear_columns", "fatal"] in found[["rule", "level"]].values.tolist()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1,2,5\n2,3,5\n3,4,5\n", ["too_many_fields"] * 3),
        ("a,2,x\nb,3,y\n", ["too_many_fields"] * 2),
        ("1,2,\n2,3,\n3,4,\n", []),
    ],
)
def test_other_extra_cells_are_no_row_names(tmp_path, body, expected):
    assert rules(read(tmp_path, {"failures": f"component,age\n{body}"}, "failures")[1]) == expected


def test_headings_with_spaces_do_not_make_a_csv_spaced(tmp_path):
    text = "List by component date and mode\nAsset,Failure date\nP1,2012-01-01\n"
    assert (
        "Asset, Failure date" in read(tmp_path, {"failures": "Asset,Failure date\nP1,1\n"})[1]["message"][0]
    )
    columns = {"failures": {"component": "Asset", "date": "Failure date"}}
    assert read(tmp_path, {"failures": text}, "failures", columns=columns)[1].empty


def spaced(frame, rng):
    """The table as one of several programs would write it, or as someone would type it."""
    rows = [list(frame), *frame.values.tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides, gap = [rng.choice([str.ljust, str.rjust]) for _ in widths], " " * rng.randint(1, 3)
    return rng.choice(
        [
            frame.to_csv(sep=" ", index=rng.random() < 0.5),
            frame.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_ALL),
            frame.to_string(index=rng.random() < 0.5),
            "\n".join(gap.join(f(c, w) for f, c, w in zip(sides, row, widths, strict=True)) for row in rows),
            "\n".join(" ".join(row) for row in rows),
        ]
    )


def outcome(folder, seed):
    rng = random.Random(seed)
    spaces, gaps, times = (rng.random() < 0.4 for _ in range(3))
    cells = {
        "component": lambda: rng.choice(["P", "feed pump " if spaces else "V-"]) + str(rng.randint(1, 120)),
        "date": lambda: f"20{rng.randint(10, 19)}-03-1{rng.randint(0, 9)}" + " 10:30" * times,
        "mode": lambda: rng.choice(["leak", "no start" if spaces else "start", "" if gaps else "run"]),
        "severity": lambda: rng.choice(["a", "critical", "" if gaps else "b"]),
        "count": lambda: rng.choice(["1", "12", "" if gaps else "2"]),
    }
    names = ["component", "date", *rng.sample(["mode", "severity", "count"], rng.randint(0, 3))]
    size = rng.randint(3, 30)
    frame = pd.DataFrame(
        {name: [cells[name]() for _ in range(size)] for name in rng.sample(names, len(names))}
    )
    rows, found = read(folder, {"failures": spaced(frame, rng).encode()}, "failures")
    if set(found["level"]) - {"warning"}:
        return "refused" if spaces or gaps else "refused without cause"
    written = rows[[f"{name}_text" if name in ("date", "count") else name for name in frame]]
    return "read" if written.fillna("").values.tolist() == frame.values.tolist() else "misread"


@pytest.mark.parametrize("seed", range(25))
def test_a_random_table_is_read_rightly_or_refused(tmp_path, seed):
    assert outcome(tmp_path, seed) in ("read", "refused")


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("escaped", [False, True])
def test_quotes_are_read_whether_doubled_or_escaped(tmp_path, delimiter, escaped):
    notes = ['2" drain, north', 'Guard "B"', '6", bent', "C:\\logs\\", 'a "b"\nc "d"', '"', "\\\\host\\a\\"]
    notes += [] if escaped else ['say \\"x\\"', '\\",\\"']
    quote = '\\"' if escaped else '""'
    lines = [delimiter.join(["component", "mode", "severity", "age"])]
    for at, note in enumerate(notes):
        cell = '"' + note.replace('"', quote) + '"'
        lines.append(delimiter.join([f"P{at}", cell, cell, str(at)]))
    rows, found = read(tmp_path, {"failures": "\n".join(lines).encode()}, "failures")
    assert (rows["age"].tolist(), rules(found)) == (list(range(len(notes))), [])
    assert rows["severity"].tolist() == [note.replace("\n", " ") for note in notes]
