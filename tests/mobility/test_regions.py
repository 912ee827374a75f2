import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from checks import grid, quick

import geoproj
from geoproj.mobility import functional_regions


def squares(places):
    boxes = [shapely.box(1000 * x, 1000 * y, 1000 * x + 1000, 1000 * y + 1000) for x, y in places]
    codes = [f"a{number:02}" for number in range(len(boxes))]
    return gpd.GeoDataFrame({"code": codes}, geometry=boxes, crs=25830)


def moves(*rows):
    named = [(f"a{i:02}", f"a{j:02}", flow) for i, j, flow in rows]
    return pd.DataFrame(named, columns=["origin", "destination", "flow"])


ROW = squares((x, 0) for x in range(4))
CHAIN = moves((0, 1, 9), (1, 0, 9), (1, 2, 2), (2, 1, 1), (2, 3, 9), (3, 2, 9))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("aim", [{"regions": 4}, {"self_containment": 0.75}])
def test_planted_regions_are_found_in_any_row_order(seed, aim):
    random = np.random.default_rng(seed)
    x, y = np.indices((6, 6)).reshape(2, -1)
    planted = 2 * (x >= 3) + (y >= 3)
    size = random.uniform(1, 3, 36)
    counts = random.poisson(np.outer(size, size) * np.where(planted[:, None] == planted, 5, 0.2))
    flows = moves(*((i, j, flow) for (i, j), flow in np.ndenumerate(counts) if i != j))
    areas = squares(zip(x, y, strict=True))
    shuffled = (table.sample(frac=1, random_state=seed) for table in (flows, areas))
    assert functional_regions(*shuffled, **aim).groups.tolist() == [f"R{n + 1}" for n in planted]


def test_the_table_of_regions_by_hand():
    table = functional_regions(CHAIN, ROW, regions=2).regions
    assert table.to_numpy().tolist() == [["R1", 2, 18, 2, 1, 0.9], ["R2", 2, 18, 1, 2, 0.9]]


def test_areas_that_do_not_touch_stay_apart():
    flows = moves((0, 3, 99), (3, 0, 99), (0, 1, 1), (1, 2, 1), (2, 1, 1))
    found = functional_regions(flows, ROW, regions=3)
    assert found.groups.tolist() == ["R1", "R2", "R2", "R3"]
    assert {note.kind: note.codes for note in found.notes}["regions_without_moves"] == (
        "a00",
        "a03",
    )


def test_only_small_regions_are_merged_for_a_least_size():
    people = ROW[["code"]].assign(population=[100, 100, 60, 50])
    found = functional_regions(CHAIN, ROW, least_size=100, population=people)
    assert found.regions["population"].tolist() == [100, 100, 110]
    with pytest.raises(geoproj.ModelError, match="only 3 regions"):
        functional_regions(CHAIN, ROW, regions=4, least_size=100, population=people)


def test_islands_idle_areas_and_stayers_get_notes():
    areas = squares([(0, 0), (1, 0), (2, 0), (9, 0), (-1, 0), (-2, 0)])
    found = functional_regions(pd.concat([CHAIN, moves((1, 1, 500))]), areas, regions=2)
    assert found.groups.tolist() == ["R1", "R1", "R2", "R2", "R1", "R1"]
    kinds = {note.kind for note in found.notes}
    assert kinds >= {"groups_attached", "areas_without_moves", "flows_within_areas"}


def test_an_area_with_no_polygon_goes_with_its_moves():
    areas = ROW.set_geometry([*ROW.geometry[:3], shapely.Polygon()], crs=ROW.crs)
    found = functional_regions(CHAIN, areas, regions=2)
    assert found.groups.tolist() == ["R1", "R1", "R2", "R2"]
    assert "areas_without_polygons" in {note.kind for note in found.notes}


@pytest.mark.parametrize(
    ("flows", "aim", "message"),
    [
        (CHAIN, {}, "when to stop"),
        (CHAIN, {"regions": 0}, "whole number"),
        (CHAIN, {"self_containment": 60}, "between 0 and 1"),
        (CHAIN, {"least_size": 5}, "population="),
        (moves((0, 7, 1)), {"regions": 2}, "a07"),
        (moves((0, 1, -1)), {"regions": 2}, "negative"),
    ],
)
def test_bad_input_is_refused(flows, aim, message):
    with pytest.raises(geoproj.InputError, match=message):
        functional_regions(flows, ROW, **aim)


@pytest.fixture(scope="module")
def found(simulated):
    codes = simulated.boundaries["code"]
    flows = grid(origin=codes, destination=codes)
    flows["flow"] = np.random.default_rng(0).poisson(5, len(flows))
    return functional_regions(flows, simulated.boundaries, regions=2)


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("key", ["parent_by", "groupings"])
def test_regions_serve_a_projection(key, saved, found, simulated, files, command, tmp_path):
    if saved:
        found.to_frame().to_csv(tmp_path / "regions.csv", index=False)
        flags = ["--" + key.replace("_", "-"), tmp_path / "regions.csv", "--out", files.out]
        flags += ["--method", "constant-share", "--to", 2025, "--interval", 0, "--jobs", 1]
        done = command("run", files.table, "--boundaries", files.map, "--no-report", *flags)
        assert done.code == 0, done.err
        result = geoproj.load(files.out)
    else:
        result = quick(simulated.population, method="constant-share", to=2025, **{key: found})
    areas = result.table("areas").set_index("code")
    if key == "parent_by":
        assert areas["parent"].to_dict() == found.groups.to_dict()
    else:
        assert list(areas.index) == ["R1", "R2"]


def test_a_table_of_parents_must_have_every_area(found, simulated):
    with pytest.raises(geoproj.GeoprojError, match="in no group"):
        quick(simulated.population, parent_by=found.to_frame()[1:])


def test_regions_serve_as_blocks(command, tmp_path):
    found = functional_regions(CHAIN, ROW, regions=2)
    expected = {"a00": ["a01"], "a01": ["a00"], "a02": ["a03"], "a03": ["a02"]}
    assert geoproj.spatial.block_weights(found).neighbours == expected
    ROW.to_file(tmp_path / "map.gpkg")
    found.to_frame().to_csv(tmp_path / "regions.csv", index=False)
    flags = ["--blocks", tmp_path / "regions.csv", "--out", tmp_path / "blocks.gal"]
    done = command("weights", tmp_path / "map.gpkg", *flags)
    assert done.code == 0, done.err
    assert geoproj.spatial.read_weights(tmp_path / "blocks.gal").neighbours == expected
