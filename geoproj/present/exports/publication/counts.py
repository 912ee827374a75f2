"""The tables of people and events, which add up."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from geoproj.evaluate.intervals import BROAD_AGES
from geoproj.present.exports.publication.persons import (
    GROUP_WIDTH,
    People,
    gathered,
    whole_parts,
    whole_totals,
)
from geoproj.present.exports.publication.record import (
    Line,
    Places,
    Table,
    titled,
)
from geoproj.present.findings import Findings
from geoproj.present.words import Words

SEXES = {"male": "men", "female": "women"}
# Each component's sign in the balance.
COMPONENTS = {"births": 1, "deaths": -1, "external": 1, "unsplit": 1, "internal": 1}


def whole_column(findings: Findings, places: Places, column: str) -> np.ndarray:
    """Round a column of `indicators` that counts something, by (area, year)."""
    table = findings.columns("indicators", ["code", "year", column])
    return whole_totals(places.by_area(table, column), places)


def age_labels(bounds: Sequence[int], say: Words) -> list[str]:
    """Name the age groups that start at these ages.

    >>> age_labels([0, 1, 5], Words("en"))
    ['Aged 0', 'Aged 1 to 4', 'Aged 5 and over']
    """
    single = say.section("publication")["single_age"]
    closed = [
        say("aged", low=low, high=following - 1) if following - low > 1 else single.format(age=low)
        for low, following in pairwise(bounds)
    ]
    return [*closed, say("aged_over", low=bounds[-1])]


def _with_total(
    findings: Findings, places: Places, labels: Sequence[str], parts: np.ndarray
) -> list[Line]:
    """`parts` is by (area, year, label)."""
    rows = places.summed(parts)
    total = Line(findings.words.section("publication")["total"], rows.sum(axis=-1))
    return [total, *(Line(label, rows[..., at]) for at, label in enumerate(labels))]


def population_tables(findings: Findings, places: Places, people: People) -> Iterator[Table]:
    """Yield the totals, and the population by each dimension that the result has."""
    say = findings.words
    years = list(places.years)

    def table(topic: str, labels: Sequence[str], parts: np.ndarray) -> Table:
        return titled(findings, topic, years, _with_total(findings, places, labels, parts))

    yield titled(
        findings, "totals", years, [Line("", places.summed(people.cells.sum(axis=(2, 3))))]
    )
    if people.sexes:
        yield table("sex", [say(SEXES[sex]) for sex in people.sexes], people.cells.sum(axis=3))
    if (broad := people.broad_ages()) is not None and len(people.ages) > broad.shape[-1]:
        yield table("broad", age_labels(sorted({0, *BROAD_AGES}), say), broad)
    if people.ages:
        ages = age_labels(people.ages, say)
        yield table("ages", ages, people.cells.sum(axis=2))
        for at, sex in enumerate(people.sexes):
            yield table(SEXES[sex], ages, people.cells[:, :, at])
    if people.groups:
        yield table("groups", people.groups, people.by_group)


def event_tables(findings: Findings, places: Places, totals: np.ndarray) -> Iterator[Table]:
    """Yield the components of change, and the births by the mother's age."""
    if not findings.has_ages or len(places.years) < 2:
        return
    words = findings.words.section("publication")
    years = list(places.years[:-1])
    stored = findings.table("components")
    exact = {name: places.by_area(stored, name)[:, :-1] for name in COMPONENTS}
    # A component that the method does not tell apart is stored as zero, and is no true zero.
    whole = {name: whole_totals(each, places) for name, each in exact.items() if each.any()}
    change = np.diff(totals, axis=1)
    explained = sum(COMPONENTS[name] * np.nan_to_num(each) for name, each in whole.items())
    figures = {"start": totals[:, :-1], **whole, "adjustment": change - explained}
    figures |= {"change": change, "end": totals[:, 1:]}
    lines = [Line(words[name], places.summed(each)) for name, each in figures.items()]
    yield titled(findings, "components", years, lines)

    if "births" in findings.names and "births" in whole:
        ages = _mothers_ages(findings, places)
        by_age = gathered(findings, "births", places, {"age": ages})[:, :-1]
        parts = whole_parts(np.nan_to_num(by_age), whole["births"], places)
        labels = age_labels(ages, findings.words)
        yield titled(findings, "births", years, _with_total(findings, places, labels, parts))


def _mothers_ages(findings: Findings, places: Places) -> list[int]:
    stored = sorted({int(age) for age in findings.table("births", places.codes[:1])["age"]})
    if max(np.diff(stored), default=1) > 1:
        return stored
    return sorted({age - age % GROUP_WIDTH for age in stored})


def variant_names(findings: Findings) -> list[tuple[str, Findings]]:
    """List the result itself and then its scenarios, with the name that readers see."""
    own = findings.run.get("scenario") or findings.words("baseline")
    return [(own, findings), *findings.scenarios.items()]


def variant_tables(findings: Findings, places: Places) -> Iterator[Table]:
    """Yield the variants in columns for the last year, and then in lines for every year."""
    if not findings.scenarios:
        return
    words = findings.words.section("publication")
    lines = [
        Line(name, places.summed(whole_column(variant, places, "population")))
        for name, variant in variant_names(findings)
    ]
    first, last = places.years[0], places.years[-1]
    ends = [line.values[:, -1] for line in lines]
    headings = [
        str(first),
        *(words["variant_in"].format(variant=line.label, year=last) for line in lines),
        *(words["variant_gap"].format(variant=line.label) for line in lines[1:]),
    ]
    columns = [lines[0].values[:, 0], *ends, *(end - ends[0] for end in ends[1:])]
    side_by_side = [Line("", np.column_stack(columns))]
    yield titled(findings, "variants", headings, side_by_side, first=first, last=last)
    yield titled(findings, "variant_years", list(places.years), lines)
