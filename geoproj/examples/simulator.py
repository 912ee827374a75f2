"""A seeded, simulated population whose internal migration has a known spatial dependence."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoproj.demography.ages import aged, group_ages
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import BOYS
from geoproj.demography.survival import cohort_mortality, standard_mortality, standard_survivors
from geoproj.errors import StudyError
from geoproj.methods.parent.rates import migration_shape
from geoproj.spatial import Weights, build_weights
from geoproj.tables.formats.maps import spain
from geoproj.territory.register import SEXES

TOP, CANTABRIA = 100, "39"
BOUNDS = np.arange(0, TOP + 1, 5)
TURNOVER, TOTAL_FERTILITY, LEVEL_SPREAD = 0.04, 1.35, 0.006
CELL_METRES, AREAS_AT_ONCE = 3000, 2000


@dataclass(frozen=True)
class Simulation:
    """`levels` holds each area's true net rate of internal migration, by code."""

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
    """Simulated counts by sex and five-year age, which describe no real population.

    They lie on Cantabria's municipalities, or on a grid of so many `areas`, with a median of `size`
    people. Levels of migration follow u = `dependence` W u + v on queen weights; births, deaths and
    moves are drawn at random. The map's column `parent` divides it among the `parents`.
    """
    if not -1 < dependence < 1 or (areas is not None and areas < max(parents, 1)) or parents < 1:
        raise StudyError(
            "A simulation needs a dependence between -1 and 1, and an area for each parent."
        )
    generator = np.random.default_rng(seed)
    boundaries = (
        _grid(areas)
        if areas
        else spain().query(f"province == '{CANTABRIA}'")[["code", "name", "geometry"]]
    )
    boundaries, n = boundaries.sort_values("code", ignore_index=True), len(boundaries)
    boundaries["parent"] = [f"P{at * parents // n + 1:04d}" for at in range(n)]
    weights = build_weights(boundaries, islands="attach" if n > 1 else "keep")
    levels = LEVEL_SPREAD * _dependent(generator.standard_normal(n), weights, dependence)
    sizes = size * np.exp(_dependent(0.9 * generator.standard_normal(n), weights, 0.6))
    levels -= np.average(levels, weights=sizes)
    parts = np.array_split(np.arange(n), -(-n // AREAS_AT_ONCE))
    counts = np.concatenate(
        [_history(sizes[rows], levels[rows], len(years), generator) for rows in parts]
    )
    index = pd.MultiIndex.from_product(
        [pd.Categorical(boundaries["code"]), years, pd.Categorical(SEXES), BOUNDS],
        names=["code", "year", "sex", "age"],
    )
    table = pd.DataFrame({"population": counts.ravel()}, index).reset_index()
    table.insert(1, "name", pd.Categorical(boundaries["name"]).repeat(len(table) // n))
    table.attrs["simulated"] = True
    return Simulation(table, boundaries, pd.Series(levels, weights.codes, name="level"))


def _grid(areas: int) -> gpd.GeoDataFrame:
    row, column = np.divmod(np.arange(areas), int(np.ceil(np.sqrt(areas))))
    x, y = 200_000 + column * CELL_METRES, 4_800_000 - row * CELL_METRES
    labels = {
        "code": [f"S{at + 1:06d}" for at in range(areas)],
        "name": [f"Simulated {at + 1}" for at in range(areas)],
    }
    return gpd.GeoDataFrame(
        labels, geometry=shapely.box(x, y, x + CELL_METRES, y + CELL_METRES), crs="EPSG:25830"
    )


def _dependent(noise: np.ndarray, weights: Weights, dependence: float) -> np.ndarray:
    values = noise
    for _ in range(int(np.log(1e-9) / np.log(max(abs(dependence), 1e-9)))):
        values = noise + dependence * (weights.matrix @ values)
    return values


def _history(
    sizes: np.ndarray, levels: np.ndarray, years: int, generator: np.random.Generator
) -> np.ndarray:
    """(area, year, sex, age group). Places that lose people start older."""
    ages = np.arange(TOP + 1)
    shape = standard_survivors(2, TOP) * (1 + 0.7 * np.exp(-(((ages - 45) / 18) ** 2)))
    tilted = shape * np.exp(-0.5 * levels[:, None, None] * ages)
    people = generator.poisson(
        sizes[:, None, None] * tilted / tilted.sum(axis=(1, 2), keepdims=True)
    )
    dying, moving = (
        -np.expm1(-cohort_mortality(standard_mortality(2), TOP)),
        TURNOVER * migration_shape(shape),
    )
    history = [group_ages(people, BOUNDS)]
    for _ in range(years - 1):
        people = aged(people).astype(int)
        births = people[:, 1] @ (TOTAL_FERTILITY * standard_fertility(TOP))
        people[..., 0] = generator.poisson(births[:, None] * [BOYS, 1 - BOYS])
        people -= generator.binomial(people, dying)
        net = levels[:, None, None]
        arriving = generator.poisson(people * (moving + np.maximum(net, 0)))
        people += arriving - generator.binomial(people, np.minimum(moving + np.maximum(-net, 0), 1))
        history.append(group_ages(people, BOUNDS))
    return np.stack(history, axis=1)
