"""The last check of a projection: what comes out must be something that a population can do."""

import numpy as np
import pandas as pd

from geoproj.messages import Message, joined
from geoproj.notes import IMPLAUSIBLE_GROWTH, LARGE_ADJUSTMENT, Note
from geoproj.territory.record import ONE_PARENT

# Years. Doubling or halving in this time takes 3.5% a year, which few territories keep up.
DOUBLING_TIME = 20
# The share of the births from which the adjustment drives the result as much as they do.
RIVAL_SHARE = 0.5
# People a year. With whole persons, each of the seven other components may leave one over.
ROUNDING_LEFTOVER = 7.0
# People a year. Less than this is the dust of arithmetic.
DUST = 0.5
PARENTS_NAMED = 3


def warnings_about(components: pd.DataFrame, areas: pd.DataFrame, *, rounded: bool) -> list[Note]:
    """`areas` has `parent` and `parent_name` by code. Each parent is judged on its own."""
    parents = components["code"].map(areas["parent"])
    sums = components.groupby([parents, "year"])[["start", "end", "births", "adjustment"]].sum()
    names = areas.groupby("parent")["parent_name"].first()
    leftover = ROUNDING_LEFTOVER if rounded else DUST
    growth: dict[object, str] = {}
    adjustment: dict[object, str] = {}
    for parent, rows in sums.groupby(level=0):
        by_year = rows.droplevel(0)
        place = "" if parent == ONE_PARENT else Message("in {names}, ", names=names[parent])
        if found := _runaway_growth(by_year):
            growth[parent] = place + found
        if found := _rival_adjustment(by_year, leftover):
            adjustment[parent] = place + found

    def codes_of(found: dict[object, str]) -> tuple[str, ...]:
        """A warning about the only parent is about the whole result."""
        return tuple(areas.index[areas["parent"].isin(list(found))]) if len(names) > 1 else ()

    notes = []
    if growth:
        message = Message(
            "The population changes at a pace that doubles or halves it within twenty years: "
            "{some_of}. Check the counts, the units of the rates, the parent and the hypotheses "
            "before you use these figures.",
            some_of=_some_of(list(growth.values())),
        )
        notes.append(Note(IMPLAUSIBLE_GROWTH, message, codes_of(growth)))
    if adjustment:
        message = Message(
            "The adjustment rivals the births: {some_of}. No birth, death or move explains that "
            "much of the change. Check that the parent, the counts and the events describe the "
            "same population, and that the method suits them.",
            some_of=_some_of(list(adjustment.values())),
        )
        notes.append(Note(LARGE_ADJUSTMENT, message, codes_of(adjustment)))
    return notes


def _runaway_growth(by_year: pd.DataFrame) -> str | None:
    """Every span of twenty years is judged. A shorter projection is judged whole, pro rata."""
    people = np.append(by_year["start"].to_numpy(), by_year["end"].iloc[-1])
    span = min(DOUBLING_TIME, len(by_year))
    before, after = people[:-span], people[span:]
    # A parent with less than one person counts as one, so that its ratio is finite.
    doublings = np.abs(np.log2(np.maximum(after, 1) / np.maximum(before, 1)))
    worst = int(doublings.argmax())
    if doublings[worst] < span / DOUBLING_TIME - 1e-9:
        return None
    first = by_year.index[worst]
    return Message(
        "from {before:,.0f} people in {first} to {after:,.0f} in {last}",
        before=before[worst],
        first=first,
        after=after[worst],
        last=first + span,
    )


def _rival_adjustment(by_year: pd.DataFrame, leftover: float) -> str | None:
    adjusted = by_year["adjustment"].abs().mean()
    births = by_year["births"].mean()
    if adjusted - leftover <= RIVAL_SHARE * births:
        return None
    return Message(
        "it adds or removes {adjusted:,.0f} people a year, against {births:,.0f} births",
        adjusted=adjusted,
        births=births,
    )


def _some_of(findings: list[str]) -> str:
    named = findings[:PARENTS_NAMED]
    others = len(findings) - PARENTS_NAMED
    return joined("; ", named) + (
        Message("; and likewise in {others:,} more", others=others) if others > 0 else ""
    )
