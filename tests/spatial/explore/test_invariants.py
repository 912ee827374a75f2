"""The exploratory statistics ignore the order of the rows, and leave islands out of moves."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoproj import spatial


@pytest.fixture(scope="module")
def weights(town):
    return spatial.build_weights(town)


@pytest.fixture(scope="module")
def panel(town):
    generator = np.random.default_rng(3)
    years = [
        town[["code", "x"]].assign(year=year, y=town["y"] + generator.normal(size=60))
        for year in (2020, 2021, 2022)
    ]
    rows = pd.concat(years, ignore_index=True)
    rows["people"] = generator.integers(50, 5000, len(rows))
    rows["births"] = generator.poisson(rows["people"] * np.exp(rows["y"] / 4) / 50)
    rows["kind"] = np.where(rows["y"] > rows["y"].median(), "high", "low")
    return rows


@pytest.mark.parametrize(
    ("statistic", "columns"),
    [
        (spatial.moran_bivariate, ("x", "y")),
        (spatial.local_moran_bivariate, ("x", "y")),
        (spatial.local_moran_rate, ("births", "people")),
        (spatial.join_counts, ("kind",)),
    ],
)
@settings(max_examples=5)
@given(order=st.permutations(range(60)))
def test_one_period_in_any_order(statistic, columns, panel, weights, order):
    rows = panel.query("year == 2020")
    expected = statistic(*columns, rows, weights, permutations=99)
    found = statistic(*columns, rows.iloc[order], weights, permutations=99)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found.sort_index(), expected.sort_index())
    else:
        assert found.to_dict() == expected.to_dict()


@pytest.mark.parametrize("statistic", [spatial.moran_by_year, spatial.lisa_transitions])
@settings(max_examples=5)
@given(order=st.permutations(range(180)))
def test_a_panel_in_any_order(statistic, panel, weights, order):
    expected = statistic("y", panel, weights)
    pd.testing.assert_frame_equal(statistic("y", panel.iloc[order], weights), expected)


def test_an_island_makes_no_transition():
    pairs = spatial.Weights.from_neighbours({"a": "b", "b": "a", "c": "d", "d": "c", "e": ""})
    data = pd.DataFrame({"code": list("abcdeabcde"), "year": [2020] * 5 + [2021] * 5})
    # a and c swap sides of the mean, and so does the island e.
    data["y"] = [1, 2, 8, 9, 4, 8, 2, 1, 9, 6]
    moves = spatial.lisa_transitions("y", data, pairs).set_index(["start", "end"])
    made = moves[moves["count"] > 0]
    assert made["count"].to_dict() == {
        ("low-low", "high-low"): 1,
        ("low-low", "low-high"): 1,
        ("high-high", "low-high"): 1,
        ("high-high", "high-low"): 1,
    }
    assert (made["probability"] == 0.5).all()
