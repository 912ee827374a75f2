import numpy as np
import pandas as pd
import pytest
from checks import assert_sound, quick, summed, totals
from municipal_cases import FERTILITY, MORTALITY
from shared import shared

from geoproj import GeoprojError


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


def test_one_year_needs_a_parent_or_rates(run, simulated, parent):
    table = simulated.population.query("year == 2024")
    with pytest.raises(GeoprojError, match="one year only"):
        run(table=table)
    assert_sound(run(table=table, parent=parent, interval=0.8, report=True))
    assert_sound(run(table=table, fertility=FERTILITY, mortality=MORTALITY))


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
