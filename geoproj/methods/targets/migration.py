"""Bring a parent's outside migration to so many people a year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.step import Rates, Year, step
from geoproj.demography.trends import through
from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.methods.parent.rates import ParentRates, migration_shape
from geoproj.methods.targets.record import ParentTargets, line_to

# Migrants add to the stock on which their own rate is taken, so the rate is found in rounds.
MOST_ROUNDS = 60
CLOSE_PEOPLE = 1e-6
# Net migrants a year, as a share of the people. No target beyond this is a projection of them.
LARGEST_SHARE = 0.2


@dataclass(frozen=True)
class Migrants:
    """One parent's net migrants in each year, and its emigrants if gross flows were stated."""

    net: np.ndarray
    leaving: np.ndarray | None = None


def own_migrants(rates: ParentRates, start: np.ndarray) -> np.ndarray:
    """The net migrants of each year, at these rates."""
    path = rates.project(start)[:-1]
    years = (step(people[None], rates.of(at)) for at, people in enumerate(path))
    return np.array([year.events["external"].sum() for year in years])


def shared_among_parents(
    targets: ParentTargets, own: Sequence[np.ndarray], people: Sequence[float], years: np.ndarray
) -> list[Migrants]:
    """The targets are for all the parents together.

    Each keeps its `own` net migrants, and takes a part of the gap in proportion to its `people`.
    """
    own_sum = np.sum(own, axis=0)
    leaving = None
    if targets.net_migration:
        net = line_to(targets.net_migration, own_sum[0], years)
    else:
        # The counts give only the jump-off's balance, so emigration starts at its first target.
        leaving = through(targets.emigration, years)
        arriving = line_to(targets.immigration, max(own_sum[0] + leaving[0], 0), years)
        net = arriving - leaving
    shares = np.array(people) / sum(people)
    nets = [its + share * (net - own_sum) for its, share in zip(own, shares, strict=True)]
    if leaving is None:
        return [Migrants(its) for its in nets]
    # A parent that loses people has at least as many emigrants as it loses.
    losses = np.maximum(-np.array(nets), 0)
    others = leaving - losses.sum(axis=0)
    if others.min() < -CLOSE_PEOPLE:
        at = others.argmin()
        raise StudyError(
            Message(
                "The target of emigration cannot be met: it asks for {leaving:,.0f} people in "
                "{years}, and the parents that lose people lose {count:,.0f}. Raise it, or state "
                "net_migration instead.",
                leaving=leaving[at],
                years=years[at],
                count=losses[:, at].sum(),
            )
        )
    return [
        Migrants(its, lost + share * others)
        for its, lost, share in zip(nets, losses, shares, strict=True)
    ]


def migration_on_target(
    rates: ParentRates, start: np.ndarray, wanted: Migrants, years: np.ndarray
) -> tuple[ParentRates, np.ndarray | None]:
    """Return the rates, and those of emigration by (year, sex, cohort) if it was stated.

    The parent keeps its own pattern by age. The migrants that it gains or loses beyond its own have
    the ages at which people move.
    """
    people = start
    net = []
    emigration = []
    for at, year in enumerate(years):
        leaving = None if wanted.leaving is None else wanted.leaving[at]
        found = _meeting(people, rates.of(at), wanted.net[at], leaving)
        if found is None:
            raise StudyError(
                Message(
                    "The target of migration cannot be met: it asks for {net:,.0f} net migrants "
                    "in {year}, when the parent has {count:,.0f} people. Give a smaller number, "
                    "in people a year.",
                    net=wanted.net[at],
                    year=year,
                    count=people.sum(),
                )
            )
        rate, moved = found
        net.append(rate)
        if leaving is not None:
            emigration.append(_emigration(rate, moved.mean[0], leaving, int(year)))
        people = moved.end[0]
    return replace(rates, net=np.array(net)), np.array(emigration) if emigration else None


def _movers(people: np.ndarray) -> np.ndarray:
    """Rates by cohort that move one person in all. The newborn do not move."""
    shape = migration_shape(people)
    shape[0] = 0
    return shape * ratio(1.0, (shape * people).sum())


def _meeting(
    people: np.ndarray, rates: Rates, net: float, leaving: float | None
) -> tuple[np.ndarray, Year] | None:
    """The year's net rates that give so many migrants, and its step. None if there are none."""
    if abs(net) > LARGEST_SHARE * people.sum():
        return None
    assert rates.external is not None
    rate = rates.external
    for _ in range(MOST_ROUNDS):
        moved = step(people[None], replace(rates, external=rate))
        mean = moved.mean[0]
        gap = net - moved.events["external"].sum()
        lost = (np.maximum(-rate, 0) * mean).sum()
        if leaving is not None and lost > leaving + CLOSE_PEOPLE:
            # The ages that lose people cannot lose more than emigrate.
            gained = (np.maximum(rate, 0) * mean).sum()
            rate = rate * np.where(rate < 0, leaving / lost, ratio(leaving + net, gained))
        elif abs(gap) > CLOSE_PEOPLE:
            rate = rate + gap * _movers(mean)
        else:
            return rate, moved
    return None


def _emigration(net: np.ndarray, mean: np.ndarray, leaving: float, year: int) -> np.ndarray:
    """Each cohort's net loss, and as many more emigrants as make up the total."""
    if leaving > mean.sum():
        raise StudyError(
            Message(
                "The target of emigration cannot be met: it asks for {leaving:,.0f} people in "
                "{year}, when the parent has {count:,.0f}. Lower it.",
                leaving=leaving,
                year=year,
                count=mean.sum(),
            )
        )
    losses = np.maximum(-net, 0)
    return losses + max(leaving - (losses * mean).sum(), 0) * _movers(mean)
