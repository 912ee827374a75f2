"""The layers of explore and regress, on Columbus."""

import json
import sqlite3
from contextlib import closing
from xml.etree.ElementTree import fromstring

import geopandas as gpd
import libpysal
import pytest

COLUMBUS = libpysal.examples.get_path("columbus.shp")
CODES = ("--code-column", "POLYID")
EXPLORE = ("explore", COLUMBUS, "CRIME", *CODES, "--permutations", "999", "--no-fdr")


def default_style(path):
    with closing(sqlite3.connect(path)) as database:
        ((qml,),) = database.execute("SELECT styleQML FROM layer_styles WHERE useAsDefault")
    return fromstring(qml).find("renderer-v2")


def test_clusters_open_in_geodas_colours(command, tmp_path):
    out = tmp_path / "clusters.gpkg"
    found = json.loads(command(*EXPLORE, "--out", out, "--json").out)
    layer = gpd.read_file(out, layer="clusters")
    assert layer["I"].mean() == pytest.approx(0.500189, abs=1e-6)  # spdep's Moran's I
    assert layer["cluster"].value_counts().to_dict() == found["clusters"]
    style = default_style(out)
    fills = [option.get("value") for option in style.iterfind(".//Option[@name='color']")]
    colours = dict(zip([c.get("value") for c in style.iter("category")], fills, strict=True))
    assert set(colours) == set(layer["cluster"])
    assert (colours["high-high"], colours["low-low"]) == ("255,0,0,255", "0,0,255,255")


@pytest.mark.parametrize("suffix", ["shp", "parquet", "html", "svg"])
def test_other_formats(command, tmp_path, suffix):
    out = tmp_path / f"clusters.{suffix}"
    done = command(*EXPLORE, "--out", out)
    assert "Moran's I: 0.5002" in done.out, done.err
    assert out.stat().st_size


def test_an_unknown_format_and_an_input_are_refused(command, tmp_path):
    assert ".gpkg" in command(*EXPLORE, "--out", tmp_path / "clusters.doc").err
    own = tmp_path / "map.gpkg"
    assert "is an input" in command("explore", own, "CRIME", "--out", own).err


def test_regress_writes_each_areas_fit(command, tmp_path):
    out = tmp_path / "fit.gpkg"
    command("regress", COLUMBUS, "CRIME ~ INC + HOVAL", *CODES, "--model", "ols", "--out", out)
    layer = gpd.read_file(out, layer="regression")
    given = gpd.read_file(COLUMBUS).set_index("POLYID").loc[layer["code"].astype(int)]
    published = 68.619 - 1.5973 * given["INC"] - 0.27393 * given["HOVAL"]
    assert layer["fitted"].to_numpy() == pytest.approx(published.to_numpy(), abs=0.01)
    assert layer["observed"].to_numpy() == pytest.approx(given["CRIME"].to_numpy())
    assert default_style(out).get("attr") == "residual"


def test_explore_says_when_the_permutations_are_too_few(command):
    printed = command("explore", COLUMBUS, "CRIME", *CODES, "--permutations", "19")
    assert "19 cannot give a p-value under 0.1" in printed.err
