import geopandas as gpd
import pytest
from shapely import box
from shared import shared

import geoproj
from geoproj import spatial
from geoproj.api.inputs.boundaries import weights_for
from geoproj.notes import Notes


def grid(gap):
    cells = [(x, y) for x in range(0, 20_000, 5000) for y in range(0, 20_000, 5000)]
    squares = [box(x, y, x + 5000 - gap, y + 5000 - gap) for x, y in cells]
    return gpd.GeoDataFrame(geometry=squares, index=list("abcdefghijklmnop"), crs=25830)


@pytest.mark.parametrize("rule", ["queen", "rook", "border"])
@pytest.mark.parametrize("gap", [0.003, 3, 40, -2])
def test_the_snap_that_is_named_restores_every_border(rule, gap):
    with pytest.warns(UserWarning, match="24 pairs") as caught:
        assert spatial.build_weights(grid(gap), rule).links == 0
    snap = float(str(caught[0].message).split("snap=")[1].split()[0])
    mended = spatial.build_weights(grid(gap), rule, snap=snap)
    assert mended.intersection(spatial.build_weights(grid(0), "rook")).links == 48
    assert not mended.notes


@pytest.mark.parametrize(
    ("section", "links", "kind"),
    [({}, 84, "neighbours_mended"), ({"mend": False}, 0, "neighbours_lost")],
)
def test_a_run_mends_many_lost_links_unless_it_is_overruled(section, links, kind):
    shapes = grid(3).geometry
    study = geoproj.Study.of({"weights": {"islands": "keep", **section}})
    notes = Notes()
    assert weights_for(study, shapes.index.to_series(), shapes, 2020, notes).links == links
    assert [note.kind for note in notes] == [kind]


@pytest.mark.parametrize("name", ["denmark", "france", "scotland", "texas"])
def test_straits_and_corners_raise_no_alarm(name):
    weights = spatial.build_weights(gpd.read_file(shared(f"data/{name}/boundaries.gpkg")))
    assert "neighbours_lost" not in [note.kind for note in weights.notes]
