"""Cells travel as text. What else a file says of a cell goes before it, as a private-use character."""

import re
import unicodedata

import pandas as pd

from fleetrate.records.spelling import NOT_ASCII

NUMBER = "\ue000"
"""Stored as a number, so that its decimal point is beyond doubt."""
MERGED = "\ue001"
"""The value of a merged cell that begins in a row above."""
SPANNED = "\ue002"
"""Empty, since a merged cell that begins further left covers it."""
UNCALCULATED = "\ue003"
"""A formula without a result."""
SUSPECT = "\ue004"
"""A formula's result, which may be only a placeholder."""
OUTSIDE = "\ue005"
"""A printed line outside the table's frame."""
HOURS = " h"
"""Ends a cell that is stored as a duration."""

SPREADSHEET_ERROR = r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!)"

_INVISIBLE = f"[\u200b\u2060\ufeff\u00ad\x00{NUMBER}-{OUTSIDE}]"
_ESCAPES = {"_x000D_": "\r", "_x000A_": "\n", "_x0009_": "\t"}
_ESCAPE = "_x000[9AD]_"
_MARK = re.compile(f"[{NUMBER}-{OUTSIDE}]|{_ESCAPE}")


def plain(cell: str) -> str:
    """One cell without its marks and padding."""
    return unicodedata.normalize("NFC", _MARK.sub("", cell)).strip()


def tidy(text: pd.Series) -> pd.Series:
    """Without marks, padding, Excel's escapes or its ="007" wrapper; accents composed; null if empty."""
    if text.str.contains(NOT_ASCII).any():
        text = text.str.replace(_INVISIBLE, "", regex=True)
        foreign = text.str.contains(NOT_ASCII)
        text = text.mask(foreign, text[foreign].str.normalize("NFC"))
    if text.str.contains(_ESCAPE).any():
        for escape, character in _ESCAPES.items():
            text = text.str.replace(escape, character)
    if text.str.contains('="', regex=False).any():
        text = text.str.replace(r'^\s*="(.*)"\s*$', r"\1", regex=True)
    text = text.str.strip()
    return text.where(text != "")
