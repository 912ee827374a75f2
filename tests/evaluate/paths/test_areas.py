"""The areas' paths add up, have the stated spread, and move with their neighbours."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoproj.evaluate.intervals import series_of
from geoproj.evaluate.paths.ages import weighted_paths
from geoproj.evaluate.paths.areas import series_paths, total_paths
from geoproj.evaluate.paths.calibration import (
    MATCHED_SPREADS,
    Miss,
    scaled_to_misses,
    unrest_of,
    volatility_of,
)
from geoproj.evaluate.paths.record import Central, Simulation
from geoproj.evaluate.paths.spread import total_spread


def central_of(by_age):
    codes = pd.Index([f"{at:03d}" for at in range(len(by_age))])
    return Central("p", codes, series_of(by_age), by_age.sum(axis=0))


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([1, 30, 61, 86]), st.booleans())
def test_every_sum_holds_whatever_the_sizes(seed, areas, ages, is_given):
    random = np.random.default_rng(seed)
    sizes = random.lognormal(0, 4, (areas, 1, 1)) * (random.random((areas, 1, 1)) < 0.8)
    by_age = sizes * random.random((areas, 4, ages)) * (random.random(ages) < 0.8)
    central = central_of(by_age)
    simulation = Simulation(0.8, {} if is_given else {"p": 0.003}, paths=10, seed=seed)
    some = random.random(ages)
    weights = np.stack([some, 1 - some])[:, None, None, None]
    weighted = weighted_paths(simulation, central, by_age[:, :, None], weights)
    for (year, series), sums in zip(series_paths(simulation, central), weighted, strict=True):
        assert (series >= 0).all()
        np.testing.assert_allclose(series[:, 1:].sum(axis=1), series[:, 0], atol=1e-5)
        np.testing.assert_allclose(sums.sum(axis=1), series[:, 0], atol=1e-5)
        parent = by_age[:, year.horizon].sum() if is_given else year.parent[0]
        np.testing.assert_allclose(series[:, 0].sum(axis=0), parent, atol=1e-5)


def test_errors_have_the_stated_spread_and_are_shared_by_neighbours():
    central = central_of(np.full((200, 11, 1), 20_000.0))
    pairs = pd.DataFrame({"code": ["000", "001"], "neighbour": ["001", "000"], "weight": 1.0})
    simulation = Simulation(0.8, {}, paths=1000, links=pairs)
    *_, last = total_paths(simulation, central)
    errors = np.log(last.totals / 20_000)
    spread = total_spread(np.array([20_000]), np.array([10]), simulation.constants).item()
    assert np.quantile(np.abs(errors), 0.8) == pytest.approx(MATCHED_SPREADS * spread, rel=0.02)
    correlation = np.corrcoef(errors[:3])
    assert correlation[0, 1] > 0.4
    assert abs(correlation[0, 2]) < 0.15


def test_a_calm_past_does_not_lower_a_parents_volatility():
    constants = Simulation(0.8, {}).constants
    years = np.arange(2012, 2019)
    calm = unrest_of(np.full(7, 1e6), years)
    restless = unrest_of(1e6 * np.array([1, 1.03, 1.02, 1.06, 1.05, 1.09, 1.08]), years)
    assert volatility_of(calm, 1e6, constants) >= constants.parent_shock
    assert volatility_of(restless, 1e6, constants) > volatility_of(calm, 1e6, constants)


def test_larger_earlier_errors_widen_the_paths():
    usual = Simulation(0.8, {})
    forecast = series_of(np.full((300, 1, 90), 100.0))
    spread = total_spread(np.array([9000]), np.array([10]), usual.constants)
    errors = np.random.default_rng(0).normal(0, 3 * spread, (300, 1, 1))
    miss = Miss(2014, forecast[:, 0, 0], np.array([10]), forecast, forecast * np.exp(errors))
    of_totals, of_children, *_ = scaled_to_misses(usual, [miss]).scale
    assert all(1.5 < scale < 3 for scale in of_totals)
    assert all(scale < 1 for scale in of_children)
