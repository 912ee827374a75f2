"""The observed past of one parent's areas: expected populations, and internal balances."""

from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import aged, women_of
from geoproj.demography.scaling import scaled_to
from geoproj.demography.schedules import standard_fertility
from geoproj.hypotheses.rules.extension import extend_fertility
from geoproj.methods.history.ageless import expected_by_growth, pattern_of_totals
from geoproj.methods.history.local import Counts, LocalPattern, local_pattern
from geoproj.methods.parent.forecast import forecast_parent
from geoproj.methods.parent.growth import parent_of_totals
from geoproj.methods.parent.record import Parent
from geoproj.methods.plans import institutions
from geoproj.territory.record import Territory


@dataclass(frozen=True)
class History:
    """`observed` and `expected` are totals at each year's end, as (area, year)."""

    parent: Parent
    observed: np.ndarray
    expected: np.ndarray
    pattern: LocalPattern


def histories_of(territory: Territory) -> list[History]:
    """One for each parent. They are computed once, however many methods and scenarios ask."""
    return territory.for_each_parent(history_of)


def history_of(territory: Territory) -> History:
    """Of a territory with one parent."""
    register = territory.register
    counts, usable = register.yearly()
    years = territory.past_years
    counted = usable & ~np.isin(years, territory.exclude_years)[:, None]
    if not register.has_ages:
        return _history_of_totals(territory, counts, usable, counted)
    parent = forecast_parent(territory, counts, counted)
    fertility = _past_fertility(territory, counts.shape[-1] - 1)
    expected = expected_populations(counts, usable, fertility)
    observed_totals = np.where(usable, counts[1:].sum(axis=(2, 3)), np.nan).T
    expected_totals = np.where(usable, expected.sum(axis=(2, 3)), np.nan).T
    residents = institutions(parent.start, register.codes, territory.institutions)
    if residents is not None:
        counts = np.maximum(counts - residents, 0)
        expected = expected_populations(counts, usable, fertility)
    events = {
        name: table.reindex(register.codes, columns=years).to_numpy(float).T
        for name, table in territory.events.items()
    }
    recency = territory.constants.areas.pattern_memory ** (territory.jump_off - 1 - years)
    pattern = local_pattern(
        Counts(counts, expected, counted, fertility),
        recency * (years >= territory.first_base_year),
        events,
        single_ages=len(register.bounds) == counts.shape[-1],
    )
    return History(parent, observed_totals, expected_totals, pattern)


def _history_of_totals(
    territory: Territory, counts: np.ndarray, usable: np.ndarray, counted: np.ndarray
) -> History:
    parent = parent_of_totals(territory, counts, counted)
    observed = np.where(usable, counts[1:].sum(axis=(2, 3)), np.nan).T
    expected = np.where(usable, expected_by_growth(counts, usable).sum(axis=(2, 3)), np.nan).T
    residents = institutions(parent.start, territory.codes, territory.institutions)
    if residents is not None:
        counts = np.maximum(counts - residents, 0)
    return History(parent, observed, expected, pattern_of_totals(counts, usable, counted))


def _past_fertility(territory: Territory, top: int) -> np.ndarray:
    """(year, cohort). Only its shape counts, since the children counted set the level."""
    (data,) = territory.parents.values()
    if data.fertility is None:
        return np.tile(standard_fertility(top), (len(territory.past_years), 1))
    return extend_fertility(data.fertility, territory.past_years, territory.jump_off)


def expected_populations(
    counts: np.ndarray, usable: np.ndarray, fertility: np.ndarray
) -> np.ndarray:
    """Each (year, area, sex, age) moved one step on at the rates of the usable areas' sum."""
    expected = aged(counts[:-1])
    women = women_of(expected) + women_of(counts[1:])
    expected[..., 0] = np.einsum("tac,tc->ta", women, fertility)[..., None]
    expected *= usable[..., None, None]
    observed_sum = np.einsum("tasx,ta->tsx", counts[1:], usable.astype(float))
    return scaled_to(expected, observed_sum)
