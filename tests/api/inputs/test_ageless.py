"""A table of totals, from the reading to every output."""

import numpy as np
import pandas as pd
import pytest

import geoproj
from geoproj.errors import GeoprojError

QUICK = {"to": 2030, "interval": 0, "report": False}
KNOWN = {"code", "name", "year", "population", "lower", "upper", "growth", "growth_rate"}


@pytest.fixture(scope="module")
def world():
    return geoproj.simulate(12)


def summed(world, *keys):
    return world.population.groupby(["code", "year", *keys], as_index=False)["population"].sum()


@pytest.fixture(scope="module")
def totals(world):
    return summed(world)


@pytest.fixture(scope="module")
def result(world, totals):
    return geoproj.project(totals, world.boundaries, to=2030, scenarios={"more": {"migration": 10}})


def by_year(result):
    return result.indicators.pivot(index="code", columns="year", values="population")


def filled(table):
    return set(table.dropna(axis=1, how="all"))


def test_only_what_totals_can_tell_is_published(result, totals):
    assert list(result.population) == ["code", "year", "population"]
    assert filled(result.indicators) == KNOWN
    assert filled(result.components) == {"code", "year", "start", "end"}
    assert "rates" not in result.tables
    counted = totals[totals["year"] == 2024]["population"]
    np.testing.assert_allclose(by_year(result)[2024], counted)
    last = result.indicators.query("year == 2030")
    assert ((last["lower"] < last["population"]) & (last["population"] < last["upper"])).all()


def test_the_paths_are_those_of_the_intervals(result):
    paths = result.paths("population").query("year == 2030").groupby("code")["value"]
    upper = result.indicators.query("year == 2030")["upper"]
    np.testing.assert_allclose(paths.quantile(0.9), upper, rtol=0.005)
    with pytest.raises(GeoprojError):
        result.paths("age_65_plus")


def test_a_scenario_adds_its_migrants(result):
    gain = by_year(result.scenarios["more"])[2030].sum() / by_year(result)[2030].sum()
    assert gain == pytest.approx(np.exp(0.01 * 6), rel=1e-4)


def test_an_area_keeps_its_own_steady_growth():
    years = np.arange(2005, 2025)
    rows = [
        (code, year, 1e6 * (1 + rate) ** (year - 2024))
        for code, rate in {"up": 0.01, "down": -0.01}.items()
        for year in years
    ]
    table = pd.DataFrame(rows, columns=["code", "year", "population"])
    people = by_year(geoproj.project(table, "none", damping=1, **QUICK))
    assert people[2025]["up"] / people[2025]["down"] == pytest.approx(1.01 / 0.99, rel=5e-4)


def test_results_are_stored_exported_and_added_up(result, tmp_path):
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert 'id="area-pyramid"' not in page and ">People aged 65" not in page
    stored = geoproj.load(tmp_path / "out")
    for suffix in ("px", "json", "xlsx"):
        stored.export(tmp_path / f"totals.{suffix}")
    read_back = geoproj.read_population(tmp_path / "totals.px")
    assert read_back["population"].sum() == pytest.approx(result.population["population"].sum())
    zones = stored.aggregate(pd.Series(["a", "b"] * 6, by_year(result).index))
    np.testing.assert_allclose(by_year(zones).sum(), by_year(result).sum())
    assert filled(zones.indicators) == KNOWN
    assert filled(zones.components) == {"code", "year", "start", "end"}


def test_sexes_gaps_and_whole_persons(world):
    table = summed(world, "sex").query("year != 2020")
    people = geoproj.project(table, "none", round=True, **QUICK).population
    assert list(people) == ["code", "year", "sex", "population"]
    assert (people["population"] % 1 == 0).all()


@pytest.mark.parametrize("method", ["spatial", "icane", "constant-share", "linear-exponential"])
def test_the_areas_add_up_to_a_given_parent(totals, method):
    now = totals.query("year == 2024")["population"].sum()
    parent = pd.DataFrame({"year": [2024, 2028], "population": [now, 1.04 * now]})
    people = by_year(geoproj.project(totals, "none", parent=parent, method=method, **QUICK))
    assert people[2028].sum() == pytest.approx(1.04 * now)
    assert 1.04 * now < people[2030].sum() < 1.07 * now


def test_a_parent_by_age_gives_its_total_alone(world, totals):
    parent = geoproj.project(world.population, "none", total="whole", events=True, **QUICK)
    result = geoproj.project(totals, "none", parent=parent, **QUICK)
    np.testing.assert_allclose(by_year(result).sum(), by_year(parent).sum())
    assert any("events have no effect" in note for note in result.notes)


def test_a_plan_moves_its_people(totals):
    code = totals["code"].iloc[0]
    plans = [
        {"code": code, "dwellings": 40, "years": [2024]},
        {"code": totals["code"].iloc[-1], "cap": 1e9},
    ]
    usual = by_year(geoproj.project(totals, "none", **QUICK))
    planned = by_year(geoproj.project(totals, "none", plans=plans, **QUICK))
    assert planned[2025][code] - usual[2025][code] == pytest.approx(100)
    np.testing.assert_allclose(planned.sum(), usual.sum())


def test_a_backtest_compares_the_methods_that_can_run(world, totals):
    scores = geoproj.backtest(totals, world.boundaries, from_=2020, interval=0).scores()
    assert {"spatial", "linear-exponential"} <= set(scores["method"])
    assert "hamilton-perry" not in set(scores["method"])
    assert scores["mean_error"].notna().all() and scores["cell_error"].isna().all()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "hamilton-perry"},
        {"method": "multiregional"},
        {"age_groups": [0, 15]},
        {"fertility": pd.DataFrame({"age": range(15, 50), "fertility_rate": 0.04})},
        {"scenarios": {"low": {"fertility": 0.8}}},
    ],
)
def test_options_that_need_ages_are_refused(totals, options):
    with pytest.raises(GeoprojError, match="ages"):
        geoproj.project(totals, "none", **QUICK, **options)


def test_jobs_and_views_that_need_ages_are_refused(result, totals, world):
    for attempt in (
        lambda: geoproj.estimate(totals),
        lambda: geoproj.revise(result, world.population),
        lambda: geoproj.split_ages(totals),
        lambda: result.aggregate(age_groups=[0, 15]),
        lambda: result.plot("pyramid"),
        lambda: result.map("mean_age"),
        lambda: result.map("births"),
        lambda: result.map("age_0_plus"),
    ):
        with pytest.raises(GeoprojError, match=r"no ages|'age'"):
            attempt()
