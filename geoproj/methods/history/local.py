"""What sets each area apart from its parent: its yearly balances, age profile and vital levels."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS, PRIOR_DEATHS
from geoproj.methods.history.profiles import age_profiles, structure_of
from geoproj.territory.jumps import LEAST_NOISE, TURNOVER, row_medians

# A year this many deviations from an area's usual one is a one-off step, and counts for less.
ONE_OFF = 2.5
# A normal law's standard deviation over its median absolute deviation.
DEVIATIONS_PER_MEDIAN = 1.48


@dataclass(frozen=True)
class Counts:
    """One parent's `observed` (year, area, sex, age), and the `expected` at each year's end.

    `counted` marks the (year, area) steps to use. `fertility` is (year, cohort).
    """

    observed: np.ndarray
    expected: np.ndarray
    counted: np.ndarray
    fertility: np.ndarray


@dataclass(frozen=True)
class LocalPattern:
    """`rate` and `exposure` are (area, year), without the newborn; NaN and 0 where unusable.

    `profile` and the usual `structure` are (area, cohort). `fertility` and `mortality` are
    multiples of the parent's. `death_level` is the observed deaths over a standard life table's.
    """

    rate: np.ndarray
    exposure: np.ndarray
    profile: np.ndarray
    structure: np.ndarray
    fertility: np.ndarray
    mortality: np.ndarray | None
    death_level: float


def trust_in_years(rate: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """1 for an ordinary (area, year), falling towards 0 for a one-off step."""
    if not rate.size:
        return np.zeros(rate.shape)
    distance = np.abs(rate - row_medians(rate))
    own_spread = DEVIATIONS_PER_MEDIAN * row_medians(distance)
    chance = np.sqrt(TURNOVER / np.maximum(exposure, 1) + LEAST_NOISE**2)
    ordinary = ONE_OFF * np.maximum(own_spread, chance)
    return np.nan_to_num(np.minimum(1, ordinary / np.maximum(distance, 1e-12)) ** 4)


def local_pattern(
    counts: Counts, year_weights: np.ndarray, events: Mapping[str, np.ndarray], *, single_ages: bool
) -> LocalPattern:
    """`events` are observed births, deaths and net moves, as (year, area)."""
    counted = counts.counted
    recency = year_weights[:, None] * counted
    observed = counts.observed[1:].sum(axis=2) * counted[..., None]
    expected = counts.expected.sum(axis=2) * counted[..., None]
    fertility = _multiple(observed[..., 0], expected[..., 0], recency, PRIOR_BIRTHS)
    if "births" in events:
        fertility = _fertility_from_births(counts, events["births"], recency, fertility)
    balance = observed - expected
    people = (observed + expected) / 2
    balance[..., 0] = people[..., 0] = 0
    mortality = None
    death_level = 1.0
    if "deaths" in events:
        mortality, death_level, excess = _mortality_from_deaths(counts, events["deaths"], recency)
        # Deaths that the local level explains are no longer part of the balance.
        balance += excess * (people > 0)
    exposure = people.sum(axis=2)
    rate = ratio(balance.sum(axis=2), exposure, np.nan)
    weights = recency * trust_in_years(rate.T, exposure.T).T
    pooled_people = _pooled(weights, people)
    profile = age_profiles(
        ratio(_pooled(weights, balance), pooled_people),
        pooled_people,
        ratio(pooled_people**2, _pooled(weights**2, people)),
        single_ages=single_ages,
    )
    structure = structure_of(_pooled(weights, aged(counts.observed[:-1].sum(axis=2))))
    if "moves" in events:
        recorded = ratio(events["moves"], exposure, np.nan)
        rate = np.where(np.isnan(recorded), rate, recorded)
    return LocalPattern(rate.T, exposure.T, profile, structure, fertility, mortality, death_level)


def _pooled(weights: np.ndarray, by_cohort: np.ndarray) -> np.ndarray:
    """The weighted sum over the years, as (area, cohort)."""
    return np.einsum("ta,tac->ac", weights, by_cohort)


def _fertility_from_births(
    counts: Counts, births: np.ndarray, recency: np.ndarray, from_children: np.ndarray
) -> np.ndarray:
    women = (women_of(aged(counts.observed[:-1])) + women_of(counts.observed[1:])) / 2
    expected = _as_many(np.einsum("tac,tc->ta", women, counts.fertility), births)
    weights = ~np.isnan(births + expected) * recency
    from_births = _multiple(births, expected, weights, PRIOR_BIRTHS)
    return np.where(weights.any(axis=0), from_births, from_children)


def _mortality_from_deaths(
    counts: Counts, deaths: np.ndarray, recency: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """Each area's multiple, the parent's level, and the excess deaths by (year, area, cohort)."""
    stocks = counts.observed
    standard = cohort_mortality(standard_mortality(stocks.shape[2]), stocks.shape[3] - 1)
    standard_deaths = ((aged(stocks[:-1]) + stocks[1:]) / 2 * standard).sum(axis=2)
    expected = _as_many(standard_deaths.sum(axis=2), deaths)
    reported = ~np.isnan(expected)
    multiple = _multiple(deaths, expected, reported * recency, PRIOR_DEATHS)
    level = float(ratio(np.nansum(expected), standard_deaths.sum(axis=2)[reported].sum(), 1.0))
    return multiple, level, (multiple[:, None] - 1) * standard_deaths * level


def _as_many(shape: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Each year's observed events, shared among the areas that report them as `shape` says."""
    shape = np.where(np.isnan(observed), np.nan, shape)
    return shape * ratio(np.nansum(observed, axis=1), np.nansum(shape, axis=1))[:, None]


def _multiple(
    observed: np.ndarray, expected: np.ndarray, weights: np.ndarray, prior: float
) -> np.ndarray:
    """Observed over expected events, with `prior` events added to both."""
    observed_events = np.nansum(weights * observed, axis=0)
    expected_events = np.nansum(weights * expected, axis=0)
    return (observed_events + prior) / (expected_events + prior)
