"""File names for users' text: safe on any disk and in a URL, and the same in every release."""

import hashlib
import json
import re
import unicodedata

_READABLE_LENGTH = 48
_DIGEST_LENGTH = 12


def file_stem(group: str, mode: str | None) -> str:
    """A readable part, then a digest that tells apart names that differ only in what was dropped."""
    plain = unicodedata.normalize("NFKD", f"{group} {mode or ''}").encode("ascii", "ignore").decode()
    readable = "-".join(re.findall("[a-z0-9]+", plain.lower()))[:_READABLE_LENGTH].strip("-")
    digest = hashlib.sha256(json.dumps([group, mode]).encode()).hexdigest()[:_DIGEST_LENGTH]
    return f"{readable or 'series'}-{digest}"


def figure_name(group: str, mode: str, kind: str) -> str:
    return f"{file_stem(group, mode)}.{kind}.svg"


def page_name(group: str, mode: str | None) -> str:
    return f"{file_stem(group, mode)}.html"
