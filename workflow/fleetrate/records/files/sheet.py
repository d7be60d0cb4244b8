"""What every file format is reduced to: the wanted columns as text, with the file's own row numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import pandas as pd
import pyarrow as pa

from fleetrate.records.files import marks
from fleetrate.records.files.formats.grid import Grid, Row, refuse_too_many
from fleetrate.records.files.formats.list_prints import FOOTER, is_rule
from fleetrate.records.files.headers import Header, Layout
from fleetrate.records.files.table_end import cut_figure, footnotes
from fleetrate.records.files.year_columns import header_by_year

REPEATED_HEADER, PAGE_TEXT, FOOTNOTE = "repeated_header", "page_text", "footnote"

_ROWS_PER_BATCH = 250


@dataclass
class Sheet:
    """`cells` has the wanted columns, `row`, `width` (fields in the row), `spills` (does not fit) and
    `unread` (the other cells, joined by tabs). `skipped` has the lines that are no rows, by their kind.
    """

    grid: Grid
    header: Header
    cells: pd.DataFrame
    skipped: dict[str, list[int]] = field(default_factory=dict)


def find_header(layout: Layout, rows: Sequence[Row]) -> Header:
    """The best header among the top rows."""
    header = layout.best_header(rows)
    if layout.table.name != "counts":
        return header
    if layout.missing(header):
        return header_by_year(layout, rows) or header
    # Either row of a header of two may pass for a plain one.
    yearly = header_by_year(layout, [row for row in rows if abs(row[0] - header.row) <= 1])
    return yearly if yearly and yearly.cells != header.cells else header


def wanted_columns(header: Header) -> dict[str, int]:
    """The position of each column to gather."""
    yearly = {f"{name}@{year}": at for year, own in header.by_year.items() for name, at in own.items()}
    return header.positions | yearly


def read_grid(grid: Grid, header: Header) -> Sheet:
    """Gather the rows below the header. Small batches spare the garbage collector."""
    skipped: dict[str, list[int]] = {REPEATED_HEADER: [], PAGE_TEXT: []}
    body, batches = _body(grid, header, skipped), [_batch([], header)]
    last_rows: list[Row] = []
    while batch := list(islice(body, _ROWS_PER_BATCH)):
        batches.append(_batch(batch, header))
        refuse_too_many((len(batches) - 2) * _ROWS_PER_BATCH + len(batch))
        last_rows = last_rows[-_ROWS_PER_BATCH:] + batch
    notes = skipped[FOOTNOTE] = footnotes(last_rows, set(wanted_columns(header).values()), grid.ends_in_line)
    ends_in_row = last_rows and last_rows[-1][0] > max(chain(*skipped.values()), default=0)
    if grid.ends_in_line and ends_in_row and (cut := cut_figure(last_rows)):
        grid.remarks.append(cut)
    table = pa.concat_tables(batches)
    cells = table.slice(0, len(table) - len(notes)).combine_chunks().to_pandas()
    if grid.exact:
        cells["spills"] = cells["width"] != len(header.cells)
    return Sheet(
        grid, header, cells if grid.ragged else cells.assign(spills=False, width=len(header.cells)), skipped
    )


def _body(grid: Grid, header: Header, skipped: dict[str, list[int]]) -> Iterator[Row]:
    """A page begins with the header again, perhaps under the titles that the file begins with."""
    above = [cells for number, cells in grid.top if number < header.row]
    titles = {_form(cells, False) for cells in above} - {""}
    exact = {_form(cells, True) for cells in above}
    headings = [(at, header.cells[at]) for at in header.positions.values()]
    first, heading = headings[0]
    held: list[Row] = []
    for row in grid.below(header):
        number, cells = row
        text = "".join(cells).strip()
        if not text or is_rule(text):
            continue
        if len(cells) > first and heading in cells[first] and _has_headings(cells, headings):
            skipped[REPEATED_HEADER].append(number)
            skipped[PAGE_TEXT] += [number for number, _ in held]
            held = []
        elif text[0] == marks.OUTSIDE or (
            FOOTER.fullmatch(text) and sum(map(bool, map(str.strip, cells))) == 1
        ):
            skipped[PAGE_TEXT].append(number)
        elif (
            len(held) < len(titles)
            and _form(cells, False) in titles
            and (_form(cells, True) in exact or not _is_full(cells, headings))
        ):
            held.append(row)
        else:
            yield from held
            held = []
            yield row
    yield from held


def _form(cells: Sequence[str], only_page_differs: bool) -> str:
    return re.sub(r"\s+|\d+\s*$" if only_page_differs else r"[\d\s]+", "", "\t".join(cells))


def _has_headings(cells: Sequence[str], headings: list[tuple[int, str]]) -> bool:
    return all(at < len(cells) and marks.plain(cells[at]) == heading for at, heading in headings)


def _is_full(cells: Sequence[str], headings: list[tuple[int, str]]) -> bool:
    return all(at < len(cells) and marks.plain(cells[at]) for at, _ in headings)


def _batch(rows: list[Row], header: Header) -> pa.Table:
    width, unread = len(header.cells), header.unread
    padded = [cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))] for _, cells in rows]
    texts = {name: [cells[at] for cells in padded] for name, at in wanted_columns(header).items()}
    texts["unread"] = (
        ["\t".join([cells[at] for at in unread]) for cells in padded] if unread else [""] * len(rows)
    )
    columns = {name: pa.array(cells, pa.large_string()) for name, cells in texts.items()}
    spills = [len(cells) > width and bool("".join(cells[width:]).strip()) for cells in padded]
    columns["row"] = pa.array([number for number, _ in rows], pa.int64())
    columns["width"] = pa.array([len(cells) for _, cells in rows], pa.int64())
    return pa.table(columns | {"spills": pa.array(spills, pa.bool_())})
