"""Which table an export is, which of its columns are ours, and which of its rows are failures."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fleetrate.records.files import stated_units, vocabulary
from fleetrate.records.files.headers import Layout
from fleetrate.records.files.sheet import find_header
from fleetrate.records.files.sheet_choice import table_of
from fleetrate.records.guessing.exports import Column, Export
from fleetrate.records.guessing.lives import CORRECTIVE, Lives, lives_in, outcome_of
from fleetrate.records.spelling import unaccented
from fleetrate.records.table import Table
from fleetrate.records.tables import TABLES

_ID_HEADER = re.compile(r"(?:^|[\W_])(?:id|nr|no|num|number|code|key|ref)\b|(?:id|nummer|nr)$|#")
_PROSE_HEADER = re.compile(r"descr|text|note|remark|comment|bemerk|beschreib")
_OTHER_DATE = re.compile(r"last|next|due|expir|warrant|modif|updat|inspect|overhaul|letzt|nachst")
_DURATION_HEADER = re.compile(r"time|ttr|dur|dauer")
_RECORDS = ("components", "failures")
_OF_AN_ITEM = (
    "group", "in_service", "out_of_service", "observed_from", "observed_to", "run_hours_per_year",
    "demands_per_year",
)  # fmt: skip
_LOG = re.compile(
    r"fail|fault|work|order|^wo|notif|event|repair|break|incident|stor|ausf|meld|auftr|pann|fall"
)
_REGISTER = re.compile(r"compon|kompon|asset|equip|regist|invent|anlage|bestand|fleet|parc")


@dataclass
class Guess:
    """`keep` has, for a column of codes, those that mark this table's rows: none if the user must say.

    `lives` is set where one file gives the items with their ages, and their failures. `removes` says that
    each row is a whole life.
    """

    table: str
    export: Export
    columns: dict[str, Column]
    keep: dict[Column, list[str]] = field(default_factory=dict)
    lives: Lives | None = None
    removes: bool = False

    @property
    def lacking(self) -> list[str]:
        """The required columns for which nothing was found."""
        header = find_header(Layout(TABLES[self.table]), [(1, self.export.header.cells)])
        choices = (entry.split("|") for entry in TABLES[self.table].required)
        found = {*self.columns, *header.names, *(["component"] if self.removes else [])}
        return [names[0] for names in choices if not found & set(names)]


def guess_tables(exports: Sequence[Export]) -> list[Guess]:
    """An export may give no table; life data, and a log that has no register, give two."""
    tables = {export: _table(export) for export in exports}
    lives = {export: _lives(export, table) for export, table in tables.items()}
    # Beside a register or a log, ages and a flag are only more columns of the other table.
    is_alone = not any(table in _RECORDS and not lives[export] for export, table in tables.items())
    guesses: list[Guess] = []
    for export, table in tables.items():
        if (own := lives[export]) and (is_alone or own.outcome.ends_a_log):
            guesses += _of_lives(export, own)
        elif table:
            guesses.append(_guess(export, table))
    registers, logs = ([one for one in guesses if one.table == table] for table in _RECORDS)
    if registers and logs and registers[0].export is not logs[0].export:
        _link(registers, logs)
    if not registers and logs and {"component", "date"} <= set(logs[0].columns):
        guesses[:0] = map(_as_register, logs)
    return guesses


def _guess(export: Export, table: str) -> Guess:
    kinds = [one for one in export.columns if one.is_code and table == "failures"]
    keep = {one: codes for one in kinds if 0 < len(codes := _codes(one, CORRECTIVE)) < len(one.counts)}
    keep = {one: codes for one, codes in keep.items() if vocabulary.rank(one.header, "mode") is None}
    for flag in filter(None, map(outcome_of, kinds)):
        if flag.failed and flag.survived and vocabulary.bare(flag.column.header) != "status":
            keep.setdefault(flag.column, flag.failed)
    best = max(keep, key=lambda one: "typ" in one.header.lower() or "art" in one.header.lower(), default=None)
    columns = _with_fallbacks(table, export, _match(table, export, besides=[best]))
    return Guess(table, export, columns, {best: keep[best]} if best else {})


def _lives(export: Export, table: str | None) -> Lives | None:
    """Hours and a count look like counts too, unless an outcome says what is counted."""
    if table not in (*_RECORDS, "counts", None) or not (lives := lives_in(export)):
        return None
    if table == "counts" and _match(table, export).get("failures") not in (
        lives.quantity,
        lives.outcome.column,
    ):
        return None
    return lives if table != "counts" or lives.outcome.survived else None


def _of_lives(export: Export, lives: Lives) -> Iterator[Guess]:
    """A row is a whole life, a spell from start to stop, or one event of an id whose last row ends it."""
    outcome, taken = (
        lives.outcome,
        [lives.outcome.column, lives.start, lives.stop, lives.quantity, lives.item],
    )
    register, log = (_match(table, export, taken) for table in ("components", "failures"))
    shared = {name: register[name] for name in ("plant", "component") if name in register}
    shared |= {"component": lives.item} if lives.item else {}
    is_whole = "component" not in shared or not export.has_repeats(list(shared.values()))
    items = shared | {
        name: register.get(name) for name in ("group", "run_hours_per_year", "demands_per_year")
    }
    items |= {"age_from": lives.start, "age_to": lives.stop}
    failures = shared | {
        name: log.get(name) for name in ("mode", "severity", "event", "last_ok", "repair_hours")
    }
    for table, columns, codes in (
        ("components", items | {"quantity": lives.quantity}, outcome.survived),
        ("failures", failures | {"age": lives.stop, "count": lives.quantity}, outcome.failed),
    ):
        has_all_rows = table == "components" and (is_whole or lives.start)
        keep = {} if has_all_rows else {outcome.column: codes}
        found = {name: column for name, column in columns.items() if column}
        yield Guess(table, export, found, keep, lives, is_whole)


def _as_register(log: Guess) -> Guess:
    register = _match("components", log.export, [*log.columns.values(), *log.keep])
    ids: dict[str, Column] = {
        name: log.columns[name] for name in ("plant", "component") if name in log.columns
    }
    facts = {name: register[name] for name in _OF_AN_ITEM if name in register}
    # What differs between the rows of one id describes the failure, and not the item.
    same = {name: one for name, one in facts.items() if log.export.follows_from(one, list(ids.values()))}
    return Guess("components", log.export, ids | same)


def _codes(column: Column, words: re.Pattern[str]) -> list[str]:
    return [code for code in column.counts.index if words.fullmatch(unaccented(code))]


def _table(export: Export) -> str | None:
    stem = unaccented(export.name.rpartition("/")[2].partition(".")[0])
    if named := table_of(export.title) or table_of(stem):
        return named
    headers = {name: find_header(Layout(table), [(1, export.header.cells)]) for name, table in TABLES.items()}
    if exact := [name for name, header in headers.items() if not Layout(TABLES[name]).missing(header)]:
        return max(exact, key=lambda name: len(headers[name].positions))
    counts, register, log = (_match(name, export) for name in ("counts", "components", "failures"))
    if "failures" in counts and {"hours", "years", "demands"} & set(counts) and "date" not in log:
        return "counts"
    name = unaccented(export.title) if "#" in export.name else stem
    ids = log.get("component")
    is_unique = ids is not None and len(ids.counts) >= 0.9 * len(ids.cells)
    for_log = 2 * bool(_LOG.search(name)) + len({"date", "event", "mode", "repair_hours"} & set(log))
    for_log += ids is not None and not is_unique
    for_register = 2 * bool(_REGISTER.search(name)) + is_unique + ("out_of_service" in register)
    for_register += 2 * ("in_service" in register)
    if not max(for_log, for_register):
        return None
    return "failures" if for_log > for_register else "components"


def _match(table: str, export: Export, besides: Sequence[Column | None] = ()) -> dict[str, Column]:
    """The likeliest pairs of our columns and theirs come first, and each column serves once."""
    kinds = TABLES[table]
    pairs = []
    for name in (name for name in kinds.columns if ":" not in name):
        for at, column in enumerate(export.columns):
            rank = vocabulary.likeness(column.header, name)
            is_ours = rank == 0 and not (name == "event" and _is_flag(column))
            if rank is not None and column not in besides and (is_ours or _fits(column, name, kinds)):
                pairs.append((rank, at, name))
    found: dict[str, Column] = {}
    for _, at, name in sorted(pairs):
        if name not in found and export.columns[at] not in found.values():
            found[name] = export.columns[at]
    for choice in (("date", "age"), ("hours", "years", "demands"), ("in_service", "age_to")):
        # Of alternatives only the likeliest is kept, unless the file has our own names.
        for name in [name for name in found if name in choice][1:]:
            if vocabulary.rank(found[name].header, name) != 0:
                del found[name]
    if "age_from" in found and "age_to" not in found:
        del found["age_from"]
    return {name: found[name] for name in kinds.columns if name in found}


def _is_flag(column: Column) -> bool:
    """Such as 0 and 1, or `failure` and `inspection`. Ids have more digits than that."""
    return column.is_code and bool(column.cells.str.fullmatch(r"\d(?:\.0)?|\D+").all())


def _fits(column: Column, name: str, table: Table) -> bool:
    """Whether the cells could be those of our column."""
    if column.is_money:
        return False
    if name in table.dates:
        return column.may_be_date
    if name == "component":
        return column.may_be_id
    if name == "event":  # a flag or a code would make many failures one
        return column.may_be_id and not column.is_code
    if name == "repair_hours":
        has_unit = (
            stated_units.in_header(column.header, "hours").unit or column.cells.str.contains("[a-z:]").any()
        )
        if not (has_unit or _DURATION_HEADER.search(unaccented(column.header))):
            return False
    return not column.is_date and (column.is_number or column.cells.empty or name not in table.numbers)


def _with_fallbacks(table: str, export: Export, found: dict[str, Column]) -> dict[str, Column]:
    """What no header names is sought by its contents."""
    free = [column for column in export.columns if column not in found.values() and len(column.cells)]
    dated = (one for one in free if one.is_date and not _OTHER_DATE.search(unaccented(one.header)))
    first_date = next(dated, None)
    wanted, other = {"components": ("in_service", "age_to"), "failures": ("date", "age")}.get(table, ("", ""))
    if wanted and first_date and not {wanted, other} & set(found):
        found[wanted] = first_date
    ids = [column for column in free if _looks_like_id(column) and len(column.counts) >= 0.9 * export.rows]
    if table == "components" and "component" not in found and ids:
        found["component"] = max(ids, key=lambda column: len(column.counts))
    return found


def _looks_like_id(column: Column) -> bool:
    """Any numbers may differ from row to row, or recur in another file, so their header must say so."""
    header = unaccented(column.header)
    is_named = _ID_HEADER.search(header) or vocabulary.likeness(header, "component") is not None
    return column.may_be_id and bool(is_named or not (column.is_number or _PROSE_HEADER.search(header)))


def _link(registers: list[Guess], logs: list[Guess]) -> None:
    """The ids are in the two columns that share the most values, whatever their headers say."""
    register, log = registers[0], logs[0]
    pairs = [
        (int(theirs.counts.index.isin(ours.counts.index).sum()), ours, theirs)
        for ours in register.export.columns
        if ours.may_be_id and 2 * len(ours.counts) > register.export.rows
        for theirs in log.export.columns
        if theirs.may_be_id and (_looks_like_id(theirs) or theirs.header == ours.header)
    ]
    named = (register.columns.get("component"), log.columns.get("component"))
    most = max((shared for shared, *_ in pairs), default=0)
    if not most or any((ours, theirs) == named and 2 * shared >= most for shared, ours, theirs in pairs):
        return
    _, ours, theirs = max(pairs, key=lambda pair: pair[0])
    for guesses, header in ((registers, ours.header), (logs, theirs.header)):
        for guess in guesses:
            if column := next((one for one in guess.export.columns if one.header == header), None):
                others = {name: one for name, one in guess.columns.items() if one is not column}
                guess.columns = others | {"component": column}
