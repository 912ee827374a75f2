"""Read a span of ages by the templates of the vocabulary, such as `{first} bis unter {next}`."""

import re
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from geoproj.tables.vocabulary import fold, phrases, written

OPEN = 999
OLDEST_AGE = 130

_SIGNS = {">=": "ge", "≥": "ge", "<=": "le", "≤": "le", "<": "lt", ">": "gt", "+": "plus"}
_PLACEHOLDER = re.compile(r"\{(first|last|next|previous)\}")
# Linking words go only at the second attempt: `plus de 65` starts a year after `plus 65`.
_IGNORED = (("age_unit",), ("age_unit", "age_filler"))


class Ages(NamedTuple):
    """Completed years from `low` to `high`. A bare number, which may start a group, has no high."""

    low: int
    high: int | None


def span_of(label: str) -> Ages | None:
    """
    >>> span_of("15 bis unter 65 Jahre"), span_of("15 y menos años"), span_of("7")
    (Ages(low=15, high=64), Ages(low=0, high=15), Ages(low=7, high=None))
    """
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", label)
    if text == "-1":
        return Ages(-1, None)
    if half_open := re.fullmatch(r"\[(\d+), ?(\d+|Inf)\)", text):
        low, end = half_open.groups()
        return Ages(int(low), OPEN if end == "Inf" else int(end) - 1)
    if re.search(r"\d[.,]\d", text) and not text.startswith(("[", "(")):
        return None
    if fold(text) in phrases("open_age"):
        return Ages(OPEN, OPEN)
    if fold(text) in phrases("infants"):
        return Ages(0, 0)
    if not re.search(r"\d", text):
        with_digit = " ".join("1" if w in phrases("one") else w for w in fold(text).split())
        return Ages(0, 0) if "1" in with_digit and span_of(with_digit) == (0, 0) else None
    # A dash stands for the bound that is missing: `- 14` and `65 -`.
    text = re.sub(r"^[-–] ?(?=\d+\D*$)", "<=", text)
    text = re.sub(r"^(\d+) [-–]$", r"\1+", text)
    for sign, word in _SIGNS.items():
        text = text.replace(sign, f" {word} ")
    return _by_template(text) or _by_template(re.sub(r"(?<=[a-z]) +plus $", "", text))


def _by_template(text: str) -> Ages | None:
    numbers = [int(number) for number in re.findall(r"[0-9]+", fold(text))]
    for ignored in _IGNORED:
        shape = _shape(text, ignored)
        if shape == "#":
            return Ages(numbers[0], None) if numbers[0] <= OLDEST_AGE else None
        if len(readings := templates(ignored).get(shape, ())) == 1:
            return _bounded(dict(zip(*readings, numbers, strict=True)))
    return None


def _bounded(given: dict[str, int]) -> Ages | None:
    low = given.get("first", given.get("previous", -1) + 1)
    high = given.get("last", given.get("next", OPEN + 1) - 1)
    if low > min(high, OLDEST_AGE) or high > OPEN:
        return None
    return Ages(low, OPEN if high > OLDEST_AGE else high)


def _shape(text: str, ignored: tuple[str, ...]) -> str:
    """The words that bear on the bounds, with # for each number."""
    words = re.sub(r"[0-9]+", " # ", fold(text)).split()
    return " ".join(w for w in words if not any(w in phrases(kind) for kind in ignored))


@cache
def templates(ignored: tuple[str, ...]) -> dict[str, set[tuple[str, ...]]]:
    """What the numbers of each shape stand for. A shape with two readings is not used."""
    readings = defaultdict(set)
    for template in written("ages"):
        shape = _shape(_PLACEHOLDER.sub(" 0 ", template), ignored)
        readings[shape].add(tuple(_PLACEHOLDER.findall(template)))
    return dict(readings)
