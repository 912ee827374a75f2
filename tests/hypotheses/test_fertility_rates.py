import numpy as np
import pandas as pd
import pytest
from checks import grid, summed

from geoproj import hypotheses


def births(mean=31, level=1.0):
    return grid(year=range(2011, 2021), age=range(15, 50)).eval(
        f"fertility_rate = {level} * 0.1 * exp(-(age + 0.5 - {mean}) ** 2 / 50)"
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
