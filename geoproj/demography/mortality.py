"""Future death rates by single age: a nation's towards a model table, and its areas' against it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit, logit

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import moving_average
from geoproj.demography.survival import (
    LOWEST_RATE,
    columns_of,
    life_expectancy,
    with_life_expectancy,
)
from geoproj.demography.trends import logit_trend, on_log_time
from geoproj.errors import StudyError

# The years over which the gap at the jump-off fades: for men, and for women.
FADE_YEARS = (40, 20)
BRASS_AGES, TREND_YEARS, MEAN_YEARS = slice(40, 96), 10, 4


def expectancy_path(
    known: np.ndarray,
    observed: np.ndarray,
    targets: Mapping[int, Sequence[float]],
    years: np.ndarray,
) -> np.ndarray:
    """(year, sex), from the observed (year, sex) and targets of [men, women]."""
    sexes = observed.shape[1]
    if sexes == 2 and any(len(pair) != 2 for pair in targets.values()):
        raise StudyError(
            "Each target of life_expectancy needs two figures, for men and women: 2039 = [84, 88]."
        )
    by_sex = [
        {year: float(pair[sex] if sexes == 2 else np.mean(pair)) for year, pair in targets.items()}
        for sex in range(sexes)
    ]
    return np.column_stack(
        [
            logit_trend(known, observed[:, sex], by_sex[sex], years, FADE_YEARS[sex])
            for sex in range(sexes)
        ]
    )


def smoothed_twice(mx: np.ndarray) -> np.ndarray:
    """Moving averages of the log rates, leaving out infancy and the last ages, where they bend."""
    smooth = mx.copy()
    smooth[..., 4:-3] = np.exp(moving_average(np.log(np.maximum(mx[..., 1:], LOWEST_RATE)), 3, 2))[
        ..., 3:-3
    ]
    return smooth


def towards_model_table(last: np.ndarray, model: np.ndarray, expectancy: np.ndarray) -> np.ndarray:
    """(year, sex, age). Each year's `qx` lies on the line from the smoothed observed table to the
    model one, at the point that gives its life expectancy.
    """
    start, end = (
        mx / (1 + mx / 2)
        for mx in (smoothed_twice(last), with_life_expectancy(model, expectancy[-1]))
    )
    low, high = np.zeros(expectancy.shape), np.ones(expectancy.shape)
    rising = expectancy[-1] > life_expectancy(last)
    for _ in range(30):
        middle = (low + high) / 2
        qx = start + middle[..., None] * (end - start)
        further = (life_expectancy(qx / (1 - qx / 2)) < expectancy) == rising
        low, high = np.where(further, middle, low), np.where(further, high, middle)
    # A year beyond either end of the line is reached by scaling.
    rates = with_life_expectancy(qx / (1 - qx / 2), expectancy)
    if (missed := np.abs(life_expectancy(rates) - expectancy) > 0.01).any():
        raise StudyError(
            f"A life expectancy of {expectancy[missed][0]:.1f} cannot be met from these tables. "
            "Choose a nearer target."
        )
    return rates


def _logits(mx: np.ndarray) -> np.ndarray:
    return logit(1 - np.clip(columns_of(mx, np.arange(mx.shape[-1]))["lx"], 1e-12, 1 - 1e-12)) / 2


def brass_parameters(areas: np.ndarray, standard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Alpha and beta of logit(area) = alpha + beta logit(standard), on survivors aged 40 to 95."""
    theirs, ours = _logits(standard)[..., BRASS_AGES], _logits(areas)[..., BRASS_AGES]
    centred = theirs - theirs.mean(axis=-1, keepdims=True)
    beta = (centred * ours).sum(axis=-1) / (centred**2).sum(axis=-1)
    return ours.mean(axis=-1) - beta * theirs.mean(axis=-1), beta


def by_brass(
    known: np.ndarray,
    areas: np.ndarray,
    whole: np.ndarray,
    future: np.ndarray,
    years: np.ndarray,
    *,
    trend: bool,
) -> np.ndarray:
    """(year, area, sex, age), from `areas` of (known year, area, sex, age).

    The two parameters follow log time, or else are those of the last four years' mean table.
    """
    if trend:
        fitted = brass_parameters(areas[-TREND_YEARS:], whole[-TREND_YEARS:, None])
        alpha, beta = (on_log_time(known[-TREND_YEARS:], values, years) for values in fitted)
    else:
        alpha, beta = brass_parameters(
            areas[-MEAN_YEARS:].mean(axis=0), whole[-MEAN_YEARS:].mean(axis=0)
        )
    standard = _logits(future)[:, None]
    related = expit(-2 * (alpha[..., None] + np.maximum(beta, 0.3)[..., None] * standard))
    ours, theirs = (
        -np.diff(np.log(survivors), axis=-1) for survivors in (related, expit(-2 * standard))
    )
    multiple = ratio(ours, theirs, 1.0)
    # Outside the fitted ages, the nearest fitted age's excess holds.
    held = np.clip(np.arange(future.shape[-1]), BRASS_AGES.start, BRASS_AGES.stop - 1)
    return np.minimum(future[:, None] * multiple[..., held], 1.9)
