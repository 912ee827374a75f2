"""The commands that take a map."""

import json

import geopandas as gpd
import pytest
import shapely

import geoproj


def test_regress_with_a_separate_table(command, files, simulated, tmp_path):
    data = simulated.levels.reset_index().assign(x=range(25))
    data[1:].to_csv(tmp_path / "data.csv", index=False, sep=";", decimal=",")
    arguments = (
        "regress",
        files.map,
        "level ~ x",
        "--data",
        tmp_path / "data.csv",
        "--model",
        "sem",
        "--json",
    )
    assert "S000001" in command(*arguments).err
    found = json.loads(command(*arguments, "--missing", "drop").out)
    expected = geoproj.fit(
        "level ~ x", data[1:], geoproj.build_weights(simulated.boundaries[1:]), "sem"
    )
    assert (found["n"], found["models"]["sem"]["lambda"]) == (24, pytest.approx(expected.lambda_))


@pytest.mark.parametrize(
    ("flags", "links"),
    [
        (["--blocks", "side"], 24),
        (["--blocks", "side", "--rule", "rook", "--combine", "intersection"], 16),
        (["--blocks", "side", "--rule", "rook", "--combine", "union"], 28),
        (["--rule", "kernel", "--distance", "1100", "--binary"], 20),
    ],
)
def test_blocks_kernels_and_their_combinations(command, tmp_path, flags, links):
    """Eight squares in two rows. Each side is a block of four, and two pairs cross the middle."""
    cells = [(x, y) for x in range(4) for y in range(2)]
    squares = [shapely.box(1000 * x, 1000 * y, 1000 * (x + 1), 1000 * (y + 1)) for x, y in cells]
    columns = {"code": list("abcdefgh"), "side": ["west"] * 4 + ["east"] * 4}
    areas = gpd.GeoDataFrame(columns, geometry=squares, crs=25830)
    areas.set_geometry(areas.translate(400_000, 4_500_000)).to_file(tmp_path / "map.gpkg")
    done = command("weights", tmp_path / "map.gpkg", "--json", *flags)
    assert json.loads(done.out)["links"] == links
