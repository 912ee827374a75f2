"""Derived figures, on a population small enough to work by hand."""

import json

import numpy as np
import pandas as pd
import pyogrio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shared import shared

import geoproj
from geoproj.errors import GeoprojError
from geoproj.result.derived.record import Figure, Place, Schedule

QUICK = {"method": "constant-share", "to": 2023, "report": False, "interval": 0}
# Each area has so many men, and as many women, at every age from 0 to 90+.
SIZES = {"a": 10, "b": 20, "c": 5}
HEADSHIP = pd.DataFrame({"age": ["20-64", "65+"], "rate": [0.5, 0.6]})
HOUSEHOLDS = {"rates": HEADSHIP, "ages": "20+"}
# 45 ages at 0.5 and 26 at 0.6, for 10 men and 10 women.
IN_A = 20 * (45 * 0.5 + 26 * 0.6)


def counts():
    keys = [SIZES, [2019, 2020, 2021], ["male", "female"], range(91)]
    rows = pd.MultiIndex.from_product(keys, names=["code", "year", "sex", "age"]).to_frame(False)
    return rows.assign(population=rows["code"].map(SIZES))


def projected(derived, population=None, **options):
    population = counts() if population is None else population
    return geoproj.project(population, "none", derived=derived, **QUICK | options)


def at_start(result):
    return result.indicators.query("year == 2021").set_index("code")


def messages(result):
    return " ".join(note["message"] for note in result.diagnostics["repairs"])


@pytest.fixture(scope="module")
def by_hand():
    homes = pd.DataFrame({"age": ["0-79", "80+"], "share": [0, 0.25]})
    by_sex = pd.DataFrame({"age": ["16-24", "25-64"], "men": [40, 90], "women": [30, 80]})
    by_year = pd.DataFrame({"year": [2020, 2022], "age": "6-11", "rate": [0.6, 1.0]})
    by_area = pd.DataFrame({"code": ["c", "b", "a"], "rate": [0.3, 0.2, 0.1]})
    observed = pd.DataFrame({"code": ["a", "b"], "year": 2020, "count": [66, 108]})
    return projected(
        {
            "households": HOUSEHOLDS
            | {"institutional": homes, "vacant": 0.05, "second_homes": 0.15},
            "workers": {"rates": by_sex, "per": 100, "ages": [16, 64]},
            "primary": {"rates": by_year, "ages": "6-11"},
            "pupils": {"rates": pd.DataFrame({"age": range(3, 16), "rate": 0.9}), "ages": "3-15"},
            "patients": {"rates": by_area},
            "nursery": {"rates": 1, "ages": "0-2", "observed": observed},
        }
    )


def test_households_by_hand(by_hand):
    # A quarter of the 220 people aged 80 and over are in institutions.
    households = IN_A - 55 * 0.6
    area = at_start(by_hand).loc["a"]
    assert area["households"] == pytest.approx(households)
    assert area["household_population"] == pytest.approx(1820 - 55)
    assert area["household_size"] == pytest.approx(1765 / households)
    assert area["dwellings_needed"] == pytest.approx(households / 0.8)
    assert np.isnan(area["households_lower"])


def test_rates_by_sex_age_and_area(by_hand):
    start = at_start(by_hand)
    assert start.loc["a", "workers"] == pytest.approx(10 * (9 * 0.7 + 40 * 1.7))
    assert start.loc["a", "pupils"] == pytest.approx(13 * 20 * 0.9)
    assert start["patients"].tolist() == pytest.approx([182, 728, 273])


def test_rates_follow_a_line_between_years_and_then_stay_level(by_hand):
    children = by_hand.population.query("code == 'a' and 6 <= age <= 11")
    expected = children.groupby("year")["population"].sum() * [0.8, 1, 1]
    assert by_hand.indicators.query("code == 'a'")["primary"].tolist() == pytest.approx(expected)


def test_each_area_starts_from_its_count_or_else_from_its_parents(by_hand):
    assert at_start(by_hand)["nursery"].tolist() == pytest.approx([66, 108, 30 * 174 / 180])
    assert "scaled as in the parent's other areas" in messages(by_hand)


def test_an_earlier_count_is_carried_forward_with_the_population():
    grown = counts()
    grown["population"] *= grown["year"].map({2019: 1, 2020: 1.01, 2021: 1.02})
    observed = pd.DataFrame({"code": list(SIZES), "year": 2019, "households": [800, 1500, 400]})
    result = projected({"households": HOUSEHOLDS | {"observed": observed}}, grown)
    assert at_start(result)["households"].tolist() == pytest.approx([816, 1530, 408])


def test_a_count_by_age_gives_each_stage_its_own_ages():
    rolls = table(code=np.repeat(list(SIZES), 2), age=["3-5", "6-11"] * 3, pupils=range(100, 106))
    section = {"rates": 1, "ages": "6-11", "observed": rolls}
    assert at_start(projected({"primary": section}))["primary"].tolist() == pytest.approx(
        [101, 103, 105]
    )
    with pytest.raises(GeoprojError, match="cut across"):
        projected({"primary": section | {"ages": "6-9"}})


def test_groupings_add_up_their_members_counts():
    section = HOUSEHOLDS | {"observed": table(code=list(SIZES), households=[800, 1500, 400])}
    groupings = table(code=list(SIZES), group=["x", "x", "y"])
    start = at_start(projected({"households": section}, groupings=groupings))
    assert start["households"].tolist() == pytest.approx([2300, 400])


def test_plans_take_the_household_size_and_leave_institutions_out():
    plans = [
        {"code": "a", "dwellings": 10, "years": [2021]},
        {"code": "b", "dwellings": 10, "years": [2021], "persons_per_dwelling": 2.5},
    ]
    home = {"code": "b", "institutional": 50, "ages": [80, 200]}
    result = projected({"households": HOUSEHOLDS}, plans=plans, scenarios={"x": {"plans": [home]}})
    added = result.indicators["population"] - projected({}).indicators["population"]
    assert added[[1, 4]].tolist() == pytest.approx([10 * 1820 / IN_A, 25])
    assert at_start(result).loc["b", "households"] == pytest.approx(2 * IN_A)
    assert at_start(result.scenarios["x"]).loc["b", "households"] == pytest.approx(2 * IN_A - 30)


def test_a_revision_applies_the_same_rates_to_the_new_count(by_hand):
    later = counts().query("year == 2021").assign(year=2022)
    revised = geoproj.revise(by_hand, later).indicators.query("year == 2022")
    assert revised["nursery"].tolist() == pytest.approx([66, 108, 29])
    assert revised["households"].iloc[0] == pytest.approx(IN_A - 55 * 0.6)


def test_rates_by_parent_and_whole_numbers_that_add_up():
    parents = pd.DataFrame({"code": list(SIZES), "group": ["north", "north", "south"]})
    rates = pd.DataFrame({"code": ["north", "south"], "rate": [0.1234, 0.3]})
    result = projected({"care": {"rates": rates}}, parent_by=parents, round=True)
    assert (result.indicators["care"] % 1 == 0).all()
    # 0.1234 of 5,460 people is 673.8.
    assert result.table("totals").query("year == 2021")["care"].tolist() == [674, 273]
    assert at_start(result)["care"].sum() == 674 + 273


def test_a_table_of_totals_takes_one_rate():
    totals = counts().groupby(["code", "year"], as_index=False)["population"].sum()
    assert at_start(projected({"households": {"rates": 0.4}}, totals))["household_size"][
        "a"
    ] == pytest.approx(2.5)
    with pytest.raises(GeoprojError, match="table of totals"):
        projected({"households": HOUSEHOLDS}, totals)


def test_rates_within_the_open_group_are_averaged():
    rates = pd.DataFrame({"age": ["90-94", "95+"], "rate": [0.4, 0.8]})
    result = projected({"care": {"rates": rates, "ages": "90+"}})
    # Most of those aged 90 and over are under 95.
    assert 20 * 0.4 < at_start(result).loc["a", "care"] < 20 * 0.6
    assert "open group, 90+" in messages(result)


def table(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"rates": HEADSHIP.assign(rate=[50, 60]), "ages": "20+"}, "in percent.*per = 100"),
        ({"rates": table(**{"age": ["0-64", "65+"], "rate (%)": [0.1, 0.9]})}, "per = 100"),
        ({"rates": HEADSHIP, "ages": "20+", "column": "high"}, "no column of figures 'high'"),
        ({"rates": HEADSHIP}, r'do not cover.*ages = "20\+"'),
        ({"rates": table(age=range(3, 16), rate=0.9)}, 'do not cover.*ages = "3-15"'),
        ({"rates": table(age=[0, 1, 2], rate=0.4)}, 'do not cover.*ages = "0-2"'),
        ({"rates": table(age=["0-64", "65-84"], rate=0.4)}, "0-84, do not cover"),
        ({"rates": table(age=range(3, 12), rate=0.9), "ages": "3-15"}, "3-11, do not cover"),
        ({"rates": table(age=["0-14", "20+"], rate=0.4)}, "hole"),
        ({"rates": table(sex="female", age=["0-14", "15+"], rate=0.4)}, "no figure for sex male"),
        ({"rates": table(code=["a", "b"], rate=0.4)}, "no rows for c"),
        ({"rates": HEADSHIP.assign(rate=[-0.1, 0.5]), "ages": "20+"}, "negative"),
        ({"rates": 0.5, "ages": "85-94"}, "open group"),
        ({"rates": 0.4, "vacant": 12}, "'vacant'.*percent"),
        ({"rates": 0.4, "vacant": 0.5, "second_homes": 0.5}, "add up to 1"),
        ({"rates": 0.4, "observed": table(code=["a", "b"], count=[0.7, 1.5])}, "same unit"),
        ({"rates": 0.4, "observed": table(code=["x", "y"], count=[700, 1500])}, "same codes"),
        ({"rates": 0.4, "observed": table(code=["a"], year=2011, count=700)}, "counts in 2011"),
    ],
)
def test_bad_rates_are_refused(section, message):
    with pytest.raises(GeoprojError, match=message):
        geoproj.check(counts(), "none", method="constant-share", derived={"households": section})


@pytest.mark.parametrize(
    "name", ["population", "school_age", "births", "age_3_5", "care_lower", "zone", "My pupils"]
)
def test_a_name_in_use_is_refused(name):
    with pytest.raises(GeoprojError, match=f"derived.{name}"):
        projected({name: {"rates": 0.5}})


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_figure_of_areas_together_is_the_sum_of_their_figures(seed):
    random = np.random.default_rng(seed)
    people = random.uniform(0, 50, (4, 3, 2, 6))
    years = np.array([2020, 2021, 2022])
    rates = Schedule("all", pd.Index(["all"]), years[[0, 2]], random.random((1, 2, 2, 6)))
    figure = Figure("x", None, False, False, {"rates": rates})
    apart = figure.applied(people, Place("p", pd.Index(list("abcd")), years))["x"]
    together = figure.applied(people.sum(axis=0, keepdims=True), Place("p", pd.Index(["a"]), years))
    assert apart.sum(axis=0) == pytest.approx(together["x"][0])
    assert (apart <= people.sum(axis=(2, 3))).all()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("derived")
    HEADSHIP.to_csv(folder / "headship.csv", index=False)
    towns = geoproj.simulate(9, seed=2)
    towns.population.to_csv(folder / "counts.csv", index=False)
    towns.boundaries.to_file(folder / "map.gpkg")
    households = {"rates": folder / "headship.csv", "ages": "20+", "vacant": 0.1}
    geoproj.project(
        folder / "counts.csv",
        folder / "map.gpkg",
        method="constant-share",
        to=2028,
        lang="es",
        scenarios={"low": {"migration": -10}},
        derived={
            "households": households | {"illustrative": True},
            "elderly": {"rates": 1, "ages": "65+", "title": "<Mayores>"},
        },
    ).save(folder / "out")
    return folder / "out"


def test_a_rate_of_one_has_the_interval_of_its_age_group(saved):
    result = geoproj.load(saved)
    for table in (result.indicators, result.table("totals")):
        for limit in ("", "_lower", "_upper"):
            expected = table[f"age_65_plus{limit}"].tolist()
            assert table[f"elderly{limit}"].tolist() == pytest.approx(expected, rel=1e-5)


def test_areas_and_zones_add_up_to_the_parent(saved):
    result = geoproj.load(saved)
    totals = result.table("totals").set_index("year")
    codes = result.indicators["code"].unique()
    zones = result.aggregate(table(code=codes, group=["alone"] + ["rest"] * 8))
    for each in (result, zones):
        sums = each.indicators.groupby("year")["households"].sum()
        assert sums.tolist() == pytest.approx(totals["households"].tolist())
    columns = result.diagnostics["derived"]["households"]["columns"]
    alone = zones.indicators.query("code == 'alone'")[columns].to_numpy()
    assert alone == pytest.approx(result.indicators[columns].to_numpy()[: len(alone)], rel=1e-5)
    whole = zones.aggregate(table(code=["alone", "rest"], group="all"))
    assert whole.indicators[columns].to_numpy() == pytest.approx(totals[columns].to_numpy(), 1e-5)


def test_the_paths_give_the_limits(saved):
    result = geoproj.load(saved)
    upper = result.paths("dwellings_needed").groupby(["code", "year"])["value"].quantile(0.9)
    expected = result.indicators["dwellings_needed_upper"]
    assert upper.tolist() == pytest.approx(expected.tolist(), rel=1e-5)


def test_the_figures_show_everywhere_and_say_that_they_are_illustrative(saved):
    report = (saved / "report.html").read_text(encoding="utf-8")
    assert '<th scope="row">Hogares (tasas ilustrativas)</th>' in report
    assert '<th scope="row">&lt;Mayores&gt;</th>' in report
    assert "Viviendas necesarias (tasas ilustrativas)" in (saved / "map.html").read_text("utf-8")
    areas = pyogrio.read_dataframe(saved / "results.gpkg", layer="areas")
    assert areas["illustrative"][0] == "households, household_size, dwellings_needed"
    assert (areas["households"] > 0).all()
    last = pd.read_csv(saved / "scenarios.csv").query("year == 2028")
    sums = last.groupby("scenario")["households"].sum()
    assert sums["low"] < sums["baseline"]


def test_a_shapefile_keeps_the_columns_apart(saved, tmp_path):
    geoproj.load(saved).export(tmp_path / "areas.shp")
    assert pd.read_csv(tmp_path / "areas_fields.csv")["field"].is_unique


def test_the_record_of_the_run_is_a_study(saved):
    assert json.loads((saved / "run.json").read_text())["options"]["derived"]["elderly"]["rates"]
    again = geoproj.project(saved / "run.json", report=False, interval=0)
    expected = geoproj.load(saved).indicators["households"].tolist()
    assert again.indicators["households"].tolist() == pytest.approx(expected)


def test_scotlands_rates_give_its_households_back():
    published = pd.read_csv(shared("data/scotland/households.csv"))
    rates = published.assign(rate=published["households"] / published["population"])
    result = projected(
        {"households": {"rates": rates[["code", "age", "rate"]], "ages": "16+"}},
        shared("data/scotland/population.csv.gz"),
        from_=2016,
        base_from=2014,
        to=2017,
    )
    found = result.indicators.query("year == 2016").set_index("code")["households"]
    expected = published.groupby("code")["households"].sum()
    assert found.to_dict() == pytest.approx(expected.to_dict())
