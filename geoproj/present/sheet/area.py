"""Find the area that a user names, and read its figures."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import pandas as pd

from geoproj.errors import StudyError, listing
from geoproj.messages import Message
from geoproj.present.alphabet import sort_key
from geoproj.present.findings import Findings

# What divides the names of a place in two languages.
_BETWEEN_LANGUAGES = re.compile(r"/| - ")
MOST_SUGGESTED = 5


def find_code(names: pd.Series, wanted: str) -> str:
    """Take a code, or a name whatever its accents, hyphens and the place of its article.

    >>> find_code(pd.Series({"39008": "Astillero, El"}), "el astillero")
    '39008'
    """
    if wanted in names.index:
        return wanted
    found = list(names.index[names == wanted]) or [
        code
        for code, name in names.items()
        if _words(wanted) in map(_words, [name, *_BETWEEN_LANGUAGES.split(name)])
    ]
    if len(found) == 1:
        return str(found[0])
    if found:
        raise StudyError(
            Message(
                "Several areas are named '{wanted}': {areas}. Give the code of one.",
                wanted=wanted,
                areas=_listed(names, found),
            )
        )
    if near := _nearest(names, wanted):
        advice = Message("Did you mean {areas}?", areas=_listed(names, near))
    else:
        advice = Message(
            "Give a code or a name, such as {areas}.",
            areas=_listed(names, names.index[:1].tolist()),
        )
    raise StudyError(
        Message("The result has no area '{wanted}'. {advice}", wanted=wanted, advice=advice)
    )


def _words(name: str) -> list[str]:
    return sorted(sort_key(name)[0].split())


def _nearest(names: pd.Series, wanted: str) -> list[str]:
    """A code that lost its zeros, or else the names that hold these words, or the likest."""
    if codes := [code for code in names.index if code.lstrip("0") == wanted.strip().lstrip("0")]:
        return codes
    words = set(_words(wanted))
    if words and (codes := [code for code, name in names.items() if words <= set(_words(name))]):
        return codes
    known = {text.casefold(): code for code, name in names.items() for text in (code, name)}
    return [known[text] for text in get_close_matches(wanted.casefold(), known, n=1)]


def _listed(names: pd.Series, codes: list[str]) -> str:
    labels = (code if names[code] == code else f"{code} ({names[code]})" for code in codes)
    return listing(labels, MOST_SUGGESTED)


@dataclass(frozen=True)
class Area:
    """One area of a result."""

    findings: Findings
    code: str

    def say(self, key: str, **parts: object) -> str:
        """A phrase of the sheet. It may name the `first` year, the `last` and the `level`."""
        words = self.findings.words
        level = words.percent(100 * (self.findings.options["interval"] or 0), 0)
        phrases = words.section("sheet")
        if self.is_estimate:
            phrases |= words.section("sheet_of_estimate")
        return phrases[key].format(first=self.first, last=self.last, level=level, **parts)

    @property
    def is_estimate(self) -> bool:
        return bool(self.findings.options["method"] == "estimate")

    def rows_of(self, table: str) -> pd.DataFrame:
        return self.findings.table(table, [self.code])

    @property
    def name(self) -> str:
        return str(self.findings.areas["name"][self.code])

    @cached_property
    def indicators(self) -> pd.DataFrame:
        return self.rows_of("indicators").set_index("year").sort_index()

    @property
    def first(self) -> int:
        return int(self.indicators.index[0])

    @property
    def last(self) -> int:
        return int(self.indicators.index[-1])

    def limits(self, column: str) -> tuple[float, float] | None:
        """A figure's interval in the last year, if it has one."""
        prefix = "" if column == "population" else f"{column}_"
        end = self.indicators.iloc[-1]
        lower, upper = end.get(f"{prefix}lower"), end.get(f"{prefix}upper")
        return None if pd.isna(lower) or pd.isna(upper) else (lower, upper)

    @cached_property
    def past(self) -> pd.DataFrame:
        """The counted years. Some results have none."""
        if "observed" not in self.findings.names:
            return pd.DataFrame(columns=["population", "series_break"])
        counts = self.rows_of("observed").set_index("year").sort_index()
        return counts.dropna(subset="population")

    @cached_property
    def neighbours(self) -> list[str]:
        if "neighbours" not in self.findings.names:
            return []
        linked = set(self.rows_of("neighbours")["neighbour"]) - {self.code}
        return sorted(linked.intersection(self.findings.areas.index))

    @property
    def parent(self) -> str:
        return str(self.findings.areas["parent"][self.code])

    @cached_property
    def siblings(self) -> list[str]:
        """The other areas of its parent."""
        parents = self.findings.areas["parent"].drop(self.code)
        return list(parents.index[parents == self.parent])

    @cached_property
    def _ends(self) -> pd.DataFrame:
        columns = ["code", "population", "growth"]
        return self.findings.columns("indicators", columns, self.last).set_index("code")

    def ranked(self, others: list[str]) -> pd.DataFrame:
        """This area and others by their growth. Those that read the same share a `rank`.

        An area that starts with nobody has no growth, and is left out.
        """
        table = self._ends.loc[sorted([self.code, *others])].dropna(subset="growth")
        as_printed = table["growth"].map(lambda growth: round(growth, 1))
        table = table.assign(rank=as_printed.rank(method="min", ascending=False).astype(int))
        return table.sort_values("growth", ascending=False, kind="stable")
