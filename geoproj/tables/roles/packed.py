"""Take apart headings that pack several labels, such as `M_0_4` or `Males 2021 Population`.

The date is struck out of each heading first, then the sex, then the age. What is left says what
was counted. The headings decide together wherever one alone would be unsure.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from geoproj.tables.phrases.labels import TOTAL, UNKNOWN, Ages, ages_of, date_of, sexes_of
from geoproj.tables.phrases.statements import YEAR, blanked, days_within, is_scaled, says_thousands
from geoproj.tables.phrases.words import fold, is_total, measure_of, phrases, role_of

LONGEST_HEADING, MOST_WORDS_IN_AGE = 200, 9
SEXES = {"male", "female"}

_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:[.,]\d+)?|[+<>=≥≤]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_PERIOD = re.compile(rf"(?<!\d){YEAR}(?:[QKT][1-4]|M(?:0[1-9]|1[0-2]))(?![\d_-])")
_LONE_YEAR = re.compile(rf"(?<!\d){YEAR}(?!\d)")


@dataclass
class Packed:
    """A heading's labels, each empty if it has none, and the `rest` with those struck out."""

    rest: str
    year: str = ""
    sex: str = ""
    age: str = ""

    @property
    def has_labels(self) -> bool:
        return bool(self.year or self.sex or self.age)

    @property
    def remainder(self) -> str:
        return " ".join(re.sub(r"[|_]", " ", self.rest).split()).strip(" ,;:-–/")

    @property
    def subject(self) -> str:
        """What is counted. It is empty for people, however the heading calls them."""
        if "%" in self.rest:
            return f"{fold(self.remainder)} %".strip()
        words = fold(_HUMP.sub(" ", self.remainder)).split()
        if is_scaled(self.remainder):
            words = [word for word in words if not word.isdigit() and word != "x"]
        text = " ".join(words)
        if measure_of(text) == "population" or (len(words) == 2 and _is_total_phrase(words)):
            return ""
        telling = " ".join(word for word in words if not _says_nothing(word))
        return text if telling and measure_of(text) else telling


def unpack(headings: Sequence[str], *, ages: bool = True, sexes: bool = True) -> list[Packed]:
    """Take each heading apart.

    >>> [(part.year, part.sex, part.age) for part in unpack(["M_0_4_2020", "2020 5-9 F"])]
    [('2020', 'M', '0_4'), ('2020', 'F', '5-9')]
    """
    parts = [Packed(heading[:LONGEST_HEADING]) for heading in headings]
    _part_joined_ages(parts)
    _take_dates(parts)
    if sexes:
        _take_sexes(parts)
    if ages:
        _take_ages(parts)
    return parts


def spread_headings(headings: Sequence[str]) -> set[str]:
    """Find the headings that begin like a dimension's, as `Age_0_4_M` does, but head figures."""
    alike = [heading for heading in headings if role_of(heading) in ("year", "sex", "age")]
    packed = {x: part for x, part in zip(alike, unpack(alike), strict=True) if part.has_labels}
    # `Age 5` beside `Age 10` may be two ways to group the ages.
    ages = [ages_of(part.age) for part in packed.values()]
    are_groupings = len(ages) < 3 and all(isinstance(x, Ages) and x.low > 0 for x in ages)
    return set() if len(packed) < 2 or are_groupings else set(packed)


def _part_joined_ages(parts: list[Packed]) -> None:
    """Beside `H0004`, `H2024` is the ages 20 to 24 and no year."""
    if any(re.search(r"(?<!\d)00(?!00)\d\d(?!\d)", part.rest) for part in parts):
        for part in parts:
            part.rest = re.sub(r"(?<!\d)(\d\d)(\d\d)(?!\d)(?!.*\d)", r"\1-\2", part.rest)


def _take_dates(parts: list[Packed]) -> None:
    dated = [part for part in parts if len(set(_LONE_YEAR.findall(part.rest))) == 1]
    days = [days_within(part.rest) for part in dated]
    # An age may look like a day, as in 2020-10-14, but not every age does.
    has_days = 2 * sum(map(bool, days)) > len(days)
    for part, found in zip(dated, days, strict=True):
        part.year = _LONE_YEAR.findall(part.rest)[0]
        if has_days and found:
            month, day = found[0].day
            part.year += f"-{month:02}-{day:02}"
            part.rest = blanked(part.rest, found[0].span)
        elif (period := _PERIOD.search(part.rest)) and date_of(period[0]):
            part.year = period[0]
            part.rest = blanked(part.rest, period.span())
        elif word := _word_of_date(part):
            part.year = f"{word[1]} {part.year}"
            part.rest = blanked(part.rest, word.span(1))
        part.rest = _LONE_YEAR.sub("||||", part.rest)
    for part in parts:
        if not part.year and len(found := days_within(part.rest)) == 1:
            part.rest = blanked(part.rest, found[0].span)


def _word_of_date(part: Packed) -> re.Match[str] | None:
    """Find a word beside the year that belongs to it, as in `mid-2020` or `2020 March`."""
    word = r"([^\W\d_]{3,})"
    for form in (rf"{word}[ _-]?{part.year}", rf"{part.year}[ _-]?{word}"):
        match = re.search(form, part.rest)
        if match and (date := date_of(f"{match[1]} {part.year}")) and date.day:
            return match
    return None


def _take_sexes(parts: list[Packed]) -> None:
    """A lone letter is a sex only if another heading has the other sex."""
    for part in parts:
        part.rest = _HUMP.sub("_", part.rest)
    found = [_sex_words(part.rest) for part in parts]
    words = list({match[0] for matches in found for match in matches[:1]})
    has_both = set(sexes_of(words)) >= SEXES
    for part, matches in zip(parts, found, strict=True):
        whole_words = [match for match in matches if len(match[0]) > 1]
        taken = whole_words or (matches[:1] if has_both else [])
        for match in taken:
            part.rest = blanked(part.rest, match.span())
        if set(sexes_of([match[0] for match in taken])) >= SEXES:
            part.sex = TOTAL
        elif taken:
            part.sex = taken[0][0]


def _sex_words(text: str) -> list[re.Match[str]]:
    """Whole words come before letters, and capitals before small letters."""
    matches = [match for match in _TOKEN.finditer(text) if _is_sex(match[0])]
    return sorted(matches, key=lambda match: (len(match[0]) == 1, match[0].islower()))


@lru_cache(maxsize=4096)
def _is_sex(word: str) -> bool:
    return word.isalpha() and (fold(word) == "m" or sexes_of([word])[0] in SEXES)


def _take_ages(parts: list[Packed]) -> None:
    dashed: dict[str, tuple[bool, bool]] = {}
    for part in parts:
        if says_thousands(part.remainder):
            part.rest = re.sub(r"\bx ?(?=1)|(?<!\d)1?[ .,']?000s?(?!\d)", "|", part.rest)
        if span := _age_span(part.rest):
            before, after = part.rest[: span[0]], part.rest[span[1] :]
            part.age = part.rest[span[0] : span[1]]
            part.rest = blanked(part.rest, span)
            dashed[part.age] = before.rstrip().endswith("-"), after.lstrip().startswith("-")
    ends = _open_by_dash(dashed)
    for part in parts:
        part.age = ends.get(part.age, part.age)


@lru_cache(maxsize=4096)
def _age_span(text: str) -> tuple[int, int] | None:
    """Find the longest run of words that is an age."""
    tokens = list(_TOKEN.finditer(text))
    for length in range(min(len(tokens), MOST_WORDS_IN_AGE), 0, -1):
        for first, last in zip(tokens, tokens[length - 1 :], strict=False):
            run = text[first.start() : last.end()]
            if "|" not in run and _is_age(run):
                return first.start(), last.end()
    return None


@lru_cache(maxsize=2**14)
def _is_age(text: str) -> bool:
    ages = ages_of(text)
    return isinstance(ages, Ages) or (ages == UNKNOWN and len(text) > 2)


def _open_by_dash(dashed: dict[str, tuple[bool, bool]]) -> dict[str, str]:
    """Beside 15-64, the dashes of -14 and 65- belong to the age. Elsewhere they part labels."""
    spans = {label: ages for label in dashed if isinstance(ages := ages_of(label), Ages)}
    groups = [ages for ages in spans.values() if ages.high is not None]
    ends = {}
    for label, ages in spans.items():
        has_dash_before, has_dash_after = dashed[label]
        if ages.high is not None or not groups:
            continue
        if has_dash_before and len(groups) + 2 >= len(spans) and min(groups).low == ages.low + 1:
            ends[label] = f"0-{ages.low}"
        elif has_dash_after and max(groups).high == ages.low - 1:
            ends[label] = f"{ages.low}+"
    return ends


def _is_total_phrase(words: list[str]) -> bool:
    """`Total births` begins with a word for a total, but says more."""
    return is_total(" ".join(words)) and not any(map(is_total, words))


@lru_cache(maxsize=4096)
def _says_nothing(word: str) -> bool:
    """Say whether a word, or two run together as in POPESTIMATE, only means people in all."""
    halves = ((word[:cut], word[cut:]) for cut in range(3, len(word) - 2))
    return _is_filler(word) or any(all(map(_is_filler, pair)) for pair in halves)


def _is_filler(word: str) -> bool:
    return (
        word in phrases("filler")
        or word in phrases("thousands")
        or word in phrases("millions")
        or word in phrases("both_sexes")
        or is_total(word)
        or measure_of(word) == "population"
        or role_of(word) in ("sex", "age", "year")
    )


def marked_end(labels: Iterable[str]) -> str | None:
    """Say which end of a move all the labels begin with, as `From West` does."""
    openings = {fold(label).partition(" ")[0] for label in labels if not is_total(label)}
    ends = [end for end in ("origin", "destination") if openings and openings <= phrases(end)]
    return ends[0] if len(ends) == 1 else None


def without_end_word(label: str) -> str:
    words = re.split(r"[\s_:]+", label, maxsplit=1)
    return words[1] if len(words) == 2 and marked_end([label]) else label
