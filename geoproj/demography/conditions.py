"""Conditions on an area's indicators, such as `population < 1000`. They are parsed, never run.

condition  = number | comparison { "and" comparison }
comparison = indicator ( "<" | "<=" | ">" | ">=" | "crosses" ) number
"""

import math
import re
from dataclasses import dataclass
from numbers import Real

import numpy as np

from geoproj.errors import StudyError
from geoproj.messages import Message

CROSSES = "crosses"
SIGNS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_SPELLINGS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-"})
_NUMBER = r"[+-]?[0-9]{1,15}(?:[.,][0-9]{1,15})*"
_COMPARISON = re.compile(rf"([^\W\d]\w*) ?(<=|>=|<|>|(?<= ){CROSSES}(?= )) ?({_NUMBER})")
# One thousand in Spanish and one in English, or the other way round.
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,][0-9]{3})+")


@dataclass(frozen=True)
class Comparison:
    """One indicator against one number."""

    indicator: str
    sign: str
    limit: float

    def holds(self, values: np.ndarray) -> np.ndarray:
        """Whether it holds for values by (area, year, ...), whose first year is the jump-off.

        An area has crossed a limit if it is under it and was not then, or was and no longer is.
        """
        if self.sign != CROSSES:
            return np.asarray(SIGNS[self.sign](values, self.limit))
        is_under = values < self.limit
        return np.asarray(is_under != is_under[:, :1])

    @property
    def digits(self) -> str:
        """The limit, written so that it is read back the same."""
        digits = np.format_float_positional(self.limit, trim="-")
        return f"{digits}0" if _THOUSANDS.fullmatch(digits) else digits

    def __str__(self) -> str:
        return f"{self.indicator} {self.sign} {self.digits}"


@dataclass(frozen=True)
class Condition:
    """Comparisons that must all hold."""

    comparisons: tuple[Comparison, ...]

    @classmethod
    def of(cls, given: object) -> "Condition":
        """Parse a condition. A bare number is a limit that the population crosses either way.

        >>> str(Condition.of("age_3_11≤4 AND growth<-2.5")), str(Condition.of(1000))
        ('age_3_11 <= 4 and growth < -2.5', 'population crosses 1000')
        """
        if isinstance(given, Real) and not isinstance(given, bool) and math.isfinite(given):
            return cls((Comparison("population", CROSSES, float(given)),))
        text = " ".join(str(given).translate(_SPELLINGS).split())
        if re.fullmatch(_NUMBER, text):
            return cls.of(_number(text, text))
        parts = re.split(" and ", text, flags=re.IGNORECASE)
        return cls(tuple(_comparison(part, text) for part in parts))

    @property
    def indicators(self) -> list[str]:
        return list(dict.fromkeys(each.indicator for each in self.comparisons))

    def __str__(self) -> str:
        return " and ".join(map(str, self.comparisons))


def looks_like_condition(text: str) -> bool:
    """Whether a map was asked for a condition, and not for an indicator."""
    return re.search(rf"[<>=≤≥]|\s{CROSSES}\s|^\s*{_NUMBER}\s*$", text) is not None


def _comparison(part: str, whole: str) -> Comparison:
    match = _COMPARISON.fullmatch(part)
    if not match:
        raise StudyError(
            Message(
                "The condition '{whole}' cannot be read. Write an indicator, one of <, <=, >, >= "
                "and crosses, and a plain number, as in 'population < 1000'. Join several with "
                "'and'.",
                whole=whole[:80],
            )
        )
    return Comparison(match[1], match[2], _number(match[3], whole))


def _number(text: str, whole: str) -> float:
    if _THOUSANDS.fullmatch(text) or len(re.findall("[.,]", text)) > 1:
        raise StudyError(
            Message(
                "In the condition '{whole}', {text} could have thousands or decimals. Write "
                "thousands with no mark, as in 1000, or add a fourth decimal.",
                whole=whole[:80],
                text=text,
            )
        )
    return float(text.replace(",", "."))
