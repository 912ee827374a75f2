import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from regional_cases import PAIRS, people, regional

import geoproj
from geoproj.mobility import estimate_flows, rates

EVEN = PAIRS.assign(flow=1)
MARGINS = pd.DataFrame({"code": list("abc"), "departures": [30, 20, 10], "arrivals": [20, 20, 20]})
SQUARES = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
ROW = gpd.GeoDataFrame({"code": list("abcd")}, geometry=SQUARES, crs=25830)


@settings(max_examples=10)
@given(st.lists(st.integers(5, 100), min_size=6, max_size=6))
def test_margins_are_met_in_each_year(counts):
    years = [PAIRS.assign(year=2000, flow=counts), PAIRS.assign(year=2001, flow=counts[::-1])]
    margins = rates(pd.concat(years))
    met = rates(estimate_flows(margins[::-1], EVEN))
    np.testing.assert_allclose(met[["arrivals", "departures"]], margins[["arrivals", "departures"]])


def test_flows_that_follow_distance_are_recovered():
    rows = [
        ("abcd"[i], "abcd"[j], (i + 1) * (5 - j) / (i - j) ** 2)
        for i, j in np.ndindex(4, 4)
        if i != j
    ]
    real = pd.DataFrame(rows, columns=["origin", "destination", "flow"])
    found = estimate_flows(rates(real), boundaries=ROW, decay=2)
    np.testing.assert_allclose(found["flow"], real["flow"], rtol=1e-6)


def test_an_area_in_every_move_leaves_none_between_the_others():
    margins = MARGINS.assign(departures=[6, 1, 3], arrivals=[4, 2, 4])
    np.testing.assert_allclose(estimate_flows(margins, EVEN)["flow"], [2, 4, 1, 0, 3, 0])


def test_a_small_gap_is_closed_with_a_warning():
    with pytest.warns(UserWarning, match="60.3 arrivals and 60 departures"):
        found = estimate_flows(MARGINS.assign(arrivals=20.1), EVEN)
    np.testing.assert_allclose(rates(found)["arrivals"], 20)


@pytest.mark.parametrize(
    ("margins", "seed", "message"),
    [
        (MARGINS.assign(arrivals=30), EVEN, "90 arrivals and 60 departures"),
        (MARGINS.assign(arrivals=[40, 10, 10]), EVEN, "more people leave a"),
        (MARGINS.assign(arrivals=[-1, 31, 30]), EVEN, "of a are missing or negative"),
        (MARGINS.assign(code=list("abx")), EVEN, "seed's areas c"),
        (MARGINS.assign(code=list("abb")), EVEN, "several rows for b"),
        (MARGINS, EVEN[:4], "cannot meet the margins"),
        (MARGINS, None, "Give one seed"),
    ],
)
def test_bad_input_is_refused(margins, seed, message):
    with pytest.raises(geoproj.GeoprojError, match=message):
        estimate_flows(margins, seed)


@pytest.mark.parametrize("when", [{}, {"year": 2019}])
def test_the_estimate_runs_the_multiregional_method(when):
    flows = estimate_flows(MARGINS.assign(**when), EVEN)
    components = regional(people(), moves=flows, to=2021).components
    np.testing.assert_allclose(components["internal"], [-10, 0, 10], atol=0.5)
