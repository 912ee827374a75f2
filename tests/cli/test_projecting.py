"""The commands that take a study."""

import json

import geopandas as gpd
import pandas as pd
import pytest
from checks import contents

import geoproj

TABLES = ["population", "components", "indicators", "balances", "spatial", "rates"]
OTHERS = ["diagnostics.json", "results.gpkg", "map.html", "report.html", "run.json"]


def test_run_writes_every_file_and_the_same_bytes_in_any_row_order(
    command, files, simulated, tmp_path
):
    done = command("run", files.table, "--boundaries", files.map, "--to", 2030, "--out", files.out)
    assert done.code == 0 and "Split age groups" in done.err and "\r" not in done.err
    first = contents(files.out)
    assert {*(f"{name}.csv" for name in TABLES), *OTHERS} <= set(first)
    assert first["components.csv"].startswith(
        b"code,year,start,births,deaths,external,unsplit,internal,adjustment,end\n"
    )
    run = json.loads(first["run.json"])
    assert (run["format"], run["options"]["from"], len(run["inputs"])) == (1, 2024, 2)
    assert {"weights", "moran", "lm_tests", "models", "repairs"} <= set(
        json.loads(first["diagnostics.json"])
    )
    simulated.population[::-1].to_csv(files.table, index=False)
    command(
        "run", files.table, "--boundaries", files.map, "--to", 2030, "--out", files.out, "--jobs", 1
    )
    assert all(
        data == first[name] for name, data in contents(files.out).items() if name.endswith(".csv")
    )


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda t: t.drop(columns="population"), [], "no column 'population'"),
        (lambda t: t.drop(columns="age"), [], "'age'"),
        (lambda t: pd.concat([t, t[5:6]]), [], "duplicate rows"),
        (
            lambda t: t.assign(population=t["population"].mask(t.index == 7, -3)),
            [],
            "line 9: the population is negative",
        ),
        (lambda t: t.drop(index=7), [], "area S000001, year 2014, male, age 35"),
        (lambda t: t.assign(code="X" + t["code"].astype(str), name="x"), [], "codes do not match"),
        (lambda t: t.query("year == 2024"), [], "one year only"),
        (lambda t: t, ["--from", 2022, "--to", 2021], "--to"),
        (lambda t: t, ["--to", 2999], "limit of 200"),
        (lambda t: t, ["--method", "magic"], "'method'"),
        (lambda t: t, ["--parent", "absent.csv"], "absent.csv"),
        (lambda t: t, ["--parent-by", "nope"], "'nope'"),
    ],
)
@pytest.mark.parametrize("job", ["run", "check"])
def test_bad_input_exits_2_and_writes_nothing(
    command, files, simulated, job, change, flags, message
):
    change(simulated.population).to_csv(files.table, index=False)
    done = command(
        job, files.table, "--boundaries", files.map, *flags, *["--out", files.out] * (job == "run")
    )
    assert done.code == 2 and message in done.err
    assert sorted(path.name for path in files.out.parent.iterdir()) == ["counts.csv", "map.gpkg"]


def test_check_lists_every_problem_at_once(command, files, simulated, tmp_path):
    simulated.population.drop(index=7).to_csv(files.table, index=False)
    (tmp_path / "rates.csv").write_text("age,mx\n0,x\n1,0.1\n2,0.1\n")
    error = command(
        "check",
        files.table,
        "--boundaries",
        tmp_path / "no.gpkg",
        "--mortality",
        tmp_path / "rates.csv",
    ).err
    assert all(part in error for part in ("3 problems", "hole", "no.gpkg", "rates.csv, line 2"))


def test_a_study_with_relative_paths_and_a_flag_that_overrides_it(command, files, tmp_path):
    study = tmp_path / "study.toml"
    text = (
        'version = 1\npopulation = "counts.csv"\nBoundaries = ".\\map.gpkg"\nto = 2030\nages = 5\n'
    )
    study.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert command("run", study, "--to", 2026, "--no-report", "--out", files.out).code == 0
    people = geoproj.load(files.out).population
    assert (people["year"].max(), people["age"].nunique()) == (2026, 21)
    assert not (files.out / "report.html").exists()
    study.write_text(text + "metod = 'icane'")
    assert "unknown key 'metod'. Did you mean 'method'?" in command("run", study).err


def test_demo_and_init_say_that_they_are_simulated(command, tmp_path):
    assert command("demo", "--out", tmp_path / "demo").code == 0
    assert all(
        "Simulated data" in (tmp_path / "demo" / name).read_text(encoding="utf-8")
        for name in ("map.html", "report.html")
    )
    assert gpd.read_file(tmp_path / "demo/results.gpkg", layer="areas")["simulated"].all()
    assert command("init", tmp_path / "mine").code == 0
    assert (
        "simulated"
        in command("run", tmp_path / "mine/study.toml", "--to", 2030, "--out", tmp_path / "out").out
    )
    assert set(pd.read_csv(tmp_path / "out/scenarios.csv")["scenario"]) == {
        "baseline",
        "More migration",
        "New housing",
    }
    assert command("init", tmp_path / "mine").code == 2
