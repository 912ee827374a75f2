import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick, summed, totals
from regional_cases import FERTILITY, STUDIES, people, regional, study
from shared import shared

import geoproj
from geoproj import Study


def test_spain_2024():
    found, published = (
        summed(study("spain-2024").population),
        summed(pd.read_csv(shared("data/spain-2024/population.csv"))),
    )
    np.testing.assert_allclose(
        found.groupby("year").sum(), published.groupby("year").sum(), rtol=1e-4
    )
    np.testing.assert_allclose(found.loc[:, :, :94], published.loc[:, :, :94], rtol=1e-3)


def test_spain_2024_from_targets():
    assert totals(study("spain-2024-targets"))[2039].item() == pytest.approx(53_747_905, rel=0.01)


def test_aargau():
    found = study("aargau").population.query("year > 2025")
    published = pd.read_csv(shared("data/aargau/published_projection.csv.gz")).query(
        "scenario == 'reference'"
    )
    np.testing.assert_allclose(
        summed(found, ["group", "year", "sex", "age"]),
        summed(published, ["nationality", "year", "sex", "age"]),
        atol=1,
    )


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("provinces", "code == code"),
        ("madrid-districts", "code == 'city'"),
        ("extremadura", "code == code"),
    ],
)
def test_each_level_reproduces_the_one_above(name, rows):
    found = study(name, events=True, age_groups=[])
    assert_sound(found)
    above = geoproj.project(
        Study.from_file(STUDIES / f"{name}.toml").above, to=found.run["options"]["to"]
    )
    np.testing.assert_allclose(
        summed(found.population), summed(above.population.query(rows)), atol=1e-6, rtol=1e-12
    )
    np.testing.assert_allclose(
        *(
            summed(table, ["year"], ["births", "deaths"])
            for table in (found.components, above.components.query(rows))
        ),
        atol=1e-6,
        rtol=1e-11,
    )
    assert found.components["adjustment"].abs().max() < 1e-5


@pytest.mark.parametrize("name", ["aargau", "provinces", "madrid-districts"])
def test_check_reads_every_level(name):
    shared("data")
    assert geoproj.check(STUDIES / f"{name}.toml")


def test_observed_rates_may_stop_before_the_last_year():
    rates = pd.concat(FERTILITY.assign(year=year) for year in range(2018, 2024))
    found = quick(people(), method="multiregional", fertility=rates, to=2030)
    assert summed(found.table("rates"), ["year"], "fertility").tolist() == pytest.approx(
        [1.28] * 10
    )


def test_provinces_have_plausible_events():
    deaths = pd.read_csv(shared("data/spain-provinces/deaths.csv"), dtype={"code": str}).query(
        "year == 2012"
    )
    np.testing.assert_allclose(
        study("provinces").components.query("year == 2012")["deaths"],
        summed(deaths, ["code"], "deaths"),
        rtol=0.2,
    )


@pytest.mark.parametrize("name", ["provinces", "madrid-districts"])
def test_under_a_true_parent_it_beats_constant_shares(name):
    shared("data")
    errors = (
        geoproj.backtest(STUDIES / f"{name}.toml", given_parent=True, interval=0)
        .scores(horizons=[5])
        .set_index("method")["mean_error"]
    )
    assert errors["multiregional"] < errors["constant-share"]


def test_equal_indicators_change_nothing():
    def run(income):
        stream = {"total": {2020: 900}} | (
            {"ages": [0, 30], "weights": {"income": [1, 0.5]}} if income else {}
        )
        return regional(
            people(),
            {"immigration": stream},
            covariates=pd.DataFrame({"code": list("abc"), "income": income or 1}),
        ).components

    pd.testing.assert_frame_equal(run([7, 7, 7]), run(None))
    richer = run([5, 7, 9]).query("year == 2020")["immigration"]
    assert (
        richer.is_monotonic_increasing
        and richer.iloc[0] < 280
        and richer.sum() == pytest.approx(900)
    )


def test_madrid_2002(command, tmp_path):
    command("init", tmp_path, "--example", "madrid-2002")
    found = geoproj.project(tmp_path / "study.toml")
    assert_sound(found)
    # Tabla 15 of the paper.
    assert totals(found)[2011].sum() == pytest.approx(6_160_729, abs=6)
    assert found.indicators.query("year == 2011")["age_65_plus"].sum() == pytest.approx(
        922_092, abs=10
    )


def test_madrid_2002_is_within_two_percent_of_each_zone(command, tmp_path):
    published = pd.read_csv(shared("data/madrid-2002/published_zone_totals.csv"))
    command("init", tmp_path, "--example", "madrid-2002")
    np.testing.assert_allclose(
        totals(geoproj.project(tmp_path / "study.toml"))[[2006, 2011]],
        summed(published, ["code", "year"]).unstack(),
        rtol=0.02,
    )
