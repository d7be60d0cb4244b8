"""Works through items in a child process, and carries on when one of them ends or hangs that process."""

import contextlib
import ctypes
import multiprocessing
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

import psutil

from fleetrate.runtime.faults import how_it_ended, is_from_outside

_FORK = multiprocessing.get_context("fork")
_POLL_SECONDS = 0.25
_PR_SET_PDEATHSIG = 1


class _Shared(ctypes.Structure):
    _fields_ = (
        ("position", ctypes.c_int64),
        ("switches", ctypes.c_int64),
        ("is_patient", ctypes.c_bool),
        ("digest", ctypes.c_char * 65),
    )


class Supervisor:
    """`work(position)` runs in the child, which tells `switch` of each computation that it turns to.

    After a crash, `blame(position, digest, reason)` runs in the parent, and must keep the same thing from
    happening when `work` is called for that position again. The digest is empty between computations.
    `timeout` limits one computation, and `patience` the time between two. A child that is killed twice
    at one place has not crashed: that raises CalledProcessError.
    """

    def __init__(self, timeout: float, patience: float) -> None:
        self._timeout = timeout
        self._patience = patience
        self._shared = _FORK.RawValue(_Shared)

    def switch(self, digest: str) -> None:
        self._shared.digest = digest.encode()
        self._shared.switches += 1

    @contextlib.contextmanager
    def patiently(self) -> Iterator[None]:
        """Computations inside this are limited by `patience`, and not by `timeout`."""
        self._shared.is_patient = True
        try:
            yield
        finally:
            self._shared.is_patient = False

    def run(self, count: int, work: Callable[[int], None], blame: Callable[[int, str, str], None]) -> None:
        self._shared.position = 0
        died: set[tuple[int, str]] = set()
        while self._shared.position < count:
            status, overrun = self._attempt(count, work)
            culprit = self._shared.position, self._shared.digest.decode()
            if self._shared.position == count:
                break
            if overrun:
                blame(*culprit, f"timed out after {overrun:g} s (run.fit_timeout)")
            elif culprit in died:  # one death proves nothing
                if is_from_outside(status):
                    raise subprocess.CalledProcessError(status, "the job's worker")
                blame(*culprit, f"crashed ({how_it_ended(status)})")
            died.add(culprit)

    def _attempt(self, count: int, work: Callable[[int], None]) -> tuple[int, float | None]:
        """The child's exit status, and any limit that it overran. An exception in `work` is raised here."""
        errors, report = _FORK.Pipe(duplex=False)
        child = _FORK.Process(target=self._serve, args=(count, work, report))
        child.start()
        try:
            overrun = self._watch(child, errors)
            if errors.poll():
                raise errors.recv()
        finally:
            _end(child)
        return child.exitcode or 0, overrun

    def _watch(self, child: BaseProcess, errors: Connection) -> float | None:
        """Waits for the child to end. Gives the limit that it overran, if it did."""
        poll = min(_POLL_SECONDS, self._timeout / 4)
        seen, waited = -1, 0.0
        while child.is_alive() and not errors.poll():
            before = time.monotonic()
            child.join(poll)
            # A suspended job must not find on waking that its fit has timed out.
            waited += min(time.monotonic() - before, 4 * _POLL_SECONDS)
            limit = self._timeout if self._shared.digest and not self._shared.is_patient else self._patience
            if self._shared.switches != seen:
                seen, waited = self._shared.switches, 0.0
            elif waited > limit and child.is_alive():
                return limit
        return None

    def _serve(self, count: int, work: Callable[[int], None], report: Connection) -> None:
        _end_with_parent()
        self._shared.is_patient = False
        try:
            while self._shared.position < count:
                self.switch("")
                work(self._shared.position)
                self._shared.position += 1
        except Exception as error:
            error.add_note(traceback.format_exc())
            report.send(error)


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _end(child: BaseProcess) -> None:
    """Ends the child with whatever it started, such as a CmdStan executable."""
    if child.is_alive():
        started = descendants(child.pid)
        child.kill()
        kill_all(started)
    child.join()


def descendants(pid: int | None = None) -> list[psutil.Process]:
    """Of this process, unless another is given."""
    with contextlib.suppress(psutil.Error):
        return list(psutil.Process(pid).children(recursive=True))
    return []


def kill_all(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
