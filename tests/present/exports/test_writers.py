"""Every export is read back by another program."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from checks import quick, summed

import geoproj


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


@pytest.fixture(scope="module")
def stored(result, tmp_path_factory):
    result.save(folder := tmp_path_factory.mktemp("stored"), report=False)
    return folder
