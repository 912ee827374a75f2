"""What a label means: a sex, a span of ages, a date, or an area's code and name."""

import re
from collections.abc import Iterable

from geoproj.tables.phrases.words import code_and_text, fold, is_total, phrases
from geoproj.tables.vocabulary import languages, written
from geoproj.tables.vocabulary.ages import OLDEST_AGE as OLDEST_AGE
from geoproj.tables.vocabulary.ages import OPEN as OPEN
from geoproj.tables.vocabulary.ages import Ages as Ages
from geoproj.tables.vocabulary.ages import span_of
from geoproj.tables.vocabulary.dates import Date as Date
from geoproj.tables.vocabulary.dates import date_of as date_of
from geoproj.tables.vocabulary.dates import date_within as date_within

TOTAL, UNKNOWN = "total", "unknown"
_SEXES = {word: sex for sex in ("male", "female") for word in phrases(sex)}
_PAIRS_OF_LETTERS = [
    (language, *pair.split("/"))
    for language in languages()
    for pair in written("sex_letters", language)
]


def sexes_of(labels: list[str], headings: Iterable[str] | None = None) -> list[str | None]:
    """`male`, `female`, `total` or `unknown` for each label; None where it is none of them.

    The labels decide together, since M is a woman beside H and a man beside F. M and V are a man
    and a woman in Dutch, and the reverse in Spanish: given the table's `headings`, their language
    decides, and both are None if it cannot.

    >>> sexes_of(["H", "M"]), sexes_of(["M", "F", "Ambos sexos"])
    (['male', 'female'], ['male', 'female', 'total'])
    >>> sexes_of(["M", "V"], ["Geslacht"]), sexes_of(["M", "V"], ["Sex"])
    (['male', 'female'], [None, None])
    """
    words = [_word_for_sex(label) for label in labels]
    meanings: dict[str, str | None] = dict(_SEXES)
    if "m" in words and (others := {meanings[word] for word in words if word in meanings}):
        letters = {meanings[word] for word in words if word in meanings and len(word) == 1}
        meanings["m"] = "female" if (letters or others) == {"male"} else "male"
    meanings |= _letters(words, headings)
    # ISO 5218 and INE's own code both put men first.
    numbers = {word for word in words if word != "0" and not is_total(word)}
    if numbers in ({"1", "2"}, {"1", "6"}):
        meanings |= {"0": TOTAL, "1": "male", "2": "female", "6": "female"}
    # `Persons` is a total beside a sex, and elsewhere a unit.
    if any(word in meanings for word in words):
        meanings |= dict.fromkeys(phrases("both_sexes"), TOTAL)
    return [meanings.get(word) or _total_or_unknown(word) for word in words]


def _word_for_sex(label: str) -> str:
    """Take the word out of `M: Males`, `2 Kvinner` or `Männer insgesamt`."""
    if match := re.fullmatch(r"(?:\w{1,8}: ?|\d{1,2} )(\D+)", label.strip()):
        word = fold(match[1])
        if (len(word) > 1 and word in _SEXES) or _total_or_unknown(word):
            return word
        if word in phrases("both_sexes"):
            return word
    rest = [word for word in fold(label).split() if word not in phrases("total_end")]
    return rest[0] if len(rest) == 1 and len(rest[0]) > 1 and rest[0] in _SEXES else fold(label)


def _letters(words: list[str], headings: Iterable[str] | None) -> dict[str, str | None]:
    """The meaning of a pair of initials, in the languages that have that pair."""
    fitting = [pair for pair in _PAIRS_OF_LETTERS if set(pair[1:]) <= set(words)]
    if len({frozenset(pair[1:]) for pair in fitting}) != 1:
        return {}
    if len({pair[1:] for pair in fitting}) > 1:
        evidence = {*words, *map(fold, headings or ())}
        spoken = [pair for pair in fitting if evidence & _own_words(pair[0])]
        if len(spoken) != 1:
            return {} if headings is None else dict.fromkeys(fitting[0][1:])
        fitting = spoken
    _, male, female = fitting[0]
    return {male: "male", female: "female"}


def _own_words(language: str) -> set[str]:
    """The words of a language that English, in which headings are often given, lacks."""
    own = {word for kind in languages()[language] for word in phrases(kind, language)}
    english = {word for kind in languages()["english"] for word in phrases(kind, "english")}
    return {word for word in own - english if len(word) > 2}


def _total_or_unknown(word: str) -> str | None:
    return TOTAL if is_total(word) else UNKNOWN if word in phrases("unknown") else None


def ages_of(label: str) -> Ages | str | None:
    """
    >>> ages_of("De 5 a 9 años"), ages_of("Y_GE85"), ages_of("Todas las edades")
    (Ages(low=5, high=9), Ages(low=85, high=999), 'total')
    """
    text = label.strip()[:80]
    if (halves := code_and_text(text)) and (": " in text or text[0].isalpha()):
        code, wording = halves
        # A code that is a number may only count the groups.
        return ages_of(wording) or (None if code.isdigit() else ages_of(code))
    if ages := span_of(text):
        return ages
    if not re.search(r"\d", text):
        return _total_or_unknown(fold(text))
    # A code may repeat the first age, as in `105+ 105 år eller eldre`.
    coded = re.fullmatch(r"(\d+)\S* (\d.*)", text)
    if coded and (ages := span_of(coded[2])) and ages.low == int(coded[1]):
        return ages
    return None


def ages_of_column(labels: list[str]) -> list[Ages | str | None]:
    """Read a column's ages together.

    `15 tot 20` ends at 19 where the next group starts at 20, as is the rule in Dutch. Some tables
    write `15 tot 19` before a group that starts at 20, and mean the same.

    >>> ages_of_column(["0 tot 4", "5 tot 9", "10+"])[0]
    Ages(low=0, high=4)
    """
    meanings = [ages_of(label) for label in labels]
    starts = {ages.low for ages in meanings if isinstance(ages, Ages)}
    loose = {
        at: Ages(ages.low, ages.high + 1)
        for at, ages in enumerate(meanings)
        if isinstance(ages, Ages)
        and ages.high is not None
        and set(fold(labels[at]).split()) & phrases("loose_bound")
        and str(ages.high + 1) in re.findall(r"\d+", labels[at])
    }
    ends = {ages.high for ages in loose.values() if ages.high is not None}
    if len(ends) > 1 and not ends & starts and all(end + 1 in starts for end in ends):
        return [loose.get(at, meaning) for at, meaning in enumerate(meanings)]
    return meanings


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
