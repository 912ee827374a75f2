"""How long an area's migration level lasts, as its territory's history shows."""

import numpy as np

from geoproj.demography.ages import ratio

# The standard deviation of territories' dampings about the usual one.
USUAL_SPREAD = 0.05
# The error of an estimate from one decade, however many areas it has: decades differ.
DECADE_ERROR = 0.03
PLAUSIBLE = (0.7, 1.02)
# Years. The autocovariance is followed so far, and says nothing with fewer lags.
LONGEST_LAG = 8
FEWEST_LAGS = 3
# A year's rate counts half at this exposure, and no more beyond this size.
HALF_WEIGHT = 3000.0
LARGEST_RATE = 0.04


def estimate_damping(
    rate: np.ndarray, exposure: np.ndarray, size: np.ndarray, usual: float
) -> float:
    """The yearly decay of the (area, year) rates' autocovariance, shrunk to the usual one.

    Lag 0 holds the noise, so it is left out.
    """
    lags = min(rate.shape[1] - 1, LONGEST_LAG)
    if lags < FEWEST_LAGS or len(rate) < 5:
        return usual
    known = ~np.isnan(rate)
    weight = exposure / (exposure + HALF_WEIGHT) * known
    root = np.sqrt(weight.mean(axis=1))[:, None]
    design = np.column_stack([np.ones(len(size)), size])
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
    near = products[:, :-1].sum(axis=1)
    far = products[:, 1:].sum(axis=1)
    if near.sum() <= 1e-14:
        return usual
    found = far.sum() / near.sum()
    variance = ((far - found * near) ** 2).sum() / near.sum() ** 2
    # The more years of it there are, the less a history's own decades matter.
    variance += DECADE_ERROR**2 * (10 / rate.shape[1]) ** 3
    trust = USUAL_SPREAD**2 / (USUAL_SPREAD**2 + variance)
    # A short history can give a ratio far above 1, which says no more than 1 does.
    found = np.clip(found, *PLAUSIBLE)
    # Levels that plainly never fade are further from the usual than its spread allows for.
    trust = max(trust, 1 - 2 * variance / max((found - usual) ** 2, 1e-12))
    return float(min(usual + trust * (found - usual), 1))
