"""Running a study through the real pipeline, and printing results as Markdown."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import yaml


@dataclass(frozen=True)
class Usage:
    wall_seconds: float
    cpu_seconds: float


def configure(study: Path, **config: Any) -> None:
    (study / "config").mkdir(parents=True, exist_ok=True)
    (study / "config" / "config.yaml").write_text(yaml.safe_dump({"publish": {"report": False}} | config))


def run_python(*arguments: str) -> Usage:
    before, start = os.times(), time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=sys.stderr)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Usage(time.perf_counter() - start, cpu)


def run_study(study: Path, cores: int | None = None) -> Usage:
    return run_python("-m", "fleetrate", "run", str(study), *(["--cores", str(cores)] if cores else []))


def published(study: Path, table: str, **options: Any) -> pd.DataFrame:
    return pd.read_parquet(study / "results" / "latest" / f"{table}.parquet", **options)


def print_table(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()
