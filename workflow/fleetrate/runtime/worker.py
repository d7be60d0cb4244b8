"""A supervised job's cache, and its record of what crashed. All jobs of a run share that record."""

from collections.abc import Callable
from pathlib import Path

from fleetrate.runtime import faults
from fleetrate.runtime.cache import Cache
from fleetrate.runtime.layout import RunFolder, read_json, visible_files, write_json
from fleetrate.runtime.supervisor import Supervisor

# For the time between fits, so that a short run.fit_timeout does not stop imports and figures.
PATIENCE_SECONDS = 600.0


class Worker:
    def __init__(self, run: RunFolder, timeout: float, log: Path) -> None:
        self._run, self._log = run, log
        self._supervisor = Supervisor(timeout, max(timeout, PATIENCE_SECONDS))
        self.crashes = {path.name: read_json(path)["reason"] for path in visible_files(run.crashes)}
        self.cache = Cache(run.results.entries, crashes=self.crashes, on_switch=self._switch)
        self.patiently = self._supervisor.patiently

    def _switch(self, digest: str) -> None:
        """Runs before each computation, and again before its result is stored."""
        self._supervisor.switch(digest)
        faults.require_spare_memory()

    def record_crash(self, culprit: str, subject: str, reason: str) -> None:
        """`culprit` is a cache entry's digest, or an item's key."""
        if culprit in self.crashes:
            raise RuntimeError(f"{subject} {reason}, and has no fallback")
        print(f"{subject}: {reason}", flush=True)
        self.crashes[culprit] = reason
        write_json(self._run.crashes / culprit, {"subject": subject, "reason": reason})

    def work_through(self, items: list[tuple[str, str]], work: Callable[[int], None]) -> None:
        """Each item is its key in `crashes`, and its name for people."""

        def blame(position: int, digest: str, reason: str) -> None:
            if faults.logged_lack_of_memory(self._log):
                raise MemoryError(reason)
            key, subject = items[position]
            self.record_crash(digest or key, subject, reason)

        self._supervisor.run(len(items), work, blame)
