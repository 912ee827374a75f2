import numpy as np
import pandas as pd
import pytest
from checks import grid, quick, summed, totals
from regional_cases import AGES, FERTILITY, MORTALITY, PAIRS, people, regional

import geoproj
from geoproj import GeoprojError, InputError
from geoproj.present.exports.workbook import write_workbook
from geoproj.result.storage.tables import as_arrow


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
