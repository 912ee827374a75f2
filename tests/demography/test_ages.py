import numpy as np
import pytest
from demography_samples import cells
from hypothesis import given
from hypothesis import strategies as st

from geoproj.demography.ages import (
    between_counts,
    events_by_age,
    events_by_cohort,
    group_ages,
    split_ages,
)
from geoproj.demography.survival import standard_survivors

BOUNDS = np.arange(0, 90, 5)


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


@given(cells((2, 61)), cells((2, 61)), st.integers(2, 10))
def test_interpolation_hits_both_counts(first, last, years):
    path = between_counts(first, last, years, standard_survivors(2, 60))
    assert (path[0] == first).all() and (path[-1] == last).all() and (path >= 0).all()


def test_interpolation_follows_a_cohort():
    first, last = np.full((2, 1, 61), 100.0)
    first[0, 20], last[0, 24] = 300, 300
    assert between_counts(first, last, 4, np.ones((1, 61)))[2, 0, 21:24].tolist() == [100, 300, 100]
