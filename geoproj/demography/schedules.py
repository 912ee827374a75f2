"""Model age schedules of fertility and migration, and the smoothing that rates share."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares
from scipy.special import betainc

from geoproj.demography.ages import Bounds, group_ages, rates_by_cohort, ratio, split_ages

FIRST_FERTILE, PAST_FERTILE = 15, 50
USUAL_MEAN_AGE, USUAL_VARIANCE = 31.5, 30.0


def beta_curve(
    total: np.ndarray | float, mean_age: np.ndarray | float, variance: np.ndarray | float, top: int
) -> np.ndarray:
    """Fertility by single age: a beta density on 15 to 50, with this sum, mean and variance."""
    span = PAST_FERTILE - FIRST_FERTILE
    mean = (np.asarray(mean_age)[..., None] - FIRST_FERTILE) / span
    size = mean * (1 - mean) / (np.asarray(variance)[..., None] / span**2) - 1
    edges = np.clip((np.arange(top + 2) - FIRST_FERTILE) / span, 0, 1)
    return np.asarray(total)[..., None] * np.diff(betainc(mean * size, (1 - mean) * size, edges))


def moments(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sum, mean age and variance of rates by single age."""
    ages, total = np.arange(rates.shape[-1]) + 0.5, rates.sum(axis=-1)
    mean = ratio(rates @ ages, total)
    return total, mean, ratio(rates @ ages**2, total) - mean**2


def standard_fertility(top: int) -> np.ndarray:
    """By cohort, adding up to one child."""
    return rates_by_cohort(beta_curve(1.0, USUAL_MEAN_AGE, USUAL_VARIANCE, top))


def single_age_fertility(rates: np.ndarray, bounds: Bounds, top: int) -> np.ndarray:
    """Rates by single age from 0 to `top`. The last group is as wide as the one before it."""
    bounds = np.asarray(bounds)
    last = bounds[-1] - bounds[-2] if len(bounds) > 1 else PAST_FERTILE - bounds[0]
    edges = np.append(bounds, bounds[-1] + last)
    children = rates * np.diff(edges)
    if edges[0] > 0:
        edges = np.append(0, edges)
        children = np.concatenate([np.zeros_like(children[..., :1]), children], axis=-1)
    single = split_ages(
        np.concatenate([children, np.zeros_like(children[..., :1])], axis=-1), edges
    )
    return resized(single, top)


def resized(counts: np.ndarray, top: int) -> np.ndarray:
    """Single ages up to `top`: older ones are added to it, and absent ones are zero."""
    if counts.shape[-1] > top:
        return group_ages(counts, np.arange(top + 1))
    return np.pad(counts, [(0, 0)] * (counts.ndim - 1) + [(0, top + 1 - counts.shape[-1])])


@dataclass(frozen=True)
class RogersCastro:
    """The seven-parameter migration schedule of Rogers and Castro (1981).

    m(x) = a1 exp(-alpha1 x) + a2 exp(-alpha2 (x - mu2) - exp(-lambda2 (x - mu2))) + c

    The defaults peak at 29, as moves do where people leave home late. `RogersCastro(mu2=20,
    lambda2=0.4, c=0.003)` is the authors' standard, which peaks at 23.
    """

    a1: float = 0.02
    alpha1: float = 0.1
    a2: float = 0.06
    alpha2: float = 0.1
    mu2: float = 25.0
    lambda2: float = 0.25
    c: float = 0.004

    def __call__(self, ages: np.ndarray) -> np.ndarray:
        since = ages - self.mu2
        rise = np.exp(np.minimum(-self.lambda2 * since, 50))
        labour = self.a2 * np.exp(-self.alpha2 * since - rise)
        return self.a1 * np.exp(-self.alpha1 * ages) + labour + self.c

    def calendar(self, top: int) -> np.ndarray:
        """By cohort, adding up to 1. The newborn are exposed for half a year."""
        rates = self(np.arange(top + 1.0))
        rates[0] /= 2
        return rates / rates.sum()

    @classmethod
    def fit(cls, ages: np.ndarray, rates: np.ndarray) -> "RogersCastro":
        """Least squares on rates at exact ages, such as the middles of age groups."""
        ages, scale = np.asarray(ages, dtype=float), float(np.max(rates)) / 0.035
        lower, upper = [0, 0.01, 0, 0.01, 10, 0.03, 0], [1, 1, 1, 1, 45, 2, 1]
        found = least_squares(
            lambda point: cls(*point)(ages) - np.asarray(rates) / scale,
            astuple(cls()),
            bounds=(lower, upper),
            x_scale=astuple(cls()),
            gtol=1e-14,
        ).x
        return cls(*map(float, found * [scale, 1, scale, 1, 1, 1, scale]))


def moving_average(values: np.ndarray, terms: int = 5, times: int = 1) -> np.ndarray:
    """Along the last axis. Mirroring at the ends keeps the sum."""
    for _ in range(times):
        values = uniform_filter1d(values.astype(float), terms, axis=-1, mode="reflect")
    return values


def line_through(x: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Each cell's least-squares line on `x`, the first axis, evaluated `at` other points.

    >>> line_through(np.array([0, 1]), np.array([[1.0], [3.0]]), np.array([2])).tolist()
    [[5.0]]
    """
    centred = x - x.mean()
    slope = ratio(np.tensordot(centred, values, axes=1), float(centred @ centred))
    return values.mean(axis=0) + np.multiply.outer(at - x.mean(), slope)


def over_years(known: np.ndarray, values: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Linear between the known years, the first axis, and flat beyond them."""
    weights = np.array([np.interp(years, known, row) for row in np.eye(len(known))])
    return np.tensordot(weights, values, axes=(0, 0))
