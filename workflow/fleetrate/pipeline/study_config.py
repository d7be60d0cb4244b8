"""A config's mistakes go to findings.csv too, so that the file never describes an earlier run."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fleetrate.config_file import load_settings
from fleetrate.config_yaml import ConfigError
from fleetrate.pipeline.layout import Results
from fleetrate.pipeline.storage import write_atomically
from fleetrate.settings import Settings

_COLUMNS = ("table", "file", "row", "column", "value", "severity", "rule", "message")


def load_or_report(
    study: Path, overrides: Mapping[str, Any] | None = None, files: Sequence[Path] = (), report: bool = True
) -> Settings:
    try:
        return load_settings(study, overrides, files)
    except ConfigError as error:
        if report:
            _write_findings(Results(study).findings, error)
        raise


def _write_findings(path: Path, error: ConfigError) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for file, line, key, message in error.problems:
        writer.writerow(["config", _inert(file), line, _inert(key), "", "error", "config", message])
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, text.getvalue().encode("utf-8-sig"))


def _inert(cell: str) -> str:
    """Keeps a spreadsheet from taking the text for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
