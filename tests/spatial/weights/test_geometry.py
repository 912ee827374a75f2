import geopandas as gpd
import numpy as np
import pytest
import shapely
from spatial_cases import (
    areas,
    kinds,
)

from geoproj import spatial

NO_UNIT = 'LOCAL_CS["Undefined",UNIT["unknown",0]]'


def test_distances_are_right_in_degrees():
    # At 70 degrees north, 2 degrees east is 76 km, and 1 degree north 112 km.
    points = areas(*shapely.points([[10, 70], [12, 70], [10, 71]]), crs=4326)
    assert spatial.build_weights(points, "knn", k=1).neighbours["a"] == ["b"]


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "knn"},
        {"rule": "band"},
        {"rule": "inverse", "distance": 1500},
        {"rule": "border"},
        {"rule": "rook", "snap": 1},
        {"islands": "attach"},
    ],
)
def test_a_system_without_a_unit_is_taken_as_metres(with_island, options):
    local = spatial.build_weights(with_island.set_crs(NO_UNIT, allow_override=True), **options)
    expected = spatial.build_weights(with_island, **options)
    np.testing.assert_allclose(local.raw.toarray(), expected.raw.toarray())
    assert "crs_missing" in kinds(local.notes)


@pytest.mark.parametrize(
    "crs", ["EPSG:4087", "EPSG:3857+5773", "+proj=merc +ellps=intl +towgs84=-87,-98,-121"]
)
def test_stretched_projections_are_measured_on_the_ground(crs):
    # At 70 degrees north, 2 degrees east is 76 km, and 1 degree north 112 km.
    points = gpd.GeoDataFrame(geometry=shapely.points([[10, 70], [12, 70], [10, 71]]), crs=4326)
    weights = spatial.build_weights(points.to_crs(crs), "band", distance=100_000)
    assert weights.neighbours == {"0": ["1"], "1": ["0"], "2": []}
