"""How an area's migration differs by age from its level. Arrays are (area, cohort)."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import RogersCastro

# The exposure at which an area's own rate counts half: at one age, and over neighbouring ages.
PROFILE_EXPOSURE, SMOOTH_EXPOSURE, SMOOTHING_AGES = 1000.0, 1500.0, 3.0
# In the typical profile, an area counts half at this exposure, and no profile as so many areas.
TYPICAL_EXPOSURE, PRIOR_AREAS = 100.0, 20.0
# The share of an unusual cohort's excess that moves replace in a year, over all ages.
REPLACEMENT = 0.025


def age_profiles(
    rates: np.ndarray, people: np.ndarray, exposure: np.ndarray, *, single_ages: bool
) -> np.ndarray:
    """The profile typical of an area's size, plus as much of its own as its exposure bears.

    Ages that were split from groups have no detail of their own, so they keep only the smooth part.
    """
    rates = _centred(rates, people)
    typical = _typical(rates, np.log1p(people.sum(axis=1))[:, None], exposure)
    own = rates - typical
    sums, near = gaussian_filter1d([own * exposure, exposure], SMOOTHING_AGES, mode="constant")
    smooth = sums / (near + SMOOTH_EXPOSURE)
    sharp = (own - smooth) * exposure / (exposure + PROFILE_EXPOSURE) if single_ages else 0
    return _centred(typical + smooth + sharp, people)


def _centred(rates: np.ndarray, people: np.ndarray) -> np.ndarray:
    return rates - ratio((rates * people).sum(axis=1), people.sum(axis=1))[:, None]


def _typical(rates: np.ndarray, size: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """A ridge regression of each age's rate on the areas' log size."""
    weight = exposure / (exposure + TYPICAL_EXPOSURE)
    size = size - ratio((weight * size).sum(axis=0), weight.sum(axis=0), float(size.mean()))
    mean, slope = (
        (weight * x * rates).sum(axis=0) / ((weight * x**2).sum(axis=0) + PRIOR_AREAS)
        for x in (1, size)
    )
    return mean + slope * size


def structure_of(cohorts: np.ndarray) -> np.ndarray:
    """Each cohort's share of its area, over its share of the parent."""
    return ratio(
        cohorts * cohorts.sum(), cohorts.sum(axis=1, keepdims=True) * cohorts.sum(axis=0), 1.0
    )


def towards_usual(cohorts: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The net rate that draws each cohort back to its area's usual structure.

    Leavers are a share of the cohort, and arrivals are not: so a cohort that is unusually large
    loses more than it gains, and most at the ages that move most.
    """
    now = structure_of(cohorts)
    return REPLACEMENT * _mobility(cohorts.shape[1]) * 2 * ratio(usual - now, usual + now)


@cache
def _mobility(ages: int) -> np.ndarray:
    """Each age's usual rate of moving, over the mean of those below 85."""
    schedule = RogersCastro()
    return np.asarray(schedule(np.arange(float(ages))) / schedule(np.arange(85.0)).mean())
