"""Smooth a parent's net migration over ages, so that survival falls steadily in old age.

Ages split from groups are wrong by a percent or so, and by far more where the old thin out fast.
Cohort changes taken from them zigzag, though their sum over ten ages is right. So the old take a
smooth schedule that loses as many people as were really lost.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

# Below this age migration really does change sharply with age, so it is left as it is.
SETTLED_FROM_AGE = 30
# Between these ages a cohort's own change gives way to the smooth schedule.
OWN_UNTIL_AGE, SMOOTH_FROM_AGE = 64, 74
# The schedule is fitted from this age on, where deaths outweigh moves.
FITTED_FROM_AGE = 70
# Deaths added at the usual rates, which keep a small parent's schedule near the usual one.
PRIOR_DEATHS = 20.0
# The width of age group, in years, at which the usual slope counts as much as all the deaths.
BLIND_WIDTH = 12.0
# Years of age to one unit of the curve's slope and bend.
AGE_UNIT = 15.0
# A rate of 2 on the mean stock empties a cohort.
HIGHEST_RATE = 1.5
NEWTON_STEPS = 25
# Each step squares the error, so after one this small only rounding is left.
LAST_NEWTON_STEP = 1e-10


def smoothed_net_rates(
    migrants: np.ndarray, exposure: np.ndarray, mortality: np.ndarray, group_width: int
) -> np.ndarray:
    """Net migration rates by (sex, cohort), from the migrants that `mortality` leaves to explain.

    In old age they are whatever makes the loss from both causes smooth and rising.
    """
    ages = np.arange(migrants.shape[-1])
    # The two added people keep a nearly empty cohort near its death rate alone.
    own = _over_groups(migrants, group_width) / (_over_groups(exposure, group_width) + 2)
    if ages[-1] < SMOOTH_FROM_AGE:
        return own
    lost = mortality * exposure - migrants
    loss = np.array(
        [
            _fitted_loss(lost[sex], exposure[sex], mortality[sex], group_width)
            for sex in range(len(lost))
        ]
    )
    own_share = np.interp(ages, [OWN_UNTIL_AGE, SMOOTH_FROM_AGE], [1, 0])
    return own_share * own + (1 - own_share) * (mortality - loss)


def _over_groups(counts: np.ndarray, group_width: int) -> np.ndarray:
    """Two moving averages as wide as the groups, which cancel an error that repeats with them."""
    smooth = counts.copy()
    middle = slice(SETTLED_FROM_AGE, -1)
    for _ in range(2):
        smooth[..., middle] = uniform_filter1d(smooth[..., middle], group_width, axis=-1)
    return smooth


def _fitted_loss(
    lost: np.ndarray, exposure: np.ndarray, usual: np.ndarray, group_width: int
) -> np.ndarray:
    """The usual death rates times exp(a + b age + c age^2), fitted as a Poisson regression."""
    ages = np.arange(len(lost))
    old = ages >= FITTED_FROM_AGE
    usual = _without_wiggles(usual)
    typical_age = np.average(ages[old], weights=(usual * exposure)[old] + 1e-9)
    distance = (np.maximum(ages, FITTED_FROM_AGE) - typical_age) / AGE_UNIT
    terms = [np.ones(len(ages)), distance, distance**2]
    if group_width == 1:
        # The open group's rate depends on how old its people are, which no curve can tell.
        terms.append(ages == ages[-1])
    design = np.column_stack(terms)
    coefficients = np.zeros(design.shape[1])
    prior = PRIOR_DEATHS * np.eye(len(coefficients))
    # Wide groups tell how many die, but not at what age: they keep the usual slope and bend.
    doubt = ((group_width - 1) / BLIND_WIDTH) ** 4
    prior[[1, 2], [1, 2]] += doubt * (usual * exposure)[old].sum()
    for _ in range(NEWTON_STEPS):
        expected = usual * exposure * np.exp(design @ coefficients) * old
        score = design.T @ (lost * old - expected) - prior @ coefficients
        information = design.T @ (design * expected[:, None]) + prior
        change = np.linalg.solve(information, score).clip(-0.5, 0.5)
        coefficients += change
        if np.abs(change).max() < LAST_NEWTON_STEP:
            break
    loss = np.minimum(usual * np.exp(design @ coefficients), HIGHEST_RATE)
    loss[old] = np.maximum.accumulate(loss[old])
    return loss


def _without_wiggles(rates: np.ndarray) -> np.ndarray:
    """An observed life table is noisy from age to age. The open group's rate stays as it is."""
    logs = np.log(np.maximum(rates[:-1], 1e-6))
    # Mirroring the slope at the last age keeps a straight line straight.
    padded = np.pad(logs, 2, mode="reflect", reflect_type="odd")
    return np.append(np.exp(uniform_filter1d(padded, 5)[2:-2]), rates[-1])
