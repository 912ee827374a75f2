import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from geoproj.demography.ages import (
    aged,
    between_counts,
    events_by_age,
    events_by_cohort,
    group_ages,
    split_ages,
)
from geoproj.demography.consistency import Totals, consistent_step
from geoproj.demography.moves import Destinations
from geoproj.demography.scaling import whole_persons
from geoproj.demography.schedules import RogersCastro, beta_curve, moments
from geoproj.demography.step import Rates, net_change, step
from geoproj.demography.survival import standard_survivors
from geoproj.demography.trends import three_stretches
from geoproj.errors import ModelError

BOUNDS = np.arange(0, 90, 5)


def cells(shape, high=1e5):
    return arrays(
        float, shape, elements=st.floats(0, high, allow_subnormal=False).map(lambda x: round(x, 4))
    )


@given(cells((2, len(BOUNDS))))
def test_split_ages_keep_each_group_and_stay_positive(groups):
    single = split_ages(groups, BOUNDS)
    assert (single >= 0).all()
    np.testing.assert_allclose(group_ages(single, BOUNDS), groups, atol=1e-8)


def test_split_ages_follow_a_smooth_pyramid():
    true = 1000 - 8.0 * np.arange(86)
    assert np.abs(split_ages(group_ages(true, BOUNDS), BOUNDS) - true)[:75].max() < 1


@given(cells(12), st.floats(0, 1))
def test_lexis_factors_lose_no_event(events, lexis):
    assert events_by_cohort(events, lexis).sum() == pytest.approx(events.sum())
    assert events_by_age(events, lexis).sum() == pytest.approx(events.sum())


def test_the_step_by_hand():
    # A cohort of 100 at m + e = 0.2 with 10 immigrants: (0.9 * 100 + 10) / 1.1.
    population = np.array([[[0.0, 100, 0, 0], [0, 100, 0, 0]]])
    at_two = np.array([0, 0, 1.0, 0])
    year = step(population, Rates(0.5 * at_two, 0.6, 0.15 * at_two, 0.05 * at_two, 10 * at_two))
    end, mean = 100 / 1.1, (100 + 100 / 1.1) / 2
    np.testing.assert_allclose(year.end[0], [[0.3 * mean, 0, end, 0], [0.2 * mean, 0, end, 0]])
    assert year.events["deaths"].sum() == pytest.approx(2 * 0.15 * mean)


def moving(generator, areas=4, ages=6):
    origin, destination = np.nonzero(1 - np.eye(areas))
    shares = generator.dirichlet(np.ones(areas - 1), areas).reshape(-1, 1)
    where = Destinations(areas, origin, destination, shares, np.zeros((1, 2, ages), dtype=int))
    rates = [generator.uniform(0, 0.4, (1, areas, 2, ages)) for _ in range(3)]
    return Rates(
        np.full(ages, 0.1) * (np.arange(ages) > 0),
        mortality=rates[0],
        emigration=rates[1],
        departure=rates[2],
        destinations=where,
        immigration=rates[0] * 50,
    )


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


def test_consistency_meets_the_parent_in_stocks_and_events():
    generator = np.random.default_rng(3)
    population, rates = generator.uniform(100, 900, (1, 4, 2, 6)), moving(generator)
    flat = np.full(6, 0.1)
    parent = step(
        population.sum(axis=1, keepdims=True),
        Rates(rates.fertility * 2, 0.515, flat, flat / 2, flat * 300),
    )
    wanted = Totals(
        parent.end, parent.births_by_mother, parent.events["deaths"], parent.events["emigration"]
    )
    year = consistent_step(population, rates, wanted, lambda *_: "")
    np.testing.assert_allclose(year.end.sum(axis=1, keepdims=True), parent.end, atol=1e-6)
    for event in ("deaths", "emigration", "immigration"):
        np.testing.assert_allclose(
            year.events[event].sum(axis=1, keepdims=True), parent.events[event], atol=1e-6
        )


def test_consistency_says_where_it_fails():
    deaths = np.zeros((1, 1, 2, 6))
    deaths[0, 0, 1, 4] = 500
    with pytest.raises(ModelError, match=r"deaths \(0, 0, 1, 4\)"):
        consistent_step(
            np.ones((1, 3, 2, 6)),
            Rates(np.zeros(6), mortality=np.full(6, 0.1)),
            Totals(deaths=deaths),
            lambda event, cell: f"{event} {cell}",
        )


@given(cells((5, 7), 20))
def test_whole_persons_keep_cells_and_margins_within_one(table):
    rounded = whole_persons(table)
    for axis in (None, 0, 1, ()):
        assert np.abs(rounded.sum(axis=axis) - table.sum(axis=axis)).max() < 1 + 1e-6


@given(cells((2, 61)), cells((2, 61)), st.integers(2, 10))
def test_interpolation_hits_both_counts(first, last, years):
    path = between_counts(first, last, years, standard_survivors(2, 60))
    assert (path[0] == first).all() and (path[-1] == last).all() and (path >= 0).all()


def test_interpolation_follows_a_cohort():
    first, last = np.full((2, 1, 61), 100.0)
    first[0, 20], last[0, 24] = 300, 300
    assert between_counts(first, last, 4, np.ones((1, 61)))[2, 0, 21:24].tolist() == [100, 300, 100]


def test_the_beta_curve_has_the_moments_asked_for():
    # Grouping into single years adds Sheppard's 1/12 to the variance.
    np.testing.assert_allclose(
        moments(beta_curve(1.4, 31.0, 28.0, 100)), [1.4, 31, 28 + 1 / 12], atol=0.01
    )


def test_a_rogers_castro_schedule_is_recovered():
    true, ages = RogersCastro(mu2=20, lambda2=0.4, c=0.003), np.arange(85.0)
    np.testing.assert_allclose(RogersCastro.fit(ages, true(ages))(ages), true(ages), rtol=1e-3)


def test_three_stretches_follow_the_trend_and_meet_each_target():
    years = np.arange(2020, 2070)
    path = dict(
        zip(
            years,
            three_stretches(
                np.arange(2015, 2020), np.arange(100.0, 150, 10), {2034: 120, 2069: 90}, years
            ),
            strict=True,
        )
    )
    assert [path[year] for year in (2020, 2021, 2034, 2069)] == pytest.approx([150, 160, 120, 90])
    assert path[2022] < path[2023] < 180  # the corner is rounded
