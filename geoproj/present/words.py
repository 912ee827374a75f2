"""What pages and figures say, in each language, with its way of writing numbers."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from geoproj.errors import StudyError, suggestion

LANGUAGES = ("en", "es")


@cache
def _phrases() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Words:
    """The phrases of one language. Calling it with a key gives that sentence.

    >>> Words("es").number(-12345.678, 1), Words("en").number(-0.01, 1)
    ('−12.345,7', '0.0')
    """

    lang: str

    def __post_init__(self) -> None:
        if self.lang not in LANGUAGES:
            raise StudyError(
                f"There is no language '{self.lang}'. {suggestion(self.lang, LANGUAGES)}"
            )

    def section(self, name: str) -> dict[str, str]:
        return {key: pair[LANGUAGES.index(self.lang)] for key, pair in _phrases()[name].items()}

    def method(self, name: str) -> str:
        """Translate a method's name. A user's own method keeps the name that it was given."""
        return self.section("methods").get(name, name)

    def __call__(self, key: str, **parts: object) -> str:
        return str(_phrases()["text"][key][LANGUAGES.index(self.lang)].format(**parts))

    def number(self, value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
        """Write a number with this language's marks. What rounds to zero has no sign."""
        if value is None or not math.isfinite(value):
            return "–"
        digits = f"{abs(value):,.{decimals}f}"
        if self.lang == "es":
            digits = digits.translate(str.maketrans(",.", ".,"))
        if not digits.strip("0.,"):
            return digits
        if value < 0:
            return f"−{digits}"
        return f"+{digits}" if signed else digits

    def percent(self, value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
        text = self.number(value, decimals, signed=signed)
        return text if text == "–" else text + ("\N{NO-BREAK SPACE}%" if self.lang == "es" else "%")
