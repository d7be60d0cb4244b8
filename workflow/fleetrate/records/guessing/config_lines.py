"""Write the guesses as the `records` section of a config, each marked as a guess."""

import json
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from fleetrate.records.clock import date_of
from fleetrate.records.files import stated_units
from fleetrate.records.files.headers import Header
from fleetrate.records.files.unit_factors import own_unit, stated_unit, unit_factors
from fleetrate.records.guessing.exports import Column
from fleetrate.records.guessing.guesses import Guess
from fleetrate.records.spelling import keyword, listed
from fleetrate.records.tables import CALENDAR_HOURS, DEFAULT_MODE, TABLES

_WIDTH = 110
_ONE_GROUP = "equipment"
_OLDEST_IN_YEARS = 100
_TRANSLATED = ("group", "mode", "plant", "severity", "basis")


def records_keys(guesses: Sequence[Guess]) -> dict[str, list[str]]:
    """The lines of each key, without the section's indentation. A table's first export gives its columns."""
    first = list({guess.table: guess for guess in reversed(guesses)}.values())[::-1]
    keys = {
        "guessed": [
            "guessed: true  # nothing is published until you have checked the rest, and deleted this line"
        ]
    }
    keys |= _window(guesses)
    age_unit = guessed_age_unit(guesses)[0]
    if page := next(filter(None, (guess.export.code_page for guess in guesses)), None):
        keys["encoding"] = [f"encoding: {page}  # guess: check the letters in the names below"]
    keys["files"] = ["files:", *(f"  {line}" for guess in first for line in _files(guess, guesses))]
    sections: dict[str, Callable[[Guess], Iterator[str]]] = {
        "columns": _columns,
        "keep": _keep,
        "values": _values,
        "constants": _constants,
        "units": partial(_units, age_unit=age_unit),
    }
    for key, lines_of in sections.items():
        tables = {guess.table: lines for guess in first if (lines := list(lines_of(guess)))}
        body = [line for table, lines in tables.items() for line in _nested(table, lines)]
        keys |= {key: _nested(key, body)} if body else {}
    return keys


def guessed_age_unit(guesses: Sequence[Guess]) -> tuple[str, str]:
    """The unit of life data, and the line of the config that sets it. That is empty for other records."""
    if not (ages := next((guess.lives.stop for guess in guesses if guess.lives), None)):
        return "years", ""
    in_cells = stated_units.named_unit(ages.cells.iloc[0].lstrip("0123456789.,")).unit
    if stated := stated_units.in_header(ages.header, None).unit or in_cells:
        unit = {"seconds": "hours", "minutes": "hours", "weeks": "days", "months": "years"}.get(
            stated, stated
        )
        return unit, f"age_unit: {unit}  # guess, from {_quoted(ages.header)}"
    unit = "hours" if ages.numbers.max() > _OLDEST_IN_YEARS else "years"
    return unit, (
        f"age_unit: {unit}  # {_quoted(ages.header)} states no unit, and runs to {ages.numbers.max():g}. "
        "Enter years, days or hours"
    )


def modes_table(guesses: Sequence[Guess]) -> str | None:
    """As CSV, where each failure ends a life and the exports have no such table."""
    if not any(guess.removes for guess in guesses) or any(guess.table == "modes" for guess in guesses):
        return None
    groups: set[str] = set()
    modes: set[str] = set()
    for guess in (guess for guess in guesses if guess.removes):
        if guess.table == "components":
            groups |= set(guess.columns["group"].cells) if "group" in guess.columns else {_ONE_GROUP}
        elif guess.lives and (mode := guess.columns.get("mode")):
            outcome = guess.lives.outcome
            failed = outcome.column.cells.index[~outcome.column.cells.isin(outcome.survived)]
            modes |= set(mode.cells.reindex(failed).fillna(DEFAULT_MODE))
    rows = product(sorted(groups), sorted(modes) or [DEFAULT_MODE], [CALENDAR_HOURS], ["removed"])
    return pd.DataFrame(rows, columns=["group", "mode", "basis", "after_failure"]).to_csv(index=False)


def _nested(key: str, lines: list[str]) -> list[str]:
    """A heading over nothing but comments is a comment too."""
    is_live = any(not line.lstrip().startswith("#") for line in lines)
    return [f"{'' if is_live else '# '}{key}:", *(f"  {line}" for line in lines)]


def _quoted(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH - 6, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _seen(column: Column) -> str:
    return listed((f"{_quoted(code[:40])} ({count:,})" for code, count in column.counts.items()), 30)


def _window(guesses: Sequence[Guess]) -> dict[str, list[str]]:
    dated = [
        one.columns["date"].days() for one in guesses if one.table == "failures" and "date" in one.columns
    ]
    days = np.concatenate([[], *dated])
    if not len(days := days[np.isfinite(days)]):
        return {}
    told = {name for guess in guesses if guess.table == "components" for name in guess.columns}
    lines = {
        "observed_from": f"{date_of(days.min())}  # guess: the first date seen. Enter the day that the "
        "log begins",
        "observed_to": f"{date_of(days.max())}  # guess: the last date seen. Enter the last day that it "
        "covers",
    }
    return {key: [f"{key}: {line}"] for key, line in lines.items() if key not in told}


def _files(first: Guess, guesses: Sequence[Guess]) -> Iterator[str]:
    headers = {column.header for column in (*first.columns.values(), *first.keep)}
    own = [guess.export for guess in guesses if guess.table == first.table]
    alike = [export for export in own if headers <= set(export.header.cells)]
    names = [export.name for export in alike]
    rows = sum(export.rows for export in alike)
    yield f"{first.table}: {_quoted(names if names[1:] else names[0])}  # guess; {rows:,} rows"
    is_log = any(other.table == "failures" and other.export is first.export for other in guesses)
    if first.table == "components" and is_log and not first.lives:
        yield from _comment("The log is its own register. Items that it lacks make the rates too high.")
    for export in (export for export in own if export not in alike):
        yield from _comment(f"{_quoted(export.name)} may be {first.table} too, but has other headers.")


def _columns(guess: Guess) -> Iterator[str]:
    for name, column in guess.columns.items():
        examples = listed(_quoted(cell[:25]) for cell in column.counts.index[:2])
        yield f"{name}: {_quoted(column.header)}  # guess; as in {examples or 'no row'}"
    used = {keyword(column.header) for column in guess.columns.values()}
    headers = {keyword(column.header) for column in guess.export.columns}
    for name in (name for name in TABLES[guess.table].columns if name not in guess.columns):
        if keyword(name) in headers - used and ":" not in name:
            yield f"{name}: null  # guess: the file's column of this name means something else"
    for name in (name for name in guess.lacking if name != "group"):
        if name == "in_service":
            yield "in_service: null  # guess: there are no installation dates, so the rates will have no ages"
        else:
            yield f"# {name}: ?  # required, and not found"
    if unused := [
        _quoted(one.header)
        for one in guess.export.columns
        if one not in (*guess.columns.values(), *guess.keep)
    ]:
        yield from _comment(f"not used: {listed(unused, 60)}")


def _keep(guess: Guess) -> Iterator[str]:
    for column, codes in guess.keep.items():
        yield from _comment(f"{_quoted(column.header)} has {_seen(column)}")
        wanted = "a failure" if guess.table == "failures" else "the end of observation"
        remark = "guess: only these rows count" if codes else f"required: list the codes that mean {wanted}"
        yield f"{_quoted(column.header)}: {_quoted(codes)}  # {remark}"
    for column in guess.export.columns:
        is_used = column in (*guess.columns.values(), *guess.keep)
        if column.is_code and len(column.counts) > 1 and not is_used and not _is_outcome(column, guess):
            yield from _comment(f"{_quoted(column.header)}: [...] could filter on {_seen(column)}")


def _is_outcome(column: Column, guess: Guess) -> bool:
    return guess.lives is not None and column is guess.lives.outcome.column


def _values(guess: Guess) -> Iterator[str]:
    for name, column in guess.columns.items():
        if name in _TRANSLATED and len(column.counts):
            yield from _comment(f"{name}: {{code: name}} would rename or join {_seen(column)}")


def _constants(guess: Guess) -> Iterator[str]:
    if "group" in guess.lacking:
        advice = "Name the one kind" + ", here and in modes.csv" * guess.removes
        yield f"group: {_ONE_GROUP}  # guess: no column tells the kinds of equipment apart. {advice}"


def _units(guess: Guess, age_unit: str) -> Iterator[str]:
    table = TABLES[guess.table]
    names = [name for name in guess.columns if name in table.numbers]
    header = Header(
        1, tuple(guess.columns[name].header for name in names), {name: at for at, name in enumerate(names)}
    )
    factors, _ = unit_factors(header, {}, table, names, {}, age_unit)
    for name in names:
        own, text = own_unit(name, age_unit), guess.columns[name].header
        stated = stated_unit(header, {}, name, own)[1]
        if name in factors:
            is_plain = stated.unit and not (stated.power or stated.per)
            unit = stated.unit if is_plain else f"{float(factors[name]):.12g}"
            yield f"{name}: {unit}  # guess, from {_quoted(text)}"
        elif (
            own and not stated.unit and keyword(text) != keyword(name) and not (guess.lives and "age" in name)
        ):
            yield f"# {name}: {own}  # guess: {_quoted(text)} states no unit"
