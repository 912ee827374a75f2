import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box
from shared import shared

import geoproj
from geoproj import spatial


def areas(*shapes, codes="abcdefghi", crs=25830):
    return gpd.GeoDataFrame({"code": list(codes)[: len(shapes)]}, geometry=list(shapes), crs=crs)


NINE = areas(*(box(x, y, x + 100, y + 100) for y in (0, 100, 200) for x in (0, 100, 200)))


@pytest.mark.parametrize(
    ("options", "of_a"),
    [
        ({}, "bde"),
        ({"rule": "rook"}, "bd"),
        ({"rule": "rook", "order": 2}, "bcdeg"),
        ({"rule": "knn", "k": 2}, "bd"),
        ({"rule": "band", "distance": 201}, "bcdeg"),
        ({"links": [("a", "i")]}, "bdei"),
    ],
)
def test_rules_on_a_grid_in_any_row_order(options, of_a):
    weights = spatial.build_weights(NINE[::-1], **options)
    assert weights.neighbours["a"] == list(of_a)
    np.testing.assert_allclose(weights.matrix.sum(axis=1), 1)


def test_weights_by_border_distance_and_flow():
    three = areas(
        shapely.Polygon([(0, 0), (30, 0), (30, 10), (20, 10), (0, 10)]),
        box(0, 10, 20, 20),
        box(20, 10, 30, 20),
    )
    assert spatial.build_weights(three, "border").matrix[0].toarray() == pytest.approx(
        [0, 2 / 3, 1 / 3]
    )
    assert spatial.build_weights(NINE[:3], "inverse", distance=300).matrix[
        0
    ].toarray() == pytest.approx([0, 2 / 3, 1 / 3])
    flows = pd.DataFrame({"origin": list("aab"), "destination": list("bca"), "flow": [10, 10, 10]})
    assert spatial.flow_weights(flows).matrix[0].toarray() == pytest.approx([0, 2 / 3, 1 / 3])


def test_distances_are_right_in_degrees():
    # At 70 degrees north, 2 degrees east is 76 km, and 1 degree north 112 km.
    points = areas(*shapely.points([[10, 70], [12, 70], [10, 71]]), crs=4326)
    assert spatial.build_weights(points, "knn", k=1).neighbours["a"] == ["b"]


@pytest.mark.parametrize(
    "other",
    [box(100.5, 0, 200, 100), box(100, 20, 200, 80), box(99, 20, 200, 80)],
    ids=["gap", "no vertex", "overlap"],
)
def test_dirty_borders_are_reported_and_snapped(other):
    dirty = areas(box(0, 0, 100, 100), other)
    assert spatial.build_weights(dirty).links == 0
    assert any(set(note.codes) == {"a", "b"} for note in spatial.inspect_map(dirty))
    assert spatial.build_weights(dirty, snap=1).links == 2


def test_invalid_empty_repeated_and_detached_areas():
    bowtie = shapely.Polygon([(100, 0), (200, 100), (200, 0), (100, 100)])
    dirty = areas(
        box(0, 0, 100, 100),
        bowtie,
        shapely.Polygon(),
        box(500, 0, 600, 100),
        box(0, 900, 9, 909),
        codes="abcdd",
    )
    kept = spatial.build_weights(dirty)
    assert kept.neighbours == {"a": ["b"], "b": ["a"], "c": [], "d": []}
    assert {note.kind for note in kept.notes} == {"rows_joined", "polygons_mended", "no_polygon"}
    assert spatial.build_weights(dirty, islands="attach").neighbours["d"] == ["b"]


def test_detached_groups_are_connected_on_request():
    pairs = areas(box(0, 0, 1, 1), box(1, 0, 2, 1), box(5, 0, 6, 1), box(6, 0, 7, 1))
    assert spatial.build_weights(pairs, islands="attach").summary()["components"] == 2
    assert spatial.build_weights(pairs, islands="connect").neighbours["b"] == ["a", "c"]


@pytest.mark.filterwarnings("ignore:DBF relating")
@pytest.mark.parametrize(("suffix", "rule"), [(".gal", "queen"), (".gwt", "inverse")])
def test_geoda_files_read_back_here_and_in_libpysal(tmp_path, suffix, rule):
    from libpysal import io

    weights, path = spatial.build_weights(NINE, rule), tmp_path / f"w{suffix}"
    spatial.write_weights(weights, path)
    np.testing.assert_allclose(
        spatial.read_weights(path).matrix.toarray(), weights.matrix.toarray()
    )
    theirs = io.open(str(path))
    assert {
        code: sorted(others) for code, others in theirs.read().neighbors.items()
    } == weights.neighbours
    theirs.close()


def test_cantabria_on_the_bundled_map():
    weights = spatial.build_weights(geoproj.spain().query("province == '39'"))
    assert (weights.n, weights.links, weights.islands) == (102, 504, ["39101"])


@pytest.mark.parametrize(
    ("name", "count"), [("norway/boundaries.gpkg", 357), ("cantabria/boundaries.geojson", 102)]
)
def test_the_command_on_real_maps(command, name, count):
    kept, attached = (
        json.loads(command("weights", shared(f"data/{name}"), "--json", "--islands", how).out)
        for how in ("keep", "attach")
    )
    assert kept["n"] == len(kept["neighbours"]) == count
    assert kept["islands"] and not attached["islands"]
