"""Put a comparison of two editions into words."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from geoproj.present.words import Words

# The summary names this many areas on each side of zero.
AREAS_NAMED = 3
BROAD_AGES = (0, 15, 65)
# With more age groups than this, the summary gives broad ones.
MOST_AGES_NAMED = 6


@dataclass(frozen=True)
class Gaps:
    """`totals` is by year, and `areas` is the last year's, by code. `effects` is by component.

    `observed` has the people who were counted, by year, if the new edition kept them.
    """

    editions: dict[str, dict[str, Any]]
    totals: pd.DataFrame
    areas: pd.DataFrame
    ages: pd.DataFrame
    effects: pd.Series
    words: Words
    credits: list[tuple[str, str]]
    observed: dict[int, float]

    @property
    def year(self) -> int:
        return int(self.totals.index[-1])

    @property
    def simulated(self) -> bool:
        return any(edition["simulated"] for edition in self.editions.values())

    def say(self, key: str, **parts: object) -> str:
        base = self.totals.index[0]
        return self.words.section("editions")[key].format(year=self.year, base=base, **parts)

    def label(self, part: str) -> str:
        """Name a part of the gap. The first is a starting count only at a jump-off."""
        if part == "start":
            jump_offs = [edition["jump_off"] for edition in self.editions.values()]
            return self.say("start" if self.totals.index[0] in jump_offs else "earlier")
        if part in self.words.section("editions"):
            return self.say(part)
        return self.words.section("indicators")[part]

    @property
    def parts(self) -> dict[str, float]:
        """The parts that add up to the whole territory's gap, by their labels."""
        last = self.totals.iloc[-1]
        later = self.effects.to_dict() if len(self.effects) else {"change": last["change"]}
        if round(later.get("adjustment", 1)) == 0:
            del later["adjustment"]
        parts = {"start": last["start"]} | later
        return {self.label(str(part)): people for part, people in parts.items()}

    @property
    def source(self) -> str:
        sentences = [self.words("simulated")] if self.simulated else []
        sentences.append(self.say("source"))
        sentences += [self.words(key, credit=credit.rstrip(".")) for key, credit in self.credits]
        return " ".join(sentences)


def summary_of(gaps: Gaps) -> str:
    """The whole gap and its parts, and then the ages and the areas in which it lies."""
    words = gaps.words
    last = gaps.totals.iloc[-1]
    headline = gaps.say(
        "headline",
        new=words.number(last["new"]),
        old=words.number(last["old"]),
        gap=words.number(last["gap"], signed=True),
        percent=words.percent(last["gap_percent"], signed=True),
    )
    lines = [words("simulated")] if gaps.simulated else []
    lines += [headline, *_rows(gaps.parts, words)]
    if len(ages := _broad_ages(gaps.ages)):
        lines += [gaps.say("by_age"), *_rows(ages, words)]
    differing = gaps.areas[gaps.areas["gap"].round() != 0].sort_values("gap", ascending=False)
    if len(gaps.areas) > 1 and len(differing):
        above = differing[differing["gap"] > 0].head(AREAS_NAMED)
        below = differing[differing["gap"] < 0].tail(AREAS_NAMED)
        largest = {
            code if area["name"] == code else f"{code} {area['name']}": area["gap"]
            for code, area in pd.concat([above, below]).iterrows()
        }
        lines += [gaps.say("by_area"), *_rows(largest, words)]
    return "\n".join(lines)


def _rows(people: dict[Any, float], words: Words) -> list[str]:
    width = max(map(len, people))
    return [
        f"  {label:<{width}} {words.number(gap, signed=True):>11}" for label, gap in people.items()
    ]


def _broad_ages(ages: pd.DataFrame) -> dict[str, float]:
    """The gap in a few groups, whose bounds are the nearest that the editions share."""
    if "age" not in ages or ages.empty:
        return {}
    gap = ages.groupby("age")["gap"].sum()
    bounds = list(gap.index)
    if len(bounds) > MOST_AGES_NAMED:
        bounds = sorted({min(bounds, key=lambda age: abs(age - broad)) for broad in BROAD_AGES})
    closed = {
        f"{first}–{following - 1}": gap.loc[first : following - 1].sum()
        for first, following in pairwise(bounds)
    }
    return closed | {f"{bounds[-1]}+": gap.loc[bounds[-1] :].sum()}
