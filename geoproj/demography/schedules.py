"""Model age schedules of fertility and migration, and the smoothing that rates share."""

from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares
from scipy.special import betainc

from geoproj.demography.ages import Bounds, group_ages, rates_by_cohort, ratio, split_ages

# Exact ages. By convention, women bear children from their 15th birthday to their 50th.
FIRST_FERTILE = 15
PAST_FERTILE = 50
# The age at birth where no rates are given, as in southern Europe today: years, and years squared.
USUAL_MEAN_AGE = 31.5
USUAL_VARIANCE = 30.0

# Moves per person and year at about the peak of the default Rogers-Castro schedule. Rates are
# scaled to it before a fit, so that the defaults are a good start at any level.
USUAL_PEAK = 0.035
# The range of each parameter in a fit, wide enough for any schedule that has a young adults' peak.
PARAMETER_RANGES = {
    "a1": (0, 1),
    "alpha1": (0.01, 1),
    "a2": (0, 1),
    "alpha2": (0.01, 1),
    "mu2": (10, 45),
    "lambda2": (0.03, 2),
    "c": (0, 1),
}
# exp(-exp(50)) is already zero, and a larger exponent could overflow.
LARGEST_EXPONENT = 50


def beta_curve(
    total: np.ndarray | float, mean_age: np.ndarray | float, variance: np.ndarray | float, top: int
) -> np.ndarray:
    """Return fertility by single age: a beta density on 15 to 50 with these moments."""
    span = PAST_FERTILE - FIRST_FERTILE
    unit_mean = (np.asarray(mean_age)[..., None] - FIRST_FERTILE) / span
    unit_variance = np.asarray(variance)[..., None] / span**2
    concentration = unit_mean * (1 - unit_mean) / unit_variance - 1
    alpha = unit_mean * concentration
    beta = (1 - unit_mean) * concentration
    birthdays = np.clip((np.arange(top + 2) - FIRST_FERTILE) / span, 0, 1)
    shares = np.diff(betainc(alpha, beta, birthdays))
    return np.asarray(total)[..., None] * shares


class Moments(NamedTuple):
    """The sum of a schedule of rates, and the mean and the variance of its ages."""

    total: np.ndarray
    mean_age: np.ndarray
    variance: np.ndarray


def moments(rates: np.ndarray) -> Moments:
    """Summarise rates by single age, taking each event at the middle of its year of age."""
    ages = np.arange(rates.shape[-1]) + 0.5
    total = rates.sum(axis=-1)
    mean_age = ratio(rates @ ages, total)
    variance = ratio(rates @ ages**2, total) - mean_age**2
    return Moments(total, mean_age, variance)


def standard_fertility(top: int) -> np.ndarray:
    """Return the usual fertility by cohort, adding up to one child."""
    return rates_by_cohort(beta_curve(1.0, USUAL_MEAN_AGE, USUAL_VARIANCE, top))


def single_age_fertility(rates: np.ndarray, bounds: Bounds, top: int) -> np.ndarray:
    """Split rates into single ages to `top`. The last group is as wide as the one before it."""
    bounds = np.asarray(bounds)
    last_width = bounds[-1] - bounds[-2] if len(bounds) > 1 else PAST_FERTILE - bounds[0]
    edges = np.append(bounds, bounds[-1] + last_width)
    children = rates * np.diff(edges)
    # Empty groups on either side bring the curve down to zero.
    empty_group = np.zeros_like(children[..., :1])
    children = np.concatenate([children, empty_group], axis=-1)
    if edges[0] > 0:
        edges = np.append(0, edges)
        children = np.concatenate([empty_group, children], axis=-1)
    return resized(split_ages(children, edges), top)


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

    Parameters
    ----------
    a1 : float
        The height of the children's curve at birth, in moves per person and year.
    alpha1 : float
        How fast the children's curve falls, per year of age.
    a2 : float
        The height of the young adults' curve, in moves per person and year.
    alpha2 : float
        How fast the young adults' curve falls after its peak, per year of age.
    mu2 : float
        The age that places the young adults' curve. The peak comes a few years later.
    lambda2 : float
        How fast the young adults' curve rises, per year of age.
    c : float
        The rate that all ages share.

    References
    ----------
    Rogers and Castro (1981), *Model Migration Schedules*, IIASA, RR-81-30.

    Examples
    --------
    >>> int(RogersCastro().calendar(100).argmax())
    29
    """

    a1: float = 0.02
    alpha1: float = 0.1
    a2: float = 0.06
    alpha2: float = 0.1
    mu2: float = 25.0
    lambda2: float = 0.25
    c: float = 0.004

    def __call__(self, ages: np.ndarray) -> np.ndarray:
        """Evaluate the schedule.

        Parameters
        ----------
        ages : numpy.ndarray
            Exact ages, in years.

        Returns
        -------
        numpy.ndarray
            Moves per person and year at each age.

        Examples
        --------
        >>> RogersCastro()(np.array([0.0])).round(3).tolist()
        [0.024]
        """
        children = self.a1 * np.exp(-self.alpha1 * ages)
        years_past = ages - self.mu2
        rise = np.exp(np.minimum(-self.lambda2 * years_past, LARGEST_EXPONENT))
        young_adults = self.a2 * np.exp(-self.alpha2 * years_past - rise)
        return children + young_adults + self.c

    def calendar(self, top: int) -> np.ndarray:
        """Return the schedule by cohort, scaled to add up to 1.

        Parameters
        ----------
        top : int
            The open age.

        Returns
        -------
        numpy.ndarray
            A share for each age reached by the end of the year, from 0 to `top`. The newborn are
            exposed for half a year.

        Examples
        --------
        >>> round(float(RogersCastro().calendar(100).sum()), 6)
        1.0
        """
        rates = self(np.arange(top + 1.0))
        rates[0] /= 2
        return rates / rates.sum()

    @classmethod
    def fit(cls, ages: np.ndarray, rates: np.ndarray) -> "RogersCastro":
        """Fit the seven parameters by least squares.

        Parameters
        ----------
        ages : numpy.ndarray
            Exact ages, such as the middles of age groups.
        rates : numpy.ndarray
            The observed moves per person and year at those ages.

        Returns
        -------
        RogersCastro
            The schedule nearest to the rates.

        Examples
        --------
        >>> ages = np.arange(2.5, 90, 5)
        >>> round(RogersCastro.fit(ages, RogersCastro(mu2=21)(ages)).mu2, 1)
        21.0
        """
        ages = np.asarray(ages, dtype=float)
        scale = float(np.max(rates)) / USUAL_PEAK
        scaled_rates = np.asarray(rates) / scale
        defaults = astuple(cls())
        lower, upper = zip(*PARAMETER_RANGES.values(), strict=True)
        solution = least_squares(
            lambda parameters: cls(*parameters)(ages) - scaled_rates,
            defaults,
            bounds=(lower, upper),
            x_scale=defaults,
            gtol=1e-14,  # The rates are so small that the default would stop too soon.
        )
        fitted = cls(*map(float, solution.x))
        return replace(fitted, a1=fitted.a1 * scale, a2=fitted.a2 * scale, c=fitted.c * scale)


def moving_average(values: np.ndarray, terms: int = 5, times: int = 1) -> np.ndarray:
    """Smooth along the last axis. Mirroring at the ends keeps the sum."""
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
    """Interpolate between the known years, the first axis, and hold the values beyond them."""
    weights = np.array([np.interp(years, known, row) for row in np.eye(len(known))])
    return np.tensordot(weights, values, axes=(0, 0))
