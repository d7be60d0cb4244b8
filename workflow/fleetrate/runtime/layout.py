"""Where a study keeps its results, and what one run was asked to do."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from fleetrate.errors import UserError
from fleetrate.runtime.packing import Job, Step
from fleetrate.runtime.storage import write_atomically

GOALS = ("release", "backtest", "update", "audit")
"""What a run can be for. Each is a module of jobs/goals."""


@dataclass(frozen=True)
class Request:
    """Fixed when the run starts. Jobs read this, never the config file, which may have changed since."""

    goal: str
    options: dict[str, Any]  # the goal's own, such as the date of a backtest
    fingerprint: str
    config: dict[str, Any]
    inputs: dict[str, str]
    code_hash: str
    engine: str
    engine_version: str
    slots: int  # how many jobs can run at once
    on_cluster: bool


@dataclass(frozen=True)
class Plan:
    units: list[dict[str, Any]]  # each one's name, analysis, group and mode
    jobs: dict[str, Job]
    programs: list[str]  # the Stan programs that they need

    def write(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        plan = read_json(path)
        jobs = {
            name: Job(job["rule"], [Step(*step) for step in job["steps"]], job["needs"])
            for name, job in plan["jobs"].items()
        }
        return cls(plan["units"], jobs, plan["programs"])


class Results:
    def __init__(self, study: Path) -> None:
        self.study = study
        self.folder = study / "results"
        self.latest = self.folder / "latest"
        self.findings = self.folder / "findings.csv"
        self.work = self.folder / "work"
        self.logs = self.folder / "logs"
        self.entries = self.folder / "cache" / "entries"
        self.programs = self.folder / "cache" / "programs"
        self.in_use = self.folder / "cache" / "in-use.txt"


class RunFolder:
    """Every run has its own folder, so nothing that a killed run left, or still writes, is ever read.

    The rules name what one job hands to the next. These are the files that the main process reads too.
    """

    def __init__(self, study: Path, name: str) -> None:
        self.results = Results(study)
        self.folder = self.results.work / name
        self.logs = self.results.logs / name
        self.request = self.folder / "request.json"
        self.findings_text = self.folder / "findings.txt"
        self.plan = self.folder / "plan.json"
        self.programs = self.folder / "programs.txt"
        self.ending = self.folder / "ending.json"
        self.refusal = self.folder / "refusal.txt"
        # One file for each job or event. They outlast a job that fails, whose outputs Snakemake removes.
        self.crashes = self.folder / "crashes"
        self.failures = self.folder / "failures"
        self.progress = self.folder / "progress"
        self.usage = self.folder / "usage"

    @classmethod
    def holding(cls, request: Path) -> Self:
        folder = request.absolute().parent
        return cls(folder.parents[2], folder.name)

    def create(self, request: Request) -> None:
        for folder in (self.crashes, self.failures, self.progress, self.usage, self.logs):
            folder.mkdir(parents=True)
        write_json(self.request, asdict(request))

    def log_of(self, job: str) -> Path:
        return self.logs / f"{job}.log"

    def read_request(self) -> Request:
        return Request(**read_json(self.request))


def goal_of(run_name: str) -> str:
    """A run's name starts with its goal, unless that is a release."""
    prefix = run_name.partition("-")[0]
    return prefix if prefix in GOALS else "release"


def require_study(study: Path) -> None:
    if not (study / "data" / "raw").is_dir():
        raise UserError(f"{study} is not a study: it has no folder data/raw. `fleetrate init` makes one.")


def visible_files(folder: Path) -> list[Path]:
    """Leaves out the hidden files that are still being written."""
    return sorted(folder.glob("[!.]*"))


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def write_json(path: Path, value: object) -> None:
    write_atomically(path, json.dumps(value, indent=1).encode())
