import numpy as np
import pandas as pd
import pytest
from checks import grid, quick
from hypothesis import given
from hypothesis import strategies as st
from regional_cases import FERTILITY, MORTALITY, people, regional, study
from shared import shared

import geoproj
from geoproj.demography.measures import expectancy_at, median_age, years_lived
from geoproj.demography.survival import cohort_mortality, columns_of, standard_mortality
from geoproj.methods.vitals import MEASURES, Vitals

MEASURES = list(MEASURES)
RATIOS = ["youth_ratio", "old_age_ratio", "replacement_ratio"]
TARGETS = {
    "fertility": {"total": {2024: 1.35}, "mean_age": {2024: 31.0}},
    "mortality": {"life_expectancy": {2024: [82, 86]}},
}


def counts():
    """Two towns of 107,000 people whose ages drift apart, and a village of 107."""
    table = pd.concat(people().assign(year=year) for year in (2018, 2019, 2020))
    drift = 1 + (table["code"] == "b") * (table["year"] - 2018) * (30 - table["age"]) / 2000
    size = table["code"].map({"a": 1, "b": 1, "c": 0.001})
    return table.assign(population=table["population"] * drift * size)


def projected(table=None, **options):
    usual = {"to": 2025, "fertility": FERTILITY, "mortality": MORTALITY}
    return quick(counts() if table is None else table, **usual | options)


def zones(*names):
    return pd.DataFrame({"code": list("abc"), "zone": names})


def assert_births_add_up(result):
    by_mother = result.table("births").groupby(["code", "year"])["births"].sum()
    np.testing.assert_allclose(by_mother, result.components.set_index(["code", "year"])["births"])


@pytest.fixture(scope="module")
def towns():
    return projected()


def test_they_equal_those_of_ine():
    result = study("spain-2024", report=False, interval=0)
    found = result.table("totals").set_index("year").loc[:2073]
    published = pd.read_csv(shared("data/spain-2024/indicators.csv"))
    np.testing.assert_allclose(found["total_fertility"], published["total_fertility"], atol=0.001)
    np.testing.assert_allclose(
        found["mean_age_childbearing"], published["mean_age_at_birth"], atol=0.01
    )
    lives = pd.read_csv(shared("data/spain-2024/life_expectancy.csv"))
    lives = lives.pivot(index="year", columns=["sex", "age"], values="life_expectancy")
    for sex, ending in [("male", "men"), ("female", "women")]:
        for age, name in [(0, "life_expectancy"), (65, "life_expectancy_65")]:
            np.testing.assert_allclose(found[f"{name}_{ending}"], lives[sex, age], atol=0.01)
    births = pd.read_csv(shared("data/spain-2024/births.csv")).groupby(["year", "age"])["births"]
    ours = result.table("births").set_index(["year", "age"])["births"]
    np.testing.assert_allclose(ours, births.sum(), rtol=1e-3)


@given(st.floats(0.5, 4), st.integers(80, 100))
def test_cohort_rates_give_their_life_table_back(level, top):
    mx = np.minimum(level * standard_mortality(2), 1.5)
    table = columns_of(mx, np.arange(mx.shape[-1]))["ex"]
    lived = years_lived(cohort_mortality(mx, top))
    np.testing.assert_allclose(expectancy_at(lived, 0), table[:, 0])
    np.testing.assert_allclose(expectancy_at(lived, 65), table[:, 65], atol=0.01)


def test_a_median_in_the_open_group_or_of_nobody_is_unknown():
    assert np.isnan(median_age(np.array([[1.0, 1.0, 9.0], [0, 0, 0]]))).all()


def test_ages_and_sexes_by_hand():
    table = grid(code=["a"], year=[2020], sex=["male", "female"], age=range(100))
    table["population"] = np.where(table["sex"] == "male", 9.0, 10.0) * (1 + (table["age"] < 25))
    first = regional(table, to=2021).indicators.iloc[0]
    # In units of 19 people: 2 at each age under 25 and 1 at each later one, or 125 in all.
    expected = [25 + (62.5 - 50), 90, 100 * 32 / 58, 100 * 35 / 58, 100 * 15 / 10]
    assert first[["median_age", "sex_ratio", *RATIOS]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "method", ["spatial", "constant-share", "linear-exponential", "hamilton-perry"]
)
def test_a_parent_shows_its_targets_and_a_scenario_its_multiple(method):
    result = projected(method=method, hypotheses=TARGETS, scenarios={"low": {"fertility": 0.8}})
    found = result.table("totals").set_index("year").loc[2024]
    names = [*MEASURES[:2], "life_expectancy_men", "life_expectancy_women"]
    assert found[names].tolist() == pytest.approx([1.35, 31, 82, 86], abs=1e-3)
    low = result.scenarios["low"].table("totals").set_index("year").loc[2024]
    assert low["total_fertility"] == pytest.approx(0.8 * 1.35, abs=1e-3)
    assert_births_add_up(result)


def test_groups_are_measured_together():
    result = regional(people(group=["x", "y"]), to=2022)
    # The rates of five-year groups add up to 0.256.
    np.testing.assert_allclose(result.indicators["total_fertility"].dropna(), 5 * 0.256)
    assert_births_add_up(result)


def test_a_village_and_the_last_date_have_no_measures(towns):
    table = towns.indicators
    is_empty = (table["code"] == "c") | (table["year"] == 2025)
    assert table.loc[is_empty, MEASURES].isna().all(axis=None)
    assert table.loc[~is_empty, MEASURES].notna().all(axis=None)
    # The village has 9 people aged 55 to 64, and 63 aged 16 to 64.
    village = table.set_index(["code", "year"]).loc["c", 2020]
    assert village[RATIOS].isna().tolist() == [False, False, True]


def test_net_migration_closes_the_parents_accounts(towns):
    sums = towns.components.groupby("year").sum(numeric_only=True)
    found = towns.table("totals")["net_migration"][:-1]
    np.testing.assert_allclose(found, sums.eval("end - start - births + deaths"), atol=1e-6)


def test_what_the_inputs_cannot_tell_is_empty():
    def empty(table, **options):
        result = projected(table, **options)
        return set(result.indicators.columns[result.indicators.isna().all()]), result

    lives = set(MEASURES[2:])
    names, unsplit = empty(None, mortality=None)
    assert names & set(MEASURES) == lives
    assert unsplit.table("totals")["net_migration"].isna().all()
    with pytest.raises(geoproj.GeoprojError, match="deaths apart from migration"):
        unsplit._findings.layer("life_expectancy")

    def summed(table, *keys):
        return table.groupby(["code", "year", *keys], as_index=False)["population"].sum()

    names, _ = empty(summed(counts(), "age"))
    assert "sex_ratio" in names
    assert set(MEASURES) - names == {"life_expectancy", "life_expectancy_65"}
    names, _ = empty(summed(counts().assign(age=lambda t: t["age"].clip(upper=60)), "sex", "age"))
    assert names >= {*lives, *RATIOS}
    names, ageless = empty(summed(counts()), fertility=None, mortality=None)
    assert names >= {*MEASURES, *RATIOS, "median_age", "sex_ratio"}
    assert "births" not in ageless.tables


def test_an_open_group_in_which_few_die_gives_no_life_expectancy():
    exposed = np.full((1, 2, 91), 100.0)
    deaths = exposed * cohort_mortality(standard_mortality(2), 90)
    deaths[0, 0, -1] = 0.5
    vitals = Vitals(1, 1)
    vitals.add(0, exposed, None, deaths)
    assert np.isnan(vitals.areas["life_expectancy_men"]).all()
    assert vitals.areas["life_expectancy_women"].item() == pytest.approx(85, abs=1)


def test_whole_births_in_groups_add_up_and_are_stored(tmp_path):
    projected(round=True, ages=5).save(tmp_path / "out")
    result = geoproj.load(tmp_path / "out")
    births = result.table("births")
    assert sorted(set(births["age"])) == list(range(15, 55, 5))
    assert (births["births"] % 1 == 0).all()
    assert_births_add_up(result)
    assert_births_add_up(result.aggregate(zones("x", "y", "y")))


@pytest.mark.parametrize(
    ("options", "tolerance"), [({}, 0.01), ({"events": True}, 1e-3), ({"ages": 5}, 0.1)]
)
def test_a_zone_has_the_figures_of_its_areas(options, tolerance):
    result = projected(**options)
    joined = result.aggregate(zones("x", "y", "y"))
    found, own = (each.indicators.set_index("code")[MEASURES] for each in (joined, result))
    np.testing.assert_array_equal(found.loc["x"], own.loc["a"])
    # The village is a thousandth of its zone.
    np.testing.assert_allclose(found.loc["y"], own.loc["b"], atol=tolerance)
    np.testing.assert_array_equal(*(each.table("totals")[MEASURES] for each in (joined, result)))
    assert_births_add_up(joined)


def test_broad_age_groups_give_a_new_zone_no_measures():
    joined = projected(age_groups=[0, 16, 65, 85]).aggregate(zones("x", "y", "y"))
    assert joined.indicators.query("code == 'y'")[MEASURES].isna().all(axis=None)


def test_a_revision_with_no_drift_keeps_the_measures(towns):
    revised = geoproj.revise(towns, towns.population.query("year == 2022"))
    before = towns.table("totals").query("year >= 2022")
    np.testing.assert_allclose(revised.table("totals")[MEASURES], before[MEASURES], atol=0.03)
    assert_births_add_up(revised)


@pytest.mark.parametrize("lang", ["en", "es"])
def test_each_has_a_title_and_a_unit_and_opens_on_a_year_with_figures(towns, lang):
    findings = towns._findings.in_language(lang)
    for name in [*MEASURES, *RATIOS, "median_age", "sex_ratio"]:
        layer = findings.layer(name)
        assert layer.title == findings.labels[name]
        assert layer.unit not in ("people", "personas")
        assert layer.values.iloc[:, -1].notna().any()
