"""The fleetrate command. Each command imports what it needs, so that the others start at once."""

import argparse
import datetime
import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fleetrate import __version__
from fleetrate.errors import UserError
from fleetrate.runtime import faults, imports
from fleetrate.runtime.layout import require_study
from fleetrate.runtime.platforms import require_posix

_INTERRUPTED_STATUS = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Gives the exit status. Without arguments it takes the process's own, and the process is its own too."""
    if arguments is None:
        faults.guard_imports()
        imports.spare_the_collector()
        if sys.argv[1:2] == ["check"]:
            imports.trim_great_expectations()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    if "snakemake" in options:
        options.snakemake = [*others, *options.snakemake]
    elif others:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    try:
        return options.command(options) or 0
    except UserError as error:
        print(error, file=sys.stderr)
    except Exception as error:
        if not (message := faults.machine_fault(error, "fleetrate")):
            raise
        print(message, file=sys.stderr)
    except KeyboardInterrupt:
        return _INTERRUPTED_STATUS
    return 1


def _init(options: argparse.Namespace) -> None:
    """Make a new study, with a commented config and small example tables, or from your own exports."""
    from fleetrate.commands.init import init_study

    print(init_study(options.study, options.exports))


def _check(options: argparse.Namespace) -> int:
    """Read and check the records, and print the findings and each series' crude rate."""
    from fleetrate.commands.study_config import load_or_report, missing_models

    require_study(options.study)
    settings = load_or_report(options.study)
    from fleetrate.jobs.preview import preview

    outcome = preview(options.study, settings)
    print(*filter(None, [outcome.text, missing_models(settings)]), sep="\n")
    return int(not outcome.accepted)


def _run(options: argparse.Namespace) -> int:
    """Update the study, and publish a release if anything has changed."""
    return _through_workflow(options, "release")


def _through_workflow(options: argparse.Namespace, goal: str, **own: Any) -> int:
    require_study(options.study)
    require_posix()
    from fleetrate.commands.launch import launch

    cores = [f"--cores={options.cores}"] if getattr(options, "cores", None) else []
    return launch(options.study, [*cores, *options.snakemake], goal, own)


def _verify(options: argparse.Namespace) -> int:
    """Check a release's files against its manifest."""
    from fleetrate.publish.manifest import damage, unlisted
    from fleetrate.publish.reading import find_release
    from fleetrate.publish.wording import printable

    release = find_release(options.release)
    flaws = damage(release) + [f"{name}: not in the manifest" for name in unlisted(release)]
    print(f"{release} {'does not match' if flaws else 'matches'} its manifest.")
    for flaw in flaws:
        print(f"  {printable(flaw)}")
    return int(bool(flaws))


def _prune(options: argparse.Namespace) -> None:
    """Remove the cache entries that the latest release does not use, and old releases if asked."""
    require_study(options.study)
    require_posix()
    from fleetrate.runtime.housekeeping import prune

    print(prune(options.study, options.keep, options.dry_run))


def _diff(options: argparse.Namespace) -> None:
    """Show what changed between two releases, and why."""
    from fleetrate.publish.changes import diff_text

    print(diff_text(options.before, options.after))


def _update(options: argparse.Namespace) -> int:
    """Update a release's generic distributions with one plant's own records."""
    return _through_workflow(options, "update", release=str(options.release.absolute()))


def _backtest(options: argparse.Namespace) -> int:
    """Fit the earlier records, and score the predictions of the later ones."""
    return _through_workflow(options, "backtest", before=options.before, hold_out=options.hold_out)


def _risk(options: argparse.Namespace) -> None:
    """Run SCRAM on your own model for today and for later years, and show what ageing does to it."""
    from fleetrate.commands.risk import risk

    passed = options.scram.split()
    print(risk(options.study, options.model, options.years, options.trials, options.cores, passed))


def _audit(options: argparse.Namespace) -> int:
    """Refit the latest release's series the slow, textbook way, and say whether the results agree."""
    return _through_workflow(options, "audit", series=options.series, engine=options.engine)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1 up, not {text}")
    return int(text)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a date such as 2020-01-01, not {text}") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fleetrate", description="From plant records to age-dependent, model-averaged failure rates."
    )
    parser.add_argument("--version", action="version", version=f"fleetrate {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(command: Callable[[argparse.Namespace], int | None], *paths: str) -> argparse.ArgumentParser:
        own = commands.add_parser(
            command.__name__.lstrip("_"), help=command.__doc__, description=command.__doc__
        )
        own.set_defaults(command=command)
        for name in paths:
            meaning = (
                "a study's folder" if name == "study" else "a release's folder, or a study for its latest"
            )
            own.add_argument(name, type=Path, metavar=name.upper(), help=meaning)
        return own

    add(_init, "study").add_argument(
        "--from",
        dest="exports",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="copy these exports into the study, and write a guess at their columns, filters and units",
    )
    add(_check, "study")
    add(_run, "study").add_argument(
        "snakemake",
        nargs=argparse.REMAINDER,
        help="Snakemake's options, such as --cores 4, --dry-run, --config seed=2 or --profile slurm",
    ).required = False
    add(_verify, "release")
    prune = add(_prune, "study")
    prune.add_argument("--keep", type=_positive, metavar="N", help="keep only the newest N releases")
    prune.add_argument("-n", "--dry-run", action="store_true", help="only say what would be removed")
    add(_diff, "before", "after")
    update = add(_update, "release", "study")
    backtest = add(_backtest, "study")
    backtest.add_argument("--before", type=_date, metavar="DATE", help="fit the records before this date")
    backtest.add_argument("--hold-out", type=_positive, metavar="BINS", help="predict this many oldest bins")
    audit = add(_audit, "study")
    audit.add_argument(
        "--series", action="append", metavar="GROUP/MODE", help="only this one; may be repeated"
    )
    audit.add_argument("--engine", choices=("embedded", "cmdstan"), help="the config's, unless given")
    for own in (update, backtest, audit):
        own.add_argument("--cores", type=_positive, metavar="N", help="all, unless given")
        own.set_defaults(snakemake=[])
        own.epilog = "Other options, such as --profile slurm, go to Snakemake."
    risk = add(_risk, "study")
    risk.add_argument("model", type=Path, nargs="+", metavar="MODEL", help="your model's Open-PSA files")
    years = "years from today, or calendar years; 5 10 unless given"
    risk.add_argument("--years", type=float, nargs="+", default=[5, 10], metavar="Y", help=years)
    risk.add_argument("--trials", type=_positive, default=20_000, metavar="N", help="20000, unless given")
    risk.add_argument("--cores", type=_positive, metavar="N", help="all, unless given")
    risk.add_argument(
        "--scram", default="", metavar="OPTIONS", help='for SCRAM, such as --scram="--mocus --mcub"'
    )
    return parser
