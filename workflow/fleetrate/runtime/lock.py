"""One run at a time for each goal. The kernel frees the lock when the process ends, however it ends."""

import contextlib
import datetime
import errno
import os
import platform

from filelock import BaseFileLock, FileLock, Timeout

from fleetrate.errors import UserError
from fleetrate.runtime.layout import Results

_NO_LOCKS = (None, errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)


def lock_study(results: Results, goal: str) -> BaseFileLock:
    """The lock lasts until it is released, or until nothing refers to it."""
    results.folder.mkdir(exist_ok=True)
    path = results.folder / (".lock" if goal == "release" else f".{goal}.lock")
    holder = path.with_name(f"{path.name}.holder")
    # A soft lock would outlive a killed run.
    lock = FileLock(path, blocking=False, thread_local=False, fallback_to_soft=False, preserve_lock_file=True)
    try:
        lock.acquire()
    except Timeout:
        who = holder.read_text("utf-8", "replace") if holder.exists() else "just started"
        raise UserError(f"Another run is working on this study ({who}). Wait for it, or end it.") from None
    except (OSError, NotImplementedError) as error:
        if getattr(error, "errno", None) not in _NO_LOCKS:
            raise
        raise UserError(
            f"{results.folder} cannot be locked ({error}). Use a file system that has locks."
        ) from error
    # Only a courtesy to the next run, so a full disk must not stop `prune` here.
    with contextlib.suppress(OSError):
        now = datetime.datetime.now()
        holder.write_text(
            f"process {os.getpid()} on {platform.node()}, since {now:%Y-%m-%d %H:%M:%S}", "utf-8"
        )
    return lock
