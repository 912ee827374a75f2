"""The command that studies flows, on a row of squares whose flows are known."""

import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from geoproj.api import flow_folder
from geoproj.errors import OutputError

CODES = [f"{number:03}" for number in range(1, 7)]
PICTURES = {"flows", "net_flows", "net_migration", "residuals", "regions", "matrix"}
# Pairs that are 1 to 5 km apart number 10, 8, 6, 4 and 2, and each has 3600 / km ** 2 moves.
MOVES = 10 * 3600 + 8 * 900 + 6 * 400 + 4 * 225 + 2 * 144
KILOMETRES = 10 * 3600 + 8 * 900 * 2 + 6 * 400 * 3 + 4 * 225 * 4 + 2 * 144 * 5


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """The flows have lost their codes' zeros, and double in their second year."""
    monkeypatch.chdir(tmp_path)
    squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(500_000, 506_000, 1000)]
    labels = {"code": CODES, "name": list("ABCDEF"), "side": list("wwweee")}
    areas = gpd.GeoDataFrame(labels, geometry=squares, crs=25830)
    areas.to_parquet("areas.parquet")
    areas[:5].to_parquet("five.parquet")
    rows = [
        (start, end, year, times * 3600 // (start - end) ** 2)
        for start in range(1, 7)
        for end in range(1, 7)
        for year, times in [(2020, 1), (2021, 2)]
        if start != end
    ]
    flows = pd.DataFrame(rows, columns=["origin", "destination", "year", "flow"])
    flows.to_csv("moves.csv", index=False)
    people = pd.DataFrame({"code": CODES, "year": 2020, "population": 100_000})
    people.to_csv("people.csv", index=False)
    people[:4].to_csv("few.csv", index=False)


@pytest.fixture
def study(command, monkeypatch):
    """Runs the command without its pictures, which are slow, and returns what it prints."""
    monkeypatch.setattr(flow_folder, "_maps", lambda *_: [])
    monkeypatch.setattr(flow_folder, "_matrix", lambda *_: None)
    monkeypatch.setattr(flow_folder, "save_figure", lambda *_: None)

    def run(flags, file="moves.csv"):
        done = command("flows", file, "--json", *flags.split())
        assert done.code == 0, done.err
        return json.loads(done.out)

    return run


def test_the_whole_study(command, tmp_path):
    flags = "--boundaries areas.parquet --population people.csv --year 2020 --level side --lang es"
    done = command("flows", "moves.csv", *flags.split())
    assert done.code == 0, done.err
    out = tmp_path / "mobility"
    assert {path.stem for path in out.glob("*.png")} == PICTURES
    assert "Flujos entre áreas, 2020" in (out / "flows.html").read_text(encoding="utf-8")
    measures = pd.read_csv(out / "measures.csv", index_col="year")
    assert measures["moves"].tolist() == [MOVES, 2 * MOVES]
    assert measures.loc[2020, "crude_intensity"] == pytest.approx(100 * MOVES / 600_000)
    assert measures.loc[2020, "mean_km"] == pytest.approx(KILOMETRES / MOVES, rel=1e-3)
    assert measures.loc[2020, "courgeau_k"] > 0
    terms = pd.read_csv(out / "gravity.csv", index_col="term")
    assert terms.loc["log_distance", "estimate"] == pytest.approx(-2, abs=1e-3)
    assert pd.read_csv(out / "fitted_flows.csv")["flow"].sum() == MOVES
    assert pd.read_csv(out / "regions.csv", dtype=str)["code"].tolist() == CODES
    assert pd.read_csv(out / "areas.csv")["name"].unique().tolist() == list("ABCDEF")
    assert "Movimientos entre 6 áreas en 2020" in done.out
    assert "Devianza explicada" in done.out


def test_with_no_map_it_says_what_it_left_out(study):
    found = study("")
    assert (found["year"], found["gravity"], found["regions"]) == (2021, None, None)
    assert [row["moves"] for row in found["measures"]] == [MOVES, 2 * MOVES]
    assert "--boundaries" in found["notes"][0]
    assert "--population" in found["notes"][1]


def test_an_area_off_the_map_still_counts_and_the_options_apply(study):
    model = "--effects none --formula log(distance_km)"
    found = study(f"--boundaries five.parquet --population people.csv --regions 3 {model}")
    assert found["measures"][0]["moves"] == MOVES
    assert found["measures"][0]["decay"] == pytest.approx(2, abs=1e-3)
    assert len(found["regions"]) == 3
    assert sum(region["areas"] for region in found["regions"]) == 5
    assert len(found["gravity"]["coefficients"]) == 2
    assert any("Not on the map" in note for note in found["notes"])


def test_a_matrix_with_no_years_and_a_diagonal(study, tmp_path):
    (tmp_path / "matrix.csv").write_text("origin,A,B,C\nA,50,4,1\nB,3,60,2\nC,1,5,70\n")
    found = study("--boundaries areas.parquet", "matrix.csv")
    assert (found["year"], found["gravity"]) == (None, None)
    assert found["measures"][0]["moves"] == 16
    assert any("180 people" in note for note in found["notes"])
    assert any("Left out the gravity model" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--year 1999", "Choose from 2020"),
        ("--regions 2", "need a map"),
        ("--lang fr", "'fr'"),
        ("--population few.csv", "few.csv: it lacks"),
        ("--boundaries areas.parquet --least-size 10", "--population"),
        ("--boundaries areas.parquet --level sides", "side"),
    ],
)
def test_bad_input_writes_nothing(command, tmp_path, flags, message):
    done = command("flows", "moves.csv", *flags.split())
    assert done.code == 2
    assert message in done.err
    assert not (tmp_path / "mobility").exists()


def test_a_failure_leaves_the_earlier_study(study, command, tmp_path, monkeypatch):
    def fail(*_):
        raise OutputError("The disk is full.")

    study("--year 2020")
    before = {path: path.read_bytes() for path in (tmp_path / "mobility").iterdir()}
    monkeypatch.setattr(flow_folder, "save_figure", fail)
    assert command("flows", "moves.csv").code == 2
    assert {path: path.read_bytes() for path in (tmp_path / "mobility").iterdir()} == before
