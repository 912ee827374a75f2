"""Future death rates by single age: a nation's towards a model table, and its areas' against it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit, logit

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import moving_average
from geoproj.demography.survival import (
    HIGHEST_RATE,
    LOWEST_RATE,
    columns_of,
    life_expectancy,
    with_life_expectancy,
)
from geoproj.demography.trends import logit_trend, on_log_time
from geoproj.errors import StudyError
from geoproj.messages import Message

# The years over which the gap at the jump-off fades: for men, and for women.
FADE_YEARS = (40, 20)
# The ages that Brass's line is fitted to. An area has too few deaths at the others.
BRASS_AGES = slice(40, 96)
# The last years observed that give an area its trend, or its mean table, as in ICANE (2019).
TREND_YEARS = 10
MEAN_YEARS = 4
# A trend may not take Brass's beta below this: at zero, nobody would die after infancy.
LOWEST_BETA = 0.3
# The share who survive stays this far from 0 and 1, whose logits are infinite.
LEAST_SHARE = 1e-12
# The ages at each end that smoothing leaves alone, where an average would flatten a real bend.
UNSMOOTHED_AGES = 3
# Halvings of the way to the model table, which find a point on it to one part in a billion.
HALVINGS = 30
# Years of life. A table that misses its life expectancy by more has not met it.
EXPECTANCY_TOLERANCE = 0.01


def expectancy_path(
    known: np.ndarray,
    observed: np.ndarray,
    targets: Mapping[int, Sequence[float]],
    years: np.ndarray,
) -> np.ndarray:
    """Carry life expectancy, by (year, sex), through targets of [men, women].

    A population with no sexes aims at the mean of the two.
    """
    sexes = observed.shape[1]
    if sexes == 2 and any(len(pair) != 2 for pair in targets.values()):
        raise StudyError(
            Message(
                "Each target of life_expectancy needs two figures, for men and women: 2039 = [84, "
                "88]."
            )
        )
    paths = []
    for sex in range(sexes):
        own_targets = {
            year: float(pair[sex] if sexes == 2 else np.mean(pair))
            for year, pair in targets.items()
        }
        paths.append(logit_trend(known, observed[:, sex], own_targets, years, FADE_YEARS[sex]))
    return np.column_stack(paths)


def smoothed_twice(mx: np.ndarray) -> np.ndarray:
    """Take two moving averages of the log rates, leaving out infancy and the last ages."""
    log_rates = np.log(np.maximum(mx[..., 1:], LOWEST_RATE))
    averaged = np.exp(moving_average(log_rates, terms=3, times=2))
    inner = slice(UNSMOOTHED_AGES, -UNSMOOTHED_AGES)
    smooth = mx.copy()
    past_infancy = smooth[..., 1:]
    past_infancy[..., inner] = averaged[..., inner]
    return smooth


def _qx_of(mx: np.ndarray) -> np.ndarray:
    return mx / (1 + mx / 2)


def _mx_of(qx: np.ndarray) -> np.ndarray:
    return qx / (1 - qx / 2)


def towards_model_table(last: np.ndarray, model: np.ndarray, expectancy: np.ndarray) -> np.ndarray:
    """Return death rates by (year, sex, age) that go from the last table to the model one.

    Each year's `qx` lies on the line from the smoothed observed table to the model one, at the
    point that gives its life expectancy. That point is found by bisection.
    """
    start = _qx_of(smoothed_twice(last))
    end = _qx_of(with_life_expectancy(model, expectancy[-1]))
    is_rising = expectancy[-1] > life_expectancy(last)
    low = np.zeros(expectancy.shape)
    high = np.ones(expectancy.shape)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        rates = _mx_of(start + middle[..., None] * (end - start))
        go_further = (life_expectancy(rates) < expectancy) == is_rising
        low = np.where(go_further, middle, low)
        high = np.where(go_further, high, middle)

    # A year beyond either end of the line is reached by scaling.
    rates = with_life_expectancy(rates, expectancy)
    missed = np.abs(life_expectancy(rates) - expectancy) > EXPECTANCY_TOLERANCE
    if missed.any():
        raise StudyError(
            Message(
                "A life expectancy of {first_expectancy:.1f} cannot be met from these tables. "
                "Choose a nearer target.",
                first_expectancy=expectancy[missed][0],
            )
        )
    return rates


def _logits(mx: np.ndarray) -> np.ndarray:
    """Return Brass's logit of the survivors at each age, ln((1 - lx) / lx) / 2."""
    survivors = columns_of(mx, np.arange(mx.shape[-1]))["lx"]
    return logit(1 - np.clip(survivors, LEAST_SHARE, 1 - LEAST_SHARE)) / 2


def _hazards(logits: np.ndarray) -> np.ndarray:
    """Return the force of mortality over each year of age, from Brass's logits."""
    survivors = expit(-2 * logits)
    return -np.diff(np.log(survivors), axis=-1)


def brass_parameters(areas: np.ndarray, standard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit alpha and beta of logit(area) = alpha + beta logit(standard), on ages 40 to 95."""
    area_logits = _logits(areas)[..., BRASS_AGES]
    standard_logits = _logits(standard)[..., BRASS_AGES]
    centred = standard_logits - standard_logits.mean(axis=-1, keepdims=True)
    beta = (centred * area_logits).sum(axis=-1) / (centred**2).sum(axis=-1)
    alpha = area_logits.mean(axis=-1) - beta * standard_logits.mean(axis=-1)
    return alpha, beta


def by_brass(
    known: np.ndarray,
    areas: np.ndarray,
    whole: np.ndarray,
    future: np.ndarray,
    years: np.ndarray,
    *,
    trend: bool,
) -> np.ndarray:
    """Project the areas' death rates by Brass's relational model, by (year, area, sex, age).

    `areas` is (known year, area, sex, age). `whole` and `future` are the whole's rates in the
    `known` years and in the projected `years`. With `trend`, the two parameters follow log time.
    Otherwise they are those of the last four years' mean table.
    """
    if trend:
        recent = slice(-TREND_YEARS, None)
        past_alpha, past_beta = brass_parameters(areas[recent], whole[recent, None])
        alpha = on_log_time(known[recent], past_alpha, years)
        beta = on_log_time(known[recent], past_beta, years)
    else:
        recent = slice(-MEAN_YEARS, None)
        alpha, beta = brass_parameters(areas[recent].mean(axis=0), whole[recent].mean(axis=0))
    beta = np.maximum(beta, LOWEST_BETA)

    standard_logits = _logits(future)[:, None]
    area_logits = alpha[..., None] + beta[..., None] * standard_logits
    excess = ratio(_hazards(area_logits), _hazards(standard_logits), 1.0)
    # Outside the fitted ages, the nearest fitted age's excess holds.
    nearest = np.clip(np.arange(future.shape[-1]), BRASS_AGES.start, BRASS_AGES.stop - 1)
    return np.minimum(future[:, None] * excess[..., nearest], HIGHEST_RATE)
