"""Life-table arithmetic on arrays whose last axis is age."""

import numpy as np
from scipy.special import expit, logit

from geoproj.demography.ages import Bounds, group_ages, group_of, ratio

OLDEST = 110
LOWEST_RATE = 1e-6
# How fast the log odds of dying rise with each year of old age.
SENESCENCE = 0.115
INFANT_YEARS_LIVED = 0.1


def years_lived_by_the_dead(mx: np.ndarray, bounds: Bounds) -> np.ndarray:
    """The default `ax`: half of a single year, and Greville's formula for wider groups."""
    widths = np.diff(bounds, append=bounds[-1] + 1)
    greville = np.clip(widths / 2 - widths**2 / 12 * (mx - 0.095), 0.1, widths)
    ax = np.where(widths == 1, 0.5, greville)
    if bounds[0] == 0:
        ax[..., 0] = INFANT_YEARS_LIVED if widths[0] == 1 else 0.5
    if len(bounds) > 2 and tuple(bounds[1:3]) == (1, 5):
        ax[..., 1] = 1.6
    return ax


def columns_of(
    mx: np.ndarray, bounds: Bounds, ax: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """A life table with a radix of 1. The last group is open."""
    widths = np.diff(bounds, append=bounds[-1] + 1)
    ax = years_lived_by_the_dead(mx, bounds) if ax is None else ax.copy()
    ax[..., -1] = 1 / np.maximum(mx[..., -1], LOWEST_RATE)
    qx = np.minimum(widths * mx / (1 + (widths - ax) * mx), 1)
    qx[..., -1] = 1
    lx = np.ones(qx.shape)
    lx[..., 1:] = np.cumprod(1 - qx[..., :-1], axis=-1)
    dx = lx * qx
    lived = widths * (lx - dx) + ax * dx
    left = np.cumsum(lived[..., ::-1], axis=-1)[..., ::-1]
    columns = {"mx": mx, "ax": ax, "qx": qx, "lx": lx, "dx": dx, "Lx": lived, "Tx": left}
    return columns | {"ex": ratio(left, lx)}


def person_years(mx: np.ndarray) -> np.ndarray:
    return columns_of(mx, np.arange(mx.shape[-1]))["Lx"]


def life_expectancy(mx: np.ndarray) -> np.ndarray:
    """At birth, from rates by single age."""
    return person_years(mx).sum(axis=-1)


def rates_from_probabilities(qx: np.ndarray, bounds: Bounds) -> np.ndarray:
    """`mx` from `qx`. A last `qx` of 1 says nothing of its rate, so that one is extrapolated."""
    widths = np.diff(bounds, append=2 * bounds[-1] - bounds[-2])
    mx = qx / widths
    for _ in range(20):
        ax = _closed_ax(mx, bounds, widths)
        mx = qx / (widths - (widths - ax) * qx)
    # Nor does a closed last group cover the ages above it.
    last_is_open = qx[..., -1] >= 0.9999
    known = np.where(last_is_open, mx[..., -2], mx[..., -1])
    centre = np.where(last_is_open, bounds[-2] + widths[-2] / 2, bounds[-1] + widths[-1] / 2)
    older = np.arange(bounds[-1], max(OLDEST, bounds[-1] + 1) + 1) + 0.5
    odds = logit(np.clip(known, LOWEST_RATE, 0.95))[..., None]
    tail = expit(odds + SENESCENCE * (older - centre[..., None]))
    mx[..., -1] = 1 / columns_of(tail, older - 0.5)["ex"][..., 0]
    return mx


def _closed_ax(mx: np.ndarray, bounds: Bounds, widths: np.ndarray) -> np.ndarray:
    padded = np.concatenate([mx, mx[..., -1:]], axis=-1)
    return years_lived_by_the_dead(padded, np.append(bounds, bounds[-1] + widths[-1]))[..., :-1]


def single_age_rates(mx: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Death rates at every age to 110, smooth, that give back each group's rate."""
    bounds = np.asarray(bounds)
    if bounds[-1] > OLDEST:
        mx, bounds = mx[..., bounds <= OLDEST], bounds[bounds <= OLDEST]
    group, shape = group_of(bounds, OLDEST), standard_mortality(1)[0]
    centres = bounds + (np.diff(bounds, append=bounds[-1] + 6) - 1) / 2
    blend = np.array(
        [np.interp(np.arange(OLDEST + 1), centres, row) for row in np.eye(len(bounds))]
    )
    wanted, rates = (
        np.maximum(mx, LOWEST_RATE),
        np.broadcast_to(shape, (*mx.shape[:-1], OLDEST + 1)),
    )
    for round_ in range(24):
        lived = person_years(rates) + 1e-100
        gap = wanted * group_ages(lived, bounds) / group_ages(rates * lived, bounds)
        # Smooth corrections find the shape; the last, flat ones make each group exact.
        rates = np.minimum(
            rates * (np.exp(np.log(gap) @ blend) if round_ < 6 else gap[..., group]), 1.9
        )
    return rates


def cohort_mortality(mx: np.ndarray, top: int) -> np.ndarray:
    """Rates on each cohort's mean stock, from rates by single age, with `top` as the open age."""
    survivors = group_ages(person_years(mx), np.arange(top + 1))
    before = np.concatenate([np.ones_like(survivors[..., :1]), survivors[..., :-1]], axis=-1)
    before[..., -1] += survivors[..., -1]
    return 2 * ratio(before - survivors, before + survivors, 1.0)


def standard_mortality(sexes: int) -> np.ndarray:
    """A low-mortality schedule by sex and single age, after Siler, levelling off in old age.

    Life expectancy is about 80 for men and 85 for women. It lends its shape where data have none.
    """
    ages = np.arange(OLDEST + 1) + 0.5
    infancy = 0.012 * np.exp(-3 * ages)
    adult = expit(ages - 17) * np.array([[2.2e-4], [1.1e-4]]) + 7e-5
    old = expit(np.array([[0.108], [0.128]]) * (ages - np.array([[105.6], [105.0]])))
    both = infancy + adult + old
    return both if sexes == 2 else np.sqrt(both[:1] * both[1:])


def standard_survivors(sexes: int, top: int) -> np.ndarray:
    return group_ages(person_years(standard_mortality(sexes)), np.arange(top + 1))


def with_life_expectancy(
    mx: np.ndarray, wanted: np.ndarray, pattern: np.ndarray | float = 1.0
) -> np.ndarray:
    """`mx * exp(-k * pattern)`, with the k that gives each table its life expectancy."""
    low, high = np.full(np.shape(wanted), -8.0), np.full(np.shape(wanted), 8.0)
    for _ in range(45):
        middle = (low + high) / 2
        rates = np.minimum(mx * np.exp(-middle[..., None] * pattern), 1.9)
        short = life_expectancy(rates) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return rates
