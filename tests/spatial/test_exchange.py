"""Weights on their way to and from PySAL, GeoDa and odd coordinate systems."""

import json
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from libpysal import graph, io
from libpysal import weights as pysal
from shared import shared

import geoproj
from geoproj import spatial

NO_UNIT = 'LOCAL_CS["Undefined",UNIT["unknown",0]]'


@pytest.fixture(scope="module")
def town():
    """Sixty simulated areas with a trend from west to east, and codes out of row order."""
    generator = np.random.default_rng(0)
    points = shapely.multipoints(generator.uniform(0, 5000, (60, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(points))
    areas = gpd.GeoDataFrame(geometry=shapely.clip_by_rect(cells, 0, 0, 5000, 5000), crs=25830)
    x = generator.normal(size=60)
    codes = [f"{number:02}" for number in generator.permutation(60) + 1]
    return areas.assign(code=codes, x=x, y=x + areas.centroid.x / 1000)


@pytest.fixture(scope="module")
def with_island(town):
    moved = town.geometry.where(town.index != 7, town.translate(20_000, 0))
    return town.set_geometry(moved)


def moran_by_position(values, matrix):
    centred = np.asarray(values - values.mean())
    return len(centred) / matrix.sum() * centred @ (matrix @ centred) / (centred @ centred)


def kinds(notes):
    return [note.kind for note in notes]


def test_esda_finds_the_moran_of_r_on_shuffled_columbus():
    import esda

    areas = gpd.read_file(shared("reference/columbus.geojson")).sample(frac=1, random_state=0)
    found = esda.Moran(areas["CRIME"], spatial.build_weights(areas).to_graph(), permutations=0)
    expected = json.loads(shared("reference/columbus.json").read_text())["moran"]["I"]
    np.testing.assert_allclose(found.I, expected)


@pytest.mark.parametrize(
    "options", [{}, {"islands": "attach"}, {"order": 2}, {"rule": "knn"}, {"rule": "inverse"}]
)
def test_a_graph_keeps_the_order_of_the_frame(with_island, options):
    built = spatial.build_weights(with_island, **options)
    part = with_island[::-2]
    for areas, weights in [
        (with_island, built),
        (with_island, built.unstandardised()),
        (part, built.subset(part["code"])),
    ]:
        rows = weights.codes.get_indexer(areas["code"])
        expected = weights.matrix.toarray()[np.ix_(rows, rows)]
        np.testing.assert_allclose(weights.to_graph().sparse.toarray(), expected)
        with warnings.catch_warnings(action="ignore"):
            np.testing.assert_allclose(weights.to_graph().to_W().full()[0], expected)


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


BUILDERS = {
    "queen": lambda areas: pysal.Queen.from_dataframe(areas, use_index=False),
    "knn": lambda areas: pysal.KNN.from_dataframe(areas.reset_index(drop=True), k=4),
    "graph": lambda areas: graph.Graph.build_contiguity(areas.reset_index(drop=True)),
}


@pytest.mark.filterwarnings("error:The weights' ids")
@pytest.mark.parametrize("builder", BUILDERS)
@pytest.mark.parametrize(
    "rows", [np.random.default_rng(1).permutation(60), np.r_[1, 0, 2:60], np.r_[0:20, 25:60]]
)
def test_the_geometry_tells_positions_from_labels(town, builder, rows):
    whole = town.drop(columns="code")
    moved = whole.iloc[rows]
    for source in [moved, whole] if len(moved) == len(whole) else [moved]:
        theirs = BUILDERS[builder](source)
        links = theirs.sparse.toarray()
        expected = moran_by_position(source["y"], links / links.sum(axis=1, keepdims=True))
        for given in (theirs, spatial.Weights.from_pysal(theirs)):
            assert spatial.moran("y", moved, given).statistic == pytest.approx(expected)


def test_ambiguous_ids_get_a_warning_without_geometry(town):
    shuffled = town.drop(columns="code").sample(frac=1, random_state=1)
    theirs, table = BUILDERS["queen"](shuffled), pd.DataFrame(shuffled[["x", "y"]])
    with pytest.warns(UserWarning, match="positions or their index labels"):
        assert "ids_ambiguous" in kinds(spatial.fit("y ~ x", table, theirs).notes)
    with warnings.catch_warnings(action="error"):
        spatial.moran("y", table.reset_index(drop=True), theirs)


def test_binary_weights_are_standardised_with_a_note(town):
    theirs = graph.Graph.build_contiguity(town.set_index("code"))
    assert kinds(spatial.moran("y", town, theirs).notes) == ["weights_standardised"]
    assert "row-standardised" in spatial.fit("y ~ x", town, theirs, "sar").summary()
    assert "row-standardised" in spatial.getis_ord("y", town, theirs).attrs["notes"][0]
    assert not spatial.moran("y", town, theirs.transform("r")).notes
    assert not spatial.Weights.from_pysal(theirs).unstandardised().notes


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "knn"},
        {"rule": "band"},
        {"rule": "inverse", "distance": 1500},
        {"rule": "border"},
        {"rule": "rook", "snap": 1},
        {"islands": "attach"},
    ],
)
def test_a_system_without_a_unit_is_taken_as_metres(with_island, options):
    local = spatial.build_weights(with_island.set_crs(NO_UNIT, allow_override=True), **options)
    expected = spatial.build_weights(with_island, **options)
    np.testing.assert_allclose(local.raw.toarray(), expected.raw.toarray())
    assert "crs_missing" in kinds(local.notes)


@pytest.mark.parametrize(
    "crs", ["EPSG:4087", "EPSG:3857+5773", "+proj=merc +ellps=intl +towgs84=-87,-98,-121"]
)
def test_stretched_projections_are_measured_on_the_ground(crs):
    # At 70 degrees north, 2 degrees east is 76 km, and 1 degree north 112 km.
    points = gpd.GeoDataFrame(geometry=shapely.points([[10, 70], [12, 70], [10, 71]]), crs=4326)
    weights = spatial.build_weights(points.to_crs(crs), "band", distance=100_000)
    assert weights.neighbours == {"0": ["1"], "1": ["0"], "2": []}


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
