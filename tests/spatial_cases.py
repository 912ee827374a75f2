"""Simulated maps and data that the tests of geoproj.spatial share."""

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import box

import geoproj
from geoproj import spatial


def areas(*shapes, codes="abcdefghi", crs=25830):
    return gpd.GeoDataFrame({"code": list(codes)[: len(shapes)]}, geometry=list(shapes), crs=crs)


NINE = areas(*(box(x, y, x + 100, y + 100) for y in (0, 100, 200) for x in (0, 100, 200)))


def kinds(notes):
    return [note.kind for note in notes]


def world(areas, seed=0):
    weights = spatial.build_weights(
        geoproj.simulate(areas, years=range(2020, 2021), size=10).boundaries
    )
    generator = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "code": weights.codes,
            "x": generator.normal(size=areas),
            "e": generator.normal(size=areas),
        }
    )
    return data, weights, generator


def spread(weights, dependence, values):
    return np.linalg.solve(np.eye(weights.n) - dependence * weights.matrix.toarray(), values)


def grid(side, islands=0):
    def code(row, column):
        return f"{row:02}{column:02}"

    cells = [(row, column) for row in range(side) for column in range(side)]
    steps = [(0, 1), (1, 0), (0, -1), (-1, 0)]
    neighbours = {
        code(r, c): [code(r + a, c + b) for a, b in steps if 0 <= r + a < side > c + b >= 0]
        for r, c in cells
    }
    return spatial.Weights.from_neighbours(neighbours | {f"i{i}": [] for i in range(islands)})


def panel(weights, model, effects, years, generator):
    n = weights.n
    spread = np.linalg.inv(np.eye(n) - 0.4 * weights.matrix.toarray())
    x, noise = generator.normal(size=(2, n, years))
    trend = 2 * x + generator.normal(size=(n, 1))
    if effects == "both":
        trend = trend + generator.normal(size=years)
    y = spread @ (trend + noise) if model in ("sar", "sdm") else trend + spread @ noise
    keys = {"code": np.repeat(weights.codes, years), "year": np.tile(range(years), n)}
    return pd.DataFrame(keys | {"x": x.ravel(), "y": y.ravel()})


def cross_section(weights):
    generator = np.random.default_rng(3)
    data = panel(weights, "sar", "area", 1, generator)
    size = pd.Categorical(
        generator.choice(["small", "medium", "large"], weights.n),
        ["none", "small", "medium", "large"],
        ordered=True,
    )
    data = data.assign(size=size, people=generator.uniform(5, 50, weights.n))
    return data.sample(frac=1, random_state=0)


WEIGHTS = grid(7)


DATA = cross_section(WEIGHTS)
