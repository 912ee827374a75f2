"""The published limits agree with each other."""

import numpy as np
import pandas as pd
import pytest
from checks import quick
from hypothesis import given
from hypothesis import strategies as st
from shared import shared

from geoproj.evaluate.intervals import Intervals, series_of

AGES = ["age_0_14", "age_15_64", "age_65_plus"]


def assert_bounds_agree(table):
    dust = 1e-6
    for prefix, name in [("", "population"), *((f"{age}_", age) for age in AGES)]:
        assert (table[f"{prefix}lower"] <= table[name] + dust).all()
        assert (table[name] <= table[f"{prefix}upper"] + dust).all()
        assert (table[f"{prefix}upper"] <= table["upper"]).all()
        assert (table[f"{prefix}lower"] <= table["lower"]).all()
    assert (sum(table[f"{age}_lower"] for age in AGES) <= table["lower"] + dust).all()
    assert (sum(table[f"{age}_upper"] for age in AGES) >= table["upper"] - dust).all()


@pytest.mark.parametrize("whole", [False, True])
def test_sorias_villages(whole):
    counts = pd.read_csv(shared("data/spain/population.csv.gz"), dtype={"code": str})
    found = quick(counts[counts["code"].str[:2] == "42"], to=2038, interval=0.8, round=whole)
    table = found.indicators
    for ratio, denominator in [("ageing_index", "age_0_14"), ("dependency_ratio", "age_15_64")]:
        nobody = table[denominator] < 0.999999
        assert nobody.any() and table[ratio].isna().equals(nobody)
    assert (table["age_85_plus"] <= table["age_65_plus"] + 1e-6).all()
    assert_bounds_agree(table)
    assert_bounds_agree(found.table("totals"))
    assert found.warnings == []


@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_the_formulas_bounds_agree_whatever_the_sizes(seed, areas, own_parent):
    random = np.random.default_rng(seed)
    start = random.lognormal(0, 4, (areas, 1, 3)) * (random.random((areas, 1, 3)) < 0.8)
    forecast = series_of(start * random.lognormal(0, 0.3, (areas, 21, 3)), np.array([0, 15, 65]))
    scale = [[0.0095], [0.015], [0.01], [0.007]]
    intervals = Intervals(0.8, [], [0.0], scale, {"p": 0.004} if own_parent else {})
    lower, upper = intervals.bounds(forecast, "p")
    columns = {}
    for at, name in enumerate(["population", *AGES]):
        prefix = f"{name}_" if at else ""
        figures = {name: forecast, f"{prefix}lower": lower, f"{prefix}upper": upper}
        columns |= {key: values[..., at].ravel() for key, values in figures.items()}
    assert_bounds_agree(pd.DataFrame(columns))
    assert (upper <= intervals.bounds(forecast.sum(axis=0, keepdims=True), "p")[1] + 1e-6).all()
