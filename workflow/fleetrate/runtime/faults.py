"""Faults of the machine or of fleetrate: telling them apart, and words that say what to do."""

import errno
import mmap
import os
import re
import signal
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from subprocess import CalledProcessError

_MEMORY = "Free some memory, raise the limit on it, or run on fewer --cores, and run again."
DISK_FULL = (
    "The disk is full, or its quota is used up, under the study or the temporary folder. Free some space "
    "and run again: `fleetrate prune` removes old cache entries and releases."
)
_NO_RIGHT = "Give this user the right to it, or work on a copy of the study."
_ADVICE = {
    errno.ENOSPC: DISK_FULL,
    errno.EDQUOT: DISK_FULL,
    errno.EROFS: "Mount it for writing, or work on a copy of the study.",
    errno.EACCES: _NO_RIGHT,
    errno.EPERM: _NO_RIGHT,
    errno.EFBIG: "Raise the limit on a file's size (`ulimit -f`), or use a file system for larger files.",
    errno.EMFILE: "Raise the limit on open files (`ulimit -n`).",
    errno.EAGAIN: "Raise the limit on processes (`ulimit -u`), or run on fewer --cores.",
}
# How Python, C++, the loader, OpenBLAS, Arrow, Rust and OCaml say it.
_NO_MEMORY = re.compile(
    r"MemoryError|bad_alloc|[Cc]annot allocate memory|failed to map segment|cannot map zero-fill pages"
    r"|can't start new thread|pthread_create failed|Failed to launch worker thread"
    r"|[Mm]emory allocation.* failed|Fatal error: (out of|not enough) memory"
)
_CRASH_SIGNALS = ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL", "SIGTRAP")
_SPARE_BYTES = 64 * 2**20
_LOAD_OPENBLAS = ("numpy", "scipy.linalg", "scipy.special")


class FaultError(Exception):
    """A fault that ends the run, already in the user's words."""


def require_spare_memory(size: int = _SPARE_BYTES) -> None:
    """Stan takes a failed allocation for a rejected point, so nothing computed at the limit is trusted.

    The pages are never touched, and so cost nothing.
    """
    mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()


class _RoomToLoad:
    """An import finder that finds nothing, and only looks at the memory."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name in _LOAD_OPENBLAS:
            require_spare_memory(2 * _SPARE_BYTES)


def guard_imports() -> None:
    """Where OpenBLAS finds no memory as it loads, it ends the process or tries again for ever."""
    if _RoomToLoad not in sys.meta_path:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in every job; each thread takes a buffer
        sys.meta_path.insert(0, _RoomToLoad)


def lacks_memory(error: BaseException) -> bool:
    """Libraries wrap that in errors of their own, or fail in odd ways when they are at the limit."""
    try:
        require_spare_memory()
    except (OSError, MemoryError):
        return True
    return any(isinstance(each, MemoryError) or _NO_MEMORY.search(str(each)) for each in causes(error))


def logged_lack_of_memory(log: Path) -> bool:
    """Native code says so only on its way out."""
    return log.is_file() and bool(_NO_MEMORY.search(log.read_text("utf-8", "replace")))


def is_from_outside(status: int) -> bool:
    """Whether a process with this exit status was killed, and did not crash by itself."""
    return status < 0 and all(-status != getattr(signal, name) for name in _CRASH_SIGNALS)


def how_it_ended(status: int) -> str:
    return str(signal.strsignal(-status)) if status < 0 else f"exit status {status}"


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those that led to it."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def machine_fault(error: BaseException, who: str) -> str | None:
    """The message, if the machine is at fault. `who` names the job or command."""
    if isinstance(error, FaultError):
        return str(error)
    if lacks_memory(error):
        return f"{who} ran out of memory. {_MEMORY}"
    if isinstance(error, CalledProcessError) and is_from_outside(error.returncode):
        if error.returncode == -signal.SIGKILL:
            return f"{who} was killed (SIGKILL), most likely for lack of memory. {_MEMORY}"
        return f"{who} was ended from outside ({how_it_ended(error.returncode)}). Run again."
    if not isinstance(error, OSError):
        return None
    advice = _ADVICE.get(error.errno or 0, "")
    # Arrow puts words of its own around the system's.
    cause = os.strerror(error.errno or 0) if advice else str(error.strerror or error).rstrip(".")
    file = error.filename or _file_in_writing(error)
    return f"{who} stopped{f' at {file}' if file else ''}: {cause}. {advice}".rstrip()


def explain(error: BaseException, who: str, log: Path) -> str:
    """The message for any fault of a job. Its traceback belongs in `log`."""
    return machine_fault(error, who) or (
        f"{who} met a fault in fleetrate: {error!r}. Please report it, with the traceback in {log}"
    )


def ended_silently(status: int, who: str, log: Path) -> str:
    """The message for a job that had no chance to leave its own."""
    fault = MemoryError() if logged_lack_of_memory(log) else CalledProcessError(status, who)
    return machine_fault(fault, who) or (
        f"{who} crashed ({how_it_ended(status)}), as it can under a tight limit on memory. If there is none, "
        f"please report it, with {log}"
    )


def _file_in_writing(error: OSError) -> str | None:
    """A failed `write` names no file, but an argument of a call that led to it does."""
    if error.errno not in (errno.EFBIG, errno.ENOSPC, errno.EDQUOT):
        return None
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        for name in ("self", "where", "dst", "path", "cache_entry", "folder"):
            if isinstance(file := frame.f_locals.get(name), Path):
                return str(file)
    return None
