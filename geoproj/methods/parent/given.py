"""Turn a parent's projection, however coarse, into rates and a path by sex and single age."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoproj.demography.ages import aged, events_by_cohort, group_ages, ratio, split_like, women_of
from geoproj.demography.consistency import summed_like
from geoproj.demography.schedules import RogersCastro, line_through, over_years, resized
from geoproj.demography.step import sex_shares, step
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.errors import InputError
from geoproj.methods.parent.rates import ParentForecast, ParentRates, migrant_ages
from geoproj.notes import Notes
from geoproj.territory.panels import Panel
from geoproj.territory.record import ParentData

# Counts this close are one count, rounded differently.
SAME_COUNT = 2e-4
# A parent that starts later is the same territory if our own forecast comes this close to it.
SAME_TERRITORY = 0.1
# Each round of these iterations cuts the gap some tenfold or more.
EVENT_ROUNDS, MIGRANT_ROUNDS = 4, 4


def follow_parent(
    start: np.ndarray,
    data: ParentData,
    own: Callable[[np.ndarray], ParentRates],
    years: np.ndarray,
    notes: Notes,
    *,
    same_level: bool = False,
) -> ParentForecast:
    """`own` gives our own rates for some years. They lend their shape where the parent has none."""
    assert data.population is not None
    stocks = _within(data.population.no_finer_than(len(start), start.shape[-1] - 1), years)
    span = np.arange(years[0], stocks.years[-1] + 1)
    ours = own(np.arange(years[0], max(years[-1], span[-1])))
    path, same_count = _path(
        ours.project(start)[: len(span)], stocks, span, Notes() if same_level else notes
    )
    ours = _first(ours, len(span) - 1)
    if not stocks.has_ages:
        by_sex = stocks.whole.shape[1] == 2
        totals = path.sum(axis=2 if by_sex else (1, 2), keepdims=True)
        if not (same_count or same_level):
            totals = totals * summed_like(start, totals[0]) / totals[0]
        path, same_count = _path_to_totals(start, totals, span[:-1], ours, data), True
    implied = _implied(path, span[:-1], ours, data, notes)
    if years[-1] > span[-1]:
        implied = _extended(implied, years[-1] - span[-1])
        path = np.concatenate([path[:-1], implied.project(path[-1], len(span) - 1)])
        held = 2 * span[-1] - span[0]
        notes.add(
            "parent_extended",
            f"{stocks.source} ends in {span[-1]}. After that, each rate follows its least-squares "
            f"line{f' until {held}, and is then held' if held < years[-1] else ''}.",
        )
    steps = len(years) - 1
    implied, path = _first(implied, steps), path[: steps + 1]
    if not (same_count or same_level):
        growth = path.sum(axis=(1, 2)) / path[0].sum()
        path = implied.project(start)
        path *= ratio(start.sum() * growth, path.sum(axis=(1, 2)))[:, None, None]
    return ParentForecast(implied, path, binds=True)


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
        implied = _implied(path, years, ours, data, Notes())
        net = ours.net
        if ours.mortality is None and implied.mortality is not None:
            # Our net rate includes deaths, which now have a rate of their own.
            net = net + cohort_mortality(standard_mortality(len(start)), start.shape[-1] - 1)
        path = _with_migrants(start, totals, replace(implied, net=net))
    return path


def _with_migrants(start: np.ndarray, totals: np.ndarray, rates: ParentRates) -> np.ndarray:
    """(year, sex, age). `totals` is (year, sex or 1, 1), from the jump-off on."""
    path = [start]
    for at, wanted in enumerate(totals[1:]):
        population, year_rates = path[-1][None], rates.of(at)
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
    return replace(rates, **{k: v[:steps] for k, v in vars(rates).items() if v is not None})


def _within(stocks: Panel, years: np.ndarray) -> Panel:
    """The parent's years that bear on the projection, with the jump-off if it lies among them."""
    if stocks.years[-1] <= years[0] or stocks.bounds[0] != 0:
        raise InputError(
            f"{stocks.source}: the parent's projection must have a column 'year' that goes past "
            f"the jump-off, {years[0]}, and all ages or none. Give such a one, or leave --parent "
            "out."
        )
    if (empty := stocks.whole.sum(axis=(1, 2)) <= 0).any():
        raise InputError(
            f"{stocks.source}: the parent has nobody in {stocks.years[empty][0]}. Check it."
        )
    last = stocks.years[stocks.years >= years[-1]].min(initial=stocks.years[-1])
    kept = stocks.years[(stocks.years > years[0]) & (stocks.years <= last)]
    if stocks.years[0] <= years[0]:
        kept = np.append(years[0], kept)
    return stocks.with_values(over_years(stocks.years, stocks.values, kept), years=kept)


def shaped(values: np.ndarray, bounds: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Coarse (year, sex, group) counts in the detail of `shape`, with no steps between groups."""
    shape = shape + 1e-12
    if values.shape[1] < shape.shape[1]:
        groups = group_ages(shape, bounds)
        values = values * groups / groups.sum(axis=1, keepdims=True)
    ages = np.arange(shape.shape[-1])
    centres = (bounds + np.append(bounds[1:] - 1, ages[-1])) / 2
    factors = np.moveaxis(np.abs(values) / group_ages(shape, bounds), -1, 0)
    return split_like(
        values, bounds, shape * np.moveaxis(over_years(centres, factors, ages), 0, -1)
    )


def _path(
    ours: np.ndarray, stocks: Panel, span: np.ndarray, notes: Notes
) -> tuple[np.ndarray, bool]:
    """The parent in every year, and whether it counts the same people as the areas do."""
    known, ours = stocks.years - span[0], ours + 1e-12
    factors = shaped(stocks.whole, stocks.bounds, ours[known]) / ours[known]
    theirs, sum_of_areas = stocks.whole[0].sum(), ours[known[0]].sum()
    if known[0] == 0:
        same = np.abs((factors[0] - 1) * ours[0]).sum() <= SAME_COUNT * theirs
        same |= stocks.has_ages and abs(theirs / sum_of_areas - 1) <= 1e-6
        if not same:
            notes.add(
                "parent_growth",
                f"{stocks.source} starts from {theirs:,.0f} people in {span[0]}, and the areas "
                "from "
                f"{sum_of_areas:,.0f}"
                f"{', differently spread' * bool(abs(theirs - sum_of_areas) < 1)}. The areas "
                "follow the parent's growth, not its level.",
            )
    else:
        same = abs(theirs / sum_of_areas - 1) <= SAME_TERRITORY
        how = "is bridged to its level" if same else "then follows its growth, not its level"
        notes.add(
            "parent_bridged",
            f"{stocks.source} starts in {stocks.years[0]} with {theirs:,.0f} people. The areas' "
            f"own forecast, which reaches {sum_of_areas:,.0f} by then, {how}.",
        )
        known = np.append(0, known)
        factors = np.concatenate([np.ones_like(factors[:1]) if same else factors[:1], factors])
    return ours * over_years(known, factors, span - span[0]), bool(same)


def events_of(
    panel: Panel, years: np.ndarray, expected: np.ndarray, notes: Notes, *, of_mothers: bool = False
) -> np.ndarray:
    """Events as (year, sex, cohort). `expected` spreads them where the table does not."""
    panel = panel.no_finer_than(expected.shape[1], expected.shape[-1] - 1)
    if panel.years[0] > years[0] or panel.years[-1] < years[-1]:
        notes.add(
            "parent_events_held",
            f"{panel.source} does not cover {years[0]} to {years[-1]}. Its nearest year stands in.",
        )
    values, bounds = over_years(panel.years, panel.whole, years), panel.bounds
    if not panel.whole[..., bounds > 0].any():
        values, bounds = values.sum(axis=-1, keepdims=True), np.zeros(1, dtype=int)
    if bounds[0] > 0:
        values, bounds = np.pad(values, [(0, 0), (0, 0), (1, 0)]), np.append(0, bounds)
    if len(bounds) < 3 or np.diff(bounds)[1:].max() > 1:
        return shaped(values, bounds, expected)
    single = resized(
        split_like(values, bounds, np.ones((*values.shape[:-1], bounds[-1] + 1))), bounds[-1]
    )
    if values.shape[1] < expected.shape[1] or not of_mothers:
        single = shaped(single, np.arange(bounds[-1] + 1), expected)
    single = resized(single, expected.shape[-1] - 1)
    return single if panel.by_cohort else events_by_cohort(single)


def _implied(
    path: np.ndarray, years: np.ndarray, ours: ParentRates, data: ParentData, notes: Notes
) -> ParentRates:
    """The rates with which the yearly step gives this path back."""
    start, end = aged(path[:-1]), path[1:]
    sexes, top = path.shape[1], path.shape[2] - 1
    women, boys = (women_of(start) + women_of(end)) / 2, ours.boys
    by_mother = ours.fertility * women
    if data.births is not None:
        by_mother = events_of(data.births, years, by_mother[:, None], notes, of_mothers=True)[:, 0]
        by_sex = over_years(data.births.years, data.births.whole.sum(axis=-1), years)
        boys = ratio(by_sex[:, 0], by_sex.sum(axis=1), 0.5) if by_sex.shape[1] == 2 else boys
    elif data.fertility is None:
        infant = 0 if ours.mortality is None else ours.mortality[..., 0] / 2
        newborn = end[..., 0] * (1 + infant) / (1 - infant)
        by_mother *= ratio(newborn.sum(axis=1), by_mother.sum(axis=1))[:, None]
        boys = ratio(newborn[:, 0], newborn.sum(axis=1), 0.5) if sexes == 2 else boys
    start[..., 0] = by_mother.sum(axis=1, keepdims=True) * sex_shares(boys, sexes)
    mean, mortality = (start + end) / 2, ours.mortality
    usual = cohort_mortality(standard_mortality(sexes), top) if mortality is None else mortality
    if data.deaths is not None:
        mortality = ratio(events_of(data.deaths, years, usual * mean, notes), mean)
    elif data.migration is not None and mortality is None:
        migrants = events_of(data.migration, years, RogersCastro().calendar(top) * mean, notes)
        # Only by cohort does the balance give each cohort's deaths; otherwise it gives their sum.
        deaths = migrants - (end - start)
        if not data.migration.by_cohort or deaths.min() < -1e-3 * deaths.max():
            scale = ratio(deaths.sum(axis=(1, 2)), (usual * mean).sum(axis=(1, 2)))
            deaths = usual * mean * scale[:, None, None]
        mortality = ratio(np.maximum(deaths, 0), mean)
    net = ratio(end - start, mean) + (0 if mortality is None else mortality)
    return ParentRates(ratio(by_mother, women), boys, net, mortality)


def _extended(rates: ParentRates, more: int) -> ParentRates:
    """Each rate on its own line, for no longer than the years that the line was fitted to."""
    known = len(rates.boys)
    later = np.minimum(np.arange(known, known + more), 2 * known - 1)

    def extend(values: np.ndarray, lowest: float, highest: float = 2.0) -> np.ndarray:
        line = line_through(np.arange(known), values, later)
        return np.concatenate([values, np.clip(line, lowest, highest)])

    mortality = None if rates.mortality is None else extend(rates.mortality, 0)
    return ParentRates(
        extend(rates.fertility, 0), extend(rates.boys, 0.4, 0.6), extend(rates.net, -2), mortality
    )
