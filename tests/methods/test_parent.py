"""The parent's own forecast, and a given one."""

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick, summed, totals
from shared import shared

import geoproj


@pytest.fixture(scope="module")
def spain():
    table = pd.read_csv(shared("data/spain/population.csv.gz"), dtype={"code": str})
    table = table[table["code"].str[:2].isin(["32", "42"])]
    return summed(table.assign(code=table["code"].str[:2]), ["code", "year", "sex", "age"])


@pytest.mark.parametrize("method", ["spatial", "multiregional"])
@pytest.mark.parametrize("width", [5, 10, 20])
@pytest.mark.parametrize("province", ["32", "42"])
def test_survival_falls_smoothly_in_old_age(spain, province, width, method):
    table = spain[province].reset_index()
    table = summed(table.assign(age=table["age"] // width * width)).reset_index()
    people = summed(quick(table, method=method, to=2030).population)
    for sex in ("male", "female"):
        for year in (2018, 2029):
            before, after = (people[at, sex].to_numpy() for at in (year, year + 1))
            survival = after[76:99] / before[75:98]
            assert survival.max() < 1
            assert np.diff(survival).max() < 0
            assert np.abs(np.diff(survival, 2)).max() < 0.01


@pytest.mark.parametrize("method", ["spatial", "multiregional", "constant-share"])
@pytest.mark.parametrize("gap", [0.13, -0.13])
def test_the_gap_to_a_parent_of_totals_is_migrants(simulated, method, gap):
    own = quick(simulated.population, method=method, to=2044)
    wanted = summed(own.population, ["year"]) * np.linspace(1, 1 + gap, 21)
    found = quick(simulated.population, method=method, to=2044, parent=wanted.reset_index())
    assert_sound(found, adjustment=1e-6)
    np.testing.assert_allclose(summed(found.population, ["year"]), wanted)
    ours, theirs = (summed(each.population, ["year", "age"])[2044] for each in (own, found))

    def change(ages):
        return (theirs[ages].sum() / ours[ages].sum() - 1) / gap

    assert 0 < change(slice(75, None)) < 0.5
    assert change(slice(30, 45)) > 1.2
    # The migrants have children of their own.
    assert change(slice(0, 5)) > 1.2


def test_a_parent_of_totals_keeps_the_births_and_deaths_that_it_gives(simulated):
    own = quick(simulated.population, to=2034)
    wanted = (summed(own.population, ["year"]) * np.linspace(1, 1.05, 11)).reset_index()
    wanted = wanted.assign(births=wanted["population"] * 0.008, deaths=wanted["population"] * 0.01)
    found = quick(simulated.population, to=2034, parent=wanted)
    assert_sound(found, adjustment=1e-6)
    events = found.components.groupby("year")[["births", "deaths"]].sum()
    np.testing.assert_allclose(events, wanted[["births", "deaths"]][:-1])


def test_a_town_with_twice_the_deaths_shrinks_even_with_no_life_table():
    table = shared("data/cantabria/population.csv")
    old = summed(geoproj.read_population(table).query("age >= 75"), ["code", "year"])
    deaths = (0.08 * old).rename("deaths").reset_index()
    town = "39087"
    doubled = deaths.assign(deaths=deaths["deaths"] * np.where(deaths["code"] == town, 2, 1))
    usual, worse = (totals(quick(table, None, deaths=each))[2038] for each in (deaths, doubled))
    assert worse[town] < 0.99 * usual[town]
    assert worse.sum() == pytest.approx(usual.sum(), rel=0.002)
