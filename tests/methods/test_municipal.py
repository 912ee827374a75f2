import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, grid, quick, summed, totals
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from shared import shared

import geoproj
from geoproj import GeoprojError, StudyError

METHODS = ["spatial", "icane", "constant-share", "linear-exponential", "hamilton-perry"]
FERTILITY = pd.DataFrame(
    {"age": range(15, 50, 5), "fertility_rate": [0.005, 0.02, 0.05, 0.09, 0.07, 0.02, 0.001]}
)
MORTALITY = grid(sex=["male", "female"], age=range(0, 100, 5)).eval(
    "mx = 0.0002 + 0.00002 * exp(0.1 * age)"
)
TOWN = "S000013"


@pytest.fixture(scope="module")
def run(simulated):
    return lambda **options: quick(
        options.pop("table", simulated.population), simulated.boundaries, **{"to": 2034} | options
    )


@pytest.fixture(scope="module")
def parent(run, simulated):
    """A projection of the whole that differs from the default one."""
    whole = summed(simulated.population).reset_index()
    other = quick(
        whole,
        to=2034,
        fertility=FERTILITY,
        mortality=MORTALITY,
        events=True,
        scenarios={"x": {"migration": 8}},
    )
    return other.scenarios["x"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("given", [False, True])
def test_every_method_closes_and_adds_up_to_its_parent(run, parent, method, given):
    stocks = summed(parent.population)
    found = run(method=method, parent=stocks.reset_index() if given else None)
    assert_sound(found)
    if given:
        np.testing.assert_allclose(summed(found.population), stocks, atol=1e-6)


@pytest.mark.parametrize(
    "keys", [["year"], ["year", "sex"], ["year", "age"], ["year", "sex", "age"]]
)
@pytest.mark.parametrize(
    "rates",
    [
        {},
        {"fertility": FERTILITY},
        {"mortality": MORTALITY},
        {"fertility": FERTILITY, "mortality": MORTALITY},
    ],
)
def test_any_parent_with_any_rates(run, parent, keys, rates):
    stocks = summed(parent.population.query("year <= 2030"), keys)
    found = run(parent=stocks.reset_index(), **rates)
    assert_sound(found)
    np.testing.assert_allclose(
        summed(found.population.query("year <= 2030"), keys), stocks, atol=1e-6
    )
    assert (
        found.components["deaths"].any()
        == ("mortality" in rates)
        != found.components["unsplit"].any()
    )
    assert any("least-squares" in note for note in found.notes)


def test_a_parents_events_are_kept(run, parent):
    ours, theirs = (
        summed(each.components, ["year"], ["births", "deaths", "external"])
        for each in (run(parent=parent), parent)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-3)


def test_a_parent_from_another_count_gives_its_growth(run, parent):
    stocks = summed(parent.population)
    found = run(parent=(stocks * 1.03).reset_index())
    np.testing.assert_allclose(totals(found).sum(), stocks.groupby("year").sum())
    assert any("growth, not its level" in note for note in found.notes)


def test_given_rates_are_the_ones_used(run):
    rates = run(
        fertility=FERTILITY.eval("fertility_rate = 1000 * fertility_rate"), mortality=MORTALITY
    ).table("rates")
    assert rates.query("year == 2024")["fertility"].sum() == pytest.approx(5 * 0.256)
    at_seventy = rates.query("age == 73 and sex == 'male'")["mortality"]
    assert at_seventy.iloc[0] == pytest.approx(0.0002 + 0.00002 * np.exp(7), rel=0.08)
    assert at_seventy.is_monotonic_decreasing and at_seventy.iloc[-1] < at_seventy.iloc[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda t: summed(t, ["code", "year", "age"]).reset_index(),
        lambda t: t[t["year"].isin([2014, 2019, 2024])],
        lambda t: t[t["year"] >= 2023],
        lambda t: summed(
            t.assign(age=t["age"].where(t["year"] > 2018, t["age"].clip(upper=85))),
            ["code", "year", "sex", "age"],
        ).reset_index(),
        lambda t: t.assign(population=t["population"] * (t["code"] != TOWN)),
        lambda t: t[t["code"].astype(str) <= "S000003"],
        lambda t: t[t["code"] == TOWN],
    ],
    ids=[
        "no sex",
        "every five years",
        "two years",
        "open group changes",
        "an empty area",
        "three areas",
        "one area",
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_tables_of_every_shape(run, simulated, change, method, tmp_path):
    table = change(simulated.population)
    found = run(table=table, method=method, interval=0.8, report=method == "spatial")
    assert_sound(found)
    assert ("sex" in found.population) == ("sex" in table)
    start, end = totals(found).sum().iloc[[0, -1]]
    assert start == pytest.approx(table.query("year == 2024")["population"].sum())
    assert 0.75 < end / start < 1.35
    if method == "spatial":
        found.save(tmp_path / "out")


@settings(max_examples=8)
@given(
    st.integers(1, 14),
    st.sampled_from([3, 40, 3000]),
    st.integers(2, 6),
    st.integers(0, 99),
    st.sampled_from(METHODS),
)
def test_any_small_world_is_sound(areas, size, years, seed, method):
    world = geoproj.simulate(areas, size=size, years=range(2020, 2020 + years), seed=seed)
    assume(summed(world.population, ["year"]).all())
    assert_sound(quick(world.population, world.boundaries, method=method, interval=0.8))


def test_row_order_changes_nothing_and_arguments_stay_as_they_were(simulated, result, capfd):
    table, areas = (
        each.sample(frac=1, random_state=2) for each in (simulated.population, simulated.boundaries)
    )
    before = table.copy(), areas.copy()
    shuffled = geoproj.project(table, areas, to=2034, events=True)
    for name in result.tables:
        pd.testing.assert_frame_equal(shuffled.table(name), result.table(name), check_exact=True)
    assert shuffled.diagnostics == result.diagnostics
    assert table.equals(before[0]) and areas.equals(before[1])
    assert capfd.readouterr() == ("", "")


def test_balances_by_hand():
    # Everyone stays, but for 10 people aged 55 who move from b to a.
    table = grid(code=["a", "b"], year=[2020, 2021], age=range(61)).assign(population=100.0)
    table.loc[(table["year"] == 2021) & (table["age"] == 55), "population"] += [10, -10]
    assert geoproj.balances(table)["balance"].tolist() == pytest.approx([10, -10], abs=0.05)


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


def test_scenarios_move_the_total_the_right_way(run):
    variants = {
        "babies": {"fertility": 1.2},
        "deaths": {"mortality": 1.2},
        "migrants": {"migration": 5},
        "same": {},
        "flat": {"damping": 0},
    }
    found = run(scenarios=variants)
    gain = {
        name: totals(each)[2034].sum() / totals(found)[2034].sum() - 1
        for name, each in found.scenarios.items()
    }
    assert gain["deaths"] < -0.005 < 0.005 < gain["babies"]
    assert (gain["migrants"], gain["same"], gain["flat"]) == pytest.approx((0.052, 0, 0), abs=0.006)
    assert not found.scenarios["flat"].population.equals(found.population)


def test_plans_hold_and_the_others_make_up_for_them(run):
    plain = run()
    grower = (totals(plain)[2034] / totals(plain)[2024]).drop(TOWN).idxmax()
    cap = totals(plain).loc[grower, 2024] + 1
    found = run(
        plans=[{"code": TOWN, "dwellings": 100, "years": [2024]}, {"code": grower, "cap": cap}]
    )
    assert_sound(found)
    assert totals(found).loc[TOWN, 2025] - totals(plain).loc[TOWN, 2025] == pytest.approx(250)
    assert totals(found).loc[grower].max() == pytest.approx(cap)
    np.testing.assert_allclose(summed(found.population), summed(plain.population), atol=1e-6)


def test_an_institution_does_not_age(run):
    def young(found):
        return summed(found.population.query("code == @TOWN and 20 <= age <= 24"), ["year"])

    size = young(run())[2024]
    assert (
        young(run(plans=[{"code": TOWN, "institutional": 0.9 * size, "ages": [20, 24]}])).min()
        >= 0.9 * size - 1e-6
    )


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"cap": 1}, "already has"),
        ({"dwellings": 1e6, "years": 2025}, "cannot be met in 2025"),
        ({"institutional": 1e6}, "cannot be met"),
        ({"code": "x", "cap": 9}, "names x"),
    ],
)
def test_a_plan_that_cannot_be_met(run, plan, message):
    with pytest.raises(StudyError, match=message):
        run(plans=[{"code": TOWN} | plan])


def test_one_year_needs_a_parent_or_rates(run, simulated, parent):
    table = simulated.population.query("year == 2024")
    with pytest.raises(GeoprojError, match="one year only"):
        run(table=table)
    assert_sound(run(table=table, parent=parent, interval=0.8, report=True))
    assert_sound(run(table=table, fertility=FERTILITY, mortality=MORTALITY))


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


def test_icane_warns_and_names_its_extreme_areas():
    found = quick(
        shared("data/cantabria/population.csv"),
        None,
        method="icane",
        totals=shared("data/cantabria/totals_by_sex.csv"),
        base_from=2005,
    )
    (note,) = (note for note in found.diagnostics["repairs"] if note["kind"] == "for_comparison")
    assert totals(found)[2018].idxmin() in note["codes"]
    # The paper has 0.30, from figures that are not at hand.
    assert 0.15 < found.diagnostics["residual_moran"]["I"] < 0.3


@pytest.mark.parametrize(
    "names", [["population.csv"], ["population.csv", "births.csv", "deaths_by_cohort.csv"], [""]]
)
def test_ines_projection_comes_back_with_no_adjustment(names):
    published = pd.read_csv(shared("data/spain-2024/population.csv"))
    found = quick(
        published.query("year == 2024"),
        parent=[shared(f"data/spain-2024/{name}") for name in names],
        to=2074,
    )
    np.testing.assert_allclose(summed(found.population), summed(published), rtol=1e-9)
    assert found.components["adjustment"].abs().max() < 1e-6
    if names != ["population.csv"]:
        deaths = pd.read_csv(shared("data/spain-2024/deaths_by_cohort.csv"))
        np.testing.assert_allclose(found.components["deaths"], summed(deaths, ["year"], "deaths"))


def test_all_of_spain_gets_a_result():
    found = quick(
        shared("data/spain/population.csv.gz"), None, parent_by="province", to=2020, ages=5
    )
    assert_sound(found)
    assert totals(found)[2018].agg(["size", "sum"]).tolist() == pytest.approx([8124, 46_722_980])
    assert found.table("areas")["parent"].nunique() == 52
    assert not found.boundaries.geometry.isna().any()
