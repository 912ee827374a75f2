"""What a label means: a sex, a span of ages, a date, or an area's code and name."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from geoproj.tables.meaning.words import fold, is_total

TOTAL, UNKNOWN = "total", "unknown"
OPEN = 999
OLDEST_AGE = 130

_MALE = {"male", "males", "man", "men", "hombre", "hombres", "varon", "varones", "homes", "home"}
_MALE |= {"masculino", "h", "v", "menn", "gizonak", "boys", "ninos"}
_FEMALE = {"female", "females", "woman", "women", "mujer", "mujeres", "dones", "dona", "mulleres"}
_FEMALE |= {"femenino", "f", "w", "d", "k", "kvinner", "emakumeak", "girls", "ninas"}
_UNKNOWN = re.compile(r"unk|unknown( age)?|no consta|desconocid[oa]|not stated|sin especificar")


def sexes_of(labels: list[str]) -> list[str | None]:
    """`male`, `female`, `total` or `unknown` for each label; None where it is none of them.

    The labels decide together, since M is a woman beside H and a man beside F.

    >>> sexes_of(["H", "M"]), sexes_of(["M", "F", "Ambos sexos"])
    (['male', 'female'], ['male', 'female', 'total'])
    """
    words = [fold(label) for label in labels]
    meanings = dict.fromkeys(_MALE, "male") | dict.fromkeys(_FEMALE, "female")
    if "m" in words and (others := {meanings[word] for word in words if word in meanings}):
        letters = {meanings[word] for word in words if word in meanings and len(word) == 1}
        meanings["m"] = "female" if (letters or others) == {"male"} else "male"
    # ISO 5218 and INE's own code both put men first.
    if set(words) - {"0", "total"} in ({"1", "2"}, {"1", "6"}):
        meanings |= {"0": TOTAL, "1": "male", "2": "female", "6": "female"}
    return [meanings.get(word) or _total_or_unknown(word) for word in words]


def _total_or_unknown(word: str) -> str | None:
    return TOTAL if is_total(word) else UNKNOWN if _UNKNOWN.fullmatch(word) else None


class Ages(NamedTuple):
    """Completed years from `low` to `high`. A bare number, which may start a group, has no high."""

    low: int
    high: int | None


_AGE_NOISE = re.compile(
    r"\b(de|d|from|entre|anos?|anys?|years?|yrs?|old|of|ages?|aged|edad|edat|ar|y(?= ?\d)|[ex])\b"
)
_AGE_FORMS: Sequence[tuple[str, Callable[..., Ages]]] = [
    (r"(\d+) ?(?:a|to|and|hasta)? (\d+)", lambda a, b: Ages(a, b)),
    (
        r"(?:menos|menor(?:es)?|under|less than|lt|menys|below)(?: que)? ?(\d+)",
        lambda a: Ages(0, a - 1),
    ),
    (r"(?:le|hasta|up to) ?(\d+)", lambda a: Ages(0, a)),
    (
        r"(\d+) ?(?:(?:y|o|i|and|or|ou|eller) )?"
        r"(?:mas|mes|mais|over|more|older|above|plus|en adelante|eldre|mayores)(?: plus)?",
        lambda a: Ages(a, OPEN),
    ),
    (r"(?:ge|plus) ?(\d+)", lambda a: Ages(a, OPEN)),
    (r"(?:gt|mas|over|mayores|more than) ?(\d+)", lambda a: Ages(a + 1, OPEN)),
    (r"(\d+)", lambda a: Ages(a, None)),
]
_SIGNS = {
    ">=": " ge ",
    "≥": " ge ",
    "<=": " le ",
    "≤": " le ",
    "<": " lt ",
    ">": " gt ",
    "+": " plus ",
}


def ages_of(label: str) -> Ages | str | None:
    """
    >>> ages_of("De 5 a 9 años"), ages_of("Y_GE85"), ages_of("Todas las edades")
    (Ages(low=5, high=9), Ages(low=85, high=999), 'total')
    """
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", label.strip()[:80])
    if re.search(r"\d[.,]\d", text) and not text.startswith(("[", "(")):
        return None
    if text == "-1":
        return Ages(-1, None)
    if half_open := re.fullmatch(r"\[(\d+), ?(\d+|Inf)\)", text):
        low, end = half_open.groups()
        return Ages(int(low), OPEN if end == "Inf" else int(end) - 1)
    for sign, word in _SIGNS.items():
        text = text.replace(sign, word)
    words = fold(text)
    if words == "y open":
        return Ages(OPEN, OPEN)
    if not re.search(r"\d", words):
        return Ages(0, 0) if re.fullmatch(r"men\w+ de un ano", words) else _total_or_unknown(words)
    words = re.sub(r"^y (?=[lg][te])", "", words)
    words = re.sub(r"(?<=\d)t(?=\d)", " ", words)
    words = " ".join(
        _AGE_NOISE.sub(" ", re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", words)).split()
    )
    for pattern, meaning in _AGE_FORMS:
        if match := re.fullmatch(pattern, words, re.ASCII):
            ages = meaning(*map(int, match.groups()))
            high = ages.low if ages.high is None else ages.high
            if ages.low <= min(high, OLDEST_AGE) and high <= OPEN:
                return Ages(ages.low, OPEN) if high > OLDEST_AGE else ages
    return None


class Date(NamedTuple):
    """`day` is None for a whole year, and else the month and the day."""

    year: int
    day: tuple[int, int] | None = None


_MONTHS = ["ene|jan|gen|xan", "feb", "mar", "abr|apr", "may|mai", "jun|xun", "jul|xul", "ago|aug"]
_MONTHS += ["se[pt]", "oct|out", "nov", "dic|de[cs]"]
_YEAR = r"(1[89]\d\d|2[0-4]\d\d)"


def date_of(label: str) -> Date | None:
    """
    >>> date_of("1 de julio de 2021"), date_of("2021")
    (Date(year=2021, day=(7, 1)), Date(year=2021, day=None))
    """
    text = re.sub(r"^(\d)[., ](\d{3})$", r"\1\2", re.sub(r"[.,]00?$", "", label.strip()[:80]))
    words = fold(re.sub(r"[T ]\d\d?:\d\d.*", "", text))
    if match := re.fullmatch(rf"(?:(?:ano|year|any|[xy]) ?)?{_YEAR}(?: [a-z]{{1,12}})?", words):
        if _month(words) is None:
            return Date(int(match[1]))
    elif match := re.fullmatch(rf"{_YEAR} ?([tqsm]) ?(\d\d?)", words):
        months = {"t": 3, "q": 3, "s": 6, "m": 1}[match[2]]
        return _date(int(match[1]), (int(match[3]) - 1) * months + 1, 1)
    elif match := re.fullmatch(rf"{_YEAR} (\d\d?)(?: (\d\d?))?", words) or re.fullmatch(
        rf"{_YEAR}(\d\d)(\d\d)", words
    ):
        return _date(int(match[1]), int(match[2]), int(match[3] or 1))
    elif match := re.fullmatch(rf"(\d\d?) (\d\d?) {_YEAR}", words):
        day, month = int(match[1]), int(match[2])
        return _date(int(match[3]), *((month, day) if month <= 12 else (day, month)))
    years, month_number = re.findall(rf"\b{_YEAR}\b", words), _month(words)
    if len(years) != 1 or month_number is None:
        return None
    days = re.findall(r"\b(\d\d?)(?:st|o)?\b", words)
    return _date(int(years[0]), month_number, int(days[0]) if days else 1)


def _month(words: str) -> int | None:
    for number, start in enumerate(_MONTHS, 1):
        if re.search(rf"\b({start})[a-z]{{0,8}}\b", words):
            return number
    return None


def _date(year: int, month: int, day: int) -> Date | None:
    return Date(year, (month, day)) if 1 <= month <= 12 and 1 <= day <= 31 else None


def date_within(text: str) -> Date | None:
    """The one year that a title or a file's name mentions, with its day if that is given."""
    words = fold(text)
    years = set(re.findall(rf"(?<!\d){_YEAR}(?!\d)", words))
    if len(years) != 1:
        return None
    year = years.pop()
    dated = re.search(rf"\b\d\d? (de )?\w+ (de )?{year}|{year} \d\d \d\d\b", words)
    return (date_of(dated[0]) if dated else None) or Date(int(year))


_CODED = [
    re.compile(r"\[(?P<code>[^\]]+)\]\s*(?P<name>.*)", re.DOTALL),
    re.compile(r"(?P<code>\d+)(?:\s*[-–:.]\s*|\s+)(?P<name>[^\d\s].*)", re.DOTALL),
    re.compile(r"(?P<code>[A-Z]{2}[A-Z\d_]{0,9}):(?P<name>.+)", re.DOTALL),
    re.compile(r"(?P<name>.{1,200}?)\s?\((?P<code>\d{2,})\)", re.DOTALL),
]


def code_and_name(label: str) -> tuple[str | None, str | None]:
    """
    >>> code_and_name("39075 Santander"), code_and_name("Santander")
    (('39075', 'Santander'), (None, 'Santander'))
    """
    if re.fullmatch(r"\d+(\.0)?", label):
        return label.removesuffix(".0"), None
    for pattern in _CODED:
        if match := pattern.fullmatch(label):
            return match["code"], match["name"].strip() or None
    return None, label
