"""Read fertility and life expectancy from one year's events by cohort, which is the last axis."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.step import HIGHEST_LOSS


def fertility_measures(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return total fertility, and the mean age at childbearing.

    Women who reach an age during the year are on average exactly that old when they give birth.

    >>> total, mean_age = fertility_measures(np.array([0, 0, 0.25, 0.75]))
    >>> float(total), float(mean_age)
    (1.0, 2.75)
    """
    total = rates.sum(axis=-1)
    return total, ratio((rates * np.arange(rates.shape[-1])).sum(axis=-1), total, np.nan)


def years_lived(mortality: np.ndarray) -> np.ndarray:
    """Return the life table's `Lx`, from death rates on each cohort's mean stock.

    This undoes `cohort_mortality`, so a table that was made to meet a target gives it back. If
    nobody dies in the open group, its years are unknown.

    >>> years_lived(np.array([0, 0, 2 / 3])).round(6).tolist()
    [1.0, 1.0, 1.0]
    """
    rates = np.clip(mortality, 0, HIGHEST_LOSS)
    surviving = (2 - rates) / (2 + rates)
    lived = np.cumprod(surviving, axis=-1)
    # The same share of the open group survives every year, which makes a geometric series.
    lived[..., -1] = ratio(lived[..., -1], 1 - surviving[..., -1], np.nan)
    return lived


def expectancy_at(lived: np.ndarray, age: int) -> np.ndarray:
    """Return the years of life left at an exact age below the open group's, from `Lx`."""
    survivors = 1.0 if age == 0 else (lived[..., age - 1] + lived[..., age]) / 2
    return ratio(lived[..., age:].sum(axis=-1), survivors, np.nan)


def median_age(by_age: np.ndarray) -> np.ndarray:
    """Return the exact age that halves a population. In the open group, it is unknown.

    >>> float(median_age(np.array([10.0, 40.0, 10.0])))
    1.5
    """
    up_to = np.cumsum(by_age, axis=-1)
    half = up_to[..., -1:] / 2
    age = (up_to < half).sum(axis=-1, keepdims=True)
    of_that_age = np.take_along_axis(by_age, age, axis=-1)
    younger = np.take_along_axis(up_to, age, axis=-1) - of_that_age
    median = age + ratio(half - younger, of_that_age, np.nan)
    return np.where(age < by_age.shape[-1] - 1, median, np.nan)[..., 0]
