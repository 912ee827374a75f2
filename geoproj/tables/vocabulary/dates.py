"""Read a year, a date or a quarter, in any language of the vocabulary."""

import re
from typing import NamedTuple

from geoproj.tables.vocabulary import any_of, fold, languages, phrases, spellings

Day = tuple[int, int]
MID_YEAR, YEAR_END = (6, 30), (12, 31)

_MONTHS = {
    word: number
    for table in languages().values()
    for number, names in enumerate(table.get("months", []), 1)
    for spelling in spellings(names)
    for word in fold(spelling).split()
}
_YEAR = r"(?P<year>1[89]\d\d|2[0-4]\d\d)"
_ORDINAL = rf"(?:{any_of('ordinal')})?"
_MONTH = f"(?P<month>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})"
_DAY = rf"(?P<day>\d\d?){_ORDINAL}"
_MONTHS_IN_PERIOD = {"quarter": 3, "half_year": 6, "month": 1}


class Date(NamedTuple):
    """`day` is None for a whole year, and else the month and the day."""

    year: int
    day: Day | None = None


def _period_forms(kind: str) -> list[re.Pattern[str]]:
    """As in `2020Q1`, `Q1 2020`, `1. Quartal 2020` and `2020 1e kwartaal`."""
    name, number = any_of(kind), r"(?P<number>\d\d?)"
    forms = [rf"{_YEAR} ?{name} ?{number}"]
    # `M1 2020` and `H1 2020` may be boys of one year, so only quarters come first.
    if kind == "quarter":
        ranked = rf"{number}{_ORDINAL} ?{name}"
        forms += [rf"{name} ?{number} {_YEAR}", rf"{_YEAR} {ranked}"]
        forms += [rf"{ranked} (?:{any_of('of')} )?{_YEAR}"]
    return [re.compile(form) for form in forms]


_PERIODS = [(form, n) for kind, n in _MONTHS_IN_PERIOD.items() for form in _period_forms(kind)]
_NAMED_DAYS = [
    (re.compile(form), day)
    for kind, day in [("mid_year", MID_YEAR), ("year_end", YEAR_END)]
    for form in (rf"{any_of(kind)} (?:{any_of('of')} )?{_YEAR}", rf"{_YEAR} {any_of(kind)}")
]
_WHOLE_YEAR = re.compile(
    rf"(?:(?:{any_of('year')}|[xy]) ?)?{_YEAR}"
    rf"(?: (?P<word>[a-z]{{1,12}})| ?{any_of('whole_year')})?"
)
_IN_FIGURES = [
    re.compile(rf"{_YEAR} (?P<month>\d\d?)(?: (?P<day>\d\d?))?"),
    re.compile(rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)"),
]


def date_of(label: str, *, is_date: bool = False) -> Date | None:
    """Read a date. `2140 Marsens` is a code and a name, unless the label `is_date` for certain.

    >>> date_of("1 de julio de 2021"), date_of("2021"), date_of("Q4 1946")
    (Date(year=2021, day=(7, 1)), Date(year=2021, day=None), Date(year=1946, day=(10, 1)))
    """
    text = re.sub(r"^(\d)[., ](\d{3})$", r"\1\2", re.sub(r"[.,]00?$", "", label.strip()[:80]))
    text = re.sub(r"^(\S+): \1$", r"\1", text)
    words = fold(re.sub(r"[T ]\d\d?:\d\d.*", "", text))
    if not re.search(_YEAR, words):
        return None
    for form, day in _NAMED_DAYS:
        if match := form.fullmatch(words):
            return Date(int(match["year"]), day)
    if (match := _WHOLE_YEAR.fullmatch(words)) and match["word"] not in _MONTHS:
        is_area = match["word"] and not is_date and _ends_in_name(text)
        return None if is_area else Date(int(match["year"]))
    for form, months in _PERIODS:
        if match := form.fullmatch(words):
            return _date(match["year"], (int(match["number"]) - 1) * months + 1, 1)
    for form in _IN_FIGURES:
        if match := form.fullmatch(words):
            return _date(match["year"], int(match["month"]), int(match["day"] or 1))
    if match := re.fullmatch(rf"(\d\d?) (\d\d?) {_YEAR}", words):
        first, second = int(match[1]), int(match[2])
        return _date(match["year"], *((second, first) if second <= 12 else (first, second)))
    return _date_with_month(words)


def _ends_in_name(text: str) -> bool:
    """A name has a capital and no brackets, and is neither a flag nor a word of the vocabulary."""
    match = re.search(r"\d[\s:.\]–-]+([^\W\d_]{2,})$", text)
    if not match or not match[1][0].isupper() or (len(match[1]) < 3 and match[1].isupper()):
        return False
    kinds = {kind for table in languages().values() for kind in table}
    return not any(fold(match[1]) in phrases(kind) for kind in kinds)


def _date_with_month(words: str) -> Date | None:
    years = re.findall(rf"\b{_YEAR}{_ORDINAL}\b", words)
    # The longest, since `des` and `out` are also ordinary words.
    month = max((word for word in words.split() if word in _MONTHS), key=len, default=None)
    if len(years) != 1 or month is None:
        return None
    days = re.findall(rf"\b{_DAY}\b", words)
    return _date(years[0], _MONTHS[month], int(days[0]) if days else 1)


def _date(year: str, month: int, day: int) -> Date | None:
    return Date(int(year), (month, day)) if 1 <= month <= 12 and 1 <= day <= 31 else None


def date_within(text: str) -> Date | None:
    """The one year that a title or a file's name mentions, with its day if that is given."""
    words = fold(text)
    years = set(re.findall(rf"(?<!\d){_YEAR}(?!\d)", words))
    if len(years) != 1:
        return None
    year, of = years.pop(), rf"(?:{any_of('of')} )?"
    forms = [
        rf"\b\d\d?{_ORDINAL} {of}\w+ {of}{year}",
        rf"{year} \d\d \d\d\b",
        rf"\b{_MONTH} \d\d?{_ORDINAL} {year}",
        rf"\b{any_of('mid_year')} {year}",
    ]
    dates = (date_of(match[0]) for form in forms if (match := re.search(form, words)))
    return next(filter(None, dates), Date(int(year)))
