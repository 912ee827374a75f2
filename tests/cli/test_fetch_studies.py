"""Whole studies, from the mock of the offices to the report."""

import hashlib
import json
from pathlib import Path

import office_tables as tables
import pandas as pd
import pytest
from mock_services import (
    EUROSTAT,
    EUROSTAT_DEFERRED,
    GISCO,
    INE_FILES,
    INE_NOT_READY,
    TEMPUS,
    Answer,
    too_many_calls,
)

import geoproj

REGIONS = ["BE100", "BE211", "BE335"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def px(table):
    return f"{INE_FILES}/px/{table}.px"


def serve_ine(services, rows, register):
    files = {
        register: tables.register(rows),
        68535: tables.census(rows),
        29295: tables.fertility(),
        67235: tables.life_tables(),
        36726: tables.projection(rows),
    }
    bodies = {number: tables.as_px(table) for number, table in files.items()}
    for number, body in bodies.items():
        services.serve(px(number), body)
    return bodies


def contents(folder):
    """Every file but the records, which hold the time."""
    files = [path for path in Path(folder).rglob("*.*") if path.suffix != ".source"]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def text_of(path):
    return Path(path).read_text(encoding="utf-8")


def test_two_commands_give_cantabrias_report_whatever_the_server_does_once(services, command):
    rows = tables.counts()
    bodies = serve_ine(services, rows, 33746)
    assert command("fetch", "ine", "--province", 39, "--out", "cantabria").code == 0
    assert command("run", "cantabria/study.toml").code == 0

    totals = pd.read_csv("cantabria/derived/population_39.csv").groupby("year")["population"].sum()
    counted = rows.groupby("year")["population"].sum()
    assert totals[2021] / totals[2020] == pytest.approx(counted[2021] / counted[2020], abs=1e-4)
    report = text_of("results/report.html")
    assert "adjusted to the census" in report
    assert not any("break in the series" in note for note in geoproj.load("results").notes)
    official = tables.projected(rows).query("year == 2041")["population"].sum()
    assert f"{round(official, -2):,.0f} in 2041" in report

    services.first(px(33746), too_many_calls("7"))
    services.first(px(68535), Answer(bodies[68535], cut=len(bodies[68535]) // 2))
    services.first(px(36726), INE_NOT_READY)
    troubled = command("fetch", "ine", "--province", 39, "--out", "troubled")
    assert all(words in troubled.err for words in ("Waiting 7 s", "cut short", "still preparing"))
    assert contents("troubled") == contents("cantabria")


def test_all_spain_is_downloaded_once(services, command):
    bodies = serve_ine(services, tables.counts(("39", "51"), towns=1), 33570)
    told = json.loads(command("fetch", "ine", "--all", "--out", "spain", "--json").out)
    hashes = [hashlib.sha256(body).hexdigest() for body in bodies.values()]
    assert [download["sha256"] for download in told["downloads"]] == hashes
    assert 'parent_by = "province"' in text_of(told["path"])
    assert set(pd.read_csv("spain/derived/parent_spain.csv")["code"]) == {39, 51}

    again = geoproj.fetch.ine_study("all", "spain")
    assert all(download.reused for download in again.downloads)
    assert (len(services.calls), again.notes) == (len(bodies), told["notes"])


def test_an_absent_table_is_left_out_but_a_failing_one_stops_the_study(services, command):
    rows = tables.counts(towns=1)
    services.serve(px(33746), tables.as_px(tables.register(rows)))
    services.serve(px(68535), tables.as_px(tables.census(rows)))
    services.serve(px(29295), Answer(status=503))
    services.serve(f"{TEMPUS}/DATOS_TABLA/36726", {"status": "restricciones de volumen"})
    arguments = ["fetch", "ine", "--province", 39, "--out", "s"]
    stopped = command(*arguments)
    by_hand = Path("s/downloads/ine_29295.px")
    assert stopped.code == 2
    assert f"t=29295 and save it as {by_hand}" in stopped.err
    assert not Path("s/study.toml").exists()

    by_hand.write_bytes(tables.as_px(tables.fertility()))
    done = command(*arguments)
    assert "no record of its source" in done.err
    assert "goes without INE's official projection" in done.err
    assert "\nfertility = " in text_of("s/study.toml")
    assert services.calls[-2].query == {"tip": ["AM"]}


def test_a_countrys_report_and_map_credit_the_boundaries(services, command):
    datasets = tables.eurostat_datasets(REGIONS)
    datasets["demo_frate"]["geo"] = "NL"
    for code, table in datasets.items():
        services.serve(
            f"{EUROSTAT}/{code}", lambda call, t=table: tables.as_jsonstat(t, call.query)
        )
    services.first(f"{EUROSTAT}/proj_19rp3", EUROSTAT_DEFERRED)
    nuts = f"{GISCO}/nuts/geojson/NUTS_RG_20M_2024_4326_LEVL_3.geojson"
    services.serve(nuts, tables.nuts_map([*REGIONS, "NL111"]))

    fetched = command("fetch", "eurostat", "--country", "be", "--out", "belgium")
    assert "goes without Eurostat's fertility rates" in fetched.err
    assert command("run", "belgium/study.toml").code == 0
    people = tables.counts(towns=3).query("year == 2025")["population"].sum() * 100
    projected = geoproj.load("results").table("population").query("year == 2045")
    assert projected["population"].sum() == pytest.approx(people * 1.01**20, rel=1e-3)
    for page in ("report.html", "map.html"):
        assert "EuroGeographics" in text_of(f"results/{page}")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("ine", "--province or --all"),
        ("ine --province 39 --all", "not both"),
        ("ine --province 53", "from 01 to 52"),
        ("ine 33570 --province 39", "Leave out the table '33570'"),
        ("ine --all --select nult=1", "Leave out --select"),
        ("ine --country ES", "'fetch eurostat'"),
        ("pxweb --all", "'fetch ine'"),
        ("eurostat --country Belgium", "two letters"),
    ],
)
def test_a_wrong_request_is_refused_before_any_call(services, command, arguments, words):
    refused = command("fetch", *arguments.split(), "--out", "study")
    assert (refused.code, services.calls, Path("study").exists()) == (2, [], False)
    assert words in refused.err
