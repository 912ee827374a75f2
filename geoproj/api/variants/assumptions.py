"""A study's targets, set against what the areas' sum came to."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from geoproj.errors import StudyError, listing
from geoproj.messages import Message, joined
from geoproj.methods.targets.record import ParentTargets
from geoproj.notes import TARGET_MISSED, Notes
from geoproj.study.hypotheses import Hypotheses
from geoproj.study.keys.scenarios import Scenario
from geoproj.territory.record import Territory

# A target is met within so many children, years or people: half of the last digit that is printed.
TOLERANCES = {
    "total_fertility": 0.005,
    "mean_age_childbearing": 0.05,
    "life_expectancy": 0.05,
    "life_expectancy_men": 0.05,
    "life_expectancy_women": 0.05,
    "net_migration": 0.5,
    "immigration": 0.5,
    "emigration": 0.5,
}
FLOWS = ("net_migration", "immigration", "emigration")


def targets_of(hypotheses: Hypotheses) -> ParentTargets:
    """Those of the whole. A figure that is only one part of a flow is no target for all of it."""
    streams = [stream.total for stream in hypotheses.immigration]
    years = set.intersection(*map(set, streams)) if streams else set()
    has_gross_flows = hypotheses.is_set("immigration") or hypotheses.is_set("emigration")
    return ParentTargets(
        hypotheses.fertility.total,
        hypotheses.fertility.mean_age,
        hypotheses.mortality.life_expectancy,
        {} if has_gross_flows else hypotheses.net_migration.total,
        {year: sum(stream[year] for stream in streams) for year in years},
        hypotheses.emigration.total,
    )


def require_projected_years(targets: ParentTargets, territory: Territory) -> None:
    if targets.years[0] < territory.jump_off:
        raise StudyError(
            Message(
                "The target for {first_year} cannot be met: the projection starts on 1 January "
                "{jump_off}. Choose that year or a later one.",
                first_year=targets.years[0],
                jump_off=territory.jump_off,
            )
        )


def _stated(
    targets: ParentTargets, scenario: Scenario, sexes: int
) -> Iterator[tuple[str, int, float]]:
    """Each quantity, year and target. One that the scenario multiplies is no longer aimed at."""
    found = {"mean_age_childbearing": targets.mean_age}
    if not scenario.is_set("fertility"):
        found = {"total_fertility": targets.total_fertility} | found
    if not scenario.is_set("mortality"):
        pairs = targets.life_expectancy.items()
        if sexes == 1:
            found["life_expectancy"] = {year: float(np.mean(pair)) for year, pair in pairs}
        else:
            found["life_expectancy_men"] = {year: pair[0] for year, pair in pairs}
            found["life_expectancy_women"] = {year: pair[-1] for year, pair in pairs}
    if not scenario.is_set("migration"):
        found |= {flow: getattr(targets, flow) for flow in FLOWS}
    for quantity, by_year in found.items():
        yield from ((quantity, year, by_year[year]) for year in sorted(by_year))


def achieved_in(totals: pd.DataFrame, quantity: str, year: int, target: float) -> float | None:
    """What the parents came to: the sum of their migrants, or the rate furthest from its target."""
    rows = totals[totals["year"] == year]
    figures = rows[quantity].dropna().to_numpy(float) if quantity in rows else np.empty(0)
    if not len(figures):
        return None
    return float(figures.sum() if quantity in FLOWS else figures[np.abs(figures - target).argmax()])


def assumptions_of(
    targets: ParentTargets,
    scenario: Scenario,
    territory: Territory,
    totals: pd.DataFrame,
    notes: Notes,
    *,
    rounded: bool,
) -> list[dict[str, Any]]:
    """Each target with what `totals` shows, which is None for a year that is not projected.

    With several parents, that is the sum of their migrants, and the rate furthest from its target.
    """
    found = []
    missed: dict[str, tuple[int, float, float]] = {}
    for quantity, year, target in _stated(targets, scenario, len(territory.register.sexes)):
        achieved = achieved_in(totals, quantity, year, target)
        if achieved is not None:
            rounding = len(territory.codes) if rounded and quantity in FLOWS else 0
            if abs(achieved - target) > TOLERANCES[quantity] + rounding:
                missed.setdefault(quantity, (year, target, achieved))
        found.append({"quantity": quantity, "year": year, "target": target, "achieved": achieved})
    for quantity, (year, target, achieved) in missed.items():
        gap = Message(
            "The target of {quantity} for {year} is {target:,.2f}, and the areas' sum comes to "
            "{achieved:,.2f}.",
            quantity=quantity,
            year=year,
            target=target,
            achieved=achieved,
        )
        notes.add(TARGET_MISSED, joined(" ", [gap, _why_missed(quantity, territory)]))
    return found


def _why_missed(quantity: str, territory: Territory) -> str:
    """Only the multiregional method, which has a system of its own, can miss a target."""
    if any(data.population is not None for data in territory.parents.values()):
        return Message("The parent's projection outranks it. State the target for the level above.")
    if quantity in FLOWS and len(territory.parents) > 1:
        return Message("Each parent takes it in full. Give a table of counts by area instead.")
    return Message("Check it against the other hypotheses.")


def note_late_targets(targets: ParentTargets, territory: Territory, notes: Notes) -> None:
    if late := [year for year in targets.years if year >= territory.last_year]:
        notes.add(
            "target_after_end",
            Message(
                "The projection ends on 1 January {last_year}, so totals shows only the way to "
                "the targets for {late}. To see them met, set to = {last_late}.",
                last_year=territory.last_year,
                late=listing(late),
                last_late=late[-1] + 1,
            ),
        )
