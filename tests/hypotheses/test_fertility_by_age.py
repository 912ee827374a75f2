"""Each age group's ratio to the whole's fertility follows log time."""

import numpy as np
import pandas as pd
import pytest
from checks import grid, quick, summed

from geoproj import hypotheses

PAST = range(2015, 2020)


def tilt(table, sign):
    """Ages 20 to 24 gain 0.1 ln(t - 2014) of the common rate, and ages 35 to 39 lose it."""
    direction = 1 * table["age"].between(20, 24) - 1 * table["age"].between(35, 39)
    return 1 + sign * direction * 0.1 * np.log(table["year"] - 2014)


def test_each_age_group_follows_its_own_trend():
    whole = grid(year=PAST, age=range(15, 50)).assign(fertility_rate=0.04)
    areas = [
        whole.assign(code=code, fertility_rate=0.04 * tilt(whole, sign))
        for code, sign in [("a", 1), ("b", -1)]
    ]
    nation = hypotheses.fertility(whole, 2031)
    found = hypotheses.area_fertility(pd.concat(areas), nation, "log-time-by-age").rates
    rates = found.query("code == 'a' and year == 2030").set_index("age")["fertility_rate"]
    # ln(16) = 2.7726
    assert rates[[22, 27, 37]].tolist() == pytest.approx([0.05109, 0.04, 0.02891], abs=1e-5)


def test_groupings_take_it_from_their_municipalities_births():
    codes = ["a1", "a2", "b1", "b2"]
    people = grid(code=codes, year=range(2015, 2021), sex=["male", "female"], age=range(86))
    births = grid(code=codes, year=PAST, age=range(15, 50))
    births["births"] = 40 * tilt(births, np.where(births["code"] < "b", 1, -1))
    result = quick(
        people.assign(population=1000.0),
        to=2022,
        method="multiregional",
        groupings=pd.DataFrame({"code": codes, "group": ["A", "A", "B", "B"]}),
        births=births,
        hypotheses={"fertility": {"areas": "log-time-by-age"}},
    )
    born = summed(result.table("births").query("year == 2020"), ["age", "code"], "births").unstack()
    # ln(6) = 1.7918, so the ratios are 1.179 and 0.821.
    assert (born["A"] / born["B"])[[22, 27, 37]].tolist() == pytest.approx(
        [1.4366, 1, 0.6961], abs=0.005
    )
