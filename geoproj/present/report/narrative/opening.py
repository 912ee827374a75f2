"""The report's heading, and the paragraphs that open it."""

import pandas as pd

from geoproj.present.findings import Findings
from geoproj.present.report.narrative.assumed import follows_given_parent
from geoproj.present.words import Words
from geoproj.tables.phrases.words import fold

# How many areas are named among those that gain or lose most.
NAMED_AREAS = 3
# A forecast to the last person would claim too much.
SIGNIFICANT_DIGITS = 4
# People. A smaller change would be printed as zero.
SMALLEST_CHANGE = 0.5


def heading(findings: Findings, parent: str | None = None) -> str:
    """The title of the whole's page, or of a parent's. It names the territory once."""
    say = findings.words
    areas = findings.areas
    name = findings.name_of(areas.index) if parent is None else findings.parent_name(parent)
    title = findings.options["title"] or say("title")
    if name is None and not findings.options["title"] and len(areas) > 1:
        name = say("so_many_areas", count=say.number(len(areas)))
    return title if name is None or fold(name) in fold(title) else f"{title}: {name}"


def findings_in_words(findings: Findings, total: pd.DataFrame, people: pd.DataFrame) -> list[str]:
    """Write the opening paragraphs. `total` is by year, and `people` is areas by years."""
    say = findings.words
    on_ages = _on_ageing(say, total) if findings.has_ages else say("no_ages")
    paragraphs = [_on_the_total(findings, total, people.index), on_ages]
    if len(people) > 1:
        paragraphs.append(_on_the_areas(findings, people))
    return paragraphs


def rounded(say: Words, people: float) -> str:
    if pd.isna(people):
        return say.number(people)
    spare_digits = max(len(f"{people:.0f}") - SIGNIFICANT_DIGITS, 0)
    return say.number(round(people, -spare_digits))


def _whose_population(findings: Findings, codes: pd.Index) -> str:
    say = findings.words
    parents = findings.areas["parent"][codes].unique()
    is_a_part = len(parents) == 1 and len(findings.parents) > 1
    if name := findings.parent_name(parents[0]) if is_a_part else findings.name_of(codes):
        return say("population_of", name=name)
    if len(codes) > 1:
        return say("population_of_areas", count=say.number(len(codes)))
    return say("the_population")


def _on_the_total(findings: Findings, total: pd.DataFrame, codes: pd.Index) -> str:
    say = findings.words
    first, last = total.iloc[0], total.iloc[-1]
    change = 100 * (last["population"] / first["population"] - 1) if first["population"] else 0
    opening = say(
        "total_up" if change >= 0 else "total_down",
        population=_whose_population(findings, codes),
        start=say.number(first["population"]),
        end=rounded(say, last["population"]),
        first=total.index[0],
        last=total.index[-1],
        change=say.percent(change, signed=True),
    )
    if pd.notna(last["lower"]):
        interval = say(
            "total_range",
            lower=rounded(say, last["lower"]),
            upper=rounded(say, last["upper"]),
            level=say.percent(100 * findings.options["interval"], 0),
        )
        return f"{opening} {interval}"
    if follows_given_parent(findings):
        return f"{opening} {say('total_given')}"
    return opening


def _on_ageing(say: Words, total: pd.DataFrame) -> str:
    first, last = total.iloc[0], total.iloc[-1]
    return say(
        "ageing",
        old_start=say.number(first["age_65_plus"]),
        old_end=rounded(say, last["age_65_plus"]),
        school_start=say.number(first["school_age"]),
        school_end=rounded(say, last["school_age"]),
    )


def _on_the_areas(findings: Findings, people: pd.DataFrame) -> str:
    say = findings.words
    change = (people.iloc[:, -1] - people.iloc[:, 0]).sort_values(kind="stable")
    opening = say(
        "winners",
        count=say.number(len(change)),
        growing=say.number((change > 0).sum()),
        shrinking=say.number((change < 0).sum()),
    )
    sentences = [opening]
    largest_first = {
        "gains": change[change >= SMALLEST_CHANGE][::-1],
        "losses": change[change <= -SMALLEST_CHANGE],
    }
    for key, changes in largest_first.items():
        names = [
            f"{findings.areas['name'][code]} ({say.number(value, signed=True)})"
            for code, value in changes.head(NAMED_AREAS).items()
        ]
        if names:
            sentences.append(say(key, names="; ".join(names)))
    return " ".join(sentences)
