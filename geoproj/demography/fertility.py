"""Future fertility by single age: a nation's from a beta curve, and its areas' against it."""

import numpy as np

from geoproj.demography.ages import VANISHING, group_ages, group_of, ratio
from geoproj.demography.schedules import (
    FIRST_FERTILE,
    PAST_FERTILE,
    beta_curve,
    moments,
    moving_average,
)
from geoproj.demography.trends import Targets, on_log_time, through_targets
from geoproj.errors import StudyError
from geoproj.messages import Message

# The last years observed that give an area its trend, and its level, as in ICANE (2019).
TREND_YEARS = 10
LEVEL_YEARS = 3
# The lower bounds of the mothers' ages that each have a trend. Single ages have too few births.
TREND_AGES = (0, 20, 25, 30, 35, 40)
# Where a model rate is nearly zero, its growth says nothing of the observed one. So this many
# births per woman are added to it, and its growth factor is capped.
LEAST_RATE = 1e-5
LARGEST_GROWTH = 20.0
# Rounds in which the beta curve's mean age is steered. Each closes most of the gap that is left.
STEERING_ROUNDS = 40
# A beta curve exists only while its variance is below (mean - 15)(50 - mean). This factor keeps
# clear of that limit, where the curve piles up at its two ends.
VARIANCE_MARGIN = 1.05
# A cumulative share stays this far from 0 and 1, whose gompits are infinite.
LEAST_SHARE = 1e-12
# The gompit, -ln(-ln(share)), of a half.
MEDIAN_GOMPIT = -np.log(np.log(2))
# Years. Rates by single age cannot show a narrower interquartile range.
NARROWEST_RANGE = 1
# However steep its trend, an area keeps this share of the whole's fertility.
LOWEST_LEVEL = 0.1


def by_beta_curve(
    last_year: int, last: np.ndarray, total: Targets, mean_age: Targets, years: np.ndarray
) -> np.ndarray:
    """Grow the last rates as a beta curve does on its way to the targets, by (year, age)."""
    children = float(last.sum())
    if children <= 0:
        raise StudyError(
            Message(
                "The fertility rates of {last_year} are all zero, so no target can be met from "
                "them.",
                last_year=last_year,
            )
        )
    if mean_age:
        shapes = _with_mean_age(last_year, last, mean_age, years)
    else:
        shapes = np.tile(last / children, (len(years), 1))
    return _with_total(shapes, through_targets(last_year, children, total, years))


def _with_mean_age(
    last_year: int, last: np.ndarray, targets: Targets, years: np.ndarray
) -> np.ndarray:
    """Reshape the last rates so that their mean age goes through the targets, at any level."""
    top = len(last) - 1
    observed = moments(last)
    mean_age = float(observed.mean_age)
    variance = float(observed.variance)
    wanted = through_targets(last_year, mean_age, targets, years)
    base_curve = beta_curve(1.0, mean_age, variance, top)

    # The observed curve is no beta, so the beta's mean is steered until that of the rates is right.
    beta_mean = wanted.copy()
    for _ in range(STEERING_ROUNDS):
        largest_variance = (beta_mean - FIRST_FERTILE) * (PAST_FERTILE - beta_mean)
        if (largest_variance <= VARIANCE_MARGIN * variance).any():
            farthest = max(targets.values(), key=lambda age: abs(age - mean_age))
            raise StudyError(
                Message(
                    "The target mean age at birth ({farthest:.6g}) cannot be met from "
                    "{mean_age:.1f} with the observed spread of ages. Choose a nearer one.",
                    farthest=farthest,
                    mean_age=mean_age,
                )
            )
        shapes = last * _growth(beta_curve(1.0, beta_mean, variance, top), base_curve)
        beta_mean += wanted - moments(shapes).mean_age
    return shapes


def _growth(later: np.ndarray, base: np.ndarray) -> np.ndarray:
    return np.minimum((later + LEAST_RATE) / (base + LEAST_RATE), LARGEST_GROWTH)


def _with_total(rates: np.ndarray, total: np.ndarray) -> np.ndarray:
    return rates * ratio(total, rates.sum(axis=-1))[..., None]


def _cumulative(rates: np.ndarray) -> np.ndarray:
    """Return the share of children had by the end of each age."""
    shares = ratio(np.cumsum(rates, axis=-1), rates.sum(axis=-1, keepdims=True))
    return np.clip(shares, LEAST_SHARE, 1 - LEAST_SHARE)


def _quantile_age(rates: np.ndarray, quantile: float) -> np.ndarray:
    """Return the exact age by which this share of the children is born.

    It is the sum, over all ages, of the part of each year that passes before that point.
    """
    by_end = _cumulative(rates)
    during = np.diff(by_end, axis=-1, prepend=0)
    part_passed = ratio(quantile - by_end + during, during)
    passed_without_births = (during <= VANISHING) & (by_end < quantile)
    return np.clip(part_passed + passed_without_births, 0, 1).sum(axis=-1)


def _median_age(rates: np.ndarray) -> np.ndarray:
    return _quantile_age(rates, 0.5)


def _interquartile_range(rates: np.ndarray) -> np.ndarray:
    return np.maximum(_quantile_age(rates, 0.75) - _quantile_age(rates, 0.25), NARROWEST_RANGE)


def _gompertz(standard: np.ndarray, shift: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Move the standard's median by `shift` years, and widen its quartiles `spread` times.

    `standard` is (year, age), the two parameters are (year, area), and the result has all three.
    """
    gompits = -np.log(-np.log(_cumulative(standard)))
    birthdays = np.arange(standard.shape[-1]) + 1
    medians = _median_age(standard)[:, None] + shift
    at_median = np.array(
        [np.interp(ages, birthdays, row) for ages, row in zip(medians, gompits, strict=True)]
    )
    area_gompits = MEDIAN_GOMPIT + (gompits[:, None] - at_median[..., None]) / spread[..., None]
    cumulative = np.exp(-np.exp(-area_gompits))
    return moving_average(np.diff(cumulative, axis=-1, prepend=0))


def by_gompertz(
    known: np.ndarray, areas: np.ndarray, whole: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Project the areas' rates by the Brass-Gompertz relational model (Zeng et al. 2000).

    `areas` is (known year, area, age). `whole` and `future` are the whole's rates by age in the
    `known` years and in the projected `years`. Each area's median and interquartile range, against
    the whole's, follow their trend on log time. The model's growth is applied to the area's last
    observed rates.
    """
    known = known[-TREND_YEARS:]
    areas = areas[-TREND_YEARS:]
    whole = whole[-TREND_YEARS:]
    median_gap = _median_age(areas) - _median_age(whole[:, None])
    range_ratio = _interquartile_range(areas) / _interquartile_range(whole[:, None])

    # The model starts in the last year observed, which its growth is measured from.
    model_years = np.append(known[-1], years)
    standard = np.concatenate([whole[-1:], future])
    shift = on_log_time(known, median_gap, model_years)
    spread = np.exp(on_log_time(known, np.log(range_ratio), model_years))
    model = _gompertz(standard, shift, spread)
    shapes = areas[-1] * _growth(model[1:], model[0])

    level = ratio(areas[-LEVEL_YEARS:].sum(axis=(0, 2)), whole[-LEVEL_YEARS:].sum())
    return _with_total(shapes, future.sum(axis=-1)[:, None] * level)


def by_age_ratios(areas: np.ndarray, whole: np.ndarray, future: np.ndarray) -> np.ndarray:
    """Project the areas' rates so that each age keeps its recent ratio to the whole's rate."""
    ratios = ratio(areas[-LEVEL_YEARS:].sum(axis=0), whole[-LEVEL_YEARS:].sum(axis=0), 1.0)
    return future[:, None] * ratios


def by_age_trends(
    known: np.ndarray, areas: np.ndarray, whole: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Project the areas' rates so that each age group's ratio to the whole's follows log time.

    `areas` is (known year, area, age). `whole` and `future` are (year, age).
    """
    top = whole.shape[-1] - 1
    bounds = np.array([age for age in TREND_AGES if age <= top])
    ratios = ratio(group_ages(areas, bounds), group_ages(whole, bounds)[:, None], 1.0)
    trend = on_log_time(known[-TREND_YEARS:], ratios[-TREND_YEARS:], years)
    return future[:, None] * np.maximum(trend, LOWEST_LEVEL)[..., group_of(bounds, top)]


def by_level_trend(
    known: np.ndarray, levels: np.ndarray, future: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Give each area the whole's future rates, at a level that follows log time.

    `levels` is (known year, area), and holds each area's total fertility over the whole's.
    """
    trend = on_log_time(known[-TREND_YEARS:], levels[-TREND_YEARS:], years)
    return future[:, None] * np.maximum(trend, LOWEST_LEVEL)[..., None]
