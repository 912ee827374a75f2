"""How wrong a forecast may be, judged by the errors of forecasts from earlier years.

forecast * exp(+-sqrt(c^2 (h^1.7 + 4000 h / N) + parent^2))
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from geoproj.demography.ages import ratio
from geoproj.errors import GeoprojError
from geoproj.evaluate.future import future_of
from geoproj.methods.engine import project_blocks
from geoproj.methods.protocol import Method, fitted_to, for_calibration
from geoproj.territory.changes import Changes
from geoproj.territory.record import Territory

BROAD_AGES = (0, 15, 65)
SERIES = ("population", "age_0_14", "age_15_64", "age_65_plus")
# The default c of an 80% interval, and the part of the parent's error, for each of the series.
USUAL_SCALE = np.array([0.0095, 0.0150, 0.0100, 0.0070])
PARENT_SHARE = np.array([1.0, 1.3, 1.15, 0.45])
# What fertility and mortality add to the parent's error each year.
VITAL_ERROR = np.array([0.0005, 0.006, 0.0, 0.002])
HORIZON_POWER, NOISY_SIZE = 1.7, 4000.0
MOST_ORIGINS, SHORTEST_BASE, LONGEST_HORIZON = 4, 2, 10
# The years of errors, and the areas, that count as much as the default.
YEARS_TO_TRUST, AREAS_TO_TRUST = 4.0, 20.0
USUAL_VOLATILITY, GROWTH_PERSISTENCE = 0.004, 0.85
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
    return float(
        stats.t.ppf(0.5 + level / 2, DEGREES_OF_FREEDOM) / stats.t.ppf(0.9, DEGREES_OF_FREEDOM)
    )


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
            stats.norm.ppf(0.9)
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
        return _fitted_to_total(np.maximum(lower, 0), upper)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"includes_parent": bool(self.volatility)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Intervals":
        return cls(**{name: stored[name] for name in cls.__dataclass_fields__})


def _fitted_to_total(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def usual_intervals(level: float, own_parents: list[str]) -> Intervals:
    scale = (USUAL_SCALE * _quantile(level))[:, None].tolist()
    return Intervals(level, [], [0.0], scale, dict.fromkeys(own_parents, USUAL_VOLATILITY))


def calibrated(territory: Territory, method: Method, level: float) -> Intervals:
    """From the territory's own history, which ends at the jump-off."""
    stand_in = for_calibration(method)
    if stand_in is None:
        free = [parent for parent, data in territory.parents.items() if data.population is None]
        return usual_intervals(level, free)
    years, totals = territory.register.years, territory.register.totals
    volatility = {
        parent: _volatility(np.nansum(totals[rows], axis=0), years)
        for parent, rows in territory.families()
        if territory.parents[parent].population is None
    }
    usual = replace(usual_intervals(level, []), volatility=volatility)
    usable = years[
        (years >= max(years[0] + SHORTEST_BASE, years[-1] - LONGEST_HORIZON)) & (years < years[-1])
    ]
    origins = [int(year) for year in usable[:: -(-len(usable) // MOST_ORIGINS) or 1]]
    # Forecasts of a year or two say little, and cost as much as long ones.
    origins = [year for at, year in enumerate(origins) if at == 0 or years[-1] - year > 2]
    runs = {year: _scaled_errors(territory, year, stand_in) for year in origins}
    found = {year: run for year, run in runs.items() if run is not None and len(run[0])}
    if not found:
        return usual
    size, horizon, errors = (np.concatenate(parts) for parts in zip(*found.values(), strict=True))
    seen = years[-1] - min(found)
    areas = len(totals) / 3
    trust = seen / (seen + YEARS_TO_TRUST) * areas / (areas + AREAS_TO_TRUST / 3)
    pooled = _weighted_quantile(errors, horizon, level)
    thirds = [rows for rows in np.array_split(np.argsort(size, kind="stable"), 3) if len(rows)]
    own = areas / (areas + AREAS_TO_TRUST)
    by_size = [
        own * _weighted_quantile(errors[rows], horizon[rows], level) + (1 - own) * pooled
        for rows in thirds
    ]
    scale = trust * np.transpose(by_size) + (1 - trust) * np.array(usual.scale)
    sizes = [float(np.median(size[rows])) for rows in thirds]
    return replace(usual, origins=list(found), sizes=sizes, scale=scale.tolist())


def _weighted_quantile(errors: np.ndarray, weights: np.ndarray, level: float) -> np.ndarray:
    return np.quantile(errors, level, axis=0, weights=weights, method="inverted_cdf")


def _volatility(totals: np.ndarray, years: np.ndarray) -> float:
    """Fast growth is itself a sign that the next years may differ."""
    growth = np.diff(np.log(totals + 1)) / np.diff(years)
    squares = (growth.var() + (0.5 * growth.mean()) ** 2) * len(growth) if len(growth) else 0
    return float(
        np.sqrt((squares + YEARS_TO_TRUST * USUAL_VOLATILITY**2) / (len(growth) + YEARS_TO_TRUST))
    )


def _scaled_errors(
    territory: Territory, origin: int, method: Method
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Each (area, later year)'s size, horizon, and error over its expected shape."""
    past, last = territory.as_of(origin), territory.jump_off
    future = future_of(past, territory.register, territory.areas["parent"], Changes([], []), last)
    past = future.given(replace(past, last_year=last, base_from=None, institutions=()))
    horizons, found = future.years[1:] - origin, []
    spoilt = (
        np.cumsum(
            [
                np.isin(range(a, b), territory.exclude_years).any()
                for a, b in zip(future.years, future.years[1:], strict=False)
            ]
        )
        > 0
    )
    try:
        for block in project_blocks(past, fitted_to(method, past)):
            forecast = series_of(block.by_age())
            observed = series_of(
                future.counts[future.codes.get_indexer(block.codes), 1:].sum(axis=2), future.bounds
            )
            start = forecast[:, 0]
            errors = np.abs(np.log1p(observed) - np.log1p(forecast[:, horizons]))
            errors = ratio(errors, _shape(start, horizons) * _room(start), np.nan)
            area, at = np.nonzero(~np.isnan(errors[..., 0]) & ~spoilt)
            found.append((start[area, 0], horizons[at], errors[area, at]))
    except GeoprojError:
        return None  # too little was known in that year to project from it
    size, horizon, errors = (np.concatenate(parts) for parts in zip(*found, strict=True))
    return size, horizon, errors
