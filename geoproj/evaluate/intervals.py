"""The series that have intervals, and the formula that gave those intervals before paths did.

Results that were stored with the formula keep it when they are aggregated or revised:

    forecast * exp(+-sqrt(c^2 (h^1.7 + 4000 h / N) + parent^2))
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from geoproj.demography.ages import ratio

BROAD_AGES = (0, 15, 65)
SERIES = ("population", "age_0_14", "age_15_64", "age_65_plus")
# The lower and the upper limits, each by (area, year, series).
Limits = tuple[np.ndarray, np.ndarray]
# The part of the parent's error that falls to each of the series.
PARENT_SHARE = np.array([1.0, 1.3, 1.15, 0.45])
# What fertility and mortality add to the parent's error each year.
VITAL_ERROR = np.array([0.0005, 0.006, 0.0, 0.002])
HORIZON_POWER, NOISY_SIZE = 1.7, 4000.0
GROWTH_PERSISTENCE = 0.85
# Errors have heavier tails than the normal law's.
DEGREES_OF_FREEDOM = 5


def series_of(by_age: np.ndarray, bounds: np.ndarray | None = None) -> np.ndarray:
    """The total and the broad age groups, on the last axis."""
    ages = np.arange(by_age.shape[-1]) if bounds is None else bounds
    groups = np.stack(
        [by_age[..., np.digitize(ages, BROAD_AGES) == k].sum(axis=-1) for k in (1, 2, 3)], -1
    )
    return np.concatenate([groups.sum(axis=-1, keepdims=True), groups], axis=-1)


def _shape(start: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    """(area, horizon, series), from the jump-off's (area, series)."""
    ahead = horizons[:, None]
    return np.sqrt(ahead**HORIZON_POWER + NOISY_SIZE * ahead / (start[:, None] + 5))


def _quantile(level: float) -> float:
    """The half-width at this level, over that at 80%."""
    return float(stdtrit(DEGREES_OF_FREEDOM, 0.5 + level / 2) / stdtrit(DEGREES_OF_FREEDOM, 0.9))


@dataclass(frozen=True)
class Intervals:
    """`scale` holds each series' c at each of the `sizes`. `volatility` is that of each parent's
    growth; a parent that the user gave has none, and the intervals leave its error out.
    """

    level: float
    origins: list[int]
    sizes: list[float]
    scale: list[list[float]]
    volatility: dict[str, float]

    def parent_width(self, parent: str, horizons: np.ndarray) -> np.ndarray:
        """(horizon, series). Growth is taken to follow a first-order autoregression."""
        if parent not in self.volatility:
            return np.zeros((len(horizons), len(SERIES)))
        rho, ahead = GROWTH_PERSISTENCE, np.arange(horizons.max() + 1)
        variance = np.cumsum(((1 - rho**ahead) / (1 - rho)) ** 2) * (1 - rho**2)
        migration = self.volatility[parent] * np.sqrt(variance[horizons])[:, None] * PARENT_SHARE
        return (
            ndtri(0.9)
            * _quantile(self.level)
            * np.hypot(migration, VITAL_ERROR * horizons[:, None])
        )

    def bounds(self, forecast: np.ndarray, parent: str) -> tuple[np.ndarray, np.ndarray]:
        """For all of a parent's areas, as (area, year from the jump-off, series).

        No bound of an area is above the parent's, and none of an age group is above the total's.
        """
        lower, upper = self._own_bounds(forecast, parent)
        parent_lower, parent_upper = self._own_bounds(forecast.sum(axis=0, keepdims=True), parent)
        return agreeing(np.minimum(lower, parent_lower), np.minimum(upper, parent_upper))

    def _own_bounds(self, forecast: np.ndarray, parent: str) -> tuple[np.ndarray, np.ndarray]:
        start, horizons = forecast[:, 0], np.arange(forecast.shape[1])
        size = np.log1p(start[:, 0])
        scale = np.column_stack([np.interp(size, np.log1p(self.sizes), row) for row in self.scale])
        own = scale[:, None] * _shape(start, horizons) * _room(start)
        width = np.hypot(own, self.parent_width(parent, horizons))
        # The added person gives an empty age group an upper bound. A factor of 20 says enough.
        width = np.minimum(width, 3)
        lower, upper = (forecast + (forecast + 1) * np.expm1(sign * width) for sign in (-1, 1))
        return fitted_to_total(np.maximum(lower, 0), upper)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"includes_parent": bool(self.volatility)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Intervals":
        return cls(**{name: stored[name] for name in cls.__dataclass_fields__})


def fitted_to_total(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each series has its own width, and the total's is the best known, so the ages give way.

    Their bounds together span the total's at least, and none is above the total's.
    """
    total_lower, age_lower = lower[..., :1], lower[..., 1:]
    total_upper, age_upper = upper[..., :1], upper[..., 1:]
    lowering = np.minimum(ratio(total_lower, age_lower.sum(axis=-1, keepdims=True), 1.0), 1)
    raising = np.maximum(ratio(total_upper, age_upper.sum(axis=-1, keepdims=True), 1.0), 1)
    return (
        np.concatenate([total_lower, age_lower * lowering], axis=-1),
        np.concatenate([total_upper, np.minimum(age_upper * raising, total_upper)], axis=-1),
    )


def agreeing(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """After a cap or a rounding, keep the total's bounds within the sums of the age groups'."""
    lower, upper = lower.copy(), upper.copy()
    lower[..., 0] = np.maximum(lower[..., 0], lower[..., 1:].sum(axis=-1))
    upper[..., 0] = np.minimum(upper[..., 0], upper[..., 1:].sum(axis=-1))
    return lower, upper


def _room(start: np.ndarray) -> np.ndarray:
    """An area that is most of its parent has little room to differ from it."""
    return np.sqrt(np.maximum(1 - ratio(start[:, 0], start[:, 0].sum()), 0))[:, None, None]
