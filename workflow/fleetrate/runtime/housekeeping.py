"""Removing what is no longer needed. The caller holds the study's lock."""

import base64
import contextlib
import errno
import secrets
import shutil
from pathlib import Path

from fleetrate.publish import releases
from fleetrate.publish.wording import counted
from fleetrate.runtime.layout import GOALS, Results, goal_of
from fleetrate.runtime.lock import lock_study

_KEPT_LOGS = 20


def clear_old_runs(results: Results, goal: str) -> None:
    """Removes the work of earlier runs for this goal, and all but their newest logs."""
    for folder in list(results.work.glob("*")):
        if goal_of(folder.name) == goal:
            _discard(folder)
    logs = sorted(path for path in results.logs.glob("*") if path.is_dir() and goal_of(path.name) == goal)
    for folder in logs[:-_KEPT_LOGS]:
        _discard(folder)
    if goal == "release":
        for leftover in (*results.folder.glob(".latest-*"), *results.folder.glob("releases/.removed-*")):
            _discard(leftover)


def clear_snakemake_records(folder: Path, results: str, goal: str) -> None:
    """Snakemake's notes and locks on ended runs would pile up, or block. Those of other workflows stay.

    `folder` is its .snakemake, and `results` the results folder as the rules name it.
    """

    def is_ours(file: str) -> bool:
        run = file.removeprefix(f"{results}/work/")
        return run != file and goal_of(run) == goal

    def is_published(file: str) -> bool:
        return goal == "release" and f"{file}/".startswith(f"{results}/latest/")

    for record in (*folder.glob("metadata/*"), *folder.glob("incomplete/*")):
        with contextlib.suppress(ValueError, OSError):
            file = base64.urlsafe_b64decode(record.name).decode()
            if is_ours(file) or (is_published(file) and record.parent.name == "incomplete"):
                record.unlink()
    for lock in list(folder.glob("locks/*.output.lock")):
        with contextlib.suppress(ValueError, OSError):
            files = lock.read_text().splitlines()
            if any(map(is_ours, files)) and all(is_ours(file) or is_published(file) for file in files):
                lock.unlink()
                lock.with_name(lock.name.replace("output", "input")).unlink()


def clear_snakemake_logs(folder: Path) -> None:
    """Keeps the newest. Not for a folder that another workflow uses."""
    for log in sorted(folder.glob("log/*"))[:-_KEPT_LOGS]:
        _discard(log)


def _discard(path: Path, must: bool = False) -> None:
    """A folder loses its name first, so that it is never seen half removed."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    try:
        path = path.rename(path.with_name(f".removed-{secrets.token_hex(4)}"))
    except OSError as error:
        if must and error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
    shutil.rmtree(path, ignore_errors=not must)


def prune(study: Path, keep: int | None, dry_run: bool) -> str:
    """Removes unused cache entries, and all but the newest `keep` releases if that is given."""
    results = Results(study)
    with contextlib.ExitStack() as locks:
        for goal in GOALS:
            locks.callback(lock_study(results, goal).release)
        entries, old = _unused_cache(results), _old_releases(results, keep)
        size = sum(map(_bytes, (*entries, *old, results.work)))
        if not dry_run:
            for goal in GOALS:
                clear_old_runs(results, goal)
            for path in (*entries, *old):
                _discard(path, must=True)
    heading = (
        f"{'Would remove' if dry_run else 'Removed'} {counted(len(old), 'release')}, {len(entries):,} unused "
        f"cache entries and the work files: {size / 1e6:,.1f} MB."
    )
    return "\n".join([heading, *(f"  {release.name}" for release in old)])


def _unused_cache(results: Results) -> list[Path]:
    """Entries newer than the last release belong to a run that was cut short, and the next run needs them."""
    if not results.in_use.exists():
        return []
    in_use, published = set(results.in_use.read_text().split()), results.in_use.stat().st_mtime_ns
    stored = (*results.entries.glob("*/*"), *results.programs.glob("*"))
    return [path for path in stored if path.name not in in_use and path.stat().st_mtime_ns <= published]


def _old_releases(results: Results, keep: int | None) -> list[Path]:
    if keep is None:
        return []
    needed = [results.latest, releases.newest_whole(results.folder)]
    spared = {path.resolve() for path in needed if path}
    return [path for path in releases.newest_first(results.folder)[keep:] if path.resolve() not in spared]


def _bytes(path: Path) -> int:
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())
