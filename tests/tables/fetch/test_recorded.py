"""Real files and recorded replies come through unchanged."""

import pytest
from mock_services import EUROSTAT, GISCO, INE_FILES, TEMPUS
from shared import shared

import geoproj
from geoproj.tables.fetch.client import Client
from geoproj.tables.fetch.eurostat import fetch_nuts


def recorded(name):
    return shared(f"specimens/replies/{name}").read_bytes()


@pytest.mark.parametrize(("folder", "pattern"), [("px", "*.px"), ("csv_bdsc", "ine_long_*.csv")])
def test_ines_files(services, tmp_path, folder, pattern):
    files = sorted(shared("specimens").glob(pattern))
    assert files
    for table, file in enumerate(files):
        services.serve(f"{INE_FILES}/{folder}/{table}{file.suffix}", file.read_bytes())
        download = geoproj.fetch.ine(table, tmp_path / file.name)
        assert download.path.read_bytes() == file.read_bytes()


def test_ines_series(services, tmp_path):
    services.serve(f"{TEMPUS}/DATOS_TABLA/36642", body := recorded("ine_projection_36642.json"))
    assert geoproj.fetch.ine(36642, tmp_path / "t.json").path.read_bytes() == body
    assert services.calls[0].query == {"tip": ["AM"]}


def test_eurostat(services, tmp_path):
    services.serve(f"{EUROSTAT}/demo_r_pjangrp3", body := recorded("eurostat_demo_r_pjangrp3.json"))
    select = {"geo": "BE335,BE336", "sex": "T", "sinceTimePeriod": 2015}
    download = geoproj.fetch.eurostat("demo_r_pjangrp3", tmp_path / "t.json", select=select)
    assert download.path.read_bytes() == body
    assert not download.notes
    assert download.source.endswith(
        "?format=JSON&lang=EN&geo=BE335&geo=BE336&sex=T&sinceTimePeriod=2015"
    )


def test_gisco(services, tmp_path):
    path = f"{GISCO}/nuts/geojson/NUTS_RG_60M_2021_4326_LEVL_2.geojson"
    services.serve(path, body := recorded("gisco_nuts2.geojson"))
    download = fetch_nuts(Client(), path.rpartition("/")[2], tmp_path / "nuts.geojson")
    assert download.path.read_bytes() == body
