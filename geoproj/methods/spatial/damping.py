"""How long an area's migration level lasts: estimated from the history, and applied ahead."""

import numpy as np

from geoproj.demography.ages import ratio

USUAL_DAMPING, USUAL_SPREAD = 0.9, 0.05
# The error of an estimate from one decade, however many areas it has: decades differ.
DECADE_ERROR = 0.03
PLAUSIBLE = (0.7, 1.02)
LONGEST_LAG, FEWEST_LAGS = 8, 3
# A year's rate counts half at this exposure, and no more beyond this size.
HALF_WEIGHT, LARGEST_RATE = 3000.0, 0.04
# An area this far from its covariates' level fades twice as fast: booms burn out.
EXTREME_LEVEL = 0.01
# The level that size and covariates explain fades this much more slowly than an area's own.
TREND_PACE = 0.2


def estimate_damping(rate: np.ndarray, exposure: np.ndarray, size: np.ndarray) -> float:
    """The yearly decay of the (area, year) rates' autocovariance, shrunk to the usual one.

    Lag 0 holds the noise, so it is left out.
    """
    lags = min(rate.shape[1] - 1, LONGEST_LAG)
    if lags < FEWEST_LAGS or len(rate) < 5:
        return USUAL_DAMPING
    known = ~np.isnan(rate)
    weight = exposure / (exposure + HALF_WEIGHT) * known
    root, design = np.sqrt(weight.mean(axis=1))[:, None], np.column_stack([size**0, size])
    rate = np.nan_to_num(rate)
    rate = rate - design @ np.linalg.lstsq(design * root, rate * root)[0]
    own = np.clip(rate, -LARGEST_RATE, LARGEST_RATE) * weight
    products = np.column_stack(
        [
            ratio(
                (own[:, lag:] * own[:, :-lag]).sum(axis=1),
                (known[:, lag:] & known[:, :-lag]).sum(axis=1),
            )
            for lag in range(1, lags + 1)
        ]
    )
    near, far = products[:, :-1].sum(axis=1), products[:, 1:].sum(axis=1)
    if near.sum() <= 1e-14:
        return USUAL_DAMPING
    found = far.sum() / near.sum()
    variance = ((far - found * near) ** 2).sum() / near.sum() ** 2
    # The more years of it there are, the less a history's own decades matter.
    variance += DECADE_ERROR**2 * (10 / rate.shape[1]) ** 3
    trust = USUAL_SPREAD**2 / (USUAL_SPREAD**2 + variance)
    # A short history can give a ratio far above 1, which says no more than 1 does.
    found = np.clip(found, *PLAUSIBLE)
    # Levels that plainly never fade are further from the usual than its spread allows for.
    trust = max(trust, 1 - 2 * variance / max((found - USUAL_DAMPING) ** 2, 1e-12))
    return float(min(USUAL_DAMPING + trust * (found - USUAL_DAMPING), 1))


def faded(trend: np.ndarray, own: np.ndarray, damping: float, horizon: int) -> np.ndarray:
    """The level by (area, year ahead). Its two parts fade at their own pace."""
    ahead = np.arange(1, horizon + 1)

    def part(level: np.ndarray, pace: float) -> np.ndarray:
        speed = pace * (1 + np.abs(level) / EXTREME_LEVEL)
        return level[:, None] * damping ** (speed[:, None] * ahead)

    return part(trend, TREND_PACE) + part(own, 1.0)
