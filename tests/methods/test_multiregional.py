from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, grid, quick, summed, totals
from shared import shared

import geoproj
from geoproj import GeoprojError, InputError, Study
from geoproj.present.exports.workbook import write_workbook
from geoproj.result.storage.tables import as_arrow

STUDIES = Path(__file__).parents[1] / "studies"
SEXES, AGES = ["male", "female"], range(91)
FERTILITY = pd.DataFrame(
    {"age": range(15, 50, 5), "fertility_rate": [0.005, 0.02, 0.05, 0.09, 0.07, 0.02, 0.001]}
)
MORTALITY = grid(sex=SEXES, age=range(101)).eval("mx = 0.0002 + 0.00002 * exp(0.1 * age)")
VITAL = {"fertility": {"rates": FERTILITY}, "mortality": {"rates": MORTALITY}}
PAIRS = pd.DataFrame({"origin": list("aabbcc"), "destination": list("bcacab")})


def people(codes="abc", **more):
    return grid(code=list(codes), **more, year=[2020], sex=SEXES, age=AGES).eval(
        "population = 1000.0 - 9 * age"
    )


def regional(population, hypotheses=(), **options):
    return quick(
        population,
        method="multiregional",
        hypotheses=VITAL | dict(hypotheses),
        **{"to": 2030} | options,
    )


def study(name, **options):
    shared("data")
    return geoproj.project(STUDIES / f"{name}.toml", **options)


def test_identical_areas_give_the_one_area_result():
    outside = {"emigration": {"index": 1.5}, "immigration": {"total": {2020: 900, 2029: 3000}}}
    three = regional(people(), outside | {"moves": {"rates": PAIRS.assign(rate=0.03)}})
    one = regional(summed(people()).reset_index(), outside)
    assert_sound(three)
    np.testing.assert_allclose(summed(three.population), summed(one.population))
    assert one.components["immigration"].iloc[[0, -1]].tolist() == pytest.approx([900, 3000])
    np.testing.assert_allclose(
        summed(three.table("flows"), ["origin", "year"], "flow"), three.components["departures"]
    )


def test_full_rates_equal_index_times_calendar_times_share():
    shares = PAIRS.assign(share=[0.7, 0.3, 0.5, 0.5, 0.1, 0.9])
    calendar = pd.DataFrame(
        {"age": AGES, "calendar": geoproj.hypotheses.RogersCastro().calendar(90)}
    )
    full = shares.merge(calendar, how="cross").eval("rate = 2 * calendar * share")[
        ["origin", "destination", "age", "rate"]
    ]
    found = [
        regional(people(), {"moves": moves})
        for moves in ({"index": 2, "shares": shares}, {"rates": {"file": full, "cohort": True}})
    ]
    np.testing.assert_allclose(*(each.population["population"] for each in found))


def test_groups_exchange_people_and_the_newborn_are_born_at_home():
    found = regional(
        people("a", group=["abroad", "home"]),
        {"newborn_group": "home", "transitions": [{"from": "abroad", "to": "home", "rates": 0.1}]},
        events=True,
    )
    cells = summed(found.population, ["group", "year", "age"])
    assert cells["abroad", 2021, 0] == 0
    assert cells["abroad", 2021, 20] == pytest.approx(2 * (1000 - 9 * 19) * 0.95 / 1.05, rel=1e-3)
    np.testing.assert_allclose(
        summed(found.population), 2 * summed(regional(people("a")).population), rtol=1e-4
    )
    by_cohort, by_age = (found.table(name)["deaths"].sum() for name in ("events", "events_by_age"))
    assert by_cohort == pytest.approx(by_age) == found.components["deaths"].sum()


@pytest.mark.parametrize("groups", [{}, {"group": ["abroad", "home"]}])
def test_areas_reproduce_their_parent_in_stocks_and_events(groups):
    table = people(**groups)
    keys = [*groups, "year", "sex", "age"]
    whole = regional(
        summed(table, keys).reset_index(),
        {"emigration": {"index": 1}, "immigration": {"total": {2020: 5000}}},
        events=True,
    )
    own = {
        "fertility": {
            "rates": pd.concat(
                FERTILITY.assign(code=c, fertility_rate=FERTILITY["fertility_rate"] * k)
                for c, k in zip("abc", (1, 2, 3), strict=True)
            )
        }
    }
    areas = regional(
        table,
        own | {"moves": {"index": 2, "shares": PAIRS.assign(share=[0.9, 0.1] * 3)}},
        parent=whole,
        events=True,
    )
    assert_sound(areas)
    np.testing.assert_allclose(
        summed(areas.population, keys), summed(whole.population, keys), atol=1e-6
    )
    events = ["births", "deaths", "emigration", "immigration", "adjustment"]
    np.testing.assert_allclose(
        *(
            summed(each.table("events"), ["year", "sex", "cohort"], events)
            for each in (areas, whole)
        ),
        atol=1e-6,
    )
    births = areas.components.query("year == 2020")["births"]
    assert births.iloc[2] / births.iloc[0] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize("method", ["multiregional", "spatial"])
def test_rates_implied_by_a_stored_projection_give_it_back(method, tmp_path):
    whole = regional(
        people("a"),
        {"emigration": {"index": 1}, "immigration": {"total": {2020: 700}}},
        events=True,
    )
    whole.save(tmp_path / "whole")
    again = quick(people("a"), method=method, parent=tmp_path / "whole", to=2030)
    np.testing.assert_allclose(
        again.population["population"], whole.population["population"], rtol=1e-9
    )
    columns = ["births", "deaths", "external", "adjustment"]
    np.testing.assert_allclose(again.components[columns], whole.components[columns], atol=1e-6)


def test_a_study_states_targets_and_they_are_met():
    stated = {
        "fertility": {"rates": FERTILITY, "total": {2028: 1.6}, "mean_age": {2028: 33}},
        "mortality": {"rates": MORTALITY, "life_expectancy": {2029: [84, 88]}},
        "emigration": {"index": 1, "total": {2025: 2000}},
        "net_migration": {"total": {2020: -50}},
    }
    found = regional(people("a"), stated, scenarios={"low": {"fertility": 0.5}})
    rates = found.table("rates").query("year == 2028")
    assert rates["fertility"].sum() == pytest.approx(1.6)
    assert np.average(rates["age"], weights=rates["fertility"]) == pytest.approx(33, abs=0.01)
    assert found.components.query("year == 2025")[["emigration", "external"]].iloc[
        0
    ].tolist() == pytest.approx([2000, -2050])
    assert found.scenarios["low"].components["births"][0] == pytest.approx(
        found.components["births"][0] / 2, rel=1e-3
    )


def test_one_study_chains_three_levels(tmp_path):
    world = geoproj.simulate(24, parents=3)
    common = {
        "population": world.population,
        "boundaries": world.boundaries,
        "method": "multiregional",
    }
    nation = common | {"total": "nation", "hypotheses": {"immigration": {"total": {2024: 600}}}}
    provinces = common | {"total": "province", "parent_by": "parent", "above": nation}
    found = quick(world.population, world.boundaries, parent_by="parent", above=provinces, to=2030)
    assert_sound(found)
    np.testing.assert_allclose(
        summed(found.population),
        summed(geoproj.project(Study.of(nation), to=2030).population),
        atol=1e-6,
    )


def test_thousands_of_areas_with_sparse_flows():
    codes = [f"A{n:04d}" for n in range(2000)]
    table = grid(code=codes, year=[2020], age=range(0, 90, 5)).assign(population=100.0)
    ring = pd.DataFrame(
        {"origin": codes, "destination": np.roll(codes, 1), "rate": np.linspace(0.01, 0.1, 2000)}
    )
    assert_sound(regional(table, {"moves": {"rates": ring}}, to=2022))


@pytest.mark.parametrize(
    ("hypotheses", "message"),
    [
        ({"moves": {"index": 1, "shares": PAIRS.assign(share=0.4)}}, "add up to 0.8"),
        (
            {
                "immigration": {
                    "total": {2020: 9},
                    "shares": pd.DataFrame({"code": list("abc"), "share": 0.5}),
                }
            },
            "add up to 1.5",
        ),
        ({"fertility": {"rates": FERTILITY.assign(fertility_rate=-0.1)}}, "negative"),
        ({"fertility": {"rates": FERTILITY.assign(fertility_rate=0.9)}}, "absurd"),
        ({"emigration": {"rates": pd.DataFrame({"age": [0, 50], "rate": 30})}}, "absurd"),
        ({"moves": {"rates": PAIRS.assign(rate=120)}}, "absurd"),
        ({"emigration": {"total": {2022: 1e8}}}, "cannot be met"),
        ({"fertility": {"rates": FERTILITY, "mean_age": {2029: 18}}}, "cannot be met"),
        ({"fertility": {"rates": FERTILITY, "total": {2010: 2}}}, "cannot be met"),
        ({"mortality": {"life_expectancy": {2029: [84, 188]}}}, "life_expectancy"),
        (
            {
                "fertility": {
                    "rates": pd.concat(
                        FERTILITY.assign(year=y) for y in range(2020, 2030) if y != 2024
                    )
                }
            },
            "year 2024 is missing",
        ),
        (
            {
                "immigration": {
                    "counts": pd.DataFrame({"year": range(2020, 2028), "immigration": 5})
                }
            },
            "year 2028, 2029 is missing",
        ),
        ({"newborn_group": "home"}, "no group 'home'"),
        ({"fertlity": {}}, "Did you mean 'fertility'"),
    ],
)
def test_bad_hypotheses(hypotheses, message):
    with pytest.raises(GeoprojError, match=message):
        regional(people(), hypotheses)


def test_levels_that_do_not_add_up():
    whole = regional(summed(people()).reset_index())
    with pytest.raises(InputError, match="do not add up"):
        regional(people("ab"), parent=whole)
    assert totals(regional(people("ab"), {"follow": "growth"}, parent=whole))[
        2030
    ].sum() == pytest.approx(totals(whole)[2030].sum() * 2 / 3)


@pytest.mark.parametrize(
    ("codes", "message"), [("abca", "a is in two groups"), ("ab", "c is in no group")]
)
def test_every_area_is_in_one_group(codes, message):
    with pytest.raises(InputError, match=message):
        regional(
            people(),
            groupings=pd.DataFrame({"code": list(codes), "group": list("xxyy")[: len(codes)]}),
        )


def test_the_workbook(command, tmp_path):
    assert command("init", tmp_path, "--example", "districts").code == 0
    book = tmp_path / "inputs.xlsx"
    empty = pd.read_excel(book, sheet_name=None, engine="calamine")
    assert list(empty) == [
        "population",
        "fertility",
        "mortality",
        "emigration",
        "immigration",
        "flows",
    ]
    assert "'population' is empty" in command("check", tmp_path / "study.toml").err

    def fill(sheets):
        write_workbook(book, {name: [as_arrow(table)] for name, table in sheets.items()})

    tables = {
        "emigration": grid(code=list("abc"), age=[0, 40]).assign(rate=0.02),
        "immigration": grid(code=list("abc"), age=[0, 40]).assign(immigration=100),
        "flows": PAIRS.assign(rate=[0.01, 0.02] * 3),
    }
    sheets = {"Población": people(), "Fecundidad": FERTILITY, "mortality": MORTALITY} | tables
    fill(sheets)
    stated = {
        "emigration": {"rates": tables["emigration"]},
        "immigration": {"counts": tables["immigration"]},
        "moves": {"rates": tables["flows"]},
    }
    np.testing.assert_allclose(
        totals(geoproj.project(tmp_path / "study.toml", to=2030)),
        totals(regional(people(), stated)),
    )
    fill(sheets | {"flows": empty["flows"]})
    assert "arrivals" not in geoproj.project(tmp_path / "study.toml").components
    fill({name: table for name, table in sheets.items() if name != "emigration"})
    assert "the sheet 'emigration' is missing" in command("check", tmp_path / "study.toml").err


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
