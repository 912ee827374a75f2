"""A seeded, simulated population whose internal migration has a known spatial dependence."""

import math
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from geoproj.demography.ages import aged, group_ages
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import BOYS
from geoproj.demography.survival import cohort_mortality, standard_mortality, standard_survivors
from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.methods.parent.rates import migration_shape
from geoproj.spatial import Weights
from geoproj.spatial.estimation.factors import factorise
from geoproj.spatial.weights.build import queen_weights
from geoproj.tables.formats.maps import spain
from geoproj.territory.register import MOST_YEARS, SEXES

# The open age group, and the lower bounds of the five-year groups.
TOP = 100
BOUNDS = np.arange(0, TOP + 1, 5)
# INE's code of the province whose municipalities are the default map.
CANTABRIA = "39"
# The share of an area's people who leave in a year and are replaced by others.
TURNOVER = 0.04
# Children per woman, about Spain's in recent decades.
TOTAL_FERTILITY = 1.35
# The standard deviation of each area's own part of its yearly rate of net migration.
LEVEL_SPREAD = 0.006
# Large areas lie near large ones. These are the spread and the dependence of the log of size.
SIZE_SPREAD = 0.9
SIZE_DEPENDENCE = 0.6
# The side of a square of the grid.
CELL_METRES = 3000
# Areas are simulated in batches of this many at most, to bound the memory.
AREAS_AT_ONCE = 2000
# The series for (I - dependence W)^-1 stops when its terms are this small.
NEGLIGIBLE = 1e-9
# A longer series takes more time than to solve the equations.
MOST_TERMS = 10_000
# Each area has 42 rows in each year, so the table has 210 million rows at most.
MOST_AREA_YEARS = 5_000_000
MOST_AREAS = 1_000_000
LARGEST_SIZE = 1_000_000_000


@dataclass(frozen=True)
class Simulation:
    """Simulated counts, their map, and the truth behind them, as `simulate` returns them.

    Attributes
    ----------
    population : pandas.DataFrame
        The counts on 1 January: `code, name, year, sex, age, population`.
    boundaries : geopandas.GeoDataFrame
        The map: `code`, `name`, `parent` and the shapes.
    levels : pandas.Series
        Each area's true yearly rate of net internal migration, by code.

    Examples
    --------
    >>> import geoproj
    >>> list(geoproj.simulate(2).levels.index)
    ['S000001', 'S000002']
    """

    population: pd.DataFrame
    boundaries: gpd.GeoDataFrame
    levels: pd.Series


def simulate(
    areas: int | None = None,
    *,
    dependence: float = 0.6,
    years: range = range(2014, 2025),
    size: float = 1500,
    parents: int = 1,
    seed: int = 0,
) -> Simulation:
    """Simulate counts by sex and five-year age group. They describe no real population.

    The areas' rates of net migration follow u = `dependence` W u + v, where W are queen weights
    and v is independent noise (Anselin 1988, "Spatial Econometrics"). Births, deaths and moves
    are then drawn at random, year by year.

    Parameters
    ----------
    areas : int, optional
        The number of squares on a grid. By default the areas are Cantabria's municipalities.
    dependence : float, default 0.6
        The spatial dependence of migration, between -1 and 1.
    years : range, default range(2014, 2025)
        The years of the counts, one after another.
    size : float, default 1500
        The median number of people in an area.
    parents : int, default 1
        The number of parents among which the map's column `parent` divides the areas.
    seed : int, default 0
        The seed of the random draws. The same seed gives the same counts.

    Returns
    -------
    Simulation
        The counts, the map and the true rates.

    Examples
    --------
    >>> import geoproj
    >>> simulated = geoproj.simulate(9, years=range(2020, 2025))
    >>> list(simulated.population.columns)
    ['code', 'name', 'year', 'sex', 'age', 'population']
    """
    if not -1 < dependence < 1 or (areas is not None and areas < max(parents, 1)) or parents < 1:
        raise StudyError(
            Message(
                "A simulation needs a dependence between -1 and 1, and an area for each parent."
            )
        )
    _require_modest(areas or 1, years, size)
    generator = np.random.default_rng(seed)
    boundaries = _grid(areas) if areas else _cantabria()
    boundaries = boundaries.sort_values("code", ignore_index=True)
    n = len(boundaries)
    boundaries["parent"] = [f"P{at * parents // n + 1:04d}" for at in range(n)]
    weights = queen_weights(boundaries, islands="attach" if n > 1 else "keep")

    levels = LEVEL_SPREAD * _dependent(generator.standard_normal(n), weights, dependence)
    log_sizes = _dependent(SIZE_SPREAD * generator.standard_normal(n), weights, SIZE_DEPENDENCE)
    sizes = size * np.exp(log_sizes)
    # Internal moves cancel over the whole map.
    levels -= np.average(levels, weights=sizes)

    batches = np.array_split(np.arange(n), math.ceil(n / AREAS_AT_ONCE))
    counts = np.concatenate(
        [_history(sizes[rows], levels[rows], len(years), generator) for rows in batches]
    )
    index = pd.MultiIndex.from_product(
        [pd.Categorical(boundaries["code"]), years, pd.Categorical(SEXES), BOUNDS],
        names=["code", "year", "sex", "age"],
    )
    table = pd.DataFrame({"population": counts.ravel()}, index).reset_index()
    table.insert(1, "name", pd.Categorical(boundaries["name"]).repeat(len(table) // n))
    table.attrs["simulated"] = True
    return Simulation(table, boundaries, pd.Series(levels, weights.codes, name="level"))


def _require_modest(areas: int, years: range, size: float) -> None:
    count = len(years[: MOST_YEARS + 1])
    if areas > MOST_AREAS or not 0 < count <= MOST_YEARS or areas * count > MOST_AREA_YEARS:
        raise StudyError(
            Message(
                "The limits of a simulation are {areas:,} areas, 1 to {years} years, and "
                "{product:,} areas times years. Keep within them.",
                areas=MOST_AREAS,
                years=MOST_YEARS,
                product=MOST_AREA_YEARS,
            )
        )
    if not 0 <= size <= LARGEST_SIZE:
        raise StudyError(
            Message(
                "size is {size}. Give a number of people from 0 to the limit of {limit:,}.",
                size=size,
                limit=LARGEST_SIZE,
            )
        )


def _cantabria() -> gpd.GeoDataFrame:
    towns = spain()
    return towns.loc[towns["province"] == CANTABRIA, ["code", "name", "geometry"]]


def _grid(areas: int) -> gpd.GeoDataFrame:
    row, column = np.divmod(np.arange(areas), int(np.ceil(np.sqrt(areas))))
    x = 200_000 + column * CELL_METRES
    y = 4_800_000 - row * CELL_METRES
    labels = {
        "code": [f"S{at + 1:06d}" for at in range(areas)],
        "name": [f"Simulated {at + 1}" for at in range(areas)],
    }
    return gpd.GeoDataFrame(
        labels, geometry=shapely.box(x, y, x + CELL_METRES, y + CELL_METRES), crs="EPSG:25830"
    )


def _dependent(noise: np.ndarray, weights: Weights, dependence: float) -> np.ndarray:
    """Solve u = dependence W u + noise by repeated substitution."""
    terms = int(np.log(NEGLIGIBLE) / np.log(max(abs(dependence), NEGLIGIBLE)))
    if terms > MOST_TERMS:
        return factorise(sparse.eye_array(weights.n) - dependence * weights.matrix).solve(noise)
    values = noise
    for _ in range(terms):
        values = noise + dependence * (weights.matrix @ values)
    return values


def _history(
    sizes: np.ndarray, levels: np.ndarray, years: int, generator: np.random.Generator
) -> np.ndarray:
    """Draw the counts by area, year, sex and age group."""
    ages = np.arange(TOP + 1)
    baby_boom = 1 + 0.7 * np.exp(-(((ages - 45) / 18) ** 2))
    age_structure = standard_survivors(2, TOP) * baby_boom
    net_rate = levels[:, None, None]
    # Places that lose people start older.
    tilted = age_structure * np.exp(-0.5 * net_rate * ages)
    expected = sizes[:, None, None] * tilted / tilted.sum(axis=(1, 2), keepdims=True)
    people = generator.poisson(expected)

    fertility = TOTAL_FERTILITY * standard_fertility(TOP)
    chance_of_dying = -np.expm1(-cohort_mortality(standard_mortality(2), TOP))
    turnover = TURNOVER * migration_shape(age_structure)
    arrival_rate = turnover + np.maximum(net_rate, 0)
    chance_of_leaving = np.minimum(turnover + np.maximum(-net_rate, 0), 1)

    history = [group_ages(people, BOUNDS)]
    for _ in range(years - 1):
        people = aged(people).astype(int)
        women = people[:, 1]
        births = women @ fertility
        people[..., 0] = generator.poisson(births[:, None] * [BOYS, 1 - BOYS])
        people -= generator.binomial(people, chance_of_dying)
        arrivals = generator.poisson(people * arrival_rate)
        departures = generator.binomial(people, chance_of_leaving)
        people += arrivals - departures
        history.append(group_ages(people, BOUNDS))
    return np.stack(history, axis=1)
