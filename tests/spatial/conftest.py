import geopandas as gpd
import numpy as np
import pytest
import shapely
from spatial_cases import (
    spread,
    world,
)


@pytest.fixture(scope="module")
def town():
    """Sixty simulated areas with a trend from west to east, and codes out of row order."""
    generator = np.random.default_rng(0)
    points = shapely.multipoints(generator.uniform(0, 5000, (60, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(points))
    areas = gpd.GeoDataFrame(geometry=shapely.clip_by_rect(cells, 0, 0, 5000, 5000), crs=25830)
    x = generator.normal(size=60)
    codes = [f"{number:02}" for number in generator.permutation(60) + 1]
    return areas.assign(code=codes, x=x, y=x + areas.centroid.x / 1000)


@pytest.fixture(scope="module")
def with_island(town):
    moved = town.geometry.where(town.index != 7, town.translate(20_000, 0))
    return town.set_geometry(moved)


@pytest.fixture(scope="module")
def lagged():
    data, weights, _ = world(400)
    return data.assign(y=spread(weights, 0.5, 1 + 2 * data["x"] + data["e"])), weights
