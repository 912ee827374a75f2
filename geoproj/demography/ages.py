"""Age groups, single ages and cohorts. Age is always the last axis.

A cohort is named by the age that it reaches by the end of the year, so cohort 0 is born in it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

Bounds = Sequence[int] | np.ndarray


def split_ages(counts: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Single ages from groups, by a monotone spline through the cumulative counts.

    Each group keeps its total, no cell is negative, and the open group stays as it is.

    >>> split_ages(np.array([50.0, 50.0, 50.0, 900.0]), [0, 5, 10, 15])[:3].round(6).tolist()
    [10.0, 10.0, 10.0]
    """
    bounds = np.asarray(bounds)
    top = bounds[-1]
    if len(bounds) == top + 1:
        return counts.astype(float)
    # The open group bends the curve as if it were spread over its remaining life.
    knots = np.append(bounds, top + max(5.0, 0.6 * (100 - top)))
    cumulative = np.zeros((*counts.shape[:-1], len(knots)))
    np.cumsum(counts, axis=-1, out=cumulative[..., 1:])
    with np.errstate(over="ignore"):
        curve = PchipInterpolator(knots, cumulative, axis=-1)(np.arange(top + 1))
    shape = np.ones_like(curve)
    shape[..., :-1] = np.maximum(np.diff(curve, axis=-1), 0)
    return split_like(counts, bounds, shape)


def split_like(counts: np.ndarray, bounds: Bounds, shape: np.ndarray) -> np.ndarray:
    """Share each group among its ages as `shape` does, or evenly where that is empty."""
    group = group_of(bounds, shape.shape[-1] - 1)
    empty = group_ages(shape, bounds) <= 0
    if empty.any():
        shape = np.where(empty[..., group], 1.0, shape)
    return shape / group_ages(shape, bounds)[..., group] * counts[..., group]


def group_of(bounds: Bounds, top: int) -> np.ndarray:
    """The group of each age from 0 to `top`; -1 below the first."""
    return np.searchsorted(bounds, np.arange(top + 1), side="right") - 1


def group_ages(counts: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Add single ages up into groups, the last of them open.

    >>> group_ages(np.ones(7), [0, 5]).tolist()
    [5.0, 2.0]
    """
    return np.add.reduceat(counts, np.asarray(bounds), axis=-1)


def aged(population: np.ndarray) -> np.ndarray:
    """The stock on 1 January by cohort: none in cohort 0, and the last two ages together.

    >>> aged(np.array([1.0, 2.0, 3.0])).tolist()
    [0.0, 1.0, 5.0]
    """
    start = np.empty(population.shape)
    start[..., 0] = 0
    start[..., 1:] = population[..., :-1]
    start[..., -1] += population[..., -1]
    return start


def women_of(population: np.ndarray) -> np.ndarray:
    """Sex is the axis before age, men first. With no sexes, women are taken as half."""
    return population[..., 1, :] if population.shape[-2] == 2 else population[..., 0, :] / 2


def events_by_cohort(by_age: np.ndarray, lexis: float | np.ndarray = 0.5) -> np.ndarray:
    """Events by age at the event, as events by cohort.

    `lexis` is the share at each age that falls to the younger of its two cohorts.

    >>> events_by_cohort(np.array([4.0, 2.0, 6.0])).tolist()
    [2.0, 3.0, 7.0]
    """
    older = (by_age * (1 - lexis))[..., :-1]
    by_cohort = by_age.astype(float)
    by_cohort[..., :-1] -= older
    by_cohort[..., 1:] += older
    return by_cohort


def events_by_age(by_cohort: np.ndarray, lexis: float | np.ndarray = 0.5) -> np.ndarray:
    """Events by cohort, as events by age at the event.

    `lexis` is the share of each cohort's events that come after its birthday.

    >>> events_by_age(np.array([4.0, 2.0, 6.0])).tolist()
    [5.0, 4.0, 3.0]
    """
    before = (by_cohort * (1 - lexis))[..., 1:]
    by_age = by_cohort.astype(float)
    by_age[..., 1:] -= before
    by_age[..., :-1] += before
    return by_age


def rates_by_cohort(by_age: np.ndarray) -> np.ndarray:
    """A cohort's rate is the mean of its two ages'."""
    by_cohort = by_age.astype(float)
    by_cohort[..., 1:] = (by_age[..., 1:] + by_age[..., :-1]) / 2
    return by_cohort


def between_counts(
    first: np.ndarray, last: np.ndarray, years: int, survivors: np.ndarray
) -> np.ndarray:
    """Every year from one count to another, along cohorts. The year is the new first axis.

    `survivors` is a life table's person-years by age, which gives each cohort's path its bend.
    """
    top = first.shape[-1] - 1
    before, after = first / survivors, last / survivors
    ages, elapsed = np.arange(top + 1), np.arange(years + 1)[:, None]
    then, later = ages - elapsed, ages + years - elapsed
    share = elapsed / years
    # Cohorts born in between, or lost in the open group, take the change of the nearest one seen.
    pairs = max(top - years, 0)
    change = ratio(after[..., years:top], before[..., :pairs], 1.0) if pairs else np.ones(1)
    young, old = (np.clip(change[..., at, None, None], 0.5, 2) for at in (0, -1))
    start, end = before[..., np.clip(then, 0, top)], after[..., np.clip(later, 0, top)]
    start = np.where(then < 0, end / young, start)
    end = np.where(later >= top, start * old, end)
    path = (1 - share) * start + share * end
    unseen = (ages == top) | ((then < 0) & (later >= top))
    path = np.where(unseen, (1 - share) * before[..., None, :] + share * after[..., None, :], path)
    counts = np.moveaxis(path, -2, 0) * survivors
    counts[0], counts[-1] = first, last
    return counts


def ratio(top: np.ndarray | float, bottom: np.ndarray | float, default: float = 0.0) -> np.ndarray:
    """A quotient that is `default` where the divisor is zero."""
    quotient = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), default, dtype=float)
    return np.divide(top, bottom, out=quotient, where=np.abs(bottom) > 1e-200)
