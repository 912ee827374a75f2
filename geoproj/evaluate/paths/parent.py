"""A parent's paths: shocks to migration, fertility and mortality, carried along its cohorts.

A path holds each cohort as a multiple of its central size. A shock changes that multiple, and the
cohort keeps it as it ages. Births follow their mothers. Since only the differences from the central
projection are stepped, standard age patterns are close enough, and any method can be perturbed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from geoproj.demography.ages import VANISHING, aged, ratio
from geoproj.demography.schedules import standard_fertility
from geoproj.evaluate.paths.draws import Draws
from geoproj.evaluate.paths.record import Simulation

# The share of the variance of a parent's shocks that all the parents of a run have in common.
SHARED_VARIANCE = 0.6
# Gompertz's law for a life expectancy of about 82: the death rate at 80, and its rise with age.
DEATH_RATE_AT_80 = 0.042
RISE_WITH_AGE = 0.115
# Years. An open group dies at the rate of this far into it, and of the second age at least.
INTO_OPEN_GROUP = 3
YOUNGEST_OPEN_RATE = 82
# The usual mobility by age, relative to its peak: children move with their parents.
MOBILITY_AGES = (0, 14, 26, 45, 65, 90)
MOBILITY = (0.6, 0.35, 1.0, 0.35, 0.15, 0.08)
# Below this open age the cohorts cannot be followed, and only the total is perturbed.
LOWEST_OPEN_AGE = 50
# Crude rates a year, for such a table.
CRUDE_BIRTH_RATE = 0.01
CRUDE_DEATH_RATE = 0.01


@dataclass(frozen=True)
class Shocks:
    """Arrays of (year, path): net migrants per person added, and the factors of the vital rates."""

    migration: np.ndarray
    fertility: np.ndarray
    mortality: np.ndarray

    @classmethod
    def of_migration(cls, migration: np.ndarray) -> "Shocks":
        return cls(migration, np.ones_like(migration), np.ones_like(migration))


def shocks_of(simulation: Simulation, parent: str, years: int) -> Shocks:
    """Migration is a first-order autoregression, and the vital rates are random walks."""
    if parent not in simulation.volatility:
        return Shocks.of_migration(np.zeros((years, simulation.paths)))
    common = Draws(simulation.seed, simulation.paths, "all parents")
    own = Draws(simulation.seed, simulation.paths, "parent", parent)
    tail_scale = common.tail_scale()
    steps = np.sqrt(SHARED_VARIANCE) * common.normal(years, 3)
    steps += np.sqrt(1 - SHARED_VARIANCE) * own.normal(years, 3)
    migration = simulation.volatility[parent] * tail_scale * steps[:, 0]
    for year in range(1, years):
        migration[year] += simulation.constants.parent_persistence * migration[year - 1]
    fertility = _random_walk(steps[:, 1], *simulation.constants.fertility)
    mortality = _random_walk(steps[:, 2], *simulation.constants.mortality)
    return Shocks(migration, fertility, mortality)


def _random_walk(steps: np.ndarray, first_spread: float, later_spread: float) -> np.ndarray:
    """Factors whose log walks. The first step also holds the error of the starting level."""
    spreads = np.where(np.arange(len(steps)) == 0, first_spread, later_spread)
    return np.asarray(np.exp((spreads[:, None] * steps).cumsum(axis=0)))


def migration_pattern(people: np.ndarray) -> np.ndarray:
    """Each age's rate when these people gain one migrant a head."""
    mobility = np.interp(np.arange(len(people)), MOBILITY_AGES, MOBILITY)
    return mobility * ratio(people.sum(), mobility @ people, 1.0)


def cohort_factors(ages: np.ndarray, shocks: Shocks) -> Iterator[np.ndarray]:
    """For each year after the jump-off, the paths over the central `ages`, by (age, path)."""
    top = ages.shape[1] - 1
    factors = np.ones((top + 1, shocks.migration.shape[1]))
    if top < LOWEST_OPEN_AGE:
        births = CRUDE_BIRTH_RATE * (shocks.fertility - 1)
        deaths = CRUDE_DEATH_RATE * (shocks.mortality - 1)
        for growth in (shocks.migration + births - deaths).cumsum(axis=0):
            yield factors * np.exp(growth)
        return
    death_rates = _standard_death_rates(top)
    fertility = standard_fertility(top)
    for year, (before, after) in enumerate(pairwise(ages)):
        start = _a_year_older(factors, before)
        migrants = np.outer(migration_pattern(after), shocks.migration[year])
        deaths = np.outer(death_rates, shocks.mortality[year] - 1)
        factors = np.exp(migrants - deaths)
        factors *= start
        mothers = fertility * after
        mean_mothers = (mothers @ start + mothers @ factors) / 2
        births = shocks.fertility[year] * ratio(mean_mothers, mothers.sum(), 1.0)
        # The newborn are there for half of the year.
        factors[0] = births * np.exp(migrants[0] / 2)
        yield factors


def _a_year_older(factors: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Each cohort keeps its factor. The open group's is the mean of the two ages that form it."""
    older = np.empty_like(factors)
    older[1:-1] = factors[:-2]
    older[-1] = ratio(people[-2:] @ factors[-2:], people[-2:].sum(), 1.0)
    older[aged(people) <= VANISHING] = 1
    return older


def _standard_death_rates(top: int) -> np.ndarray:
    ages = np.arange(top + 1.0)
    ages[-1] = max(top + INTO_OPEN_GROUP, YOUNGEST_OPEN_RATE)
    return np.minimum(DEATH_RATE_AT_80 * np.exp(RISE_WITH_AGE * (ages - 80)), 1)


def migration_response(ages: np.ndarray) -> Iterator[np.ndarray]:
    """For each year after the jump-off, how much faster than the total each age has grown.

    It is the ratio of the two log changes under a small, steady gain of migrants.
    """
    small_gain = Shocks.of_migration(np.full((len(ages) - 1, 1), 1e-4))
    for people, factors in zip(ages[1:], cohort_factors(ages, small_gain), strict=True):
        change = np.log(factors[:, 0])
        yield ratio(change, ratio(people @ change, people.sum()), 1.0)
