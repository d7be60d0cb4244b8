"""Open-PSA parameter names. Each depends on its own series alone, so other series never change it."""

import hashlib
import re
import unicodedata

import numpy as np

_PLAIN = re.compile(r"[A-Za-z0-9]+([-_][A-Za-z0-9]+)*")
_LONGEST_PART = 40
_HASH_DIGITS = 10


def parameter_name(prefix: str, *ids: str) -> str:
    """Hyphens only ever separate the parts, and the prefix keeps a digit from coming first."""
    return "-".join([prefix, *map(_part, ids)])


def age_prefix(age: float, age_unit: str) -> str:
    """Names the unit, so that a model cannot pick up another age when the study's unit changes."""
    digits = np.format_float_positional(abs(age), trim="-").replace(".", "p")
    return f"age{digits}{age_unit[0]}"


def _part(text: str) -> str:
    """Plain text stays readable. Anything else gets a hash, after a `___` that plain text never gives."""
    if len(text) <= _LONGEST_PART and _PLAIN.fullmatch(text):
        return text.replace("-", "__")
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    readable = re.sub(r"[^A-Za-z0-9]+", "_", unaccented)[:_LONGEST_PART].strip("_")
    return f"{readable}___{hashlib.sha256(text.encode()).hexdigest()[:_HASH_DIGITS]}"
