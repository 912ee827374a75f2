import json
import warnings

import numpy as np
import pytest
import shapely
from libpysal import io
from spatial_cases import (
    NINE,
)

import geoproj
from geoproj import spatial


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


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [".gal", ".gwt"])
def test_files_keep_the_order_and_the_islands(with_island, tmp_path, command, suffix):
    with_island.to_file(tmp_path / "map.gpkg")
    path = tmp_path / f"w{suffix}"
    assert command("weights", tmp_path / "map.gpkg", "--out", path).code == 0
    file = io.open(str(path))
    assert list(file.read().neighbors) == with_island["code"].tolist()
    file.close()
    back = spatial.read_weights(path)
    assert back.islands == [with_island["code"][7]]
    assert back.to_graph().unique_ids.tolist() == with_island["code"].tolist()


def test_a_file_that_cannot_be_written_is_left_as_it_was(town, tmp_path):
    path = tmp_path / "w.gal"
    path.write_text("earlier")
    path.chmod(0o444)
    with pytest.raises(geoproj.OutputError, match="write-protected"):
        spatial.write_weights(spatial.build_weights(town), path)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


def geoda_file(areas, path, metres_per_unit=1):
    """As GeoDa saves a distance band: numeric ids, distances, and no line for an island."""
    centres, numbers = areas.centroid.to_numpy(), areas["code"].astype(int).to_numpy()
    distances = shapely.distance(centres[:, None], centres)
    lines = [
        f"{numbers[i]} {numbers[j]} {distances[i, j] / metres_per_unit:.6g}"
        for i, j in np.argwhere((distances > 0) & (distances <= 1500))
    ]
    path.write_text("\n".join([f"0 {len(areas)} map code", *lines]))
    return path


@pytest.mark.parametrize("metres_per_unit", [1, 1609])
def test_distances_in_a_gwt_file_get_a_warning(with_island, tmp_path, metres_per_unit):
    areas = with_island.to_crs(4326)
    path = geoda_file(with_island, tmp_path / "w.gwt", metres_per_unit)
    with pytest.warns(UserWarning, match="distances.*neighbours_only"):
        spatial.read_weights(path, areas)
    with pytest.warns(UserWarning, match="distances.*neighbours_only"):
        spatial.moran("y", areas, spatial.read_weights(path, areas["code"]))
    with warnings.catch_warnings(action="error"):
        found = spatial.read_weights(path, areas, neighbours_only=True)
    band = spatial.build_weights(with_island, "band", distance=1500)
    np.testing.assert_allclose(found.matrix.toarray(), band.matrix.toarray())


@pytest.mark.parametrize("rule", ["queen", "border", "inverse"])
def test_our_own_gwt_files_hold_weights(town, tmp_path, rule):
    weights = spatial.build_weights(town, rule)
    spatial.write_weights(weights, tmp_path / "w.gwt")
    back = spatial.read_weights(tmp_path / "w.gwt", town)
    np.testing.assert_allclose(back.matrix.toarray(), weights.matrix.toarray())
    assert not back.notes


def test_the_commands_read_geodas_distances_and_islands(with_island, tmp_path, command):
    with_island.to_file(tmp_path / "map.gpkg")
    regress = ("regress", tmp_path / "map.gpkg", "y ~ x", "--model", "ols", "--json")
    file = ("--weights", geoda_file(with_island, tmp_path / "w.gwt"))
    assert "--neighbours-only" in command(*regress, *file).err
    plain = command(*regress, *file, "--neighbours-only")
    assert "distances" not in plain.err and with_island["code"][7] in plain.err
    band = command(*regress, "--rule", "band", "--distance", "1500", "--neighbours-only")
    assert json.loads(plain.out) == json.loads(band.out)
    assert "no effect" in band.err
