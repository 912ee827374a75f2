import numpy as np
import pandas as pd
import pytest
from checks import grid, quick, summed
from scipy.special import expit, logit
from shared import shared

from geoproj import hypotheses

SEXES = ["male", "female"]


def births(mean=31, level=1.0):
    return grid(year=range(2011, 2021), age=range(15, 50)).eval(
        f"fertility_rate = {level} * 0.1 * exp(-(age + 0.5 - {mean}) ** 2 / 50)"
    )


DEATHS = grid(year=range(2001, 2021), sex=SEXES, age=range(101))
DEATHS["mx"] = (
    (0.0002 + 0.00002 * np.exp(0.1 * DEATHS["age"]))
    * np.where(DEATHS["sex"] == "male", 1.3, 0.8)
    * 0.98 ** (DEATHS["year"] - 2001)
)


def mean_age(rates):
    return np.average(rates["age"] + 0.5, weights=rates["fertility_rate"])


def test_fertility_goes_linearly_to_its_targets():
    found = hypotheses.fertility(births(), 2040, total={2030: 1.6}, mean_age={2030: 33})
    start, rates = births().query("year == 2020"), found.rates
    assert summed(rates, ["year"], "fertility_rate")[[2025, 2030, 2040]].tolist() == pytest.approx(
        [(start["fertility_rate"].sum() + 1.6) / 2, 1.6, 1.6]
    )
    assert mean_age(rates.query("year == 2030")) == pytest.approx(33, abs=0.01)
    assert len(found.plot().axes) == 2


@pytest.mark.parametrize("rule", ["gompertz", "ratio", "log-time"])
def test_areas_keep_their_level_and_timing(rule):
    nation = hypotheses.fertility(births(), 2030, total={2030: 1.5}, mean_age={2030: 32})
    rates = hypotheses.area_fertility(
        pd.concat([births().assign(code="same"), births(29, 1.2).assign(code="early")]),
        nation,
        rule,
    ).rates
    same, early = (rates.query(f"year == 2030 and code == '{code}'") for code in ("same", "early"))
    np.testing.assert_allclose(
        same["fertility_rate"], nation.rates.query("year == 2030")["fertility_rate"], atol=3e-3
    )
    assert early["fertility_rate"].sum() == pytest.approx(1.8, rel=0.08)
    assert mean_age(early) == pytest.approx(32 if rule == "log-time" else 30, abs=0.3)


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


def test_migration_hypotheses_feed_a_study():
    stocks = grid(code=["a", "b"], year=[2020], sex=SEXES, age=range(91)).assign(population=1000.0)
    cells = grid(code=["a", "b"], year=range(2015, 2020), sex=SEXES, age=range(91))
    arriving = hypotheses.immigration(
        cells.assign(immigration=np.where(cells["code"] == "a", 3.0, 1.0)),
        2030,
        {2030: 1000},
        stocks,
    )
    leaving = hypotheses.emigration(
        cells.assign(emigration=np.where(cells["sex"] == "male", 20.0, 10.0)), stocks, 2030
    )
    moving = hypotheses.moves(
        pd.DataFrame(
            {"origin": ["a", "b"], "destination": ["b", "a"], "year": 2019, "flow": [1820, 910]}
        ),
        stocks,
    )
    assert summed(
        arriving.rates.query("year == 2030"), ["code"], "immigration"
    ).tolist() == pytest.approx([750, 250])
    assert leaving.rates.groupby("sex")["rate"].mean().tolist() == pytest.approx([0.01, 0.02])
    stated = {
        "immigration": {"counts": arriving.rates},
        "emigration": {"rates": leaving.rates},
        "moves": {"rates": moving.rates},
    }
    first = quick(stocks, method="multiregional", hypotheses=stated, to=2031).components.query(
        "year == 2020"
    )
    assert first["immigration"].tolist() == pytest.approx([546, 182], rel=0.05)
    assert first["emigration"].tolist() == pytest.approx([2730, 2730], rel=0.05)
    assert first["departures"].tolist() == pytest.approx([1820, 910], rel=0.05)
    assert all(each.plot().axes[0].lines for each in (arriving, leaving, moving))
