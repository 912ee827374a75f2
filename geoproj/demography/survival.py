"""Life-table arithmetic on arrays whose last axis is age."""

import numpy as np
from scipy.special import expit, logit

from geoproj.demography.ages import Bounds, group_ages, group_of, ratio

# The open age of a complete life table.
OLDEST = 110
# Deaths per person and year. The floor keeps logarithms finite. The ceiling keeps `qx` below 1,
# which a single age reaches at a rate of 2.
LOWEST_RATE = 1e-6
HIGHEST_RATE = 1.9
# How fast the log odds of dying rise with each year of old age, and the highest rate that such a
# rise starts from, since a rate of 1 has no odds.
SENESCENCE = 0.115
HIGHEST_STARTING_RATE = 0.95
# Years lived in an age group by those who die in it. Young children die early in theirs.
INFANT_YEARS_LIVED = 0.1
YEARS_LIVED_FROM_1_TO_4 = 1.6
YEARS_LIVED_IN_WIDE_FIRST_GROUP = 0.5
FEWEST_YEARS_LIVED = 0.1
# The yearly rise of log mortality with age that Greville's formula assumes.
GREVILLE_SLOPE = 0.095
# A `qx` this high was printed as 1, and marks an open group.
CERTAIN_DEATH = 0.9999
# Years. The open group's rate is placed as if the group were this wide.
OPEN_GROUP_WIDTH = 6
# Person-years added to every age, so that a group which nobody reaches still has a rate.
TRACE_YEARS = 1e-100
# Rounds in which `mx` and `ax` settle on each other.
AX_ROUNDS = 20
# In splitting rates, smooth corrections find the shape, and then flat ones make each group exact.
SMOOTH_ROUNDS = 6
FLAT_ROUNDS = 18
# A table is scaled by at most exp(8), about 3,000. The halvings find the exponent to 1e-12.
LARGEST_LOG_SCALE = 8.0
HALVINGS = 45

# The standard table, in deaths per person and year. Pairs are for men and for women.
# Infancy: the rate at birth, and the yearly fall of its logarithm.
INFANT_RATE = 0.012
INFANT_DECAY = 3
# Every age has the background rate, and accidents add to it from about this age.
BACKGROUND_RATE = 7e-5
ACCIDENT_AGE = 17
ACCIDENT_RATE = np.array([[2.2e-4], [1.1e-4]])
# Old age is a logistic curve: its yearly slope, and the age at which the rate is a half.
OLD_AGE_SLOPE = np.array([[0.108], [0.128]])
OLD_AGE_MIDPOINT = np.array([[105.6], [105.0]])


def years_lived_by_the_dead(mx: np.ndarray, bounds: Bounds) -> np.ndarray:
    """The default `ax`: half of a single year, and Greville's formula for wider groups."""
    widths = np.diff(bounds, append=bounds[-1] + 1)
    greville = widths / 2 - widths**2 / 12 * (mx - GREVILLE_SLOPE)
    ax = np.where(widths == 1, 0.5, np.clip(greville, FEWEST_YEARS_LIVED, widths))
    if bounds[0] == 0:
        ax[..., 0] = INFANT_YEARS_LIVED if widths[0] == 1 else YEARS_LIVED_IN_WIDE_FIRST_GROUP
    if len(bounds) > 2 and tuple(bounds[1:3]) == (1, 5):
        ax[..., 1] = YEARS_LIVED_FROM_1_TO_4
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
    ex = ratio(left, lx)
    return {"mx": mx, "ax": ax, "qx": qx, "lx": lx, "dx": dx, "Lx": lived, "Tx": left, "ex": ex}


def person_years(mx: np.ndarray) -> np.ndarray:
    """Return the life table's `Lx`, from rates by single age."""
    return columns_of(mx, np.arange(mx.shape[-1]))["Lx"]


def life_expectancy(mx: np.ndarray) -> np.ndarray:
    """Return life expectancy at birth, from rates by single age."""
    return person_years(mx).sum(axis=-1)


def rates_from_probabilities(qx: np.ndarray, bounds: Bounds) -> np.ndarray:
    """`mx` from `qx`. A last `qx` of 1 says nothing of its rate, so that one is extrapolated."""
    widths = np.diff(bounds, append=2 * bounds[-1] - bounds[-2])
    mx = qx / widths
    for _ in range(AX_ROUNDS):
        ax = _closed_ax(mx, bounds, widths)
        mx = qx / (widths - (widths - ax) * qx)
    # Nor does a closed last group cover the ages above it.
    last_is_open = qx[..., -1] >= CERTAIN_DEATH
    middles = bounds + widths / 2
    last_rate = np.where(last_is_open, mx[..., -2], mx[..., -1])
    last_age = np.where(last_is_open, middles[-2], middles[-1])
    older = np.arange(bounds[-1], max(OLDEST, bounds[-1] + 1) + 1) + 0.5
    log_odds = logit(np.clip(last_rate, LOWEST_RATE, HIGHEST_STARTING_RATE))[..., None]
    tail = expit(log_odds + SENESCENCE * (older - last_age[..., None]))
    mx[..., -1] = 1 / columns_of(tail, older - 0.5)["ex"][..., 0]
    return mx


def _closed_ax(mx: np.ndarray, bounds: Bounds, widths: np.ndarray) -> np.ndarray:
    """Return the default `ax` as if the last group were closed too."""
    padded = np.concatenate([mx, mx[..., -1:]], axis=-1)
    return years_lived_by_the_dead(padded, np.append(bounds, bounds[-1] + widths[-1]))[..., :-1]


def single_age_rates(mx: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Death rates at every age to 110, smooth, that give back each group's rate."""
    bounds = np.asarray(bounds)
    if bounds[-1] > OLDEST:
        kept = bounds <= OLDEST
        mx = mx[..., kept]
        bounds = bounds[kept]
    wanted = np.maximum(mx, LOWEST_RATE)

    def corrections(rates: np.ndarray) -> np.ndarray:
        """Return each group's wanted rate over the one that these single ages give it."""
        lived = person_years(rates) + TRACE_YEARS
        return wanted * group_ages(lived, bounds) / group_ages(rates * lived, bounds)

    ages = np.arange(OLDEST + 1)
    widths = np.diff(bounds, append=bounds[-1] + OPEN_GROUP_WIDTH)
    middles = bounds + (widths - 1) / 2
    interpolation = np.array([np.interp(ages, middles, row) for row in np.eye(len(bounds))])
    group = group_of(bounds, OLDEST)

    rates = np.broadcast_to(standard_mortality(1)[0], (*mx.shape[:-1], OLDEST + 1))
    for _ in range(SMOOTH_ROUNDS):
        smooth = np.exp(np.log(corrections(rates)) @ interpolation)
        rates = np.minimum(rates * smooth, HIGHEST_RATE)
    for _ in range(FLAT_ROUNDS):
        rates = np.minimum(rates * corrections(rates)[..., group], HIGHEST_RATE)
    return rates


def cohort_mortality(mx: np.ndarray, top: int) -> np.ndarray:
    """Turn rates by single age into rates on each cohort's mean stock, with `top` as open age."""
    return mortality_of_years_lived(group_ages(person_years(mx), np.arange(top + 1)))


def mortality_of_years_lived(at_end: np.ndarray) -> np.ndarray:
    """Turn a life table's `Lx`, whose last age is open, into rates on each cohort's mean stock."""
    births = np.ones_like(at_end[..., :1])
    at_start = np.concatenate([births, at_end[..., :-1]], axis=-1)
    at_start[..., -1] += at_end[..., -1]
    deaths = at_start - at_end
    return 2 * ratio(deaths, at_start + at_end, 1.0)


def standard_mortality(sexes: int) -> np.ndarray:
    """A low-mortality schedule by sex and single age, after Siler, levelling off in old age.

    Life expectancy is about 80 for men and 85 for women. It lends its shape where data have none.
    With one sex, it is the geometric mean of the two.
    """
    ages = np.arange(OLDEST + 1) + 0.5
    infancy = INFANT_RATE * np.exp(-INFANT_DECAY * ages)
    adulthood = expit(ages - ACCIDENT_AGE) * ACCIDENT_RATE + BACKGROUND_RATE
    old_age = expit(OLD_AGE_SLOPE * (ages - OLD_AGE_MIDPOINT))
    by_sex = infancy + adulthood + old_age
    return by_sex if sexes == 2 else np.sqrt(by_sex[:1] * by_sex[1:])


def standard_survivors(sexes: int, top: int) -> np.ndarray:
    """Return the standard table's person-years by sex and age, with `top` as the open age."""
    return group_ages(person_years(standard_mortality(sexes)), np.arange(top + 1))


def with_life_expectancy(
    mx: np.ndarray, wanted: np.ndarray, pattern: np.ndarray | float = 1.0
) -> np.ndarray:
    """Return `mx * exp(-k * pattern)`, with the k that gives each table its life expectancy.

    The k of all tables are found at once, by bisection.
    """
    low = np.full(np.shape(wanted), -LARGEST_LOG_SCALE)
    high = np.full(np.shape(wanted), LARGEST_LOG_SCALE)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        rates = np.minimum(mx * np.exp(-middle[..., None] * pattern), HIGHEST_RATE)
        too_short = life_expectancy(rates) < wanted
        low = np.where(too_short, middle, low)
        high = np.where(too_short, high, middle)
    return rates
