"""Tables meet maps, and areas merge and split."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick, summed, totals
from shared import shared

import geoproj
from geoproj import InputError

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


def joined(table, rows):
    """The second area counted within the first, in those rows."""
    table = table.astype({"code": str}).drop(columns="name")
    table.loc[rows & (table["code"] == SECOND), "code"] = FIRST
    return summed(table, ["code", "year", "sex", "age"]).reset_index()


@pytest.mark.parametrize("stated", [True, False])
def test_a_split_is_not_read_as_migration(simulated, plain, stated):
    changes = pd.DataFrame({"year": [2021], "old": [FIRST], "new": [SECOND]}) if stated else None
    found = quick(
        joined(simulated.population, simulated.population["year"] < 2021),
        simulated.boundaries,
        to=2027,
        changes=changes,
    )
    assert any(f"{FIRST} to {SECOND}" in note for note in found.notes)
    np.testing.assert_allclose(totals(found), totals(plain), rtol=0.03)


def test_a_merger_equals_areas_that_were_always_one(simulated):
    table = simulated.population
    merged, always = (
        quick(joined(table, table["year"] >= year), simulated.boundaries, to=2027)
        for year in (2020, 0)
    )
    np.testing.assert_allclose(totals(merged), totals(always), rtol=1e-9)


def test_an_area_from_nowhere_is_projected_and_its_step_left_out(simulated):
    table = simulated.population
    found = quick(
        table[(table["code"] != SECOND) | (table["year"] == 2024)], simulated.boundaries, to=2027
    )
    assert_sound(found)
    assert any("no plain counterpart" in note for note in found.notes)
    assert totals(found).loc[SECOND, 2027] == pytest.approx(
        totals(found).loc[SECOND, 2024], rel=0.06
    )


def test_an_area_with_no_polygon_is_projected_and_named(simulated):
    areas = simulated.boundaries[1:].copy()
    areas.loc[1, "geometry"] = None
    found = quick(simulated.population, areas, to=2027)
    assert found.diagnostics["weights"]["islands"] == [FIRST, SECOND]
    assert all(any(code in note for note in found.notes) for code in (FIRST, SECOND))
    assert len(totals(found)) == 25


def test_shares_that_do_not_add_up(simulated):
    changes = pd.DataFrame(
        {"year": 2020, "old": SECOND, "new": [FIRST, "S000003"], "share": [0.5, 0.2]}
    )
    with pytest.raises(InputError, match=r"add up to 0\.7"):
        quick(joined(simulated.population, simulated.population["year"] >= 2020), changes=changes)


def test_malaga_runs_as_downloaded():
    found = quick(shared("data/malaga/population.px"), None)
    assert_sound(found)
    assert totals(found)[2022].agg(["size", "sum"]).tolist() == [103, 1_717_504]
    assert all(
        change in " ".join(found.notes)
        for change in ("29015 to 29902", "29084 to 29903", "29084 to 29904")
    )
    assert (
        abs(found.table("balances").query("code == '29015' and year == 2010")["rate"].item()) < 0.02
    )
