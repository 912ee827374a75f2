"""Age groups, single ages and cohorts. Age is always the last axis.

A cohort is named by the age that it reaches by the end of the year, so cohort 0 is born in it.
"""

from collections.abc import Sequence

import numpy as np

# The lowest age of each group. The last group is open.
Bounds = Sequence[int] | np.ndarray

# A divisor this small is taken as zero, since dividing by it could overflow.
VANISHING = 1e-200
# Years. An open group lives for about this share of the time to age 100, and never for less than
# an ordinary group is wide.
FULL_LIFE = 100
OPEN_GROUP_SHARE = 0.6
LEAST_OPEN_WIDTH = 5.0
# A cohort borrows another's change between two counts only as far as halving or doubling, because
# a small cohort's change can be anything.
BORROWED_CHANGE = (0.5, 2.0)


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
    from scipy.interpolate import PchipInterpolator

    # The open group bends the curve as if it were spread over its remaining life.
    open_width = max(LEAST_OPEN_WIDTH, OPEN_GROUP_SHARE * (FULL_LIFE - top))
    knots = np.append(bounds, top + open_width)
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
    sums = group_ages(shape, bounds)
    empty = sums <= 0
    if empty.any():
        shape = np.where(empty.take(group, axis=-1), 1.0, shape)
        sums = np.where(empty, group_ages(np.ones(len(group)), bounds), sums)
    return shape / sums.take(group, axis=-1) * np.take(counts, group, axis=-1)


def group_of(bounds: Bounds, top: int) -> np.ndarray:
    """Return the group of each age from 0 to `top`. Ages below the first group get -1."""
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
    """Return the women of a population whose last axes are sex, men first, and age.

    If the population has no sexes, half of it is taken to be women.
    """
    has_sexes = population.shape[-2] == 2
    return population[..., 1, :] if has_sexes else population[..., 0, :] / 2


def events_by_cohort(by_age: np.ndarray, lexis: float | np.ndarray = 0.5) -> np.ndarray:
    """Turn events by age at the event into events by cohort.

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
    """Turn events by cohort into events by age at the event.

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
    """Give each cohort the mean rate of the two ages that it passes through in a year."""
    by_cohort = by_age.astype(float)
    by_cohort[..., 1:] = (by_age[..., 1:] + by_age[..., :-1]) / 2
    return by_cohort


def between_counts(
    first: np.ndarray, last: np.ndarray, years: int, survivors: np.ndarray
) -> np.ndarray:
    """Fill in every year from one count to another, along cohorts.

    The year is the new first axis. `survivors` is a life table's person-years by age. Counts are
    divided by it, so that what is interpolated is each cohort's size had nobody died.
    """
    top = first.shape[-1] - 1
    before = first / survivors
    after = last / survivors

    ages = np.arange(top + 1)
    elapsed = np.arange(years + 1)[:, None]
    age_at_first = ages - elapsed
    age_at_last = age_at_first + years
    born_between = age_at_first < 0
    ends_in_open_group = age_at_last >= top

    # A cohort that only one count shows takes the change of the nearest cohort that both show.
    youngest_change, oldest_change = _change_of_outer_cohorts(before, after, years)
    start = before[..., np.clip(age_at_first, 0, top)]
    end = after[..., np.clip(age_at_last, 0, top)]
    start = np.where(born_between, end / youngest_change, start)
    end = np.where(ends_in_open_group, start * oldest_change, end)

    progress = elapsed / years
    along_cohort = (1 - progress) * start + progress * end
    along_age = (1 - progress) * before[..., None, :] + progress * after[..., None, :]
    has_no_cohort = (ages == top) | (born_between & ends_in_open_group)
    path = np.where(has_no_cohort, along_age, along_cohort)

    counts = np.moveaxis(path, -2, 0) * survivors
    counts[0] = first
    counts[-1] = last
    return counts


def _change_of_outer_cohorts(
    before: np.ndarray, after: np.ndarray, years: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the growth factors of the youngest and the oldest cohort that both counts show."""
    top = before.shape[-1] - 1
    cohorts_in_both = top - years
    if cohorts_in_both > 0:
        change = ratio(after[..., years:top], before[..., :cohorts_in_both], 1.0)
    else:
        change = np.ones(1)
    change = np.clip(change, *BORROWED_CHANGE)
    return change[..., 0, None, None], change[..., -1, None, None]


def ratio(top: np.ndarray | float, bottom: np.ndarray | float, default: float = 0.0) -> np.ndarray:
    """Divide, and give `default` where the divisor is zero."""
    divides = np.abs(np.asarray(bottom)) > VANISHING
    if divides.all():
        # The usual case, and several times quicker than a division with exceptions.
        return np.asarray(np.divide(top, bottom, order="C"), dtype=float)
    quotient = np.full(np.broadcast(top, bottom).shape, default, dtype=float)
    return np.divide(top, bottom, out=quotient, where=divides)
