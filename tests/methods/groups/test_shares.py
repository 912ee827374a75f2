"""The arithmetic of groups, by hand and by invariant."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from geoproj.demography.step import Year, net_change
from geoproj.methods.groups.booking import booked_events
from geoproj.methods.groups.past import GroupPattern, newborn_of
from geoproj.methods.groups.shares import fitted_to_cells, shares_of


def test_the_newborn_by_hand():
    # 10 x 2 babies of the first group, a quarter of whom join the 80 of the second.
    born_into = np.array([[0.75, 0.25], [0, 1]])
    shares = newborn_of(np.array([[10.0], [80.0]]), np.array([2.0, 1.0]), born_into)
    np.testing.assert_allclose(shares.ravel(), [0.15, 0.85])


def test_gains_are_people_and_losses_are_rates():
    gain, loss = np.array([[8.0, 0], [0, 0.1]]).reshape(2, 2, 1, 1, 1)
    pattern = GroupPattern(gain, loss, gain * 0, np.zeros(1), np.ones(2))
    survivors = np.array([[10.0, 30], [100, 200]]).reshape(2, 2, 1, 1)
    np.testing.assert_allclose(pattern.migrants(survivors).ravel(), [2, 6, -10, -20], atol=1e-6)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10_000))
def test_groups_add_up_and_balance_however_sparse(seed):
    random = np.random.default_rng(seed)
    start, seeds = random.poisson(0.7, (2, 3, 4, 2, 5)).astype(float)
    cells = random.poisson(3, (4, 2, 5)).astype(float)
    of_groups = shares_of(random.random((3, 1, 2, 5))) * cells.sum(axis=0)
    end = fitted_to_cells(seeds, cells, of_groups)
    assert end.min() >= 0
    np.testing.assert_allclose(end.sum(axis=0), cells, atol=1e-9)
    np.testing.assert_allclose(end.sum(axis=1, keepdims=True), of_groups, atol=1e-9)

    deaths, internal = random.random((2, 4, 2, 5))
    events = {"deaths": deaths, "internal": internal - internal.mean(axis=0)}
    events["external"] = cells - start.sum(axis=0) - net_change(events)
    booked = booked_events(Year(start.sum(axis=0), cells, events, np.zeros(1)), start, end, {})
    np.testing.assert_allclose(start + net_change(booked), end, atol=1e-9)
    np.testing.assert_allclose(booked["internal"].sum(axis=1), 0, atol=1e-9)
    for name, count in events.items():
        np.testing.assert_allclose(booked[name].sum(axis=0), count, atol=1e-9)
