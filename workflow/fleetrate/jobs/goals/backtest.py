"""`fleetrate backtest`: fit the earlier records, and score three ways of forecasting the later ones."""

import datetime
from dataclasses import dataclass, field

import pandas as pd

from fleetrate.ageing import backtesting
from fleetrate.ageing.backtesting import HELD_OUT_SHARE, METHODS, Trial
from fleetrate.arrays import Columns
from fleetrate.engines.base import Engine
from fleetrate.errors import UserError
from fleetrate.exposure.split import day_at_share
from fleetrate.jobs.goals import Ending, Finished, Study
from fleetrate.jobs.goals.side_results import write_results
from fleetrate.jobs.plan import plan
from fleetrate.jobs.trials import trials_of
from fleetrate.jobs.units import SeriesUnit
from fleetrate.parquet_files import read_arrow
from fleetrate.publish.analysis_schemas import BACKTEST_FORECASTS
from fleetrate.publish.wording import series_label
from fleetrate.records.checked import Records
from fleetrate.runtime.cache import Cache

_MOST_LISTED = 30


@dataclass(frozen=True)
class BacktestUnit(SeriesUnit):
    """The task is the trial's, on the earlier data."""

    trial: Trial = field(kw_only=True)

    def run(self, engine: Engine, cache: Cache) -> list[Columns]:
        return backtesting.forecasts(self.trial, engine, cache)

    def failed(self, reason: str) -> list[Columns]:
        return []


def units(study: Study) -> list[BacktestUnit]:
    records, tasks = Records.load(study.checked), plan(study.binned, study.settings)
    trials = trials_of(tasks, records, study.settings, _day(study, records), _hold_out(study))
    if found := [BacktestUnit(trial.task, trial=trial) for trial in trials]:
        return found
    raise UserError("No series has data both to fit and to forecast. Try another --before or --hold-out.")


def conclude(study: Study, finished: Finished) -> Ending:
    """Writes results/backtest."""
    if not (blocks := [block for result in finished.results() for block in result]):
        finished.refuse_if_mishaps_took_all(has_rates=False)
        raise UserError("No model could be fitted to the earlier data of any series.")
    day = _day(study, Records.load(study.checked))
    origin = {
        "engine": study.request.engine_version,
        "before": day and day.isoformat(),
        "hold_out": _hold_out(study),
    }
    folder = write_results(study, {"forecasts": (BACKTEST_FORECASTS, blocks)}, origin)
    series = read_arrow(study.binned / "series.parquet").num_rows
    how = f"dated records from {day} on, and the oldest bins of the others" if day else "the oldest bins"
    return Ending(
        [
            f"Backtest of {len(blocks) // len(METHODS)} of {series} series. Held out: {how}.",
            *_score_lines(pd.concat(map(pd.DataFrame, blocks))),
            *(f"Warning: {mishap}" for mishap in finished.mishaps()),
            f"Every forecast is in {folder / 'forecasts.parquet'}",
        ]
    )


def _day(study: Study, records: Records) -> datetime.date | None:
    before = study.request.options.get("before")
    return datetime.date.fromisoformat(before) if before else day_at_share(records, 1 - HELD_OUT_SHARE)


def _hold_out(study: Study) -> int | None:
    return study.request.options.get("hold_out")


def _score_lines(forecasts: pd.DataFrame) -> list[str]:
    def line(label: str, rows: pd.DataFrame) -> str:
        by_method = rows.groupby("method").agg(score=("log_score", "sum"), covered=("covered", "mean"))
        cells = "".join(
            f"{by_method.score[method]:>12.1f}{by_method.covered[method]:>6.0%}" for method in METHODS
        )
        return f"{label[:36]:<36}{len(rows) // len(METHODS):>6}{cells}"

    series = forecasts.groupby(["group", "mode"])
    return [
        "Summed log score (higher is better), and the share of counts inside their 90% interval:",
        f"{'':<36}{'bins':>6}" + "".join(f"{method:>18}" for method in METHODS),
        *([line(series_label(*key), rows) for key, rows in series] if len(series) <= _MOST_LISTED else []),
        line("All", forecasts),
    ]
