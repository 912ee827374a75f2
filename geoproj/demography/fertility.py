"""Future fertility by single age: a nation's from a beta curve, and its areas' against it."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import (
    FIRST_FERTILE,
    PAST_FERTILE,
    beta_curve,
    moments,
    moving_average,
)
from geoproj.demography.trends import Targets, on_log_time, through_targets
from geoproj.errors import StudyError

TREND_YEARS, LEVEL_YEARS = 10, 3
# Where a model rate is nearly zero, its growth says nothing of the observed one.
LEAST_RATE, LARGEST_GROWTH = 1e-5, 20.0


def by_beta_curve(
    last_year: int, last: np.ndarray, total: Targets, mean_age: Targets, years: np.ndarray
) -> np.ndarray:
    """(year, age): the last rates, grown as a beta curve on its way to the targets does."""
    top, (children, mean, variance) = len(last) - 1, (float(x) for x in moments(last))
    if children <= 0:
        raise StudyError(
            f"The fertility rates of {last_year} are all zero, so no target can be met from them."
        )
    wanted, shapes = (
        through_targets(last_year, mean, mean_age, years),
        np.tile(last / children, (len(years), 1)),
    )
    if mean_age:
        base, aimed = beta_curve(1.0, mean, variance, top), wanted.copy()
        for _ in range(40):
            if ((aimed - FIRST_FERTILE) * (PAST_FERTILE - aimed) <= 1.05 * variance).any():
                raise StudyError(
                    "The target mean age at birth "
                    f"({max(mean_age.values(), key=lambda age: abs(age - mean)):g}) cannot be met "
                    f"from {mean:.1f} with the observed spread of ages. Choose a nearer one."
                )
            shapes = last * _growth(beta_curve(1.0, aimed, variance, top), base)
            # The observed curve is no beta, so the beta's mean is steered until theirs is right.
            aimed += wanted - moments(shapes)[1]
    return _with_total(shapes, through_targets(last_year, children, total, years))


def _growth(later: np.ndarray, base: np.ndarray) -> np.ndarray:
    return np.minimum((later + LEAST_RATE) / (base + LEAST_RATE), LARGEST_GROWTH)


def _with_total(rates: np.ndarray, total: np.ndarray) -> np.ndarray:
    return rates * ratio(total, rates.sum(axis=-1))[..., None]


def _cumulative(rates: np.ndarray) -> np.ndarray:
    """The share of children had by the end of each age."""
    return np.clip(
        ratio(np.cumsum(rates, axis=-1), rates.sum(axis=-1, keepdims=True)), 1e-12, 1 - 1e-12
    )


def _median_and_range(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    reached = _cumulative(rates)
    shares = np.diff(reached, axis=-1, prepend=0)
    low, median, high = (
        np.clip(
            ratio(q - reached + shares, shares, 0) + ((shares <= 1e-200) & (reached < q)), 0, 1
        ).sum(axis=-1)
        for q in (0.25, 0.5, 0.75)
    )
    return median, np.maximum(high - low, 1)


def _gompertz(standard: np.ndarray, shift: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """(year, area, age): the standard with its median moved, and its quartiles spread."""
    gompits = -np.log(-np.log(_cumulative(standard)))
    ends = np.arange(standard.shape[-1]) + 1
    medians = _median_and_range(standard)[0][:, None] + shift
    at_median = np.array(
        [np.interp(ages, ends, row) for ages, row in zip(medians, gompits, strict=True)]
    )
    related = -np.log(np.log(2)) + (gompits[:, None] - at_median[..., None]) / spread[..., None]
    return moving_average(np.diff(np.exp(-np.exp(-related)), axis=-1, prepend=0))


def by_gompertz(
    known: np.ndarray, areas: np.ndarray, whole: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """The Brass-Gompertz relational model (Zeng et al. 2000). `areas` is (known year, area, age).

    Each area's median and interquartile range, against the whole's, follow their trend on log time.
    The model's growth is applied to the area's last observed rates.
    """
    known, areas, whole = known[-TREND_YEARS:], areas[-TREND_YEARS:], whole[-TREND_YEARS:]
    (median, width), (their_median, their_width) = (
        _median_and_range(areas),
        _median_and_range(whole[:, None]),
    )
    when, standard = np.append(known[-1], years), np.concatenate([whole[-1:], future])
    spread = np.exp(on_log_time(known, np.log(width / their_width), when))
    model = _gompertz(standard, on_log_time(known, median - their_median, when), spread)
    level = ratio(areas[-LEVEL_YEARS:].sum(axis=(0, 2)), whole[-LEVEL_YEARS:].sum())
    return _with_total(
        areas[-1] * _growth(model[1:], model[0]), future.sum(axis=-1)[:, None] * level
    )


def by_age_ratios(areas: np.ndarray, whole: np.ndarray, future: np.ndarray) -> np.ndarray:
    """Each age keeps its recent ratio to the whole's rate."""
    return future[:, None] * ratio(
        areas[-LEVEL_YEARS:].sum(axis=0), whole[-LEVEL_YEARS:].sum(axis=0), 1.0
    )


def by_level_trend(
    known: np.ndarray, levels: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """`levels` is (known year, area): total fertility over the whole's, which follows log time."""
    return (
        future[:, None]
        * np.maximum(on_log_time(known[-TREND_YEARS:], levels[-TREND_YEARS:], years), 0.1)[
            ..., None
        ]
    )
