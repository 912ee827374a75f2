"""Three square areas in a row, and flows between them that can be added up by hand."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely


@pytest.fixture
def row():
    squares = [shapely.box(west, 4e6, west + 1e4, 4.01e6) for west in (4e5, 4.1e5, 4.2e5)]
    table = {"code": ["a", "b", "c"], "name": ["Alto", "Bajo", "Cabo"]}
    return gpd.GeoDataFrame(table, geometry=squares, crs=25830)


@pytest.fixture
def moves():
    rows = [
        ("a", "b", 2020, 3000),
        ("a", "b", 2021, 1000),
        ("b", "a", 2021, 2000),
        ("b", "c", 2021, 500),
        ("c", "a", 2021, 100),
    ]
    return pd.DataFrame(rows, columns=["origin", "destination", "year", "flow"])
