"""Footnotes, and files that were cut or not written to their end."""

import datetime
import random

import pytest
from export_formats import xlsx
from record_studies import read

from fleetrate.records.files.table_end import cut_figure, footnotes
from fleetrate.records.findings import Findings

LOG = "component,date,count\n" + "".join(f"P{at},2012-03-{at + 10},1\n" for at in range(8))
NOTES = [
    "* estimated",
    "*estimated from the log of 2019",
    "† P1 was replaced in 2015",
    "(1) Dates are local\n(2) So are times",
    "Source: CMMS export, 2021-01-04",
    "Source: CMMS, North plant, exported by J. Doe",
    "Note:,dates are local",
    "Notes\n1. Dates are local\nAsk the planner for more",
    "\nValidity: until revoked",
    "\nData cover the years 2010 to 2020",
    "All dates are in local time.",
    "Generated on 2021-01-04 by MAXIMO",
    "# end of file",
    "Row count: 8",
    "\nApplied filters:\nType is CM",
    "\nThe data were exported on 2021-01-04.",
    "(figures are provisional)",
    "* estimated,,",
]


def levels(found):
    return found[["rule", "level"]].values.tolist()


@pytest.mark.parametrize("note", NOTES)
def test_footnotes_are_skipped(tmp_path, note):
    text = f"{LOG}{note}" + "\n" * note.startswith("Row")
    book = xlsx({"A": [line.split(",") for line in text.splitlines()]})
    rows, found = read(tmp_path, {"failures/a.csv": text, "failures/b.xlsx": book}, "failures")
    assert (len(rows), sorted(found["rule"])) == (16, ["repeated_file", "skipped_row", "skipped_row"])


def test_footnotes_are_accounted_for(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(Findings, "account_for", lambda _, *entry: calls.append(entry))
    read(tmp_path, {"failures": f"{LOG}* estimated\nSource: log\n(8 rows affected)\n"})
    assert {("failures", "skipped", "footnote", 2), ("failures", "skipped", "page_text", 1)} < set(calls)


@pytest.mark.parametrize(
    "last",
    [
        "P9",
        "\nP9",
        "Feed pump",
        "P9;2012-04-01;1",
        "\nP9 2012-04-01 seal leak on north side",
        "\nP1: seal leak on the north side",
        "\nMain feed pump 2012-04-01 seal leak",
        "* P9,2012-04-01,1",
        "* feed pump,2012-0",
        "Note: feed pump,2012-04-01,1",
        ",* see above",
        "* estimated\nP9,2012-04-01,1",
    ],
)
def test_a_damaged_record_is_no_footnote(tmp_path, last):
    rows, found = read(tmp_path, {"failures": f"{LOG}{last}\n"}, "failures")
    assert len(rows) == 8 + len(last.strip().splitlines())
    assert "skipped_row" not in set(found["rule"])


def test_a_record_that_is_cut_anywhere_is_no_footnote():
    rng = random.Random(1)
    remarks = ["Note: seal was leaking badly", "* see the order", "Replaced the seal of the pump", "ok", ""]
    for _ in range(100):
        order = rng.sample(range(3), 3)
        records = [
            [rng.choice(["P1", "Main feed pump north"]), "2012-03-14", rng.choice(remarks)] for _ in range(20)
        ]
        *above, last = [[record[at] for at in order] for record in records]
        for length in range(1, len(line := ",".join(last))):
            rows = list(enumerate([*above, line[:length].split(",")]))
            assert not footnotes(rows, {order.index(0), order.index(1)}, is_open=True), line[:length]


@pytest.mark.parametrize(
    ("above", "last"),
    [
        ("2012-03-14", "2012-03-1"),
        ("2012-03-14", "2012"),
        ("14.03.2012", "14.03.20"),
        ("12.50", "13.2"),
        ("12500", "13"),
        ("7", "13."),
    ],
)
def test_a_cut_figure_is_reported_only_without_a_line_end(tmp_path, above, last):
    text = "component,age,other\n" + f"a,1,{above}\n" * 6 + f"b,2,{last}"
    found = read(tmp_path, {"failures": text})[1]
    assert found[["rule", "level", "row"]].values.tolist() == [["cut_file", "warning", 8]]
    assert read(tmp_path, {"failures": f"{text}\n"})[1].empty


def day(rng):
    return datetime.date(2005, 1, 1) + datetime.timedelta(rng.randrange(5000))


FIGURES = [
    lambda rng: str(day(rng)),
    lambda rng: "{0.month}/{0.day}/{0.year}".format(day(rng)),
    lambda rng: f"{day(rng)} {rng.randrange(24):02}:{rng.randrange(60):02}",
    lambda rng: f"{rng.lognormvariate(2, 1):.2f}",
    lambda rng: f"{round(rng.lognormvariate(2, 1), 1):g}",
    lambda rng: repr(rng.expovariate(0.1)),
    lambda rng: str(int(rng.lognormvariate(8, 1))),
    lambda rng: str(int(rng.expovariate(0.5))),
]


def simulated_ends(files, seed):
    """The shares that are reported: of sound files, and of those cut within the last cell, by its kind."""
    rng, alarms, found = random.Random(seed), 0, [[] for _ in FIGURES]
    for at in range(files):
        kind = at % len(FIGURES)
        rows = [(number, ["a", FIGURES[kind](rng)]) for number in range(rng.choice([6, 10, 20, 50, 200]))]
        alarms += cut_figure(rows) is not None
        if len(last := rows[-1][1][1]) > 1:
            rows[-1][1][1] = last[: rng.randrange(1, len(last))]
            found[kind].append(cut_figure(rows) is not None)
    return alarms / files, [sum(own) / max(len(own), 1) for own in found]


def test_sound_files_are_seldom_taken_for_cut():
    alarms, found = simulated_ends(800, seed=1)
    assert alarms < 0.015
    assert min(found[:4]) > 0.95


@pytest.mark.parametrize(
    ("content", "level"),
    [
        (LOG.encode() + bytes(4096), "fatal"),
        (LOG.encode()[:35] + bytes(200), "fatal"),
        (LOG.encode("utf-16") + bytes(4096), "fatal"),
        (bytes(100), "fatal"),
        (LOG.encode()[:37] + bytes(91), "warning"),
    ],
    ids=["long", "in a line", "utf-16", "nothing else", "padding"],
)
def test_a_tail_of_nul_bytes_is_named(tmp_path, content, level):
    found = read(tmp_path, {"failures": content})[1]
    assert levels(found) == [["cut_file", level]]
    assert "not written to its end" in found["message"][0]
