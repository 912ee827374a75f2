"""Age patterns of migration, and who moves where."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import moving_average

FLAT_FROM = 85


def smoothed_calendar(values: np.ndarray) -> np.ndarray:
    """By single age: flat from 85, then three five-term moving averages. The sum is kept."""
    flat = values.astype(float)
    if flat.shape[-1] > FLAT_FROM + 1:
        flat[..., FLAT_FROM:] = flat[..., FLAT_FROM:].mean(axis=-1, keepdims=True)
    return moving_average(flat, 5, 3)


def socioeconomic_index(indicators: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(area, age group), from (area, indicator) and (indicator, age group).

    Each indicator counts against its mean, so that equal areas all get 1.

    >>> socioeconomic_index(np.array([[9.0], [11.0]]), np.array([[1.0, -0.5]])).round(2).tolist()
    [[0.9, 1.05], [1.1, 0.95]]
    """
    mean = indicators.mean(axis=0)
    return 1 + ratio(indicators - mean, np.abs(mean)) @ weights


def flows_from_margins(departures: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """(origin, destination, pattern), from (area, pattern): the most even flows with these sums.

    Arrivals are scaled to the departures, and nobody moves to where they are.
    """
    arrivals = (arrivals + 1e-9) * ratio(departures.sum(axis=0), (arrivals + 1e-9).sum(axis=0))
    flows = (1 - np.eye(len(departures)))[..., None] * arrivals
    for _ in range(100):
        flows *= ratio(arrivals, flows.sum(axis=0), 1.0)
        flows *= ratio(departures + 1e-9, flows.sum(axis=1))[:, None]
    return flows
