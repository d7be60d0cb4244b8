"""The config's `records` section."""

import calendar
import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from fleetrate.config_section import Positive, Section

TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _as_day(value: Any) -> Any:
    """A year stands for its first day, and a time of day is left off."""
    match = re.fullmatch(r"([0-9]{4})(-[0-9]{2}-[0-9]{2})?(?:[T ].*)?", str(value))
    return match[1] + (match[2] or "-01-01") if match else value


Names = Annotated[list[str], BeforeValidator(_as_list)]
Days = Annotated[list[Annotated[datetime.date, BeforeValidator(_as_day)]], BeforeValidator(_as_list)]
Patterns = Annotated[list[str], Field(min_length=1), BeforeValidator(_as_list)]
Codes = Annotated[list[str | None], Field(min_length=1), BeforeValidator(_as_list)]


class RecordsSettings(Section):
    """The keys from `files` on are by table."""

    observed_from: datetime.date | None = None
    observed_to: datetime.date | None = None
    on_error: Literal["stop", "exclude"] = "stop"
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    severities: Annotated[list[str], Field(min_length=1)] | None = None
    totals: Literal["auto", "skip", "keep"] = "auto"
    exposure_for: Literal["year", "row"] | None = None
    unknown_dates: Days | None = None
    guessed: bool = False
    files: dict[str, Patterns] = {}
    columns: dict[str, dict[str, str | None]] = {}
    keep: dict[str, dict[str, Codes]] = {}
    values: dict[str, dict[str, dict[str, str | None]]] = {}
    constants: dict[str, dict[str, str]] = {}
    units: dict[str, dict[str, TimeUnit | Positive]] = {}
    cumulative: dict[str, Names] = {}

    @field_validator("observed_from", "observed_to", mode="before")
    @classmethod
    def _whole_year_or_month(cls, value: Any, info: ValidationInfo) -> Any:
        if not (match := re.fullmatch(r"([12][0-9]{3})(?:-(0[1-9]|1[0-2]))?", str(value))):
            return value
        if info.field_name == "observed_from":
            return datetime.date(int(match[1]), int(match[2] or 1), 1)
        year, month = int(match[1]), int(match[2] or 12)
        return datetime.date(year, month, calendar.monthrange(year, month)[1])

    @model_validator(mode="after")
    def _window_is_ordered(self) -> Self:
        if self.observed_from and self.observed_to and self.observed_from > self.observed_to:
            raise ValueError("observed_from is after observed_to")
        return self
