"""The Lagrange multiplier statistics of Anselin et al. (1996), for cross-sections and panels."""

import numpy as np

# With less variance than this beyond the error's score, the lag's score says the same.
LEAST_SPILL = 1e-10


def lm_from_scores(
    error_score: float, lag_score: float, error_variance: float, spill_variance: float
) -> np.ndarray:
    """Give the tests for an error, a lag, their robust forms and both.

    The scores are e'We and e'Wy, each over the errors' variance. `spill_variance` is the part of
    the lag's variance that comes from the lagged fitted values.
    """
    lag_variance = error_variance + spill_variance
    plain = [error_score**2 / error_variance, lag_score**2 / lag_variance]
    if spill_variance < LEAST_SPILL:
        return np.array([*plain, np.nan, np.nan, np.nan])
    shared = error_variance / lag_variance
    robust_error = (error_score - shared * lag_score) ** 2 / (shared * spill_variance)
    robust_lag = (lag_score - error_score) ** 2 / spill_variance
    return np.array([*plain, robust_error, robust_lag, plain[0] + robust_lag])
