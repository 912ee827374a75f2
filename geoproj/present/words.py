"""What pages and figures say, in each language, with its way of writing numbers."""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from geoproj.errors import StudyError, suggestion
from geoproj.messages import Message
from geoproj.messages.catalogue import catalogue, languages, number_marks


@cache
def _phrases(lang: str) -> dict[str, dict[str, str]]:
    """Every section of the English files in `phrases/`, in this language."""
    sections: dict[str, dict[str, str]] = {}
    for file in sorted(files(__package__).joinpath("phrases").iterdir(), key=str):
        for section, phrases in tomllib.loads(file.read_text(encoding="utf-8")).items():
            sections.setdefault(section, {}).update(
                (key, catalogue(lang).pgettext(f"{section}.{key}", english))
                for key, english in phrases.items()
            )
    return sections


@dataclass(frozen=True)
class Words:
    """The phrases of one language. Calling it with a key gives that sentence.

    >>> Words("es").number(-12345.678, 1), Words("en").number(-0.01, 1)
    ('−12.345,7', '0.0')
    """

    lang: str

    def __post_init__(self) -> None:
        if self.lang not in languages():
            raise StudyError(
                Message(
                    "There is no language '{lang}'. {suggestion}",
                    lang=self.lang,
                    suggestion=suggestion(self.lang, languages()),
                )
            )

    def section(self, name: str) -> dict[str, str]:
        return dict(_phrases(self.lang)[name])

    def method(self, name: str) -> str:
        """Translate a method's name. A user's own method keeps the name that it was given."""
        return self.section("methods").get(name, name)

    def __call__(self, key: str, **parts: object) -> str:
        return _phrases(self.lang)["text"][key].format(**parts)

    def number(self, value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
        """Write a number with this language's marks. What rounds to zero has no sign."""
        if value is None or not math.isfinite(value):
            return "–"
        digits = f"{abs(value):,.{decimals}f}".translate(number_marks(self.lang))
        if round(value, decimals) == 0:
            return digits
        if value < 0:
            return f"−{digits}"
        return f"+{digits}" if signed else digits

    def percent(self, value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
        text = self.number(value, decimals, signed=signed)
        return text if text == "–" else self("in_percent", number=text)
