import numpy as np
import pandas as pd
import pytest
from checks import grid
from scipy.special import expit, logit
from shared import shared

from geoproj import hypotheses

SEXES = ["male", "female"]
DEATHS = grid(year=range(2001, 2021), sex=SEXES, age=range(101))

DEATHS["mx"] = (
    (0.0002 + 0.00002 * np.exp(0.1 * DEATHS["age"]))
    * np.where(DEATHS["sex"] == "male", 1.3, 0.8)
    * 0.98 ** (DEATHS["year"] - 2001)
)


def test_life_tables_convert_both_ways():
    complete = hypotheses.life_table(DEATHS.query("year == 2020 and sex == 'male'")[["age", "mx"]])
    abridged = hypotheses.life_table(complete[["age", "mx"]], "abridged")
    again = hypotheses.life_table(abridged[["age", "qx"]])
    assert (
        abridged["ex"][0]
        == pytest.approx(complete["ex"][0])
        == pytest.approx(again["ex"][0], abs=0.03)
    )
    np.testing.assert_allclose(again["mx"][25:90], complete["mx"][25:90], rtol=0.03)


def test_a_life_table_matches_ines():
    published = pd.read_csv(
        shared("data/spain-provinces/region_life_tables.csv"), dtype={"code": str}
    ).query("code == '06' and year == 2015 and sex == 'female'")
    rates = pd.read_csv(
        shared("data/spain-provinces/region_mortality_rates.csv"), dtype={"code": str}
    ).query("code == '06' and year == 2015 and sex == 'female'")
    np.testing.assert_allclose(
        hypotheses.life_table(rates, list(published["age"]))["lx"], published["lx"], rtol=0.01
    )


def test_life_expectancy_recovers_a_logistic_curve():
    true = pd.Series(60 + 30 * expit(0.04 * (np.arange(1980, 2061) - 1990)), range(1980, 2061))
    found = hypotheses.life_expectancy(true.loc[:2020], 2060, {2060: true[2060]}).rates
    np.testing.assert_allclose(found["life_expectancy"], true.loc[2021:], atol=0.05)


@pytest.mark.parametrize("model", [None, DEATHS.query("year == 2001").eval("mx = mx + 0.001")])
def test_mortality_meets_its_targets(model):
    found = hypotheses.mortality(DEATHS, 2050, {2035: [84, 88], 2050: [86, 90]}, model)
    tables = hypotheses.life_table(found.rates).query("age == 0").set_index(["year", "sex"])["ex"]
    assert tables[[2035, 2050]].tolist() == pytest.approx([84, 88, 86, 90], abs=0.02)
    assert tables.unstack().diff().iloc[1:].gt(0).all(axis=None)


@pytest.mark.parametrize("rule", ["brass", "brass-mean"])
def test_brass_keeps_an_areas_logit_gap(rule):
    def logits(rates):
        return logit(1 - hypotheses.life_table(rates).query("age == 70")["lx"].to_numpy() / 1e5) / 2

    nation = hypotheses.mortality(DEATHS, 2025)
    worse = DEATHS.eval("mx = 1.2 * mx")
    areas = hypotheses.area_mortality(
        pd.concat([DEATHS.assign(code="same"), worse.assign(code="worse")]), nation, rule
    ).rates
    np.testing.assert_allclose(areas.query("code == 'same'")["mx"], nation.rates["mx"], rtol=1e-6)
    assert (logits(areas.query("code == 'worse'")) - logits(nation.rates)).mean() == pytest.approx(
        (logits(worse) - logits(DEATHS)).mean(), abs=0.025
    )
