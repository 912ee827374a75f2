"""What a title or a heading states of its figures: their day of the year, and their scale."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import pandas as pd

from geoproj.tables.phrases.labels import date_of, sexes_of
from geoproj.tables.phrases.words import fold, phrases, says

YEAR = r"(?:1[89]\d\d|2[0-4]\d\d)"
LONGEST_STATEMENT = 600
THOUSAND, MILLION = 1000, 1_000_000

_DAY = r"(?P<day>[0-3]?\d)(?:st|nd|rd|th|er|º|°|o)?(?![^\W_])"
_MONTH = r"(?P<month>[^\W\d_]{3,12})"
_AND_YEAR = rf"(?:\.?,?[ _]*(?:del? )?(?P<year>{YEAR})(?!\d))?"
_DAY_FORMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?<!\d)(?P<year>{YEAR})-(?P<month>\d\d)-(?P<day>\d\d)(?!\d)",
        rf"(?<![\d.])(?P<day>\d\d?)[./](?P<month>\d\d?)[./](?P<year>{YEAR})(?!\d)",
        rf"(?<![\d.])(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?!\d){_AND_YEAR}",
        rf"(?<![\d./])(?P<day>31|30)[./](?P<month>12|0?6)(?![\d./]){_AND_YEAR}",
        rf"(?<![\d-]){_DAY}\.?[ _-]*(?:(?:de|of) |d['’])?{_MONTH}{_AND_YEAR}",
        rf"(?<![\d-])(?P<day>[0-3]?\d){_MONTH}{_AND_YEAR}",
        rf"{_MONTH}\.?[ _]{_DAY}(?![-+]){_AND_YEAR}",
    )
]


class StatedDay(NamedTuple):
    """A month and a day, the year if it stands with them, and their place in the text."""

    day: tuple[int, int]
    year: int | None
    span: tuple[int, int]


def days_within(text: str) -> list[StatedDay]:
    """Find the days that a text spells out.

    >>> [found.day for found in days_within("Population 31 Dec, and on July 1, 2020")]
    [(12, 31), (7, 1)]
    """
    text = text[:LONGEST_STATEMENT]
    found = []
    for form in _DAY_FORMS:
        for match in form.finditer(text):
            if day := _month_and_day(match["month"], match["day"]):
                year = int(match["year"]) if match["year"] else None
                found.append(StatedDay(day, year, match.span()))
                text = blanked(text, match.span())
    return found


def _month_and_day(month: str, day: str) -> tuple[int, int] | None:
    if not month.isdigit() and fold(month) not in _month_names():
        return None
    date = date_of(f"{day} {month} 2000")
    return date.day if date else None


@cache
def _month_names() -> frozenset[str]:
    return frozenset(" ".join(phrases("months")).split())


def blanked(text: str, span: tuple[int, int]) -> str:
    """Strike out a part, so that the rest keeps its place and does not run together."""
    start, end = span
    return text[:start] + "|" * (end - start) + text[end:]


def days_of_count(text: str, years: set[int]) -> set[tuple[int, int]]:
    """Find the days on which a text says that people were counted, in a table of those years.

    A title may also date the table's release, or the boundaries of its areas.

    >>> days_of_count("Population 31 Dec. Boundaries of 1 January 2021", {2020, 2021})
    {(12, 31)}
    """
    days = set()
    clause_start = 0
    for found in sorted(days_within(text), key=lambda found: found.span):
        lead = re.split(r"[;(]| [-–] ", text[clause_start : found.span[0]])[-1]
        clause_start = found.span[1]
        if not says("other_dates", lead) and found.year in (None, *years):
            days.add(found.day)
    if not days and says("at_year_end", text):
        days.add((12, 31))
    return days


# As in (1000), x 1 000, 1,000 persons, '000 and 000s.
_THOUSAND_IN_FIGURES = re.compile(
    r"(?:^|[(\[:]\s*|\b(?:x|in|en|i) ?|×\s*)1[ .,'\xa0]?000s?"
    r"(?=\s*(?:$|[)\],;])|\s+(?P<unit>[^\W\d_]+))"
    r"|(?<![\w.,])(?:['’]000s?|000['’]?s)\b|\(000\)",
    re.IGNORECASE,
)


def says_thousands(text: str) -> bool:
    """Say whether a text gives its figures in thousands. A rate or a size class does not.

    >>> says_thousands("Population (x 1 000)"), says_thousands("Towns of 20 thousand people")
    (True, False)
    """
    text = text[:LONGEST_STATEMENT]
    for match in _THOUSAND_IN_FIGURES.finditer(text):
        is_unit = match["unit"] is None or _says_people(match["unit"])
        if is_unit and not text.strip().isdigit():
            return True
    words = fold(text).split()
    for at, word in enumerate(words):
        if word in phrases("thousands"):
            before, after = words[max(at - 1, 0) : at], words[at + 1 : at + 2]
            is_qualified = any((w.isdigit() and len(w) < 4) or says("per", w) for w in before)
            is_name = not before and after and not _says_people(" ".join(words[at + 1 : at + 4]))
            if not is_qualified and not is_name:
                return True
    return False


_MILLION_IN_FIGURES = re.compile(
    r"(?:[(\[]|\bx|×)\s*1(?:[ .,'\xa0]?000){2}(?=\s*(?:$|[)\],;]))", re.IGNORECASE
)


def says_millions(text: str) -> bool:
    """Say whether a text gives its figures in millions. A rate, a size class or money does not.

    >>> says_millions("Population (millions)"), says_millions("Cities of over a million people")
    (True, False)
    """
    text = text[:LONGEST_STATEMENT]
    if _MILLION_IN_FIGURES.search(text):
        return True
    for clause in re.split(r"[()\[\],;:]|(?<=\w{4})\. | [-–] ", re.sub("[€$£]", " money ", text)):
        words = re.sub(r"\bx ?1 ", "x ", fold(clause)).split()
        for at, word in enumerate(words):
            if word not in phrases("millions"):
                continue
            before, after = " ".join(words[max(at - 1, 0) : at]), words[at + 1 :]
            is_led = before in phrases("unit_lead")
            if before and not is_led and not _says_people(before):
                continue
            if not after or _says_people(" ".join(after[:2])):
                return True
            if is_led and (after[0] in phrases("unit_end") or after[0].isdigit()):
                return True
    return False


def scale_of(text: str) -> int:
    """The number of people that a text says each unit of its figures stands for."""
    return MILLION if says_millions(text) else THOUSAND if says_thousands(text) else 1


def is_scaled(text: str) -> bool:
    return scale_of(text) > 1


def _says_people(text: str) -> bool:
    return says("population", text) or says("both_sexes", text)


def states_unit(heading: str, labels: list[str]) -> bool:
    """Say whether a column of labels may give the unit of each row's figure."""
    return len(labels) == 1 or says("alternatives", heading) or says("unit_heading", heading)


def sex_within(text: str) -> str:
    """Find the one sex that a title or a name mentions, if any."""
    words = [word for word in fold(text[:LONGEST_STATEMENT]).split() if len(word) > 2]
    sexes = {sexes_of([word])[0] for word in words} & {"male", "female"}
    return str(sexes.pop()) if len(sexes) == 1 else ""


def is_in_thousands(texts: list[str], labels: Mapping[str, pd.Categorical]) -> bool:
    """Say whether any title, heading or column of units speaks of thousands or millions."""
    for heading, column in labels.items():
        if states_unit(heading, found := list(column.categories[:50])):
            texts = [*texts, *found]
    return any(map(is_scaled, texts))
