"""One run, as the main process sees it: deciding whether there is work, and reporting how it went."""

import contextlib
import datetime
import re
import secrets
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from subprocess import CalledProcessError

from fleetrate.errors import UserError
from fleetrate.publish import releases
from fleetrate.publish.manifest import damage, read_manifest
from fleetrate.runtime import accounts, faults, fingerprint
from fleetrate.runtime.housekeeping import clear_old_runs
from fleetrate.runtime.layout import Request, Results, RunFolder, read_json, visible_files
from fleetrate.runtime.progress import Progress, duration
from fleetrate.runtime.storage import write_atomically

_NEARLY_FULL_BYTES = 2**20
_MISHAPS_LISTED = 10


class StudyRun:
    """The caller holds the study's lock for whatever writes. `note` is printed at the end."""

    def __init__(self, study: Path, request: Request, note: str | None = None) -> None:
        self._started = time.time()
        self._results = Results(study)
        self._note = note
        self._progress: Progress | None = None
        self._ended: dict[str, str] = {}
        self._prefix = "" if request.goal == "release" else f"{request.goal}-"
        self.request = request
        now = datetime.datetime.now(datetime.UTC)
        name = f"{self._prefix}{now:%Y%m%dT%H%M%SZ}-{request.fingerprint[:12]}-{secrets.token_hex(2)}"
        self.folder = RunFolder(study, name)

    def current_release(self) -> Path | None:
        """The newest release, if it is whole and this run would only repeat it."""
        for release in releases.newest_first(self._results.folder)[: self.request.goal == "release"]:
            manifest = read_manifest(release)
            if manifest and (manifest["fingerprint"] != self.request.fingerprint or manifest["mishaps"]):
                return None
            if not (flaws := damage(release)):
                return release
            print(f"The release {release.name} is damaged ({flaws[0]}), and is made again.", file=sys.stderr)
        return None

    def earlier_run(self) -> RunFolder | None:
        """The last run, if it was asked for the same and its folder is still there."""
        found = sorted(self._results.work.glob(f"{self._prefix}[0-9]*-{self.request.fingerprint[:12]}-*"))
        return RunFolder(self._results.study, found[-1].name) if found else None

    def confirm(self, release: Path) -> int:
        """Ends a run that has nothing to do. Gives the exit status."""
        from fleetrate.jobs.release_summary import summarise  # slow to import

        releases.point_latest(self._results.folder, release)
        write_atomically(self._results.findings, (release / self._results.findings.name).read_bytes())
        lines, status = summarise(release, self.request.config["run"]["fail_on_flagged"])
        headline = f"Up to date: nothing has changed since the release {release.name}."
        return self._announce(release, [headline, *lines], status)

    def prepare(self) -> None:
        clear_old_runs(self._results, self.request.goal)
        self.folder.create(self.request)

    def show_progress(self, in_place: bool) -> None:
        progress = Progress(self.folder, self.request.slots, in_place)
        progress.start()
        self._progress = progress

    def stop_progress(self) -> None:
        if self._progress:
            self._progress.stop()
        self._progress = None

    def succeed(self) -> int:
        """Gives the exit status."""
        self._wind_down()
        if not self.folder.ending.exists():
            print(f"Stopped before publishing, as asked. The work so far is in {self.folder.folder}")
            return 0
        ending = read_json(self.folder.ending)
        if self.request.goal in ("release", "update"):
            print(self.folder.findings_text.read_text("utf-8").rstrip(), end="\n\n", flush=True)
        if not ending["release"]:
            is_error = ending["status"] and self.request.goal != "audit"
            print(*ending["lines"], sep="\n", file=sys.stderr if is_error else sys.stdout, flush=True)
            return int(ending["status"])
        release = self._results.folder / "releases" / ending["release"]
        outcome = "Published" if ending["is_new"] else "The results are the same as in"
        headline = f"{outcome} the release {release.name} ({duration(time.time() - self._started)})."
        return self._announce(release, [headline, *ending["lines"]], ending["status"])

    def fail(self) -> None:
        self._wind_down()
        reasons = self.reasons() or [f"The jobs' logs are in {self.folder.logs}"]
        kept = " Finished fits are kept for the next run." if self.folder.plan.exists() else ""
        latest = self._results.latest
        standing = f" results/latest is {latest.resolve().name}." if latest.exists() else ""
        print(*reasons, f"The run did not complete.{standing}{kept}", sep="\n", file=sys.stderr, flush=True)

    def reasons(self) -> list[str]:
        """What the failed jobs had to say, or else how they ended."""
        files = [
            path for path in (self.folder.refusal, *visible_files(self.folder.failures)) if path.exists()
        ]
        reasons = [text for path in files if (text := path.read_text("utf-8").rstrip())]
        is_full = shutil.disk_usage(self._results.folder).free < _NEARLY_FULL_BYTES
        if is_full and not any(faults.DISK_FULL in reason for reason in reasons):
            reasons.append(faults.DISK_FULL)
        if not (is_full or self.folder.refusal.exists()):
            # A job that has its usage on record did well at a later attempt.
            settled = {path.name for path in (*files, *visible_files(self.folder.usage))}
            reasons += [reason for job, reason in self._ended.copy().items() if job not in settled]
        return list(dict.fromkeys(reasons))

    def note_end(self, error: CalledProcessError) -> None:
        """Takes note of a failed command if it is one of this run's jobs, which may have left no word."""
        if found := re.search(rf"{self.folder.logs.name}/([\w-]+)\.log", str(error.cmd)):
            job, log = found[1], self.folder.log_of(found[1])
            self._ended[job] = faults.ended_silently(error.returncode, f"The job {job}", log)

    def _wind_down(self) -> None:
        self.stop_progress()
        with contextlib.suppress(OSError):
            accounts.write_usage(self.folder, f"{self._prefix}usage.json", time.time() - self._started)

    def _announce(self, release: Path, lines: Sequence[str], status: int) -> int:
        latest = self._results.latest
        reports = [f"Report: {latest / path.name}" for path in release.glob("report.html")]
        print(*lines, *filter(None, [self._note]), f"Tables: {latest}", *reports, sep="\n", flush=True)
        for caveat in self._caveats(release):
            print(caveat, file=sys.stderr)
        if status:
            print(f"Exit status {status}, because run.fail_on_flagged is set.", file=sys.stderr)
        return status

    def _caveats(self, release: Path) -> list[str]:
        caveats = []
        if mishaps := (read_manifest(release) or {}).get("mishaps"):
            caveats += [
                "The next run tries these again:",
                *(f"  {line}" for line in mishaps[:_MISHAPS_LISTED]),
            ]
            if len(mishaps) > _MISHAPS_LISTED:
                caveats.append(f"  and {len(mishaps) - _MISHAPS_LISTED:,} more, in manifest.json")
        if self.folder.ending.exists() and self._inputs_changed():
            caveats.append("The inputs changed after they were read. Run again to take the changes in.")
        return caveats

    def _inputs_changed(self) -> bool:
        with contextlib.suppress(UserError):
            return fingerprint.input_hashes(self._results.study) != self.request.inputs
        return True
