"""The words that the reader knows, one table a language. README.md explains the keys."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

# How letters are written where only ASCII is allowed, as in the names of database columns.
_WRITTEN_OUT = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe", "æ": "ae", "ð": "d", "þ": "th"}
)
_SIMPLIFIED = str.maketrans({"ø": "o", "æ": "ae", "ð": "d", "þ": "th"})


@lru_cache(maxsize=2**16)
def fold(text: str) -> str:
    """Lower case, with no accents, and single spaces for all punctuation.

    >>> fold("  Edad (años)_Total ")
    'edad anos total'
    """
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain)
    return re.sub(r"[\W_]+", " ", spaced.casefold()).strip()


@cache
def languages() -> dict[str, dict[str, list[str]]]:
    """Each language's table, as it is written."""
    return {
        file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8"))
        for file in sorted(files(__name__).iterdir(), key=lambda file: file.name)
        if file.name.endswith(".toml")
    }


def spellings(phrase: str) -> set[str]:
    """
    >>> sorted(spellings("Køn"))
    ['koen', 'kon', 'køn']
    """
    lower = phrase.lower()
    return {lower, lower.translate(_WRITTEN_OUT), lower.translate(_SIMPLIFIED)}


def written(kind: str, language: str | None = None) -> list[str]:
    """Every spelling of the phrases of a kind, with their punctuation."""
    tables = [languages()[language]] if language else languages().values()
    found = [phrase for table in tables for phrase in table.get(kind, [])]
    return sorted({spelling for phrase in found for spelling in spellings(phrase)})


@cache
def phrases(kind: str, language: str | None = None) -> frozenset[str]:
    """The folded phrases of a kind, in one language or in all."""
    return frozenset(map(fold, written(kind, language))) - {""}


@cache
def any_of(*kinds: str) -> str:
    """A regular expression for any folded phrase of these kinds, the longest first."""
    patterns = set()
    for phrase in (phrase for kind in kinds for phrase in written(kind)):
        ending = r"\w*" if phrase.endswith("*") else "(?: .*)?" if phrase.endswith("...") else ""
        if words := fold(phrase):
            patterns.add(words + ending)
    return f"(?:{'|'.join(sorted(patterns, key=lambda p: (-len(p), p))) or '(?!)'})"


def says(kind: str, text: str) -> bool:
    """Say whether a text contains a phrase of this kind, as whole words.

    >>> says("thousands", "Population (en milliers)"), says("male", "Mannheim")
    (True, False)
    """
    return re.search(rf"\b{any_of(kind)}\b", fold(text)) is not None
