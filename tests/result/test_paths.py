"""A result's paths add up, give its intervals, and are the same wherever they are drawn."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoproj
from geoproj.errors import GeoprojError, StudyError
from geoproj.result.paths import PathQuery
from geoproj.result.risk.measures import INDICATORS

WORLD = geoproj.simulate(12, parents=2)


def run(**options):
    options = {"to": 2030, "report": False, "parent_by": "parent"} | options
    return geoproj.project(WORLD.population, WORLD.boundaries, **options)


def values(result, *arguments, **options):
    return result.paths(*arguments, **options).set_index(["code", "year", "path"])["value"]


def assert_limits_are_quantiles(result, table="indicators", slack=1e-6):
    key = "code" if table == "indicators" else "parent"
    published = result.table(table).set_index([key, "year"]).sort_index()
    paths = values(result, parents=table == "totals").groupby(["code", "year"])
    np.testing.assert_allclose(paths.quantile(0.1), published["lower"], atol=slack)
    np.testing.assert_allclose(paths.quantile(0.9), published["upper"], atol=slack)


@pytest.fixture(scope="module")
def result():
    return run()


@pytest.fixture(scope="module")
def zones(result):
    codes = result.table("areas")["code"]
    return pd.Series(["north", "south", "east"] * 4, codes.to_numpy())


def test_the_intervals_are_quantiles_of_the_paths(result):
    assert list(result.paths(n=2).columns) == ["code", "year", "path", "value"]
    assert_limits_are_quantiles(result)
    assert_limits_are_quantiles(result, "totals")
    whole = values(result).groupby(["year", "path"]).sum().groupby("year").quantile(0.9)
    np.testing.assert_allclose(result.diagnostics["intervals"]["all_parents"]["upper"], whole)


def test_ages_add_up_to_their_area_and_areas_to_their_parent(result):
    parts = [values(result, ages, 20) for ages in ("age_0_5", "age_6_70", "age_71_plus")]
    np.testing.assert_allclose(sum(parts), values(result, "population", 20))
    areas = result.paths("age_6_11", 20)
    areas["code"] = areas["code"].map(result.table("areas").set_index("code")["parent"])
    sums = areas.groupby(["code", "year", "path"])["value"].sum()
    np.testing.assert_allclose(sums, values(result, "age_6_11", 20, parents=True))


@pytest.mark.parametrize("indicator", INDICATORS)
def test_paths_are_centred_on_each_indicator(result, indicator):
    paths = values(result, indicator, 100).groupby(["code", "year"])
    central = result.indicators.set_index(["code", "year"])[indicator]
    assert paths.median().isna().equals(central.isna())
    assert ((paths.median() - central).abs() <= 0.35 * paths.std() + 1e-6)[central.notna()].all()


def test_more_paths_or_fewer_codes_leave_the_others_as_they_were(result):
    few = values(result, "age_6_11", 3, codes="S000002")
    np.testing.assert_allclose(few, values(result, "age_6_11", 600)[few.index], rtol=1e-6)


def test_the_seed_alone_decides_the_paths(result):
    assert run(jobs=1).paths(n=5).equals(result.paths(n=5))
    other = run(seed=1, paths=750)
    assert other.paths()["path"].max() == 749
    assert not other.paths(n=5).equals(result.paths(n=5))


@pytest.mark.parametrize("options", [{}, {"round": True, "age_groups": [0, 6, 12, 70]}])
def test_paths_and_zones_survive_saving(tmp_path, zones, options):
    result = run(**options)
    result.save(tmp_path / "areas")
    loaded = geoproj.load(tmp_path / "areas")
    assert_limits_are_quantiles(loaded, slack=0.51 if options else 1e-6)
    pupils = result.paths("age_6_11", 10)
    pd.testing.assert_frame_equal(loaded.paths("age_6_11", 10), pupils)
    loaded.aggregate(zones, [0, 70]).save(tmp_path / "zones")
    summed = geoproj.load(tmp_path / "zones")
    expected = pupils.groupby([pupils["code"].map(zones), "year", "path"])["value"].sum()
    np.testing.assert_allclose(values(summed, "age_6_11", 10), expected)
    assert_limits_are_quantiles(summed, slack=0.51 if options else 1e-6)
    whole = summed.aggregate(pd.Series("one", ["north", "south", "east"]))
    np.testing.assert_allclose(values(whole, "age_6_11", 10), expected.groupby(level=[1, 2]).sum())


def test_the_published_age_groups_leave_the_intervals_alone(result):
    grouped = run(age_groups=[0, 18])
    pd.testing.assert_frame_equal(grouped.indicators, result.indicators)
    pd.testing.assert_frame_equal(grouped.paths("age_65_plus", 4), result.paths("age_65_plus", 4))
    with pytest.raises(StudyError, match="does not fit the stored age groups"):
        grouped.paths("age_6_11")


def test_a_given_parent_holds_in_every_path_unless_its_uncertainty_is_added(result):
    by_age = result.population.groupby(["year", "sex", "age"], as_index=False)["population"].sum()
    fixed = run(parent=by_age, parent_by=None)
    for indicator, slack in [("population", 1e-9), ("age_6_11", 1e-3)]:
        paths = values(fixed, indicator, 50, parents=True).groupby("year")
        np.testing.assert_allclose(paths.min(), paths.max(), rtol=slack)
    parent = fixed.table("totals")[["year", "population"]]
    free = run(parent=parent, parent_by=None, parent_uncertainty=True)
    assert_limits_are_quantiles(free, "totals")
    last = free.table("totals").iloc[-1]
    assert last["upper"] > 1.01 * last["population"]
    assert not any("leave out" in note for note in free.notes)
    assert any("parent_uncertainty has no effect" in n for n in run(parent_uncertainty=True).notes)


def test_a_revision_and_the_multiregional_method_have_paths():
    revised = geoproj.revise(run(from_=2022, events=True), WORLD.population)
    assert_limits_are_quantiles(revised)
    multiregional = run(method="multiregional")
    assert_limits_are_quantiles(multiregional)
    assert multiregional.diagnostics["intervals"]["origins"]


def test_weights_may_differ_by_sex(result):
    query = PathQuery.of(result._findings, 4, None, parents=False)
    men_and_women = np.eye(2)[:, None, None, :, None]
    first, *_, last = query.weighted(lambda codes: men_and_women)
    women = result.population.query("year == 2024 and sex == 'female'").groupby("code")
    np.testing.assert_allclose(first[:, 1, 0], women["population"].sum())
    np.testing.assert_allclose(last.sum(axis=1).ravel(), values(result, n=4)[:, 2030])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"indicator": "birth_rate"}, "no paths of 'birth_rate'"),
        ({"indicator": "age_11_6"}, "younger age first"),
        ({"indicator": "age_150_plus"}, "open age group"),
        ({"n": 0}, "from 1 to 10,000"),
        ({"n": 2.5}, "whole number"),
        ({"codes": ["nowhere"]}, "nowhere"),
    ],
)
def test_what_cannot_be_drawn_is_refused(result, arguments, message):
    with pytest.raises(StudyError, match=message):
        result.paths(**arguments)


def test_results_without_paths_say_why():
    with pytest.raises(GeoprojError, match="paths"):
        run(paths=10_001)
    without = run(interval=0, seed=3)
    assert any("seed has no effect" in note for note in without.notes)
    with pytest.raises(StudyError, match="no intervals"):
        without.paths()
    old = geoproj.load(Path(__file__).parents[1] / "stored" / "format-1")
    again = old.aggregate()
    np.testing.assert_allclose(again.indicators["upper"], old.indicators["upper"])
    for each in (old, again):
        with pytest.raises(StudyError, match="earlier release"):
            each.paths()


def test_a_table_of_totals_has_paths_of_totals_alone():
    totals = WORLD.population.groupby(["code", "year"], as_index=False)["population"].sum()
    result = geoproj.project(totals, WORLD.boundaries, to=2030, report=False)
    assert_limits_are_quantiles(result)
    assert_limits_are_quantiles(result.aggregate())
    for indicator in ("age_0_14", "school_age", "mean_age", "ageing_index"):
        with pytest.raises(StudyError, match="no paths"):
            result.paths(indicator)
