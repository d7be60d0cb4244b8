"""Units within cells, such as `11.25 Hrs` or `12 starts`. A cell's own unit overrules its column's."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fleetrate.records.files import marks, stated_units
from fleetrate.records.files.part import Part
from fleetrate.records.files.stated_units import Stated
from fleetrate.records.files.unit_factors import config_key, factor_of, own_unit, stated_unit
from fleetrate.records.spelling import header_of, unaccented

_DEMANDS = r"(?:start|demand|cycle|operation|actuation|test|time)s?|anforderung(?:en)?|zyklen|x"
_FAILURES = r"(?:failure|fault|event|time)s?|ausfalle?|x"
_COUNTED = {
    "demands": _DEMANDS,
    "demands_per_year": f"{_DEMANDS}|",
    "failures": _FAILURES,
    "count": _FAILURES,
    "events": _FAILURES,
    "quantity": r"(?:pc|piece|item|unit)s?|ea|each|stk|stuck|x",
}
_PER = re.compile(r"\s*(?:/|\b(?:per|pro|par|por)\b)\s*")
_DURATION = "(?i)(?:[0-9.,: ]+(?:d|h|min|s))+"
_ONE_NUMBER_AND_MORE = "^[-+0-9.,:eE '\u00a0\u2009\u202f\u2019]*[0-9][^0-9]+$"
_AFTER_THE_NUMBER = "[^0-9]+$"


def split_units(text: pd.Series, name: str) -> tuple[pd.Series, pd.Series]:
    """The cells without any unit that this column can have; and those units, for the cells that had one."""
    cells = text[text.str.contains(_ONE_NUMBER_AND_MORE)]
    units = cells.str.replace("^.*[0-9]", "", regex=True)
    units = units[units.isin([unit for unit in units.unique() if _meaning(unit, name)])]
    if units.empty:
        return text, units
    bare = cells[units.index].str.replace(_AFTER_THE_NUMBER, "", regex=True)
    return text.mask(text.index.isin(units.index), bare), units


def cell_factors(part: Part, name: str, units: pd.Series, age_unit: str) -> pd.Series:
    """What brings each of these cells into the column's own unit. Null where that is not clear."""
    if units.empty:
        return pd.Series(index=units.index, dtype=float)
    own, is_yearly = own_unit(name, age_unit), name.endswith("_per_year")
    above = stated_unit(part.sheet.header, part.row_of_units, name, own)[1]

    def factor(unit: str) -> float:
        stated = _meaning(unit, name) or Stated(unclear=True)
        # A scale in the header may hold for the cell or not, and a factor in the config may hide a period.
        if _is_declared(part, name):
            is_open = is_yearly and not stated.per and part.settings.units[part.table.name][name] != 1
        else:
            is_open = bool(above.power) and unit != marks.HOURS
        per = (stated.per or above.per) if is_yearly else None
        return np.nan if stated.unclear or is_open else float(factor_of(replace(stated, per=per), name, own))

    return units.map({unit: factor(unit) for unit in units.unique()}).astype(float)


def check_cell_units(part: Part, name: str, factors: pd.Series, bare: pd.Series, age_unit: str) -> None:
    """`bare` marks the numbers without a unit, which beside other units may be in any of them."""
    own, text, key = own_unit(name, age_unit), part.rows[f"{name}_text"], config_key(part.table, name)
    message = (
        "The unit in this cell is not clear. Write it in full, as in '90 minutes' or '500 hours per year', "
        "under a header without a scale. Or leave it out, and set {key}"
    )
    unclear = text.index.isin(factors.index[factors.isna()])
    part.flag(unclear, "unclear_unit", name, message, key=key)
    others = text[factors.index[factors.fillna(1) != 1]]
    if others.empty or not bare.any() or _is_declared(part, name):
        return
    header = part.sheet.header
    heading = f"{header.cells[header.positions[name]]} {part.row_of_units.get(name, '')}"
    if not stated_units.in_header(heading, own).unit:
        message = (
            "This number has no unit ({cells} in this column), while others have one, as '{other}' does. "
            "Unless it is in {own}, it is read wrongly. Give its unit: {key}"
        )
        is_duration = own == "hours" and others.str.fullmatch(_DURATION).all()
        details = {"other": others.iloc[0], "own": own or "ones a year", "key": key}
        part.flag_first(bare, "unclear_unit", name, message, "warning" if is_duration else "fatal", **details)


def _is_declared(part: Part, name: str) -> bool:
    return header_of(name) in part.settings.units.get(part.table.name, {})


def _meaning(written: str, name: str) -> Stated | None:
    """None unless this is a unit that the column can have, and nothing else."""
    word, *periods = _PER.split(unaccented(written).strip(". \u00a0\u202f"))
    per = stated_units.named_unit(periods[0]).unit if periods else None
    if periods and not (per and len(periods) == 1 and name.endswith("_per_year")):
        return None
    if name in _COUNTED:
        return Stated(per=per) if re.fullmatch(_COUNTED[name], word) and (word or per) else None
    own, stated = own_unit(name, "years"), stated_units.named_unit(word)
    if not own or stated == Stated():
        return Stated() if "hours" in name and written == marks.HOURS else None  # a covariate
    # After a life, S stands for suspended.
    is_code = word in ("u", "w") or (word == "s" and own != "hours")
    return Stated(unclear=True) if is_code else replace(stated, per=per)
