"""Moves between a parent's areas: each origin's rate of leaving, and where its leavers go."""

from typing import NamedTuple

import numpy as np

from geoproj.demography.ages import aged, group_ages, group_of, ratio
from geoproj.demography.migration import flows_from_margins
from geoproj.demography.moves import Destinations
from geoproj.errors import InputError, StudyError
from geoproj.hypotheses.rules.evidence import TRACE, Basis, MoveEvidence
from geoproj.hypotheses.rules.migration import (
    HIGHEST_RATE,
    index_times_calendar,
    indexed_rates,
    require_shares,
    stated_rates,
)
from geoproj.messages import Message
from geoproj.territory.panels import Pairs, Panel

# The last years observed that give an origin its index, and its shares of destinations, as in INE
# (2018). Shares take more years because each pair has few moves.
INDEX_YEARS = 3
SHARE_YEARS = 5
# The lowest ages of the groups that share destinations when no flows are given. They are narrow
# where people move most.
LIFE_STAGES = np.array([0, 15, 20, 25, 30, 35, 40, 50, 65, 80])
# With no flows given, every pair of areas has one, and memory grows with the square of the areas.
MOST_AREAS_WITHOUT_PAIRS = 1500
# However many an area loses, it receives at least this share of the number that it sends.
LEAST_ARRIVALS = 0.1


class Moves(NamedTuple):
    """Who leaves each area, and where they go.

    `departure` is the rates by (year, group, area, sex, cohort). `destinations` has one entry for
    each year, or one for all of them.
    """

    departure: np.ndarray
    destinations: list[Destinations]


def moves_of(basis: Basis, given: MoveEvidence, balances: np.ndarray | None) -> Moves | None:
    """Return the moves, or None if there is only one area or nothing is known of them.

    `balances` is a year's net internal migration by cohort, where the counts show it.
    """
    is_stated = given.rates or given.counts or given.index or given.margins or given.shares
    if len(basis.axes.codes) == 1 or not is_stated:
        return None
    if given.rates is not None:
        return _from_pair_rates(basis, given.rates, given)

    departure = _departure(basis, given)
    if given.shares is not None:
        _require_whole(basis, given.shares)
        destinations = _recent_destinations(basis, given.shares, years=1)
    elif given.counts is not None:
        destinations = _recent_destinations(basis, given.counts, years=SHARE_YEARS)
    else:
        destinations = _even_destinations(basis, given, departure[0], balances)
    return Moves(departure, [destinations])


def _by_origin(values: np.ndarray, origin: np.ndarray, areas: int) -> np.ndarray:
    """Add the pairs, on the third axis from the end, up by their origin."""
    by_pair = np.moveaxis(values, -3, 0)
    sums = np.zeros((areas, *by_pair.shape[1:]))
    np.add.at(sums, origin, by_pair)
    return np.moveaxis(sums, 0, -3)


def _observed_departures(basis: Basis, given: MoveEvidence) -> Panel | None:
    if given.counts is not None:
        flows = given.counts.panel
        leavers = _by_origin(flows.values, given.counts.origin, len(basis.axes.codes))
        return Panel.of(flows.years, flows.bounds, leavers, flows.source, flows.by_cohort)
    if given.margins is not None:
        departures, _ = given.margins
        return departures
    return None


def _departure(basis: Basis, given: MoveEvidence) -> np.ndarray:
    """Return the rates of leaving each area, from an index or from the recent departures."""
    observed = _observed_departures(basis, given)
    has_ages = observed is not None and observed.has_ages
    pattern = basis.movers(given.calendar, Message("moves between areas"), has_ages)
    if given.index is not None:
        return indexed_rates(basis, given.index, given.calendar.calendar(basis.axes.top))
    if observed is None:
        raise StudyError(
            Message(
                "The shares of moves say where people go, not how many. Add an index under "
                "[hypotheses.moves]."
            )
        )
    recent = observed.during(slice(-INDEX_YEARS, None))
    leavers = recent.spread(pattern).sum(axis=0)
    people = basis.exposure(recent.years).sum(axis=0)
    return basis.held(index_times_calendar(leavers, people, by_cohort=recent.by_cohort))


def _require_whole(basis: Basis, shares: Pairs) -> None:
    """Refuse shares that do not add up to 1, naming the origin that is furthest from it."""
    totals = _by_origin(shares.panel.values[-1], shares.origin, len(basis.axes.codes))
    worst = np.abs(totals - 1).max(axis=(0, 2, 3)).argmax()
    whose = Message(" of those who leave {codes}", codes=basis.axes.codes[worst])
    require_shares(totals[:, worst], shares.panel.source, whose)


def _recent_destinations(basis: Basis, pairs: Pairs, years: int) -> Destinations:
    figures = pairs.panel.values[-years:].sum(axis=0)
    return _destinations(basis, pairs.origin, pairs.destination, figures, pairs.panel.bounds)


def _even_destinations(
    basis: Basis, given: MoveEvidence, departure: np.ndarray, balances: np.ndarray | None
) -> Destinations:
    """Send the leavers as evenly as each area's arrivals allow, since no pairs are known."""
    areas = len(basis.axes.codes)
    if areas > MOST_AREAS_WITHOUT_PAIRS:
        raise StudyError(
            Message(
                "With more than {most_areas_without_pairs:,} areas, moves need a table of flows "
                "or of shares. Give one.",
                most_areas_without_pairs=MOST_AREAS_WITHOUT_PAIRS,
            )
        )
    bounds = LIFE_STAGES[: np.searchsorted(LIFE_STAGES, basis.axes.top)]

    def by_area_and_stage(counts: np.ndarray) -> np.ndarray:
        return group_ages(counts.sum(axis=(0, 2)), bounds)

    leaving = by_area_and_stage(departure * aged(basis.start))
    if given.margins is not None:
        _, arrivals = given.margins
        by_area = arrivals.values[-INDEX_YEARS:].sum(axis=(0, 1, 3, 4))
        arriving = np.outer(by_area, np.ones(len(bounds)))
    else:
        gained = 0 if balances is None else by_area_and_stage(balances)
        arriving = np.maximum(leaving + gained, LEAST_ARRIVALS * leaving)
        basis.notes.add(
            "assumed",
            Message(
                "No flows between the areas were given. Each receives as many as it sends, plus "
                "its observed balance, from all the others alike."
            ),
        )
    origin, destination = np.nonzero(1 - np.eye(areas))
    flows = flows_from_margins(leaving, arriving)[origin, destination]
    return _destinations(basis, origin, destination, flows[None, :, None], bounds)


def _destinations(
    basis: Basis,
    origin: np.ndarray,
    destination: np.ndarray,
    figures: np.ndarray,
    bounds: np.ndarray,
) -> Destinations:
    """Turn figures by (group, pair, sex, age group) into shares of each origin's leavers."""
    groups, areas, sexes, ages = basis.axes.shape
    # With a trace of each pair's total, a cell that nobody left takes its origin's overall shares.
    pair_totals = figures.sum(axis=(0, 2, 3), keepdims=True)
    figures = figures + TRACE * (pair_totals + TRACE)
    shares = figures / _by_origin(figures, origin, areas)[:, origin]
    shares_by_pair = np.moveaxis(shares, 1, 0)

    # Each (group, sex, age group) is a pattern. Ages below the first group take that group's.
    patterns = np.arange(shares_by_pair[0].size).reshape(shares_by_pair[0].shape)
    age_group = np.maximum(group_of(bounds, ages - 1), 0)
    pattern = np.broadcast_to(patterns[..., age_group], (groups, sexes, ages))
    return Destinations(
        areas, origin, destination, shares_by_pair.reshape(len(origin), -1), pattern
    )


def _from_pair_rates(basis: Basis, pairs: Pairs, given: MoveEvidence) -> Moves:
    """Use origin-destination rates. With no ages, each is the share who move in a year."""
    panel = pairs.panel
    rates = stated_rates(basis, panel)
    bounds = np.arange(basis.axes.top + 1)
    departure = _by_origin(rates, pairs.origin, len(basis.axes.codes))
    if departure.max() > HIGHEST_RATE:
        raise InputError(
            Message(
                "{source}: the rates of leaving one area add up to {most:.3g} a year, which is "
                "absurd. Give rates per person.",
                source=panel.source,
                most=departure.max(),
            )
        )
    if not panel.has_ages:
        # The schedule gives the ages, at the level that keeps each area's overall rate.
        movers = basis.movers(given.calendar, Message("moves between areas"))
        level = ratio(basis.start.sum(axis=-1), movers.sum(axis=-1), 1.0)
        departure = departure * given.calendar(bounds) * level[..., None]
        rates = rates[..., :1]
        bounds = bounds[:1]
    changes_over_time = panel.years[-1] > basis.years[0]
    yearly_rates = rates if changes_over_time else rates[:1]
    destinations = [
        _destinations(basis, pairs.origin, pairs.destination, of_year, bounds)
        for of_year in yearly_rates
    ]
    return Moves(departure, destinations)
