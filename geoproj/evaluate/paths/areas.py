"""The paths of one parent's areas: their totals, and their broad ages."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geoproj.demography.ages import ratio
from geoproj.evaluate.intervals import series_of
from geoproj.evaluate.paths.draws import Draws
from geoproj.evaluate.paths.parent import cohort_factors, migration_response, shocks_of
from geoproj.evaluate.paths.record import Central, Simulation
from geoproj.evaluate.paths.spread import age_spread, chance_spread, level_spread

# No count strays by more than this log. A factor of 20 says enough.
WIDEST = 3.0
# People. No cell is quite empty, so that any sum can be shared out among cells.
TRACE = 1e-9


@dataclass(frozen=True)
class PathYear:
    """One parent's paths on one date after the jump-off.

    `totals` is (area, path), and `deviation` holds each area's own part in them, as a log.
    `factors` is the parent over its central projection, by (age, path), and `parent` its people
    by (series, path).
    """

    horizon: int
    totals: np.ndarray
    deviation: np.ndarray
    factors: np.ndarray
    parent: np.ndarray


def total_paths(simulation: Simulation, central: Central) -> Iterator[PathYear]:
    """Each area's total in each year after the jump-off. They add up to the parent's path."""
    shocks = shocks_of(simulation, central.parent, len(central.ages) - 1)
    deviations = _deviations(simulation, central)
    # By (series, age): 1 where the age belongs to the series.
    in_series = series_of(np.eye(central.ages.shape[1])).T
    for horizon, factors in enumerate(cohort_factors(central.ages, shocks), start=1):
        ages = central.ages[horizon]
        series = central.series[:, horizon]
        people = in_series * ages
        change = ratio(people @ factors, people.sum(axis=1, keepdims=True), 1.0)
        parent = series.sum(axis=0)[:, None] * change
        parent[0] = parent[1:].sum(axis=0)
        deviation = next(deviations)
        totals = strayed(series[:, 0], deviation)
        totals *= parent[0] / totals.sum(axis=0)
        yield PathYear(horizon, totals, deviation, factors, parent)


def _deviations(simulation: Simulation, central: Central) -> Iterator[np.ndarray]:
    """The running sum of each area's level, which persists and is shared, and of its chance."""
    constants = simulation.constants
    people = central.series[:, 0, 0]
    areas = len(people)
    draws = Draws(simulation.seed, simulation.paths, "areas", central.parent)
    mixing = mixing_of(simulation.neighbours_among(central.codes), constants.neighbour_weight)
    scale = _single(simulation.scale_at(people)[:, 0]) * draws.tail_scale_for_pairs(areas)
    of_level = _single(level_spread(people, constants))
    of_chance = _single(chance_spread(people, constants))
    renewal = (1 - constants.area_persistence**2) ** 0.5
    level = mixing @ draws.for_pairs(areas)
    summed = np.zeros_like(level)
    while True:
        summed += of_level * level + of_chance * draws.for_pairs(areas)
        yield draws.paired(scale * summed, mirror=-1)
        level = constants.area_persistence * level + renewal * (mixing @ draws.for_pairs(areas))


def mixing_of(neighbours: sparse.csr_array, weight: float) -> sparse.csr_array:
    """The matrix (I + weight W)^2, with rows scaled so that mixed shocks keep a variance of 1."""
    once = sparse.eye_array(neighbours.shape[0]) + weight * neighbours
    twice = sparse.csr_array(once @ once)
    lengths = np.sqrt(twice.power(2).sum(axis=1))
    return sparse.csr_array(sparse.diags_array(1 / lengths) @ twice, dtype=np.float32)


def series_paths(simulation: Simulation, central: Central) -> Iterator[tuple[PathYear, np.ndarray]]:
    """Each year's paths, with the total and the broad ages by (area, series, path)."""
    areas = len(central.codes)
    draws = Draws(simulation.seed, simulation.paths, "broad ages", central.parent)
    scale = simulation.scale_at(central.series[:, 0, 0])[:, 1:]
    drift = _single(scale) * draws.tail_scale(areas, 1) * draws.normal(areas, 3)
    # Each broad age is kept in one piece of memory, which makes the sums over them quicker.
    drift = np.ascontiguousarray(drift.swapaxes(0, 1))
    # An area that outgrows its forecast does so at the ages of migrants and their children.
    ages = central.ages[1:]
    responses = np.reshape(list(migration_response(central.ages)), ages.shape)
    loadings = _single(ratio(series_of(ages * responses), series_of(ages), 1.0)[:, 1:])
    for year, loading in zip(total_paths(simulation, central), loadings, strict=True):
        broad_ages = central.series[:, year.horizon, 1:]
        spread = age_spread(broad_ages, year.horizon, simulation.constants)
        series = np.empty((4, areas, simulation.paths))
        series[0] = year.totals
        for age in range(3):
            deviation = _single(spread[:, age]) * drift[age]
            deviation += loading[age] * year.deviation
            series[1 + age] = _strayed_singles(broad_ages[:, age], deviation)
        by_area = series.swapaxes(0, 1)
        raked(by_area[:, 1:], year.totals, year.parent[1:], 2)
        yield year, by_area


def strayed(people: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The counts moved by these logs. One person is added meanwhile, so an empty cell can fill."""
    return np.asarray(_strayed_singles(people, deviation), dtype=float)


def _strayed_singles(people: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    moved = deviation.clip(-WIDEST, WIDEST)
    np.exp(moved, out=moved)
    moved *= _single(people + 1)
    moved -= 1
    return np.asarray(moved.clip(TRACE, np.inf, out=moved))


def raked(cells: np.ndarray, by_area: np.ndarray, by_age: np.ndarray, rounds: int) -> np.ndarray:
    """Scale positive cells by (area, age, path), in place, to both sums.

    Each area's is met exactly, and each age's closely.
    """
    area_factors = by_area / cells.sum(axis=1)
    for _ in range(rounds):
        age_factors = ratio(by_age + TRACE, np.einsum("iap,ip->ap", cells, area_factors), 1.0)
        area_factors = by_area / np.einsum("iap,ap->ip", cells, age_factors)
    cells *= age_factors
    cells *= area_factors[:, None]
    return cells


def _single(values: np.ndarray) -> np.ndarray:
    """In the draws' single precision, which halves the time, and with an axis for the paths."""
    return values.astype(np.float32)[..., None]
