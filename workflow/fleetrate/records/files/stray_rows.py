"""Rows that are no records, do not fit the header, or hold cells that cannot be taken as they show."""

import pandas as pd

from fleetrate.records.files import marks
from fleetrate.records.files.cell_units import split_units
from fleetrate.records.files.headers import FILTER
from fleetrate.records.files.part import Part
from fleetrate.records.files.sheet import FOOTNOTE, PAGE_TEXT, REPEATED_HEADER
from fleetrate.records.files.unit_factors import is_row_of_units
from fleetrate.records.spelling import header_of, listed

_COUNTED = ("count", "quantity", "failures")
_EXPOSURES = ("hours", "years", "demands", "run_hours")
_WIDTHS = "The row has {found} fields and the header {wanted}"


def skip_non_records(part: Part) -> None:
    """Repeated headers, the text of printed pages, footnotes, and a row of units below the header."""
    for row in part.sheet.skipped[REPEATED_HEADER]:
        part.remark("skipped_row", "The header again: skipped.", "warning", row=row)
    if lines := part.sheet.skipped[PAGE_TEXT]:
        message = (
            f"Skipped as the title or footer of a printed page, or outside its frame: rows {listed(lines)}."
        )
        part.remark("skipped_row", message, "warning", row=lines[0])
    if lines := part.sheet.skipped[FOOTNOTE]:
        message = f"Skipped as notes below the table: rows {listed(lines)}."
        part.remark("skipped_row", message, "warning", row=lines[0])
    for reason, numbers in part.sheet.skipped.items():
        part.findings.account_for(part.table.name, "skipped", reason, len(numbers))
    header = part.sheet.header
    if _begins_with_units(part):
        first = part.rows.iloc[0]
        part.row_of_units = first[list(header.positions)].dropna().to_dict()
        # Each printed page may repeat it.
        again = (
            part.rows[list(header.positions)].fillna("") == first[list(header.positions)].fillna("")
        ).all(axis=1)
        units = again | (part.rows["row"] == first["row"])
        part.flag_first(units, "skipped_row", None, "A row of units: read as such, and skipped.", "warning")
        part.skip(units, "row_of_units")
    headers = [cell.lower() for cell in header.cells]
    columns = {at: name for name, at in header.positions.items() if name in part.table.columns}.values()
    named = sum(part.rows[name].str.lower().isin(headers).astype(int) for name in columns)
    message = (
        "Another header, with other columns than the first. Put the rows under it in a file of their own."
    )
    if columns and not header.by_year:
        part.flag(named >= max(2, len(columns) - 1), "second_header", None, message, "fatal")


def _begins_with_units(part: Part) -> bool:
    """Where the cells below have units too, `1000 h` is a figure and no scale."""
    if part.rows.empty or not is_row_of_units(part.rows.iloc[0], part.sheet.header, part.table):
        return False
    return all(
        len(split_units(part.rows[name][:2], name)[1]) < 2 for name in part.present(part.table.numbers)
    )


def is_doubtful_for_filter(part: Part) -> pd.Series:
    """Rows whose cells may have shifted or are errors. They pass any filter, to be refused later."""
    filters = [name for name in part.sheet.header.positions if name.startswith(FILTER)]
    doubtful = part.raw("spills") & bool(filters)
    for name in filters:
        doubtful |= _is_cut_off(part, name) | part.marked(name, marks.UNCALCULATED) | _is_error(part, name)
    return doubtful


def check_widths(part: Part) -> None:
    """A short row may lack any of its cells, not only the last."""
    header, width, spills = part.sheet.header, part.raw("width"), part.raw("spills")
    counts = {"found": width, "wanted": len(header.cells)}
    if part.sheet.grid.exact:
        message = (
            "The cells of this row ({cells} in this file) cannot be matched to the header's {wanted} for "
            'sure. Put quotes around each cell or heading that has a space in it, and write "" for an empty '
            "cell; or save the file as CSV with a heading for each column."
        )
        part.flag_first(spills, "unclear_columns", None, message, "fatal", **counts)
        part.findings.reject(part.table.name, part.rows[spills], "unclear_columns")
        return
    message = (
        f"{_WIDTHS}, so its values may have shifted. Put quotes around any cell that has the separator in it."
    )
    part.flag(spills, "too_many_fields", None, message, "error", **counts)
    longer = ~spills & (width > max(len(header.cells), width.median()))
    part.flag(longer, "too_many_fields", None, message, "warning", **counts)
    needed = [[name] for name in header.positions if name in _COUNTED or name.startswith(FILTER)]
    needed += [
        [name for name in entry.split("|") if name in header.positions] for entry in part.table.required
    ]
    lacking = pd.Series(index=part.rows.index, dtype="str")
    for names in filter(None, needed):
        cut = [_is_cut_off(part, name) for name in names]
        has_other = part.rows[names].notna().any(axis="columns")
        lacking = lacking.mask(pd.concat(cut, axis=1).any(axis=1) & ~has_other, header_of(names[-1]))
    message = (
        f"{_WIDTHS}, so it does not reach {{name}}, and its cells may have shifted. Add the missing "
        "separators."
    )
    part.flag(lacking.notna(), "too_few_fields", None, message, "error", name=lacking, **counts)
    last_named = max(at for at, cell in enumerate(header.cells) if cell)
    short = (width <= max(header.positions.values())) | ((width <= last_named) & (width < width.median()))
    message = f"{_WIDTHS}. The last were read as empty: check that."
    part.flag(short & lacking.isna(), "too_few_fields", None, message, "warning", **counts)


def check_marks(part: Part) -> None:
    """Formulas without a result, and merged cells that could be read in two ways."""
    names = {at: name for name, at in reversed(part.sheet.header.positions.items())}.values()
    for name in names:
        shown = name if name in part.table.columns else None
        if name.startswith(FILTER):
            message = "The cell that records.keep filters on is a spreadsheet error, {cell}. Enter its value."
            part.flag(_is_error(part, name), "not_a_name", None, message, cell=part.rows[name])
        if not part.raw(name).str.contains(f"[{marks.MERGED}-{marks.SUSPECT}]").any():
            continue
        advice = "Open the workbook in a spreadsheet program, recalculate all formulas, and save it."
        lacking = part.marked(name, marks.UNCALCULATED)
        part.flag(lacking, "formula_not_calculated", shown, f"This formula was never calculated. {advice}")
        message = (
            f"Formulas in this column ({{cells}}) have 0 or nothing as their result, and may never have "
            f"been calculated. {advice}"
        )
        part.flag_first(part.marked(name, marks.SUSPECT), "formula_not_calculated", shown, message, "warning")
        message = (
            "A merged cell from the left covers this one ({cells} in this column), so it was read as empty."
        )
        part.flag_first(part.marked(name, marks.SPANNED), "merged_cells", shown, message, "warning")
        if name in ("count", "failures", *_EXPOSURES):
            message = (
                "This figure is merged over several rows: it may be each one's, or their sum. Give each "
                "its own."
            )
            part.flag(_is_shared_figure(part, name), "merged_cells", name, message)
    _check_continued_rows(part, [name for name in names if name in part.table.columns])


def _is_shared_figure(part: Part, name: str) -> pd.Series:
    """The modes of one group do share its exposure, and a zero is the same either way."""
    merged = part.marked(name, marks.MERGED) & (part.rows[name] != "0")
    if name in _EXPOSURES and "mode" in part.rows:
        block = (~part.marked(name, marks.MERGED)).cumsum()
        return merged & pd.DataFrame({"block": block, "mode": part.rows["mode"]}).duplicated()
    return merged


def _check_continued_rows(part: Part, names: list[str]) -> None:
    """A record may be several rows high for the sake of a column that is not read."""
    if not names or not any(part.marked(name, marks.MERGED).any() for name in names):
        return
    own = pd.concat([part.rows[name].notna() & ~part.marked(name, marks.MERGED) for name in names], axis=1)
    continued = ~own.any(axis="columns") & (part.raw("unread") != "")
    message = (
        "All that is read of this row is merged with the row above. If it is a record of its own, "
        "unmerge them."
    )
    if part.table.name == "failures":
        part.flag(continued, "merged_cells", None, f"{message} If not, remove it.")
    else:
        part.flag(continued, "skipped_row", None, f"{message} It was skipped.", "warning")
        part.skip(continued, "merged_row")


def _is_cut_off(part: Part, name: str) -> pd.Series:
    return part.raw("width") <= part.sheet.header.positions[name]


def _is_error(part: Part, name: str) -> pd.Series:
    return part.rows[name].str.fullmatch(marks.SPREADSHEET_ERROR)
