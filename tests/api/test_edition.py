"""One study file gives a whole edition for Cantabria."""

import tomllib
from importlib.resources import files
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook
from shared import shared

import geoproj

STUDY = Path(__file__).parents[1] / "studies/cantabria-edition.toml"
TARGETS = ["total_fertility", "life_expectancy_men", "life_expectancy_women", "net_migration"]
VARIANTS = {
    "Baja": [1.15, 83.5, 87.5, 1000],
    "central": [1.35, 85, 89, 3000],
    "Alta": [1.55, 86, 90, 5000],
}


def test_the_example_is_the_same_study_on_other_data():
    example = (files("geoproj.examples") / "edition/study.toml").read_text("utf-8")
    real = STUDY.read_text("utf-8").replace("../../geoproj/examples/edition/", "")
    of_the_data = {"title", "credit", "simulated", "population", "fertility", "mortality"}
    example, real = (
        {key: value for key, value in tomllib.loads(text).items() if key not in of_the_data}
        for text in (example, real)
    )
    assert example == real


def test_the_edition_on_the_real_data(command, tmp_path):
    shared("data")
    done = command("run", STUDY, "--out", tmp_path / "edition")
    assert done.code == 0, done.err

    result = geoproj.load(tmp_path / "edition")
    variants = {"central": result, **result.scenarios}
    last = {name: variants[name].table("totals").set_index("year").loc[2039] for name in VARIANTS}
    for name, targets in VARIANTS.items():
        assert last[name][TARGETS].tolist() == pytest.approx(targets, abs=1e-3)
    for figure in ("population", "households", "primary"):
        assert last["Baja"][figure] < last["central"][figure] < last["Alta"][figure]
    assert result.table("thresholds")["condition"].nunique() == 5

    report = (tmp_path / "edition/report.html").read_text("utf-8")
    assert '<html lang="es"' in report
    assert "Plazas de primaria" in report
    assert "Índice" in CalamineWorkbook.from_path(tmp_path / "edition/publication.xlsx").sheet_names
