import json

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box
from shared import shared
from spatial_cases import (
    NINE,
    areas,
)

import geoproj
from geoproj import spatial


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


@pytest.mark.filterwarnings("error")
def test_simulating_on_the_bundled_map_warns_of_nothing():
    assert len(geoproj.simulate(years=range(2020, 2022)).boundaries) == 102
