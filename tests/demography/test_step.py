import numpy as np
import pytest
from demography_samples import cells, moving
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from geoproj.demography.ages import (
    aged,
)
from geoproj.demography.step import Rates, net_change, step


def test_the_step_by_hand():
    # A cohort of 100 at m + e = 0.2 with 10 immigrants: (0.9 * 100 + 10) / 1.1.
    population = np.array([[[0.0, 100, 0, 0], [0, 100, 0, 0]]])
    at_two = np.array([0, 0, 1.0, 0])
    year = step(population, Rates(0.5 * at_two, 0.6, 0.15 * at_two, 0.05 * at_two, 10 * at_two))
    end, mean = 100 / 1.1, (100 + 100 / 1.1) / 2
    np.testing.assert_allclose(year.end[0], [[0.3 * mean, 0, end, 0], [0.2 * mean, 0, end, 0]])
    assert year.events["deaths"].sum() == pytest.approx(2 * 0.15 * mean)


@given(cells((1, 4, 2, 6)), st.integers(0, 1000))
def test_moves_cancel_and_every_cell_closes(population, seed):
    year = step(population, moving(np.random.default_rng(seed)))
    np.testing.assert_allclose(
        year.events["arrivals"].sum(axis=1), year.events["departures"].sum(axis=1), atol=1e-7
    )
    np.testing.assert_allclose(year.start + net_change(year.events), year.end, atol=1e-7)
    assert (year.end >= 0).all()


def test_moves_solve_the_papers_linear_system():
    generator = np.random.default_rng(0)
    population, rates = generator.uniform(10, 100, (1, 4, 2, 6)), moving(generator)
    cell = (0, slice(None), 1, 3)
    flows = np.zeros((4, 4))
    flows[rates.destinations.destination, rates.destinations.origin] = rates.destinations.shares[
        :, 0
    ]
    loss = (
        np.diag((rates.mortality + rates.emigration + rates.departure)[cell])
        - flows * rates.departure[cell]
    )
    expected = np.linalg.solve(
        np.eye(4) + loss / 2,
        (np.eye(4) - loss / 2) @ aged(population)[cell] + rates.immigration[cell],
    )
    np.testing.assert_allclose(step(population, rates).end[cell], expected, rtol=1e-12)


@given(cells((3, 2, 5)), arrays(float, (3, 1, 5), elements=st.floats(-5, 5)), st.floats(0, 9))
def test_no_rate_makes_a_cell_negative_and_balances_cancel(population, balance, dying):
    year = step(population, Rates(np.zeros(5), mortality=np.full(5, dying), balance=balance))
    assert (year.end >= 0).all()
    np.testing.assert_allclose(year.events["internal"].sum(axis=0), 0, atol=1e-7)


def test_a_constant_schedule_reaches_its_leslie_growth_rate():
    fertility, mortality = (
        np.array([0, 0, 0.9, 1.2, 0.4, 0]),
        np.array([0.05, 0.02, 0.03, 0.1, 0.3, 0.8]),
    )
    survival = (1 - mortality / 2) / (1 + mortality / 2)
    leslie = np.diag(survival[1:], -1)
    leslie[-1, -1] = survival[-1]
    leslie[0, :-1] = 0.485 * survival[0] * (fertility * (1 + survival) / 2)[1:]
    population = np.ones((1, 2, 6))
    for _ in range(300):
        before, population = population, step(population, Rates(fertility, 0.515, mortality)).end
    assert population.sum() / before.sum() == pytest.approx(
        np.abs(np.linalg.eigvals(leslie)).max(), rel=1e-9
    )
