"""`fleetrate init`: a study that runs at once on examples, or one with a guess at a plant's own exports."""

import filecmp
import shlex
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from fleetrate.config_file import CONFIG, config_path
from fleetrate.errors import UserError
from fleetrate.publish.wording import printable
from fleetrate.records.discovery import RAW, is_data, take_inventory
from fleetrate.records.spelling import listed
from fleetrate.records.starter import EXAMPLE_TABLES
from fleetrate.resources import ROOT

_PREFACE = (
    "# The defaults are shown as comments, and follow the version of fleetrate that you run.\n"
    "# To change one, remove the '# ' before its key and before the heading of its section.\n"
)


def init_study(study: Path, exports: Sequence[Path] = ()) -> str:
    """Never overwrites, and never puts made-up tables beside real ones."""
    written = _from_exports(study, exports) if exports else _from_examples(study)
    name = shlex.quote(str(study))
    steps = [f"Check the records:  fleetrate check {name}", f"Publish a release:  fleetrate run {name}"]
    return "\n".join([*written, *steps])


def config_text(records: Mapping[str, list[str]] | None = None, age_unit: str = "") -> str:
    """Every default as a comment, so that the study follows later versions. The given lines hold."""
    lines, section = [_PREFACE], ""
    for line in (ROOT / CONFIG).read_text("utf-8").split("\n\n", 1)[1].splitlines():
        key = line.partition(":")[0]
        section = key if key[:1].isalpha() else section
        if records and key == "records":
            lines += ["records:", *(f"  {own}" for block in records.values() for own in block)]
        elif age_unit and key == "age_unit":
            lines.append(age_unit)
        elif not (records and section == "records" and key.strip() in records):
            lines.append(line and f"# {line}")
    return "\n".join(lines) + "\n"


def _from_examples(study: Path) -> list[str]:
    raw = study / RAW
    examples = [] if any(raw.glob("[!.]*")) else sorted(EXAMPLE_TABLES.glob("*.csv"))
    if config_path(study) and not examples:
        raise UserError(f"{study} is a study already. Nothing was changed.")
    lines = [] if config_path(study) else [_write_config(study, config_text())]
    for example in examples:
        raw.mkdir(parents=True, exist_ok=True)
        lines.append(f"Wrote {shutil.copyfile(example, raw / example.name)}")
    return lines + ["The example tables are made up. Replace them with your own records."] * bool(examples)


def _from_exports(study: Path, paths: Sequence[Path]) -> list[str]:
    """Looks at every file before it writes any."""
    from fleetrate.records.findings import UnreadableFile
    from fleetrate.records.guessing.config_lines import guessed_age_unit, modes_table, records_keys
    from fleetrate.records.guessing.exports import Export, exports_in
    from fleetrate.records.guessing.guesses import guess_tables

    if existing := config_path(study):
        raise UserError(f"{existing} exists, and is never overwritten. Remove it, or name a new study.")
    targets = _targets(study / RAW, paths)
    exports: list[Export] = []
    for target, source in targets.items():
        try:
            exports += exports_in(source, target.relative_to(study / RAW).as_posix())
        except UnreadableFile as error:
            raise UserError(f"{source}: {error} Nothing was written.") from None
    if not (guesses := guess_tables(exports)):
        headers = listed((column.header for export in exports for column in export.columns), 40) or "none"
        raise UserError(
            "No table of components, failures or counts was recognised. The headers are: "
            f"{printable(headers)}. "
            "Name the files components, failures or counts, with their own extensions, and try again."
        )
    lines = []
    for target, source in targets.items():
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            lines.append(f"Wrote {shutil.copyfile(source, target)}")
    if (modes := modes_table(guesses)) and "modes" not in take_inventory(study).tables:
        (study / RAW / "modes.csv").write_text(modes, "utf-8", newline="")
        lines.append(f"Wrote {study / RAW / 'modes.csv'}, with the guess that failed items were not repaired")
    lines.append(_write_config(study, config_text(records_keys(guesses), guessed_age_unit(guesses)[1])))
    for export in exports:
        tables = " and ".join(guess.table for guess in guesses if guess.export is export)
        lines.append(
            printable(f"Guess: {export.name}, with {export.rows:,} rows, is {tables or 'no table'}.")
        )
    return [
        *lines,
        "Correct the guesses in the config. Nothing is published until you delete its 'guessed: true'.",
    ]


def _targets(raw: Path, paths: Sequence[Path]) -> dict[Path, Path]:
    """Where each file goes in data/raw, unless it is there already. A folder's files keep their folders."""
    targets: dict[Path, Path] = {}
    for path in paths:
        inside = (
            sorted(one for one in path.rglob("*") if one.is_file() and is_data(one))
            if path.is_dir()
            else [path]
        )
        for source in inside:
            is_there = source.resolve().is_relative_to(raw.resolve())
            name = (
                source.resolve().relative_to(raw.resolve()) if is_there else source.relative_to(path.parent)
            )
            # The format is told by the contents, but only a file with a known extension counts as data.
            target = raw / name if is_data(name) else raw / f"{name}.txt"
            other = targets.setdefault(target, target if target.exists() else source)
            if not filecmp.cmp(other, source, shallow=False):
                raise UserError(f"{other} and {source} would both be {target}. Rename one of them.")
    return targets


def _write_config(study: Path, text: str) -> str:
    (study / CONFIG).parent.mkdir(parents=True, exist_ok=True)
    (study / CONFIG).write_text(text, "utf-8")
    return f"Wrote {study / CONFIG}"
