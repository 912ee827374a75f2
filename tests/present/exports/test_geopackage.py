"""The GeoPackage: its years, its style, and GDAL's reading of it."""

import sqlite3
import subprocess
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
from checks import summed
from shared import tool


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
