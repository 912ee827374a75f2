"""Scale the paths to a territory: to its parents' unrest, and to its own earlier errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from geoproj.constants.paths import PathConstants
from geoproj.demography.ages import ratio
from geoproj.errors import GeoprojError
from geoproj.evaluate.future import Future, future_of
from geoproj.evaluate.intervals import series_of
from geoproj.evaluate.paths.record import Central, Sampling, Simulation, links_within_parents
from geoproj.evaluate.paths.spread import age_spread, total_spread, within_whole
from geoproj.methods.engine import project_blocks
from geoproj.methods.protocol import Method, fitted_to, for_calibration
from geoproj.territory.changes import Changes
from geoproj.territory.record import Territory

# Earlier forecasts are made from so many jump-offs at most, each with a base of so many years at
# least, and no further back than so many years.
MOST_ORIGINS = 4
SHORTEST_BASE = 2
LONGEST_HORIZON = 10
# The areas in a third of the territory that count as much as the whole territory's errors.
AREAS_TO_TRUST = 20.0
# The scale matches this quantile of the absolute errors, whatever the intervals' level. With the
# tails of `Draws.tail_scale`, that quantile lies so many spreads from the centre.
MATCHED_LEVEL = 0.8
MATCHED_SPREADS = 1.345
# Years. A parent's unrest is measured over so many.
UNREST_YEARS = 12
# The share of its mean growth that counts as unrest: a fast pace is itself likely to change.
PACE_AS_UNREST = 0.5
# Chance alone moves a parent's lasting migration by this over the root of its population.
PARENT_CHANCE = 0.1
# A spread below this is rounding's dust, as that of an area that is its whole parent.
LEAST_SPREAD = 1e-6


@dataclass(frozen=True)
class Miss:
    """One parent's earlier forecast, given its true future, and what was then counted.

    `forecast` and `observed` are (area, horizon, series). What cannot be compared is NaN.
    """

    origin: int
    people: np.ndarray
    horizons: np.ndarray
    forecast: np.ndarray
    observed: np.ndarray

    def errors(self) -> np.ndarray:
        """The log error of the total, and those of the broad ages apart from it."""
        errors = np.log1p(self.observed) - np.log1p(self.forecast)
        errors[..., 1:] -= errors[..., :1]
        return np.asarray(errors)

    def spreads(self, constants: PathConstants) -> np.ndarray:
        """The spreads that the unscaled paths give those errors."""
        broad_ages = self.forecast[..., 1:]
        of_total = total_spread(self.people, self.horizons, constants)
        of_total = within_whole(of_total, self.forecast[..., 0], axis=0)
        of_ages = age_spread(broad_ages, self.horizons[:, None], constants)
        of_ages = within_whole(of_ages, broad_ages, axis=-1)
        return np.concatenate([of_total[..., None], of_ages], axis=-1)


def calibrated(
    territory: Territory, method: Method, level: float, sampling: Sampling | None = None
) -> Simulation:
    """The record of the territory's paths, from its history up to the jump-off."""
    return simulation_of(territory, earlier_misses(territory, method), level, sampling)


def simulation_of(
    territory: Territory, misses: Sequence[Miss], level: float, sampling: Sampling | None = None
) -> Simulation:
    sampling = sampling or Sampling()
    constants = territory.constants.paths
    register = territory.register
    volatility, by_area = {}, register.totals
    for parent, rows in territory.families():
        if territory.parents[parent].population is None or sampling.parent_uncertainty:
            totals = np.nansum(by_area[rows], axis=0)
            unrest = unrest_of(totals, register.years, territory.exclude_years)
            volatility[parent] = float(volatility_of(unrest, totals[-1], constants))
    links = links_within_parents(territory.weights, territory.areas["parent"])
    usual = Simulation(
        level, volatility, sampling.paths, sampling.seed, constants=constants, links=links
    )
    return scaled_to_misses(usual, misses)


def unrest_of(totals: np.ndarray, years: np.ndarray, excluded: Sequence[int] = ()) -> float:
    """The spread of a parent's recent yearly growth, with a part of its pace."""
    growth = np.diff(np.log1p(totals)) / np.diff(years)
    is_recent = years[1:] > years[-1] - UNREST_YEARS
    growth = growth[is_recent & (totals[:-1] > 0) & ~_is_excluded(years, excluded)]
    return float(np.hypot(growth.std(), PACE_AS_UNREST * growth.mean())) if len(growth) else 0.0


def volatility_of(
    unrest: float | np.ndarray, people: float | np.ndarray, constants: PathConstants
) -> np.ndarray:
    """A restless past raises a parent's volatility, but a calm one never lowers it."""
    own = (constants.parent_unrest * unrest) ** 2 + PARENT_CHANCE**2 / (people + 1)
    return np.asarray(np.sqrt(constants.parent_shock**2 + own))


def scaled_to_misses(usual: Simulation, misses: Sequence[Miss]) -> Simulation:
    """Scale by thirds of size, shrunk to 1 by how few years and areas the errors cover."""
    if not misses:
        return usual
    parts = [_scaled_errors(miss, usual.constants) for miss in misses]
    size, horizon, errors = (np.concatenate(part) for part in zip(*parts, strict=True))
    if not len(size):
        return usual
    origins = sorted({miss.origin for miss in misses})
    areas = sum(len(miss.people) for miss in misses if miss.origin == origins[-1])
    years_seen = horizon.max()
    trust = years_seen / (years_seen + usual.constants.years_to_trust)
    trust *= areas / (areas + AREAS_TO_TRUST)
    trust_in_third = areas / (areas + 3 * AREAS_TO_TRUST)
    pooled = _scale_of(errors, horizon)
    thirds = [rows for rows in np.array_split(np.argsort(size, kind="stable"), 3) if len(rows)]
    by_third = np.transpose([_scale_of(errors[rows], horizon[rows]) for rows in thirds])
    own = trust_in_third * by_third + (1 - trust_in_third) * pooled[:, None]
    scale = trust * own + (1 - trust)
    sizes = [float(np.median(size[rows])) for rows in thirds]
    return replace(usual, origins=origins, sizes=sizes, scale=scale.tolist())


def _scaled_errors(
    miss: Miss, constants: PathConstants
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each (area, later year)'s size, horizon, and absolute errors over their spreads."""
    spreads = miss.spreads(constants)
    errors = ratio(np.abs(miss.errors()), np.maximum(spreads, LEAST_SPREAD))
    area, at = np.nonzero(~np.isnan(errors).any(axis=-1) & (spreads[..., 0] > LEAST_SPREAD))
    return miss.people[area], miss.horizons[at], errors[area, at]


def _scale_of(errors: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    """Long forecasts say more of the years ahead than short ones, so they weigh more."""
    matched = np.quantile(errors, MATCHED_LEVEL, axis=0, weights=horizons, method="inverted_cdf")
    return np.asarray(matched / MATCHED_SPREADS)


def earlier_misses(territory: Territory, method: Method) -> list[Miss]:
    """The method's forecasts from a few earlier jump-offs, up to the territory's own."""
    stand_in = for_calibration(method)
    if stand_in is None:
        return []
    origins = _origins(territory.register.years)
    return [miss for origin in origins for miss in _misses_from(origin, territory, stand_in)]


def _misses_from(origin: int, territory: Territory, method: Method) -> list[Miss]:
    past = territory.as_of(origin)
    parents = territory.areas["parent"]
    future = future_of(past, territory.register, parents, Changes([], []), territory.jump_off)
    past = replace(past, last_year=territory.jump_off, base_from=None, institutions=())
    past = future.given(past)
    # The misses are of both sexes together, which take half the memory.
    future = replace(future, counts=future.counts.sum(axis=2, keepdims=True))
    try:
        blocks = project_blocks(past, fitted_to(method, past), vitals=False, by_group=False)
        centrals = list(map(Central.of_block, blocks))
    except GeoprojError:
        return []  # too little was known in that year to project from it
    return [miss_of(central, future, territory.exclude_years) for central in centrals]


def _origins(years: np.ndarray) -> list[int]:
    earliest = max(years[0] + SHORTEST_BASE, years[-1] - LONGEST_HORIZON)
    usable = years[(years >= earliest) & (years < years[-1])]
    step = max(int(np.ceil(len(usable) / MOST_ORIGINS)), 1)
    # Forecasts of a year or two say little, and cost as much as long ones.
    return [int(year) for at, year in enumerate(usable[::step]) if at == 0 or years[-1] - year > 2]


def miss_of(central: Central, future: Future, excluded: Sequence[int] = ()) -> Miss:
    """Set a forecast beside what followed, up to the first excluded year."""
    origin = int(future.years[0])
    horizons = future.years[1:] - origin
    counts = future.counts[future.codes.get_indexer(future.units[central.codes]), 1:]
    observed = series_of(counts.sum(axis=2), future.bounds)
    observed[:, _is_excluded(future.years, excluded).cumsum() > 0] = np.nan
    observed[future.units.duplicated(keep=False)[central.codes].to_numpy()] = np.nan
    return Miss(origin, central.series[:, 0, 0], horizons, central.series[:, horizons], observed)


def _is_excluded(years: np.ndarray, excluded: Sequence[int]) -> np.ndarray:
    """Whether each span between two counts holds an excluded year."""
    spans = pairwise(years)
    return np.array([any(first <= year < last for year in excluded) for first, last in spans], bool)
