"""Moves between a parent's areas: each origin's rate of leaving, and where its leavers go."""

import numpy as np

from geoproj.demography.ages import aged, group_ages, group_of, ratio
from geoproj.demography.migration import flows_from_margins
from geoproj.demography.moves import Destinations
from geoproj.errors import InputError, StudyError
from geoproj.hypotheses.rules.evidence import MoveEvidence, Setting
from geoproj.hypotheses.rules.outside import (
    index_times_calendar,
    indexed_rates,
    require_shares,
    stated_rates,
)
from geoproj.territory.panels import Pairs, Panel

Moves = tuple[np.ndarray, list[Destinations]]
INDEX_YEARS, SHARE_YEARS = 3, 5
LIFE_STAGES = np.array([0, 15, 20, 25, 30, 35, 40, 50, 65, 80])
MOST_AREAS_WITHOUT_PAIRS = 1500


def moves_of(setting: Setting, given: MoveEvidence, balances: np.ndarray | None) -> Moves | None:
    """`balances` is a year's net internal migration by cohort, where the counts show it."""
    areas = len(setting.axes.codes)
    if areas == 1 or not (
        given.rates or given.counts or given.index or given.margins or given.shares
    ):
        return None
    if given.rates is not None:
        return _in_full(setting, given.rates, given)
    departure = _departure(setting, given)
    if (pairs := given.shares or given.counts) is not None:
        if given.shares is not None:
            _require_whole(setting, pairs)
        figures = pairs.panel.values[-1 if given.shares else -SHARE_YEARS :].sum(axis=0)
        return departure, [
            _destinations(setting, pairs.origin, pairs.destination, figures, pairs.panel.bounds)
        ]
    if areas > MOST_AREAS_WITHOUT_PAIRS:
        raise StudyError(
            f"With more than {MOST_AREAS_WITHOUT_PAIRS:,} areas, moves need a table of flows or of "
            "shares. Give one."
        )
    bounds = LIFE_STAGES[: np.searchsorted(LIFE_STAGES, setting.axes.top)]
    leaving = group_ages((departure[0] * aged(setting.start)).sum(axis=(0, 2)), bounds)
    if given.margins is not None:
        arriving = given.margins[1].values[-INDEX_YEARS:].sum(axis=(0, 1, 3, 4))[:, None] * np.ones(
            len(bounds)
        )
    else:
        gained = 0 if balances is None else group_ages(balances.sum(axis=(0, 2)), bounds)
        arriving = np.maximum(leaving + gained, leaving / 10)
        setting.notes.add(
            "assumed",
            "No flows between the areas were given. Each receives as many as it sends, plus its "
            "observed balance, from all the others alike.",
        )
    origin, destination = np.nonzero(1 - np.eye(areas))
    flows = flows_from_margins(leaving, arriving)[origin, destination]
    return departure, [_destinations(setting, origin, destination, flows[None, :, None], bounds)]


def _by_origin(values: np.ndarray, origin: np.ndarray, areas: int) -> np.ndarray:
    """Add the pairs, on the third axis from the end, up by their origin."""
    sums = np.zeros((areas, *np.moveaxis(values, -3, 0).shape[1:]))
    np.add.at(sums, origin, np.moveaxis(values, -3, 0))
    return np.moveaxis(sums, 0, -3)


def _departure(setting: Setting, given: MoveEvidence) -> np.ndarray:
    observed = given.margins[0] if given.margins else None
    if given.counts is not None:
        panel = given.counts.panel
        observed = Panel.of(
            panel.years,
            panel.bounds,
            _by_origin(panel.values, given.counts.origin, len(setting.axes.codes)),
            panel.source,
            panel.by_cohort,
        )
    movers = setting.movers(
        given.calendar, "moves between areas", bool(observed and observed.has_ages)
    )
    if given.index is not None:
        return indexed_rates(setting, given.index, given.calendar.calendar(setting.axes.top))
    if observed is None:
        raise StudyError(
            "The shares of moves say where people go, not how many. Add an index under "
            "[hypotheses.moves]."
        )
    recent = observed.during(slice(-INDEX_YEARS, None))
    people = setting.exposure(recent.years).sum(axis=0)
    return setting.held(
        index_times_calendar(recent.spread(movers).sum(axis=0), people, by_cohort=recent.by_cohort)
    )


def _require_whole(setting: Setting, pairs: Pairs) -> None:
    totals = _by_origin(pairs.panel.values[-1], pairs.origin, len(setting.axes.codes))
    worst = np.abs(totals - 1).max(axis=(0, 2, 3)).argmax()
    require_shares(
        totals[:, worst], pairs.panel.source, f" of those who leave {setting.axes.codes[worst]}"
    )


def _destinations(
    setting: Setting,
    origin: np.ndarray,
    destination: np.ndarray,
    figures: np.ndarray,
    bounds: np.ndarray,
) -> Destinations:
    """`figures` is (group, pair, sex, age group). An empty cell takes its origin's others."""
    groups, areas, sexes, ages = setting.axes.shape
    figures = figures + 1e-9 * (figures.sum(axis=(0, 2, 3), keepdims=True) + 1e-9)
    shares = figures / _by_origin(figures, origin, areas)[:, origin]
    numbers = np.arange(shares[:, 0].size).reshape(shares[:, 0].shape)[
        ..., np.maximum(group_of(bounds, ages - 1), 0)
    ]
    return Destinations(
        areas,
        origin,
        destination,
        np.moveaxis(shares, 1, 0).reshape(len(origin), -1),
        np.broadcast_to(numbers, (groups, sexes, ages)),
    )


def _in_full(setting: Setting, pairs: Pairs, given: MoveEvidence) -> Moves:
    """Origin-destination rates. With no ages, each is the share of people who move in a year."""
    panel, top = pairs.panel, setting.axes.top
    rates, bounds = stated_rates(setting, panel), np.arange(top + 1)
    departure = _by_origin(rates, pairs.origin, len(setting.axes.codes))
    if departure.max() > 2:
        raise InputError(
            f"{panel.source}: the rates of leaving one area add up to {departure.max():.3g} a "
            "year, which is absurd. Give rates per person."
        )
    if not panel.has_ages:
        movers, rates, bounds = (
            setting.movers(given.calendar, "moves between areas"),
            rates[..., :1],
            bounds[:1],
        )
        shape = given.calendar(np.arange(top + 1.0))
        departure = (
            departure
            * shape
            * ratio(setting.start.sum(axis=-1), movers.sum(axis=-1), 1.0)[..., None]
        )
    changing = rates if panel.years[-1] > setting.years[0] else rates[:1]
    return departure, [
        _destinations(setting, pairs.origin, pairs.destination, figures, bounds)
        for figures in changing
    ]
