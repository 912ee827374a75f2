"""Age patterns of migration, and who moves where."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import moving_average

# Years of age. Older migrants are too few to show a pattern.
FLAT_FROM = 85
# People added to each margin, so that an area with no moves still has shares.
TRACE = 1e-9
# Rounds of proportional fitting. A matrix with only its diagonal empty settles in far fewer.
FITTING_ROUNDS = 100


def smoothed_calendar(values: np.ndarray) -> np.ndarray:
    """Smooth a pattern by single age, and keep its sum.

    The pattern is made flat from age 85, and then takes three moving averages of five terms.
    """
    flat = values.astype(float)
    if flat.shape[-1] > FLAT_FROM + 1:
        flat[..., FLAT_FROM:] = flat[..., FLAT_FROM:].mean(axis=-1, keepdims=True)
    return moving_average(flat, terms=5, times=3)


def socioeconomic_index(indicators: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return 1 + sum(weight (indicator / its mean - 1)), by area and age group.

    `indicators` is (area, indicator), and `weights` is (indicator, age group).
    Each indicator counts against its mean, so that equal areas all get 1.

    >>> socioeconomic_index(np.array([[9.0], [11.0]]), np.array([[1.0, -0.5]])).round(2).tolist()
    [[0.9, 1.05], [1.1, 0.95]]
    """
    mean = indicators.mean(axis=0)
    return 1 + ratio(indicators - mean, np.abs(mean)) @ weights


def flows_from_margins(departures: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """Return the most even flows that have these departures and arrivals.

    The margins are (area, pattern), and the flows are (origin, destination, pattern). Arrivals are
    scaled to the departures, and nobody moves to where they are.
    """
    arrivals = arrivals + TRACE
    arrivals = arrivals * ratio(departures.sum(axis=0), arrivals.sum(axis=0))
    is_elsewhere = 1 - np.eye(len(departures))
    flows = is_elsewhere[..., None] * arrivals
    for _ in range(FITTING_ROUNDS):
        flows *= ratio(arrivals, flows.sum(axis=0), 1.0)
        flows *= ratio(departures + TRACE, flows.sum(axis=1))[:, None]
    return flows
