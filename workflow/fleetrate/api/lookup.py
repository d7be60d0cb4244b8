"""Finding one series' rows in a release, and saying what there is when a name is wrong."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from fleetrate.errors import UserError
from fleetrate.publish.reading import Row, SeriesReader

_MOST_SHOWN = 10


class SeriesRows:
    """Any table's rows for one series. A table is opened on first use."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._readers: dict[str, SeriesReader] = {}

    def of(self, table: str, key: tuple[str, str]) -> list[Row]:
        if table not in self._readers:
            self._readers[table] = SeriesReader(self._folder, table)
        return self._readers[table].rows(key)


def require_one_of(name: object, choices: Iterable[str], noun: str, owner: str) -> None:
    known = sorted(set(choices))
    if name in known:
        return
    if not known:
        raise UserError(f"{owner} has no {noun} {name!r}, nor any other.")
    folded = {choice.casefold(): choice for choice in known}
    close = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[close[0]]!r}?" if close else ""
    shown = ", ".join(map(repr, known[:_MOST_SHOWN])) + (", ..." if known[_MOST_SHOWN:] else "")
    raise UserError(f"{owner} has no {noun} {name!r}.{hint} Its {noun}s: {shown}.")
