"""Tables meet maps."""

import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
from checks import quick, totals

import geoproj

FIRST, SECOND = "S000001", "S000002"


@pytest.fixture(scope="module")
def plain(simulated):
    return quick(simulated.population, simulated.boundaries, to=2027)


@pytest.mark.parametrize("name", ["map.shp", "map.zip", "map.geojson", "map.parquet"])
def test_map_formats_with_an_unnamed_code_column(simulated, plain, tmp_path, name):
    areas, path = (
        simulated.boundaries.rename(columns={"code": "xyz"}).assign(id=range(25))[::-1],
        tmp_path / name,
    )
    areas.to_parquet(path) if name == "map.parquet" else areas.to_file(
        tmp_path / name.replace("zip", "shp")
    )
    if name == "map.zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    pd.testing.assert_frame_equal(
        quick(simulated.population, path, to=2027).population, plain.population
    )


def test_topojson(tmp_path):
    arcs = [[[1, 0], [1, 1]], [[1, 1], [0, 1], [0, 0], [1, 0]], [[1, 0], [2, 0], [2, 1], [1, 1]]]
    shapes = [
        {"type": "Polygon", "id": code, "arcs": [ring]}
        for code, ring in [("01001", [0, 1]), ("01002", [2, -1])]
    ]
    (tmp_path / "m.json").write_text(
        json.dumps(
            {
                "type": "Topology",
                "arcs": arcs,
                "objects": {"m": {"type": "GeometryCollection", "geometries": shapes}},
            }
        )
    )
    assert geoproj.build_weights(geoproj.read_boundaries(tmp_path / "m.json")).neighbours == {
        "01001": ["01002"],
        "01002": ["01001"],
    }


@pytest.mark.parametrize("key", ["NATCODE", "rotulo"])
def test_a_map_is_matched_by_natcode_or_by_name(key):
    simulation = geoproj.simulate(years=range(2020, 2023))
    areas = simulation.boundaries
    texts = {
        "NATCODE": "340639" + areas["code"],
        "rotulo": areas["name"]
        .str.replace(r"^(Los|Las|El) (.*)", r"\2, \1", regex=True)
        .str.upper()
        .str.replace("É", "E"),
    }
    theirs = quick(
        simulation.population, gpd.GeoDataFrame({key: texts[key]}, geometry=areas.geometry), to=2024
    )
    pd.testing.assert_frame_equal(
        theirs.population, quick(simulation.population, None, to=2024).population
    )


def test_codes_regain_their_zeros(simulated):
    codes = geoproj.spain().query("province == '01'")["code"].sort_values()[:25].tolist()
    table = simulated.population.drop(columns="name").assign(
        code=lambda t: t["code"].cat.rename_categories(list(map(int, codes)))
    )
    assert list(totals(quick(table, None, to=2025)).index) == codes


def test_an_area_with_no_polygon_is_projected_and_named(simulated):
    areas = simulated.boundaries[1:].copy()
    areas.loc[1, "geometry"] = None
    found = quick(simulated.population, areas, to=2027)
    assert found.diagnostics["weights"]["islands"] == [FIRST, SECOND]
    assert all(any(code in note for note in found.notes) for code in (FIRST, SECOND))
    assert len(totals(found)) == 25
