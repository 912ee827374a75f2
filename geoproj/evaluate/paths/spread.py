"""How far an area strays from its share of the parent, as standard deviations of logs."""

import numpy as np

from geoproj.constants.paths import PathConstants
from geoproj.demography.ages import ratio

# People. The level's spread is stated at this size.
USUAL_SIZE = 10_000
# People. They are added to every size, so that an empty area has a finite spread.
FEW_PEOPLE = 5
# The drift of an age structure grows as the horizon to this power: between a walk and a trend.
DRIFT_POWER = 0.85


def level_spread(people: np.ndarray, constants: PathConstants) -> np.ndarray:
    """The spread of the persistent error in an area's yearly growth."""
    return constants.area_level * ((people + FEW_PEOPLE) / USUAL_SIZE) ** -constants.size_power


def chance_spread(people: np.ndarray, constants: PathConstants) -> np.ndarray:
    """The spread of the error in one year's growth that is new each year."""
    return np.asarray(constants.area_chance / np.sqrt(people + FEW_PEOPLE))


def variance_of_sum(persistence: float, horizons: np.ndarray) -> np.ndarray:
    """The variance of the sum of so many terms of a stationary autoregression of variance 1.

    >>> variance_of_sum(0.5, np.array([1, 2])).tolist()
    [1.0, 3.0]
    """
    fading = 2 * persistence * (1 - persistence**horizons) / (1 - persistence) ** 2
    return np.asarray(horizons * (1 + persistence) / (1 - persistence) - fading)


def total_spread(people: np.ndarray, horizons: np.ndarray, constants: PathConstants) -> np.ndarray:
    """The spread that level and chance add up to, by (area, horizon)."""
    summed_levels = variance_of_sum(constants.area_persistence, horizons)
    variance = np.outer(level_spread(people, constants) ** 2, summed_levels)
    variance += np.outer(chance_spread(people, constants) ** 2, horizons)
    return np.asarray(np.sqrt(variance))


def age_spread(
    broad_ages: np.ndarray, horizon: int | np.ndarray, constants: PathConstants
) -> np.ndarray:
    """The spread of each of the broad ages, which are on the last axis, apart from the total."""
    drift = np.asarray(constants.age_drift) * horizon**DRIFT_POWER
    chance = constants.age_chance**2 * horizon / (broad_ages + FEW_PEOPLE)
    return np.asarray(np.sqrt(drift**2 + chance))


def within_whole(spread: np.ndarray, people: np.ndarray, axis: int) -> np.ndarray:
    """The spread of independent parts, once they are scaled to a fixed sum along this axis."""
    shares = ratio(people, people.sum(axis=axis, keepdims=True))
    of_whole = ((shares * spread) ** 2).sum(axis=axis, keepdims=True)
    return np.asarray(np.sqrt(np.maximum(spread**2 * (1 - 2 * shares) + of_whole, 0)))
