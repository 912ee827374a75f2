import shapely
from shapely import box
from spatial_cases import (
    areas,
)

from geoproj import spatial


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
