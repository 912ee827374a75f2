"""What sets each area apart from its parent: its yearly balances, age profile and vital levels."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.hypotheses.rules.priors import PRIOR_BIRTHS, PRIOR_DEATHS
from geoproj.methods.spatial.profiles import age_profiles, structure_of
from geoproj.territory.jumps import LEAST_NOISE, TURNOVER, row_medians

# The share of its weight that a year keeps for each year that it lies back.
MEMORY = 0.9
# A year this many deviations from an area's usual one is a one-off step, and counts for less.
ONE_OFF = 2.5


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
    away = np.abs(rate - row_medians(rate))
    spread = 1.48 * row_medians(away)
    noise = np.maximum(spread, np.sqrt(TURNOVER / np.maximum(exposure, 1) + LEAST_NOISE**2))
    return np.nan_to_num(np.minimum(1, ONE_OFF * noise / np.maximum(away, 1e-12)) ** 4)


def local_pattern(
    counts: np.ndarray,
    expected: np.ndarray,
    counted: np.ndarray,
    in_base: np.ndarray,
    fertility: np.ndarray,
    events: Mapping[str, np.ndarray],
    *,
    single_ages: bool,
) -> LocalPattern:
    """Arrays are (year, area, ...). `events` are observed births, deaths and net moves."""
    recency = (MEMORY ** np.arange(len(counted))[::-1] * in_base)[:, None] * counted
    observed, modelled = (
        counts[1:].sum(axis=2) * counted[..., None],
        expected.sum(axis=2) * counted[..., None],
    )
    change, mean = observed - modelled, (observed + modelled) / 2
    births = _level(observed[..., 0], modelled[..., 0], recency, PRIOR_BIRTHS)
    change[..., 0] = mean[..., 0] = 0
    mortality, death_level = None, 1.0
    if "births" in events:
        women = (women_of(aged(counts[:-1])) + women_of(counts[1:])) / 2
        usual = _as_many(np.einsum("tac,tc->ta", women, fertility), events["births"])
        known = ~np.isnan(events["births"] + usual) * recency
        births = np.where(
            known.any(axis=0), _level(events["births"], usual, known, PRIOR_BIRTHS), births
        )
    if "deaths" in events:
        standard = cohort_mortality(standard_mortality(counts.shape[2]), counts.shape[3] - 1)
        by_age = ((aged(counts[:-1]) + counts[1:]) / 2 * standard).sum(axis=2)
        usual = _as_many(by_age.sum(axis=2), events["deaths"])
        mortality = _level(events["deaths"], usual, ~np.isnan(usual) * recency, PRIOR_DEATHS)
        # Deaths that the local level explains are no longer part of the balance.
        death_level = float(
            ratio(np.nansum(usual), by_age.sum(axis=2)[~np.isnan(usual)].sum(), 1.0)
        )
        change += (mortality[:, None] - 1) * by_age * death_level * (mean > 0)
    exposure = mean.sum(axis=2)
    rate = ratio(change.sum(axis=2), exposure, np.nan)
    weights = recency * trust_in_years(rate.T, exposure.T).T
    people = np.einsum("ta,tac->ac", weights, mean)
    by_age = ratio(np.einsum("ta,tac->ac", weights, change), people)
    size = ratio(people**2, np.einsum("ta,tac->ac", weights**2, mean))
    profile = age_profiles(by_age, people, size, single_ages=single_ages)
    structure = structure_of(np.einsum("ta,tac->ac", weights, aged(counts[:-1].sum(axis=2))))
    if "moves" in events:
        moves = ratio(events["moves"], exposure, np.nan)
        rate = np.where(np.isnan(moves), rate, moves)
    return LocalPattern(rate.T, exposure.T, profile, structure, births, mortality, death_level)


def _as_many(shape: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Each year's observed events, shared among the areas that report them as `shape` says."""
    shape = np.where(np.isnan(observed), np.nan, shape)
    return shape * ratio(np.nansum(observed, axis=1), np.nansum(shape, axis=1))[:, None]


def _level(
    observed: np.ndarray, expected: np.ndarray, weights: np.ndarray, prior: float
) -> np.ndarray:
    return (np.nansum(weights * observed, axis=0) + prior) / (
        np.nansum(weights * expected, axis=0) + prior
    )
