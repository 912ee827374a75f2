import numpy as np
import pytest
from checks import assert_sound, quick, summed, totals
from municipal_cases import MORTALITY, TOWN
from shared import shared

import geoproj


@pytest.mark.parametrize("dependence", [0, 0.7])
def test_the_simulated_dependence_is_recovered(dependence):
    world = geoproj.simulate(600, dependence=dependence, size=6000)
    found = quick(world.population, world.boundaries, to=2025)
    assert found.diagnostics["fay_herriot"]["lambda"] == pytest.approx(dependence, abs=0.13)
    assert np.corrcoef(found.table("spatial")["fitted"], world.levels)[0, 1] > 0.9
    # The simulated levels never fade, and the history shows it.
    assert found.diagnostics["damping"] > 0.95


@pytest.mark.parametrize("model", ["sar", "sdm", "auto"])
def test_the_study_chooses_model_covariates_and_weights(run, simulated, model):
    covariates = simulated.levels.rename("true level").reset_index()
    found = run(model=model, covariates=covariates, weights={"rule": "rook"})
    assert found.diagnostics["weights"]["links"] == 80
    assert next(
        v for name, v in found.diagnostics["fay_herriot"]["coefficients"].items() if "true" in name
    ) == pytest.approx(1, abs=0.4)


def test_a_damping_that_is_set_applies_to_the_smoothed_level_alone(run):
    table = run(damping=0.7).table("spatial")
    assert table["forecast"].to_numpy() == pytest.approx(0.7 * table["fitted"].to_numpy())


def test_a_one_off_step_is_no_trend(run, simulated):
    table = simulated.population
    stepped = table.assign(
        population=table["population"]
        * np.where((table["code"] == TOWN) & (table["year"] >= 2023), 1.4, 1)
    )
    growth = [
        totals(each).loc[TOWN].pipe(lambda row: row[2034] / row[2024])
        for each in (run(), run(table=stepped), run(table=stepped, exclude_years=[2022]))
    ]
    assert growth[1:] == pytest.approx([growth[0]] * 2, abs=0.03)


def test_a_longer_history_of_totals_informs_the_level(run, simulated):
    table = simulated.population
    short, history = table[table["year"] >= 2023], summed(table, ["code", "year"]).reset_index()
    errors = [
        np.abs(each.table("spatial")["fitted"].to_numpy() - simulated.levels).mean()
        for each in (run(table=short), run(table=short, totals=history))
    ]
    assert errors[1] < 0.8 * errors[0]


def test_observed_events_set_local_levels(run, simulated):
    sizes = summed(simulated.population, ["code", "year"]).reset_index().query("year < 2024")
    town = sizes["code"][sizes["population"].idxmax()]
    high = np.where(sizes["code"] == town, 2, 1)
    events = {
        name: sizes[["code", "year"]].assign(**{name: 0.009 * sizes["population"] * high})
        for name in ("births", "deaths")
    }
    moves = sizes[["code", "year"]].assign(
        net_migration=np.where(sizes["code"] == town, 0.03, -0.003) * sizes["population"]
    )
    plain, informed = (
        each.components.query("year == 2024").set_index("code")
        for each in (run(mortality=MORTALITY), run(mortality=MORTALITY, moves=moves, **events))
    )
    for name in ("births", "deaths"):
        assert informed[name][town] > 1.3 * plain[name][town]
        assert informed[name].sum() == pytest.approx(plain[name].sum(), rel=2e-3)
    assert informed["internal"][town] / informed["start"][town] > 0.015


def test_neighbours_across_a_parents_border_count():
    world = geoproj.simulate(36, parents=3)
    found = quick(world.population, world.boundaries, parent_by="parent", to=2028)
    assert_sound(found)
    assert found.diagnostics["weights"]["components"] == 1
    assert found.table("totals")["parent"].nunique() == 3


@pytest.fixture(scope="module")
def cantabria():
    return quick(shared("data/cantabria/population.csv"), None, to=2068)


def test_cantabria_is_plausible(cantabria):
    assert_sound(cantabria)
    people, first = (
        totals(cantabria),
        cantabria.components.query("year == 2018").set_index("code")["internal"],
    )
    assert 530_000 < people[2027].sum() < 580_000
    assert cantabria.table("totals").query("year <= 2039")["mean_age"].is_monotonic_increasing
    assert 0.85 < cantabria.diagnostics["damping"] < 0.95  # six years cannot say much more
    assert first["39052"] > 100 and first["39059"] < -25
    assert (people[2039] / people[2018]).between(0.4, 1.5).all()
    assert not totals(
        quick(shared("data/cantabria/population.csv"), None, to=2068, dependence=0)
    ).equals(people)


def assert_plausible_in_fifty_years(found):
    people, last = totals(found), found.indicators.query("year == year.max()").set_index("code")
    assert (people.iloc[:, -1] / people.iloc[:, 0]).between(0.05, 2.5).all()
    assert last["mean_age"].between(35, 70).all()
    if "sex" in found.population:
        sexes = summed(found.population, ["code", "year", "sex"]).unstack()
        ratios = (sexes["male"] / sexes["female"]).unstack()
        assert ratios.iloc[:, -1].between(0.7, ratios.iloc[:, 0].clip(lower=1.3)).all()


def test_fifty_years_ahead(cantabria):
    assert_plausible_in_fifty_years(cantabria)
    norway = quick(
        shared("data/norway/population.csv.gz"), shared("data/norway/boundaries.gpkg"), to=2076
    )
    assert_sound(norway)
    assert_plausible_in_fifty_years(norway)


def test_all_of_spain_gets_a_result():
    found = quick(
        shared("data/spain/population.csv.gz"), None, parent_by="province", to=2020, ages=5
    )
    assert_sound(found)
    assert totals(found)[2018].agg(["size", "sum"]).tolist() == pytest.approx([8124, 46_722_980])
    assert found.table("areas")["parent"].nunique() == 52
    assert not found.boundaries.geometry.isna().any()
