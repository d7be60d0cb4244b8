"""Units as headers state them, such as `Exposure (1000 h)`, `From [months]` or `age_days`."""

import re
from dataclasses import dataclass
from fractions import Fraction

from fleetrate.records.spelling import unaccented
from fleetrate.units import HOURS_PER_YEAR

_YEAR = Fraction(HOURS_PER_YEAR)
HOURS_IN = {
    "seconds": Fraction(1, 3600), "minutes": Fraction(1, 60), "hours": Fraction(1), "days": Fraction(24),
    "weeks": Fraction(168), "months": _YEAR / 12, "years": _YEAR,
}  # fmt: skip
# Before the bar, words that name a unit wherever they stand; after it, those that do so only in brackets.
_WORDS = {
    "seconds": "seconds secs sekunden secondes segundos | second sec s sek",
    "minutes": "minutes mins minuten minutos minuti minuter | minute min",
    "hours": "hours hrs hr h std stunden heures horas uren timmar timer tuntia godz часов | hour stunde "
    "ore u ч",
    "days": "days d tage tagen betriebstage jours dias giorni dagen dagar dager dni дней efpd | day tag "
    "tg сут",
    "weeks": "weeks wks wochen semaines semanas settimane weken veckor | week wk w woche",
    "months": "months mths monate monaten mois meses mesi maanden manader | month mth mo mos mon monat "
    "kk мес",
    "years": "years yrs yr y jahre jahren ans annees anos anni jaren vuotta lat лет ry | year a jahr "
    "jaar an ar",
}
_ANYWHERE = {word: unit for unit, words in _WORDS.items() for word in unaccented(words).split("|")[0].split()}
_IN_BRACKETS = {word: unit for unit, words in _WORDS.items() for word in unaccented(words).split()}
_ENDINGS = {"stunden": "hours", "jahre": "years", "monate": "months", "hours": "hours", "years": "years"}
_SCALES = {
    r"hundreds?|hundert|centaines?|cientos|centinaia": 2,
    r"thousands?|tausend|tsd|milliers?|miles de|milhares|migliaia|duizend(?:en)?|tusen(?:tal)?|tuhat|tys|tis"
    r"|тыс|тис|'?000'?s?|k(?= ?(?:h|hrs?|hours)?$)": 3,
    r"millions?|millionen|millones|milhoes|milioni|miljoen|miljoner|mio|mill|mln|mn|млн": 6,
    r"billions?": 9,
}
_POWER = r"10 ?(?:\^|\*\*) ?\+?(\d)|(?:1(?:\.0*)?)?e\+?0?(\d)|1((?:[ ,.']?0)+)s?"
_SUPERSCRIPTS = {ord(raised): f"^{digit}" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_PER = re.compile(r"(?:\b(?:per|pro|par|por|je)\b|/)\s*")
_MEGA_OR_NOT = r"mm?h|mm? ?hrs?|mm? hours"
_DOUBTFUL = re.compile(rf"m|{_MEGA_OR_NOT}|per 10.*|j|t|mm:ss|m:ss|quarters?|10e\d.*|.*/ ?10+")
_KIND = re.compile(r"^(?:(?:operating|op\.?|run|running|calendar|reactor|component)[ -]|betriebs)")
_CLOCK = re.compile(r"h+:mm?(:ss?)?")
_DATE_FORMS = {
    "dmy": r"\b(?:dd?\W?mm?\W?yy+|tt?\W?mm?\W?jj+|(?:jj|dd|gg)\W?mm\W?aa+)\b",
    "mdy": r"\bmm?\W?dd?\W?yy+\b",
    "ymd": r"\b(?:yy+\W?mm?\W?dd?|jj+\W?mm\W?tt|aa+\W?mm\W?(?:dd|jj))\b",
}


@dataclass(frozen=True)
class Stated:
    """10 to the `power` of `unit`, for each `per`. `unclear` says that the text may mean several things."""

    unit: str | None = None
    power: int = 0
    per: str | None = None
    unclear: bool = False


def in_header(header: str, own: str | None) -> Stated:
    """`own` is the unit that the column is read in. A header that names it names no other in passing."""
    text = _normal(header)
    outside = _phrase(_BRACKETS.sub(" ", text), _ANYWHERE, own)
    for content in _BRACKETS.findall(text):
        inside = _phrase(content, _IN_BRACKETS, own)
        is_aside = inside.unclear and not _DOUBTFUL.fullmatch(content.strip())
        if (outside.unit or not own) and (is_aside or content.strip() in ("year", "month", "day")):
            continue
        if inside != Stated():
            unit, per = inside.unit or outside.unit, inside.per or outside.per
            return Stated(unit, inside.power or outside.power, per, inside.unclear)
    return outside


def in_cell(cell: str, own: str | None = None) -> Stated:
    """For a row of units, where no brackets are needed."""
    return _phrase(_normal(cell).strip("()[]{} "), _IN_BRACKETS, own)


def named_unit(word: str) -> Stated:
    """The unit of time that a word is, with nothing else but a kind, as in `operating hours`."""
    word = _KIND.sub("", unaccented(word).strip(". ").replace("(s)", "s"))
    return Stated(_IN_BRACKETS.get(word), unclear=_DOUBTFUL.fullmatch(word) is not None)


def is_unit(text: str) -> bool:
    """Whether this is a unit, a scale or a date's form, and little else."""
    stated = in_cell(text)
    is_form = date_order(text) is not None or _CLOCK.fullmatch(text.lower().strip("()[] ")) is not None
    return is_form or (stated != Stated() and not stated.unclear)


def date_order(text: str) -> str | None:
    """As in `Failed (dd/mm/yyyy)`."""
    return next((order for order, form in _DATE_FORMS.items() if re.search(form, text.lower())), None)


def _normal(text: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text.translate(_SUPERSCRIPTS))
    return unaccented(text).replace("_", " ").replace("\u2019", "'").replace("\u00d7", "x")


def _phrase(text: str, words: dict[str, str], own: str | None) -> Stated:
    text, is_bracketed = " ".join(text.split()), words is _IN_BRACKETS
    if (is_bracketed and _DOUBTFUL.fullmatch(text)) or re.search(rf"(?:^| )(?:{_MEGA_OR_NOT})$", text):
        return Stated(unclear=True)
    text, *rest = _PER.split(_CLOCK.sub("h", text), maxsplit=1)
    per = _IN_BRACKETS.get(rest[0].strip()) if rest else None
    if rest and (not per or rest[0].endswith("s")) and not (is_bracketed or _units(text, words)):
        # As in `Exposure / 1000 h`, where the stroke sets off the unit.
        after = _phrase(rest[0], _IN_BRACKETS, own)
        return after if after.unit else Stated()
    power, text = _scale(text.strip(), is_bracketed)
    units = _units(text, words)
    if is_bracketed and units and re.search(r"\d ?[^\W\d]" if own in units else r"\d", text):
        return Stated(unclear=True)
    if own in units:
        return Stated(own, power, per)
    return Stated(unclear=True) if len(units) > 1 else Stated(next(iter(units), None), power, per)


def _units(text: str, words: dict[str, str]) -> set[str]:
    tokens = re.findall(r"[^\W\d]+", text)
    # A single letter is a unit only at the end; elsewhere it is more likely a name, as in `train D hours`.
    tokens = [token for at, token in enumerate(tokens, 1) if len(token) > 1 or at == len(tokens)]
    if len(tokens) > 1 and tokens[-1] in ("a", "s", "u", "w"):
        tokens.pop()
    compounds = {unit for token in tokens for ending, unit in _ENDINGS.items() if token.endswith(ending)}
    return compounds | {words[token] for token in tokens if token in words}


def _scale(text: str, is_bracketed: bool) -> tuple[int, str]:
    """The power of ten, and the text without it. A number in a name, as in VVER-1000, is none."""
    lead = r"(?:^|(?<=\bin )|(?<=\ben )|(?<=\bof )|(?<=\bx)|(?<=\bx )|(?<=\*)|(?<=\* )|(?<=, ))"
    for start in (lead, r"(?<= )(?=10 ?\^|1e|10+ ?(?:h|hrs|hours|years)$)|(?<=hours )"):
        if match := re.search(rf"(?:{start})(?:{_POWER})(?![\d.,]|-\d)", text):
            power = int(match[1] or match[2]) if match[3] is None else match[3].count("0")
            rest = text[match.end() :].strip()
            # `(10 years)` is more likely the span of the records than their unit.
            is_unit = rest in ("h", "hrs") or (power == 2 and rest in _IN_BRACKETS)
            if power > 2 or (is_bracketed and match.start() == 0 and is_unit):
                return power, f"{text[: match.start()]} {rest}"
    for form, power in _SCALES.items():
        if match := re.search(rf"(?<![\w'.,-])(?:{form})(?:\b|(?=h)|$)", text):
            return power, f"{text[: match.start()]} {text[match.end() :]}"
    return 0, text
