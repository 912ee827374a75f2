"""Turn a parent's projection, however coarse, into rates and a path by sex and single age."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.consistency import summed_like
from geoproj.demography.schedules import over_years
from geoproj.demography.step import step
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.methods.parent.detail import TRACE, shaped
from geoproj.methods.parent.implied import extended, rates_of_path
from geoproj.methods.parent.rates import ParentForecast, ParentRates, migrant_ages
from geoproj.notes import Notes
from geoproj.territory.panels import Panel
from geoproj.territory.record import ParentData

# Counts within this share of each other are one count, rounded differently.
SAME_COUNT = 2e-4
# Totals within this share of each other are one count, however its ages are spread.
SAME_TOTAL = 1e-6
# A parent that starts later is the same territory if our own forecast comes this close to it.
SAME_TERRITORY = 0.1
# Each round of these iterations cuts the gap some tenfold or more.
EVENT_ROUNDS = 4
MIGRANT_ROUNDS = 4


def follow_parent(
    start: np.ndarray,
    data: ParentData,
    own: Callable[[np.ndarray], ParentRates],
    years: np.ndarray,
    notes: Notes,
    *,
    same_level: bool = False,
) -> ParentForecast:
    """Return the forecast that follows a parent's projection from the population `start`.

    `own` gives our own rates for some years. They lend their shape where the parent has none.
    A parent that counts other people than the areas do gives only its growth, unless
    `same_level` says that the two are one count.
    """
    assert data.population is not None
    top = start.shape[-1] - 1
    stocks = _within(data.population.no_finer_than(len(start), top), years)
    span = np.arange(years[0], stocks.years[-1] + 1)
    our_rates = own(np.arange(years[0], max(years[-1], span[-1])))
    our_path = our_rates.project(start)[: len(span)]
    our_rates = _first(our_rates, len(span) - 1)

    path, same_count = _path(our_path, stocks, span, Notes() if same_level else notes)
    growth_only = not (same_count or same_level)
    if not stocks.has_ages:
        by_sex = stocks.whole.shape[1] == 2
        totals = path.sum(axis=2 if by_sex else (1, 2), keepdims=True)
        if growth_only:
            totals = totals * summed_like(start, totals[0]) / totals[0]
        path = _path_to_totals(start, totals, span[:-1], our_rates, data)

    rates = rates_of_path(path, span[:-1], our_rates, data, notes)
    if years[-1] > span[-1]:
        rates = extended(rates, years[-1] - span[-1])
        beyond = rates.project(path[-1], len(span) - 1)
        path = np.concatenate([path[:-1], beyond])
        _note_extension(stocks.source, span, years[-1], notes)
    rates = _first(rates, len(years) - 1)
    path = path[: len(years)]
    if growth_only and stocks.has_ages:
        path = _growing_like(path, start, rates)
    return ParentForecast(rates, path, binds=True)


def given_totals(
    given: Panel, years: np.ndarray, own_path: Callable[[int], np.ndarray], notes: Notes
) -> np.ndarray:
    """Return a parent's projection as (year, sex, 1), for areas that are counted with no ages.

    `own_path` gives our own forecast so many years ahead. The result ends where the parent does.
    """
    start = own_path(1)[0]
    if given.bounds[0] == 0:
        given = given.no_finer_than(len(start), 0)
    stocks = _within(given, years)
    span = np.arange(years[0], stocks.years[-1] + 1)
    path, same_count = _path(own_path(len(span) - 1), stocks, span, notes)
    if not same_count:
        path = path * ratio(start, path[0])
    path[0] = start
    return path


def _note_extension(source: str, span: np.ndarray, last_year: int, notes: Notes) -> None:
    held_from = 2 * span[-1] - span[0]
    held = (
        Message(" until {held_from}, and is then held", held_from=held_from)
        if held_from < last_year
        else ""
    )
    notes.add(
        "parent_extended",
        Message(
            "{source} ends in {last_span}. After that, each rate follows its least-squares "
            "line{held}.",
            source=source,
            last_span=span[-1],
            held=held,
        ),
    )


def _growing_like(theirs: np.ndarray, start: np.ndarray, rates: ParentRates) -> np.ndarray:
    """Project `start` with the parent's rates, and scale each year to the parent's growth."""
    growth = theirs.sum(axis=(1, 2)) / theirs[0].sum()
    path = rates.project(start)
    scale = ratio(start.sum() * growth, path.sum(axis=(1, 2)))
    return path * scale[:, None, None]


def _path_to_totals(
    start: np.ndarray, totals: np.ndarray, years: np.ndarray, ours: ParentRates, data: ParentData
) -> np.ndarray:
    """Our own forecast, with as many migrants more or fewer as it takes to meet the totals.

    Where the parent gives its births or deaths, the rates are brought to them in a few rounds.
    """
    path = _with_migrants(start, totals, ours)
    if not any([data.births, data.deaths, data.migration]):
        return path
    for _ in range(EVENT_ROUNDS):
        implied = rates_of_path(path, years, ours, data, Notes())
        net = ours.net
        if ours.mortality is None and implied.mortality is not None:
            # Our net rate includes deaths, which now have a rate of their own.
            net = net + cohort_mortality(standard_mortality(len(start)), start.shape[-1] - 1)
        path = _with_migrants(start, totals, replace(implied, net=net))
    return path


def _with_migrants(start: np.ndarray, totals: np.ndarray, rates: ParentRates) -> np.ndarray:
    """Return a path of (year, sex, age) in which migrants close each year's gap to the totals.

    `totals` is (year, sex or 1, 1), from the jump-off on.
    """
    path = [start]
    for at, wanted in enumerate(totals[1:]):
        population = path[-1][None]
        year_rates = rates.of(at)
        end = step(population, year_rates).end[0]
        ages = migrant_ages(end, arriving=wanted >= summed_like(end, wanted))
        shares = ages / summed_like(ages, wanted)
        migrants = np.zeros(wanted.shape)
        # Migrants die and give birth in their first year too, so their number is iterated.
        for _ in range(MIGRANT_ROUNDS):
            migrants = migrants + wanted - summed_like(end, wanted)
            end = step(population, replace(year_rates, net_migrants=migrants * shares)).end[0]
        path.append(end * ratio(wanted, summed_like(end, wanted), 1.0))
    return np.array(path)


def _first(rates: ParentRates, steps: int) -> ParentRates:
    known = {name: values for name, values in vars(rates).items() if values is not None}
    return replace(rates, **{name: values[:steps] for name, values in known.items()})


def _within(stocks: Panel, years: np.ndarray) -> Panel:
    """The parent's years that bear on the projection, with the jump-off if it lies among them."""
    if stocks.years[-1] <= years[0] or stocks.bounds[0] != 0:
        raise InputError(
            Message(
                "{source}: the parent's projection must have a column 'year' that goes past the "
                "jump-off, {first_year}, and all ages or none. Give such a one, or leave --parent "
                "out.",
                source=stocks.source,
                first_year=years[0],
            )
        )
    if (empty := stocks.whole.sum(axis=(1, 2)) <= 0).any():
        raise InputError(
            Message(
                "{source}: the parent has nobody in {first_year}. Check it.",
                source=stocks.source,
                first_year=stocks.years[empty][0],
            )
        )
    last = stocks.years[stocks.years >= years[-1]].min(initial=stocks.years[-1])
    kept = stocks.years[(stocks.years > years[0]) & (stocks.years <= last)]
    if stocks.years[0] <= years[0]:
        kept = np.append(years[0], kept)
    return stocks.with_values(over_years(stocks.years, stocks.values, kept), years=kept)


def _path(
    ours: np.ndarray, stocks: Panel, span: np.ndarray, notes: Notes
) -> tuple[np.ndarray, bool]:
    """Return the parent in every year, and whether it counts the same people as the areas do.

    Between the years that it gives, its ratio to our own forecast is interpolated.
    """
    ours = ours + TRACE
    known = stocks.years - span[0]
    factors = shaped(stocks.whole, stocks.bounds, ours[known]) / ours[known]
    if known[0] == 0:
        same = _is_same_count(stocks, ours[0], factors[0], notes)
    else:
        same = _is_same_territory(stocks, ours[known[0]].sum(), notes)
        at_jump_off = np.ones_like(factors[:1]) if same else factors[:1]
        factors = np.concatenate([at_jump_off, factors])
        known = np.append(0, known)
    return ours * over_years(known, factors, span - span[0]), same


def _is_same_count(stocks: Panel, start: np.ndarray, factors: np.ndarray, notes: Notes) -> bool:
    """Judge a parent that gives the jump-off, where it is `factors` times the areas' sum."""
    theirs = stocks.whole[0].sum()
    sum_of_areas = start.sum()
    misplaced = np.abs((factors - 1) * start).sum()
    same_total = abs(theirs / sum_of_areas - 1) <= SAME_TOTAL
    if misplaced <= SAME_COUNT * theirs or (stocks.has_ages and same_total):
        return True
    spread = Message(", differently spread") if abs(theirs - sum_of_areas) < 1 else ""
    notes.add(
        "parent_growth",
        Message(
            "{source} starts from {theirs:,.0f} people in {first_year}, and the areas from "
            "{sum_of_areas:,.0f}{spread}. The areas follow the parent's growth, not its level.",
            source=stocks.source,
            theirs=theirs,
            first_year=stocks.years[0],
            sum_of_areas=sum_of_areas,
            spread=spread,
        ),
    )
    return False


def _is_same_territory(stocks: Panel, sum_of_areas: float, notes: Notes) -> bool:
    """Judge a parent that starts after the jump-off, against our own forecast for that year."""
    theirs = stocks.whole[0].sum()
    same = bool(abs(theirs / sum_of_areas - 1) <= SAME_TERRITORY)
    how = (
        Message("is bridged to its level")
        if same
        else Message("then follows its growth, not its level")
    )
    notes.add(
        "parent_bridged",
        Message(
            "{source} starts in {first_year} with {theirs:,.0f} people. The areas' own forecast, "
            "which reaches {sum_of_areas:,.0f} by then, {how}.",
            source=stocks.source,
            first_year=stocks.years[0],
            theirs=theirs,
            sum_of_areas=sum_of_areas,
            how=how,
        ),
    )
    return same
