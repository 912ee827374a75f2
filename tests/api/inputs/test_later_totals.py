"""A jump-off that only the totals reach."""

import numpy as np
import pandas as pd
import pytest

import geoproj
from geoproj.errors import GeoprojError

QUICK = {"to": 2028, "interval": 0, "report": False}


@pytest.fixture(scope="module")
def truth():
    return geoproj.simulate(9).population


@pytest.fixture(scope="module")
def counts(truth):
    return truth[truth["year"] <= 2022]


def summed(table, *keys):
    return table.groupby(["code", "year", *keys], as_index=False)["population"].sum()


def in_year(result, year):
    return result.indicators.query("year == @year").set_index("code")["population"]


def kinds(result):
    return {note["kind"] for note in result.diagnostics["repairs"]}


@pytest.mark.parametrize("method", ["spatial", "linear-exponential", "hamilton-perry"])
@pytest.mark.parametrize("keys", [(), ("sex",)])
def test_the_jump_off_has_the_totals_exactly(truth, counts, method, keys):
    totals = summed(truth, *keys).query("year != 2023")
    result = geoproj.project(counts, "none", totals=totals, from_=2024, method=method, **QUICK)
    start = summed(result.population.query("year == 2024"), *keys)
    np.testing.assert_allclose(start["population"], totals.query("year == 2024")["population"])
    assert "ages_estimated" in kinds(result) and "no_effect" not in kinds(result)


def test_totals_that_were_foreseen_leave_the_projected_ages(counts):
    foreseen = geoproj.project(counts, "none", ages=5, **QUICK).population
    totals = summed(foreseen.query("year <= 2024"))
    result = geoproj.project(counts, "none", totals=totals, from_=2024, to=2028, ages=5, interval=0)
    np.testing.assert_allclose(
        result.population.query("year == 2024")["population"],
        foreseen.query("year == 2024")["population"],
        atol=1e-6,
    )
    assert result.diagnostics["backtest"]["to"] == 2022


def test_later_growth_informs_the_area_and_the_parent(truth, counts):
    totals = summed(truth).astype({"population": float})
    city = totals.groupby("code")["population"].sum().idxmax()
    years_on = (totals["year"] - 2022).clip(lower=0)

    def growth(pace):
        table = totals.assign(population=totals["population"] * pace**years_on)
        result = geoproj.project(counts, "none", totals=table, from_=2024, **QUICK)
        after, before = in_year(result, 2026), in_year(result, 2024)
        return after.sum() / before.sum(), after[city] / before[city]

    usual_whole, usual_city = growth(1.0)
    assert growth(1.005)[0] > usual_whole + 0.002
    whole, of_city = growth(np.where(totals["code"] == city, 1.005, 1.0))
    assert of_city / whole > usual_city / usual_whole


def test_another_level_of_the_totals_is_not_taken_for_growth(truth, counts):
    totals = summed(truth)
    higher = totals.assign(population=totals["population"] * 1.01)
    usual, raised = (
        geoproj.project(counts, "none", totals=table, from_=2024, **QUICK)
        for table in (totals, higher)
    )
    np.testing.assert_allclose(in_year(raised, 2028), 1.01 * in_year(usual, 2028), rtol=1e-3)
    assert "totals_level" in kinds(raised)


def test_a_note_suggests_the_later_year(truth, counts):
    notes = geoproj.check(counts, "none", totals=summed(truth))
    assert any("--from 2024" in note for note in notes)
    notes = geoproj.check(counts, "none", totals=summed(truth), from_=2022)
    assert not any("--from 2024" in note for note in notes)


def test_a_backtest_does_not_see_later_totals(truth):
    totals = summed(truth)
    is_changed = (totals["year"] > 2020) & (totals["code"] == totals["code"].iloc[0])
    changed = totals.assign(population=totals["population"] + 50 * is_changed)
    first, second = (
        geoproj.backtest(truth, "none", totals=table, from_=2020, methods=["spatial"]).errors
        for table in (totals, changed)
    )
    pd.testing.assert_frame_equal(first, second)


def test_totals_that_cannot_be_the_jump_off_are_refused(truth, counts):
    totals = summed(truth)
    new_area = pd.DataFrame({"code": ["S999999"], "year": [2024], "population": [100]})
    tenfold = totals["population"] * np.where(totals["year"] == 2024, 10, 1)
    for table, options, message in [
        (totals, {"from_": 2025}, "Choose a year"),
        (totals.iloc[:-1], {}, "is missing for"),
        (pd.concat([totals, new_area]), {}, "S999999"),
        (totals.assign(population=tenfold), {}, "2024"),
        (totals, {"method": "multiregional"}, "cannot start from totals"),
    ]:
        with pytest.raises(GeoprojError, match=message):
            geoproj.project(counts, "none", totals=table, **({"from_": 2024} | QUICK | options))
