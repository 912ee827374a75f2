"""Figures and exports."""

import sqlite3
import subprocess
import zipfile
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from checks import quick, summed
from matplotlib.colors import to_hex
from shared import tool

import geoproj
from geoproj import GeoprojError
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import MISSING


@pytest.mark.parametrize("name", ["x.gpkg", "x.geojson", "x.parquet", "x.shp"])
def test_gis_files_read_back(result, tmp_path, name):
    result.export(tmp_path / name)
    found = (
        gpd.read_parquet(tmp_path / name)
        if name == "x.parquet"
        else gpd.read_file(tmp_path / name, layer=0)
    )
    if name == "x.shp":
        key = pd.read_csv(tmp_path / "x_fields.csv")
        assert key["field"].is_unique and list(key["field"]) == list(found.columns[:-1])
        found = found.rename(columns=dict(zip(key["field"], key["column"], strict=True)))
    columns = ["population", "upper", "growth", "age_65_plus_lower", "dependency_ratio"]
    np.testing.assert_allclose(
        found[columns], result.indicators.query("year == 2034")[columns], rtol=1e-9
    )
    assert found.crs.to_epsg() == (4326 if name == "x.geojson" else 25830)


def test_the_geopackage_has_years_and_a_style(result, tmp_path):
    result.export(path := tmp_path / "x.gpkg")
    years = gpd.read_file(path, layer="by_year")
    np.testing.assert_allclose(summed(years, ["code", "year"]), result.indicators["population"])
    assert years.geometry.area.eq(9e6).all() and years["date"].dt.year.equals(
        years["year"].astype("int32")
    )
    database = sqlite3.connect(path)
    styles = dict(
        database.execute("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault")
    )
    database.close()
    ranges = [
        (float(r.get("lower")), float(r.get("upper")))
        for r in ElementTree.fromstring(styles["by_year"]).iter("range")
    ]
    assert all(sum(low < value <= high for low, high in ranges) == 1 for value in years["growth"])
    # A span inside the year: QGIS shows two years at once for a date with a duration.
    span = ElementTree.fromstring(styles["by_year"]).find("temporal").attrib
    assert (span["mode"], span["startExpression"], span["endExpression"]) == (
        "4",
        'make_datetime("year", 1, 1, 0, 0, 0)',
        'make_datetime("year", 12, 31, 23, 59, 59)',
    )


def test_gdals_own_tools_read_the_geopackage(result, tmp_path):
    result.export(path := tmp_path / "x.gpkg")
    done = subprocess.run(
        [tool("ogrinfo"), path, "by_year", "-where", "code = 'S000003' AND year = 2030"],
        capture_output=True,
        text=True,
        check=True,
    )
    expected = result.indicators.query("code == 'S000003' and year == 2030")["population"].item()
    assert float(done.stdout.split(" population (Real) = ")[1].split()[0]) == pytest.approx(
        expected
    )
    assert "POLYGON" in done.stdout and "25830" in done.stdout and not done.stderr


@pytest.mark.parametrize("name", ["x.px", "x.json", "x.xlsx"])
@pytest.mark.parametrize("lang", ["en", "es"])
def test_tables_read_back(simulated, tmp_path, name, lang):
    found = quick(simulated.population, to=2026, ages=5, lang=lang)
    found.export(tmp_path / name)
    back = geoproj.read_population(
        tmp_path / name, **{"sheet": "population"} if name == "x.xlsx" else {}
    )
    keys = ["code", "year", "sex", "age"]
    pd.testing.assert_series_equal(
        summed(back, keys), summed(found.population, keys), atol=1e-6, check_index_type=False
    )


def test_a_name_is_never_a_formula(simulated, tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'s-Gravenhage", "<r>x</r>", 'a,"b"', "NA"]
    table = simulated.population.astype({"name": str})
    table["name"] = table["name"].replace(
        {f"Simulated {at + 1}": name for at, name in enumerate(names)}
    )
    found = quick(table, to=2025)
    for format in ("csv", "xlsx"):
        found.save(tmp_path / format, format)
        assert (
            geoproj.load(tmp_path / format).table("areas")["name"][: len(names)].tolist() == names
        )
    stored = pd.read_csv(tmp_path / "csv/indicators.csv")
    assert not stored["name"].str.match("[=+@-]").any() and stored["growth"].min() < 0
    with zipfile.ZipFile(tmp_path / "xlsx/areas.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")


def fills(figure, panel=0):
    return [to_hex(colour) for colour in figure.axes[panel].collections[0].get_facecolors()]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_breaks_diverge_from_zero_and_missing_is_shown_as_missing(simulated):
    areas = simulated.boundaries[:4].assign(change=[-5, np.nan, 0.5, 20])
    figure = geoproj.plot_choropleth(areas, "change", breaks=[-1, 1, 10])
    assert legend(figure) == ["over 10", "1 to 10", "−1 to 1", "−1 or less", "No data"]
    loss, missing, none, gain = (bytes.fromhex(fill[1:]) for fill in fills(figure))
    assert (
        loss[0] > loss[2] and gain[2] > gain[0] and min(none) > 240 and missing.hex() == MISSING[1:]
    )


@pytest.mark.parametrize(
    "values",
    [
        [3.0] * 25,
        [0] * 24 + [1],
        [0.0] * 25,
        [1] * 12 + [2] * 13,
        [np.nan] * 25,
        ["a", "b"] * 12 + [None],
        [-1] + [5] * 24,
    ],
)
@pytest.mark.parametrize("scheme", [None, "quantiles"])
def test_constant_tied_and_empty_columns_still_draw(simulated, values, scheme):
    areas = simulated.boundaries.assign(x=values)
    assert len(set(fills(geoproj.plot_choropleth(areas, "x", scheme=scheme)))) == areas[
        "x"
    ].nunique(dropna=False)
    assert "Simulated 25" in geoproj.choropleth(areas, "x", scheme=scheme).get_root().render()


def test_small_multiples_share_their_classes(result):
    figure = result.plot("age_65_plus", [2024, 2034], scheme="equal-interval", k=4)
    assert len(legend(figure)) == 4
    assert (
        fills(figure, 0)
        == fills(result.plot("age_65_plus", 2024, scheme="equal-interval", k=4))
        != fills(figure, 1)
    )


def test_the_canaries_go_into_an_inset():
    provinces = geoproj.spain("province").set_index("code")
    canvas = Canvas.of(provinces.geometry)
    west, south, east, north = canvas.inset
    inside = canvas.centres[
        canvas.centres[0].between(west, east) & canvas.centres[1].between(south, north)
    ]
    assert list(inside.index) == ["35", "38"]
    assert canvas.size.max() < 1_400_000


@pytest.fixture(scope="module")
def stored(result, tmp_path_factory):
    result.save(folder := tmp_path_factory.mktemp("stored"), report=False)
    return folder


@pytest.mark.parametrize(
    ("indicator", "name", "start"),
    [
        ("growth", "m.png", b"\x89PNG"),
        ("age_6_11", "m.svg", b"<?xml"),
        ("share_80_plus", "m.pdf", b"%PDF"),
        ("births", "m.html", b"<!DOCTYPE"),
        ("cluster", "m.html", b"<!DOCTYPE"),
        ("residual", "m.svg", b"<?xml"),
        ("moran", "m.svg", b"<?xml"),
        ("neighbours", "m.svg", b"<?xml"),
        ("pyramid", "m.svg", b"<?xml"),
    ],
)
def test_the_map_command(command, stored, tmp_path, indicator, name, start):
    assert (
        command("map", stored, indicator, "--out", tmp_path / name, "--title", r"$\x$ {{x}}").code
        == 0
    )
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["growht"], "Did you mean 'growth'"),
        (["growth", 1999], "1999"),
        (["age_6_200"], "age groups"),
    ],
)
def test_a_map_that_does_not_exist(result, arguments, message):
    with pytest.raises(GeoprojError, match=message):
        result.map(*arguments)
