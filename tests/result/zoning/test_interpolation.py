"""Zones that cut across areas. The areas are three squares of 1 km, in a row."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import geoproj

pytest.importorskip("tobler")


def strip(west, east):
    return shapely.box(500_000 + 1000 * west, 4_500_000, 500_000 + 1000 * east, 4_501_000)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=25830)


def strips(**spans):
    return layer([strip(*span) for span in spans.values()], zone=list(spans))


def project(drawn=3, **options):
    people = {"A": 1000, "B": 2000, "C": 4000}
    rows = [(code, year, people[code]) for code in people for year in range(2015, 2021)]
    table = pd.DataFrame(rows, columns=["code", "year", "population"])
    squares = layer([strip(at, at + 1) for at in range(3)], code=list(people))
    squares.loc[drawn:, "geometry"] = shapely.Polygon()
    return geoproj.project(table, squares, to=2022, report=False, **options)


def start(result):
    return result.indicators.groupby("code")["population"].first().to_dict()


@pytest.fixture(scope="module")
def row():
    return project()


@pytest.mark.parametrize("crs", [25830, 4326])
def test_people_are_shared_by_surface(row, crs):
    zones = row.aggregate(strips(w=(0, 1.25), e=(1.25, 3)).to_crs(crs))
    assert start(zones) == pytest.approx({"w": 1500, "e": 5500})
    for same in (zones, zones.aggregate()):
        estimated = same.table("areas")["estimated_share"]
        assert list(estimated) == pytest.approx([100 * 1500 / 5500, 100 * 500 / 1500])
    assert any("w (33.3%)" in note and "leave out the error" in note for note in zones.notes)


def test_gaps_overlaps_and_empty_zones(row):
    zones = row.aggregate(strips(w=(0, 1.5), e=(1, 2.5), sea=(5, 6)))
    assert start(zones) == pytest.approx({"w": 1500, "e": 3500, "sea": 0, "(outside)": 2000})
    kinds = {note["kind"] for note in zones.diagnostics["repairs"]}
    assert kinds >= {"zones_overlap", "zones_empty", "outside_zones"}
    assert zones.paths(codes="sea", n=2)["value"].tolist() == [0] * 6


def test_an_area_with_no_polygon_is_kept():
    zones = project(drawn=2).aggregate(strips(all=(0, 3)))
    assert start(zones) == {"all": 3000, "(unmapped)": 4000}


@pytest.mark.parametrize(
    ("shapes", "weight", "west"),
    [
        ([strip(1, 1.2).centroid, strip(1.6, 2).centroid], None, 2000),
        ([strip(1, 1.2).centroid, strip(1.6, 2).centroid], "people", 2500),
        ([strip(1, 1.2), strip(1.4, 2)], None, 1000 + 2000 * 0.3 / 0.8),
        ([strip(1, 1.2), strip(1.4, 2)], "people", 1000 + 2000 * (3 + 1 / 6) / 4),
    ],
)
def test_people_follow_their_homes(row, shapes, weight, west):
    homes = layer(shapes, people=[3, 1]).to_crs(4326)
    zones = row.aggregate(strips(w=(0, 1.5), e=(1.5, 3)), homes=homes, homes_weight=weight)
    assert start(zones) == pytest.approx({"w": west, "e": 7000 - west})
    assert any("no homes in 2 areas" in note for note in zones.notes)


def test_paths_have_the_same_shares_after_saving(row, tmp_path):
    row.save(tmp_path / "areas")
    strips(w=(0, 1.25), e=(1.25, 2.5), sea=(5, 6)).to_file(tmp_path / "zones.gpkg")
    zones = geoproj.load(tmp_path / "areas").aggregate(tmp_path / "zones.gpkg")
    zones.save(tmp_path / "zones")
    loaded = geoproj.load(tmp_path / "zones")
    areas = row.paths().set_index(["code", "year", "path"])["value"]
    west = areas["A"] + areas["B"] / 4
    np.testing.assert_allclose(loaded.paths(codes="w")["value"], west)
    level = row.diagnostics["intervals"]["level"]
    upper = loaded.table("indicators", "w")["upper"].iloc[-1]
    assert upper == pytest.approx(west[2022].quantile((1 + level) / 2))
    again = loaded.aggregate(strips(half=(0, 0.625)))
    np.testing.assert_allclose(again.paths(codes="half")["value"], west / 2)


def test_scenarios_are_shared_out_in_whole_persons():
    rounded = project(round=True, scenarios={"other": {"damping": 0.5}})
    zones = rounded.aggregate(strips(w=(0, 4 / 3), e=(4 / 3, 3)))
    assert start(zones) == start(zones.scenarios["other"]) == {"w": 1667, "e": 5333}


def test_a_format_1_result_is_cut_in_two(monkeypatch):
    old = geoproj.load(Path(__file__).parents[2] / "stored/format-1")
    # The stored copy has no map, so its areas are given squares.
    codes = old.table("areas")["code"]
    squares = gpd.GeoSeries([strip(at, at + 1) for at in range(len(codes))], codes, crs=25830)
    monkeypatch.setattr(old, "_find_shapes", lambda: squares)
    zones = old.aggregate(strips(w=(0, 0.5), sea=(-2, -1)))
    assert start(zones)["w"] == pytest.approx(start(old)[codes[0]] / 2)
    sums = zones.indicators.groupby("year")["population"].sum()
    np.testing.assert_allclose(sums, old.indicators.groupby("year")["population"].sum())
    assert (zones.indicators["upper"] >= zones.indicators["population"]).all()


def test_a_map_of_the_areas_with_their_zones_is_a_lookup(row):
    lookup = layer([strip(0, 1)] * 3, code=list("ABC"), zone=list("xxy"))
    assert start(row.aggregate(lookup)) == {"x": 3000, "y": 4000}


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0, 2.9), st.floats(0.01, 2)), min_size=1, max_size=4))
def test_sums_are_kept(row, spans):
    zones = row.aggregate(layer(strip(west, west + width) for west, width in spans))
    sums = zones.population.groupby("year")["population"].sum()
    np.testing.assert_allclose(sums, row.table("totals")["population"], rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zones": strips(far=(8, 9))}, "no zone lies on"),
        ({"zones": layer([strip(0, 1).centroid])}, "not a polygon"),
        ({"zones": gpd.GeoDataFrame(geometry=[strip(0, 1)])}, "no coordinate system"),
        ({"zone_column": "school"}, "no column 'school'"),
        ({"homes": strips(far=(8, 9))}, "nobody in it"),
        ({"homes": layer([strip(0, 1)], n=[-1]), "homes_weight": "n"}, "0 or more"),
        ({"homes_weight": "n"}, "--homes"),
        ({"zones": None, "homes": strips(a=(0, 1))}, "apply to zones that are polygons"),
    ],
)
def test_bad_layers_are_refused(row, options, message):
    with pytest.raises(geoproj.GeoprojError, match=message):
        row.aggregate(**{"zones": strips(all=(0, 3))} | options)
