"""The columns of life data: how each life or spell ended, and the ages between which it ran."""

import re
from dataclasses import dataclass

from fleetrate.records.files import vocabulary
from fleetrate.records.files.one_file import joins_spells
from fleetrate.records.guessing.exports import Column, Export
from fleetrate.records.spelling import unaccented

_SURVIVED = re.compile(
    r"s|c|end|ende|fin|end of \w+|(?:right.?)?(?:cens|zensiert)\w*|susp\w*|surviv\w+|running|working|alive"
    r"|in service|intact|ok|(?:not|no|un|non).?fail\w*"
)
CORRECTIVE = re.compile(
    r"cm|em|bd|m2|corr\w*|(?:\w+ )?(?:corrective|breakdown|emergency|unplanned|unscheduled|reactive)\b.*"
    r"|fail\w*|fault|repair\w*|stor(?:ung)\w*|instandsetzung|reparatur|ausfall|panne|averia|curati\w+"
)
_FAILED = re.compile(rf"f|dead|died|death|event|broken|ausgefallen|{CORRECTIVE.pattern}")
_ENDS_A_LOG = re.compile(r"end|ende|fin|end of \w+|.*censor\w*|suspen\w+|surviv\w+")
_YES, _NO = re.compile(r"1(?:\.0)?|t|true|y|yes|ja"), re.compile(r"0(?:\.0)?|f|false|n|no|nein")
_YES_IS_FAILED = re.compile(
    r"(?:is|has|event|failure)?(?:event|status|fail|failed|failure|dead|died|death|delta|observed|uncensored"
    r"|notcensored|ausfall)(?:flag|indicator|observed)?"
)
_YES_IS_SURVIVED = re.compile(
    r"(?:is)?(?:right)?(?:censored|suspended|suspension|survived|zensiert)(?:flag)?"
)
# In R's data sets, 1 under `cens` is mostly a failure. In SAS, 1 under `censor` is mostly none.
_EITHER = re.compile(r"cens(?:or|oring)?(?:code|flag|indicator|status)?")
_UNIT = r"(?:in)?(?:hours|hrs|h|days|weeks|months|years)"
_AGE = r"(?:time|age|t)"
_STARTS = re.compile(rf"{_AGE}?(?:start|begin|entry|enter|from){_AGE}?(?:{_UNIT})?|t0|time[01]")
_STOPS = re.compile(rf"{_AGE}?(?:stop|end|exit|to){_AGE}?(?:{_UNIT})?|t1|time2")
_LIVES = re.compile(
    rf"(?:(?:failure|survival|operating|running|run|service|event|life|fu|stateend)?time(?:tofailure|toevent)?"
    rf"|life|t|ttf|lebensdauer|laufzeit|betriebsstunden)(?:{_UNIT})?"
    rf"|(?:operating|running|run|service)?{_UNIT}(?:inservice|tofailure)?"
)
_AGES = re.compile(rf"(?:age(?:atfailure)?|alter|edad|duration)(?:{_UNIT})?")
_QUANTITIES = re.compile(
    r"qty\w*|quantit\w+|(?:unit|item)?count|n|freq|frequency|number(?:instate)?|anzahl"
    r"|(?:no|nr|num|number)of(?!cycle|start|demand|operation|test|run|rev|hour|day|week|month|year)\w+"
    r"|(?:n|no|num|number)?(?:units|items|pcs|pieces|parts)|menge|stuck(?:zahl)?"
)
_MOST_OUTCOMES = 6


@dataclass(frozen=True)
class Outcome:
    """The codes of a column that mark failures, and the others. Both are empty if that cannot be told."""

    column: Column
    failed: list[str]
    survived: list[str]

    @property
    def ends_a_log(self) -> bool:
        """Whether its words leave no doubt that these are lives, whatever else the file has."""
        return any(_ENDS_A_LOG.fullmatch(unaccented(code)) for code in self.survived)


@dataclass(frozen=True)
class Lives:
    outcome: Outcome
    start: Column | None
    stop: Column
    quantity: Column | None
    item: Column | None  # whatever its header, the column that joins the spells


def lives_in(export: Export) -> Lives | None:
    """None unless the file has ages and outcomes."""
    outcomes = list(filter(None, map(outcome_of, export.columns)))
    if not (outcome := max(outcomes, key=lambda one: bool(one.failed), default=None)):
        return None
    numbers = [one for one in export.columns if one.is_number and one is not outcome.column]

    def headed(words: re.Pattern[str], besides: Column | None = None) -> Column | None:
        fitting = (one for one in numbers if words.fullmatch(vocabulary.bare(one.header)))
        return next((one for one in fitting if one is not besides), None)

    start = headed(_STARTS)
    stop = headed(_STOPS) or headed(_LIVES, start) or headed(_AGES)
    if not stop or (not outcome.ends_a_log and any(one.is_date for one in export.columns)):
        return None
    if start and start.may_be_date and stop.may_be_date:
        return None
    others = [one for one in export.columns if one not in (start, stop, outcome.column)]
    item = next(
        (one for one in others if start and joins_spells(one.cells, start.numbers, stop.numbers)), None
    )
    return Lives(outcome, start, stop, headed(_QUANTITIES, item), item)


def outcome_of(column: Column) -> Outcome | None:
    """Words speak for themselves. A flag, such as 0 or 1, means what its header says."""
    codes, header = list(column.counts.index), vocabulary.bare(column.header)
    if not (column.is_code or 0 < len(codes) <= _MOST_OUTCOMES):
        return None

    def among(words: re.Pattern[str]) -> list[str]:
        return [code for code in codes if words.fullmatch(unaccented(code))]

    yes, no, failed, survived = map(among, (_YES, _NO, _FAILED, _SURVIVED))
    is_flag = len(yes) + len(no) == len(codes) and not failed == no == codes
    if is_flag and _YES_IS_SURVIVED.fullmatch(header):
        return Outcome(column, no, yes)
    if is_flag and _YES_IS_FAILED.fullmatch(header):
        return Outcome(column, yes, no)
    others = [code for code in codes if code not in survived]
    worded = Outcome(column, failed or others, survived)
    if worded.ends_a_log or (failed and len(failed) + len(survived) == len(codes)):
        return worded
    is_named = _EITHER.fullmatch(header) or (
        header in ("status", "state", "outcome", "event") and column.is_number
    )
    return Outcome(column, [], []) if is_named and len(codes) in (2, 3) else None
