"""Conditions in words, and the areas that are likely to meet a study's thresholds."""

from dataclasses import dataclass

import pandas as pd

from geoproj.demography.conditions import CROSSES, Comparison, Condition, looks_like_condition
from geoproj.errors import StudyError
from geoproj.present.findings import Findings, Layer
from geoproj.present.words import Words

# An area is likely to cross from the first probability on, and may do so from the second.
LIKELY = 0.5
POSSIBLE = 0.2
# A map's classes, in percent. They are fixed, so that a colour means the same on every map.
BREAKS = (5, 20, 50, 80, 95)
_PHRASES = {"<": "under", "<=": "at_most", ">": "over", ">=": "at_least", CROSSES: "crosses"}


def in_words(findings: Findings, condition: Condition) -> str:
    """Say a condition in the reader's language, with each indicator's unit."""
    phrases = findings.words.section("risk")
    return phrases["and"].join(_said(findings, each, phrases) for each in condition.comparisons)


def _said(findings: Findings, comparison: Comparison, phrases: dict[str, str]) -> str:
    title, unit = findings.heading(comparison.indicator)
    decimals = len(f"{comparison.limit:f}".rstrip("0").partition(".")[2])
    limit = findings.words.number(comparison.limit, decimals)
    phrase = phrases[_PHRASES[comparison.sign]]
    return phrase.format(indicator=title, limit=limit, unit=unit).strip()


def layer_of(findings: Findings, wanted: str) -> Layer:
    """An indicator, or a condition's probability in percent, ready to map."""
    if not looks_like_condition(str(wanted)):
        return findings.layer(wanted)
    condition = Condition.of(wanted)
    percents = 100 * findings.probability(findings, condition)
    unit = findings.words.section("risk")["unit"]
    return Layer(in_words(findings, condition), unit, percents, diverging=False, breaks=BREAKS)


@dataclass(frozen=True)
class Crossing:
    """One area's row in the report. Its figures are those of the condition's first indicator."""

    code: str
    name: str
    start: str
    end: str
    highest: str
    year: int
    likely_from: int | None


@dataclass(frozen=True)
class ThresholdSection:
    """What the report says of one threshold."""

    title: str
    indicator: str
    last: int
    summary: str
    likely: list[Crossing]
    possible: list[Crossing]


@dataclass(frozen=True)
class Threshold:
    """A study's condition, its probabilities by code and year, and its first indicator."""

    condition: Condition
    title: str
    chances: pd.DataFrame
    layer: Layer


def thresholds_of(findings: Findings) -> list[Threshold]:
    if "thresholds" not in findings.names:
        return []
    thresholds = []
    for text, rows in findings.table("thresholds").groupby("condition", sort=False):
        condition = Condition.of(text)
        chances = rows.pivot(index="code", columns="year", values="probability")
        try:
            layer = findings.layer(condition.indicators[0])
        except StudyError:
            # Zones have the paths of their areas, whose age groups may be finer than their own.
            layer = Layer(*findings.heading(condition.indicators[0]), chances * float("nan"))
        thresholds.append(Threshold(condition, in_words(findings, condition), chances, layer))
    return thresholds


def section_of(findings: Findings, threshold: Threshold, codes: pd.Index) -> ThresholdSection:
    """List those of these areas that did not meet a threshold at the jump-off, and may."""
    say = findings.words
    phrases = say.section("risk")
    condition, layer = threshold.condition, threshold.layer
    chances = threshold.chances.loc[codes]
    decimals = 0 if layer.unit == say.section("units")["people"] else 1
    # Growth says nothing of the jump-off itself, so no area has met such a condition by then.
    is_of_change = not {"growth", "growth_rate"}.isdisjoint(condition.indicators)
    is_met = (chances.iloc[:, 0] == 1) & (not is_of_change)
    if "growth" in condition.indicators:
        chances = chances.iloc[:, 1:]
    highest = chances[~is_met].max(axis=1).sort_values(ascending=False, kind="stable")

    def crossing(code: str) -> Crossing:
        own = chances.loc[code]
        start, end = (say.number(value, decimals) for value in layer.values.loc[code].iloc[[0, -1]])
        likely_from = next(iter(own.index[own >= LIKELY]), None)
        name = findings.areas["name"][code]
        return Crossing(code, name, start, end, _chance(own.max(), say), own.idxmax(), likely_from)

    likely = [crossing(code) for code in highest.index[highest >= LIKELY]]
    possible = [crossing(code) for code in highest.index[highest.between(POSSIBLE, LIKELY, "left")]]
    counts = {"likely": len(likely), "possible": len(possible)}
    unlisted = {"already": int(is_met.sum()), "unknown": int(highest.isna().sum())}
    counts |= {key: count for key, count in unlisted.items() if count}
    summary = " ".join(
        phrases[key].format(count=say.number(count), year=chances.columns[0])
        for key, count in counts.items()
    )
    last = layer.values.columns[-1]
    return ThresholdSection(threshold.title, layer.title, last, summary, likely, possible)


def _chance(probability: float, say: Words) -> str:
    """Some hundreds of paths cannot show that anything is certain."""
    return f"> {say.percent(99, 0)}" if probability > 0.99 else say.percent(100 * probability, 0)
