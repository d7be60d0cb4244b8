"""Totals and subtotals among a table's rows. Only the config can have one dropped on arithmetic alone."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from fleetrate.arrays import Array
from fleetrate.records.files import marks
from fleetrate.records.files.cells import read_numbers
from fleetrate.records.files.part import Part
from fleetrate.records.files.regions import region_chances
from fleetrate.records.files.sums import Sums

TOO_EXACT, WORTH_A_WARNING = 0.01, 0.1

_TOTAL = (
    r"(?:grand|sub|sous|del|tussen|eind)?-?(?:totals?|totale[ns]?|totali|totaux|totaal|totalt|totais"
    r"|sums?|somme|suma|soma)|\w*(?:summe|summa|ergebnis)|(?:ins)?gesamt\w*|i ?alt|yhteensä|razem|ogółem"
    r"|celkem|spolu|ukupno|skupaj|összesen|toplam|σύνολο|итого?|всего|всього|разом|общо|[合小総总總][計计]"
    "|[합소총]계|[\u03c3∑]"  # not raw, or pandas would search it far more slowly
)
_ALL = (
    r"all|alle|alla|tous|toutes|ensemble|tutt[ie]|tod[ao]s|kaikki|wszystkie|все|overall|fleet|flotte"
    r"|combined|pooled"
)
_IS_TOTAL = re.compile(
    rf"\*{{1,4}}|\W*(?:grand |sub |ara |genel )?(?:{_TOTAL})(?: g[eé]n[eé]rale?| geral)?\W*", re.I
)
_HAS_TOTAL = re.compile(rf"(?<![^\W_])(?:{_TOTAL})(?![^\W_])|[合小総总總][計计]|[합소총]계", re.I)
_HAS_ALL = re.compile(rf"(?<![^\W_])(?:{_ALL})(?![^\W_])", re.I)
_MAY_BE_LABEL = "(?i)" + _TOTAL.replace(r"\w*", "") + rf"|{_ALL}|\*"
_NONE, _ALL_WORD, _TOTAL_WORD, _TOTAL_ALONE = range(4)
_ADDED_UP = {"counts": "failures", "failures": "count", "components": "quantity", "usage": "demands"}
_ADDED_UP |= {"common_cause": "events"}
_AGES = ["age", "age_from", "age_to"]
_ROUNDS = 3


def settle_totals(parts: Sequence[Part], wanted: pd.Series) -> None:
    """Skips, refuses or warns, across all of a table's files. Only `wanted` rows get a finding."""
    table, policy = parts[0].table, parts[0].settings.totals
    rows = pd.concat([part.rows for part in parts])
    if policy == "keep" or len(rows) < 2:
        return
    labels = pd.concat([_labels(part) for part in parts])
    if table.name == "common_cause":
        labels = _among_alpha_rows(labels, rows)
    if table.name != "counts" and not labels["strength"].any():
        return
    figures = pd.concat([_figures(part) for part in parts]).to_numpy()
    scopes = list(_scopes(rows, table.name))
    skipped = _is_summary_line(rows, labels, parts[0]) | _is_labelled_sum(rows, labels, figures, scopes)
    certain, possible = np.zeros((2, len(rows)), bool)
    if table.name == "counts":
        # The modes of a group are series of their own, and one may well be the sum of others.
        certain, possible = sums_beyond_chance(
            figures, [scope for keys, scope in scopes if "mode" in keys], ~skipped
        )
        chances = _region_chances(figures, rows, scopes, ~skipped & ~certain)
        certain, possible = certain | (chances < TOO_EXACT), possible | (chances < WORTH_A_WARNING)
    if policy == "skip":
        skipped, certain = skipped | certain, certain & False
    rest = ~skipped & ~certain & (table.name == "counts")
    named = rest & (labels["strength"] >= _TOTAL_WORD) & labels["is_read"]
    astray = rest & labels["text"].isin(labels["text"][skipped].dropna()) & (figures > 0).any(axis=1)
    verdicts = pd.DataFrame(
        {
            "skipped": skipped,
            "certain": certain,
            "astray": astray,
            "named": named & ~astray,
            "possible": rest & possible & ~named,
        },
        index=rows.index,
    )
    for part in parts:
        _report(part, verdicts.loc[part.rows.index].mul(wanted[part.rows.index], axis=0), labels["text"])


def _region_chances(
    figures: Array, rows: pd.DataFrame, scopes: list[tuple[set[str], Array]], left: Array
) -> Array:
    chances, left = np.ones(len(rows)), left & (figures >= 0).all(axis=1)
    # The last scope without the plant is the finest.
    if "plant" in rows and (cells := [scope for keys, scope in scopes if "plant" not in keys]):
        plant = pd.factorize(rows["plant"], use_na_sentinel=False)[0]
        chances[left] = region_chances(figures[left], plant[left], cells[-1][left])
    return chances


def _report(part: Part, verdicts: pd.DataFrame, labels: pd.Series) -> None:
    advice = "set records.totals to skip; if it is a record of its own, to keep."
    message = (
        f"This row is the sum of other rows, too exactly for chance. If it is a total, remove it or {advice}"
    )
    part.flag(verdicts["certain"], "subtotal", None, message, "fatal")
    message = (
        "Other rows of '{label}' are totals, but this is no sum of the rows. Check the figures, and "
        "remove it."
    )
    part.flag(verdicts["astray"], "subtotal", None, message, "fatal", label=labels)
    message = "'{label}' was read as a name, since the row is no sum of others. If it is a total, remove it."
    part.flag(verdicts["named"], "subtotal", None, message, "warning", label=labels)
    message = (
        "This row is the sum of other rows, which may be chance. It counts: if it is a total, remove it."
    )
    part.flag(verdicts["possible"], "subtotal", None, message, "warning")
    part.flag(verdicts["skipped"], "skipped_row", None, "A row of totals: skipped.", "warning")
    part.skip(verdicts["skipped"], "total")


def _strength(cell: str) -> int:
    tests = (
        (_TOTAL_ALONE, _IS_TOTAL.fullmatch),
        (_TOTAL_WORD, _HAS_TOTAL.search),
        (_ALL_WORD, _HAS_ALL.search),
    )
    return next((strength for strength, test in tests if test(cell)), _NONE)


def _labels(part: Part) -> pd.DataFrame:
    """Each row's cell that most says 'total', and its column. An unread cell must say little else."""
    rows, title = part.rows, part.sheet.grid.title
    found = pd.DataFrame({"text": None, "column": None, "strength": _NONE}, index=rows.index).astype(
        {"text": "str"}
    )
    columns = {
        name: rows[name] for name in part.present(part.table.labels + part.table.numbers + part.table.dates)
    }
    for name, cells in (columns | {"unread": part.raw("unread")}).items():
        cells = cells[cells.str.contains(_MAY_BE_LABEL)]
        if name == "unread":
            cells = cells.map(lambda text: max(map(_short, text.split("\t")), key=_strength)).astype("str")
        strength = cells.map({cell: _strength(cell) for cell in cells.unique()}).astype(int)
        strength = strength[strength > np.maximum(found["strength"][cells.index], name in ("mode", "unread"))]
        found.loc[strength.index] = pd.DataFrame({"text": cells, "column": name, "strength": strength}).loc[
            strength.index
        ]
    if _strength(title) or title.lower() == "summary":
        found.loc[found["strength"] == _NONE, ["text", "strength"]] = [title, _ALL_WORD]
    return found.assign(is_read=found["column"].isin(part.table.labels))


def _among_alpha_rows(labels: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """A pooled series has factors of its own, whatever its name. A sum without `failed` needs no label."""
    keys = [rows[name] for name in ("group", "mode", "size") if name in rows]
    failed = pd.to_numeric(rows["failed"], errors="coerce")
    is_record = failed.notna() & (failed == 1).groupby(keys, dropna=False).transform("any")
    is_bare = rows["failed"].isna() & (labels["strength"] == _NONE) & (rows["events"] != "0")
    strength = labels["strength"].mask(is_bare, _ALL_WORD).mask(is_record & rows["size"].str.isdigit(), _NONE)
    return labels.assign(strength=strength, text=labels["text"].mask(is_bare, ""))


def _short(cell: str) -> str:
    cell = marks.plain(cell)
    return cell if _IS_TOTAL.fullmatch(cell.rpartition(" ")[2]) and cell.count(" ") < 3 else ""


def _figures(part: Part) -> pd.DataFrame:
    """What a total would add up: a count, and an exposure."""
    numbers = read_numbers(part)
    values = pd.DataFrame(numbers.values, index=part.rows.index)
    for name, factors in numbers.cell_factors.items():
        values.loc[factors.index, name] *= factors
    counts = values.reindex(columns=[_ADDED_UP.get(part.table.name, "")]).iloc[:, 0]
    exposures = (
        values.reindex(columns=["hours", "years", "run_hours", "demands"]).bfill(axis="columns").iloc[:, 0]
    )
    return pd.DataFrame({"count": counts, "exposure": exposures}, dtype=float)


def _scopes(rows: pd.DataFrame, table: str) -> Iterator[tuple[set[str], Array]]:
    """Every way to part the rows by some of their keys. A key that never varies is in each."""
    keys = {name: [name] for name in ("group", "mode", "plant", "calendar_year", "size")}
    keys |= {
        "ages": _AGES * (table == "counts"),
        "others": [name for name in rows if name.startswith(("category:", "number:"))],
    }
    codes = {}
    for key, names in keys.items():
        if (names := [name for name in names if name in rows]) and (
            code := rows.groupby(names, dropna=False).ngroup()
        ).any():
            codes[key] = code
    for size in range(len(codes) + 1):
        for chosen in combinations(codes, size):
            scope = (
                pd.DataFrame(codes).groupby(list(chosen)).ngroup().to_numpy()
                if chosen
                else np.zeros(len(rows), int)
            )
            if scope.max() + 1 < len(rows):
                yield {*chosen, *(set(keys) - set(codes))}, scope


def _is_summary_line(rows: pd.DataFrame, labels: pd.DataFrame, part: Part) -> Array:
    """Rows that say 'Total', or 'P1 Total' below P1's, and lack what every record has."""
    own = rows[labels["strength"] >= _TOTAL_WORD]
    told = labels.loc[own.index]
    given = pd.DataFrame(
        {name: own[name].notna() & (told["column"] != name) for name in own}, index=own.index
    )
    for name in (name for name in part.table.dates if name in own):
        given[name] &= own[name].str.len() > 3  # a spreadsheet's subtotal may count the rows there
    is_named = given.get("component", False)
    present = given | pd.DataFrame(
        {name: (told["column"] == name) & told["is_read"] for name in own}, index=own.index
    )
    lacks = pd.Series(False, index=own.index)
    for entry in {*part.table.required, *(["in_service|age_to"] if part.table.name == "components" else [])}:
        lacks |= ~present.reindex(columns=entry.split("|"), fill_value=False).any(axis="columns")
    names = {cell for name in part.table.labels if name in rows for cell in rows[name].dropna().unique()}
    subject = told["text"].map(
        lambda text: re.sub(r"^\W*(?:for|of|für)\b", "", _HAS_TOTAL.sub("", text)).strip(" :-")
    )
    is_plain = (told["strength"] == _TOTAL_ALONE) | subject.isin(names)
    is_a_name = told["text"].isin(told["text"][~lacks])
    return rows.index.isin(own.index[lacks & is_plain & ~(is_named | is_a_name)])


def _is_labelled_sum(
    rows: pd.DataFrame, labels: pd.DataFrame, figures: Array, scopes: list[tuple[set[str], Array]]
) -> Array:
    """A name such as 'All Saints' is no label of totals unless most of its rows are sums."""
    strength = labels["strength"].to_numpy()
    if "component" in rows:  # a row with an id and a date of its own is a record, whatever its remarks say
        strength = (
            strength
            * (
                rows["component"].isna() | ((labels["column"] == "component") & (strength == _TOTAL_ALONE))
            ).to_numpy()
        )
    found = np.zeros(len(rows), bool)
    # A first pass may reveal that some of the labelled rows are parts.
    for _ in range(2):
        if not strength.any():
            break
        of_many, of_one = np.zeros((2, len(rows)), bool)
        for _, scope in scopes:
            sums = Sums(figures, scope, strength == _NONE)
            of_many, of_one = of_many | sums.labelled(2), of_one | sums.labelled(1)
        found = of_many | (of_one & (of_many.any() | (strength == _TOTAL_ALONE)))
        is_empty = ~(figures > 0).any(axis=1)
        share = (
            pd.Series(np.where(is_empty, np.nan, found), rows.index).groupby(labels["text"]).transform("mean")
        )
        is_total = (share.reindex(rows.index) >= 0.5).to_numpy()
        found = (found | is_empty) & is_total & (strength > _NONE)
        doubtful = (strength > _NONE) & ~is_total & (strength < _TOTAL_ALONE)
        if not doubtful.any():
            break
        strength = np.where(doubtful, _NONE, strength)
    others = np.nansum(figures[:-1][~found[:-1]], axis=0)
    found[-1] |= strength[-1] == _TOTAL_ALONE and bool((np.isclose(others, figures[-1]) & (others > 0)).any())
    return found


def sums_beyond_chance(figures: Array, scopes: list[Array], left: Array) -> tuple[Array, Array]:
    """The rows that are sums beyond chance, and those that may be. Without subtotals, their total shows."""
    certain, possible = np.zeros((2, len(figures)), bool)
    left = left & (figures >= 0).all(axis=1)
    for _ in range(_ROUNDS):
        at, before = np.flatnonzero(left & ~certain), certain.sum()
        for scope in scopes if len(at) > 2 else ():
            for found, chance in Sums(figures[at], scope[at], np.ones(len(at), bool)).unlabelled():
                certain[at[found]] |= chance < TOO_EXACT
                possible[at[found]] |= chance < WORTH_A_WARNING
        if certain.sum() == before:
            break
    return certain, possible
