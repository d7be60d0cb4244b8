"""The numbered releases in a results folder, and the `latest` link. Each step here is one atomic rename."""

import datetime
import errno
import os
import re
import secrets
import shutil
from pathlib import Path

from fleetrate.errors import UserError
from fleetrate.publish.manifest import damage, read_manifest

_NAME = re.compile(r"(\d+)-\d{8}T\d{6}Z")


def _number(release: Path) -> int:
    match = _NAME.fullmatch(release.name)
    return int(match[1]) if match else 0


def newest_first(results: Path) -> list[Path]:
    """Ordered by number, since a clock can go back."""
    return sorted(filter(_number, results.glob("releases/*")), key=_number, reverse=True)


def newest_whole(results: Path) -> Path | None:
    return next((release for release in newest_first(results) if not damage(release)), None)


def next_name(results: Path, created: datetime.datetime) -> str:
    number = max(map(_number, newest_first(results)), default=0) + 1
    return f"{number:04d}-{created:%Y%m%dT%H%M%SZ}"


def commit(staging: Path, results: Path, name: str) -> Path:
    """The files reach the disk before they get their name, so a power cut cannot leave half a release."""
    for path in (*staging.rglob("*"), staging):
        _sync(path)
    release = results / "releases" / name
    release.parent.mkdir(exist_ok=True)
    staging.rename(release)
    _sync(release.parent)
    point_latest(results, release)
    return release


def point_latest(results: Path, release: Path) -> None:
    """The link is relative, so that a study can be moved."""
    latest, target = results / "latest", Path("releases", release.name)
    if latest.is_symlink() and latest.readlink() == target:
        return
    link = results / f".latest-{secrets.token_hex(4)}"
    try:
        link.symlink_to(target, target_is_directory=True)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL):
            raise
        raise UserError(f"{release} is complete, but {results} does not allow the link `latest`.") from error
    if latest.is_dir() and not latest.is_symlink():
        _clear_copied_link(latest)
    link.replace(latest)
    _sync(results)


def _clear_copied_link(latest: Path) -> None:
    """Copying or zipping a study often turns the link into a folder. It is deleted only if it is a copy."""
    manifest = read_manifest(latest)
    original = latest.parent / "releases" / (manifest["release"] if manifest else "")
    aside = latest.rename(latest.with_name(f"latest-was-{secrets.token_hex(4)}"))
    if manifest and not damage(original) and _names(aside) == _names(original) and not damage(aside):
        shutil.rmtree(aside)


def _names(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*")}


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
