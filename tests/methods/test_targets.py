"""The arithmetic that brings a parent's rates to their targets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoproj.demography.schedules import standard_fertility
from geoproj.methods.targets.migration import shared_among_parents
from geoproj.methods.targets.record import ParentTargets
from geoproj.methods.targets.vital import expectancy_of, fertility_on_target

YEARS = np.arange(2024, 2027)


def test_a_constant_death_rate_gives_a_life_of_about_its_inverse():
    # Each step keeps s = 1.98 / 2.02, and s + s² + ... is 1.98 / 0.04.
    assert expectancy_of(np.full(86, 0.02)) == pytest.approx(49.5)


@given(st.floats(0.5, 6), st.floats(27, 36))
def test_level_and_timing_are_met_together(total, age):
    own = np.tile(standard_fertility(85), (3, 1))
    rates = fertility_on_target(own, {2026: total}, {2026: age}, YEARS)
    np.testing.assert_allclose(rates[0], own[0], atol=1e-9)
    assert rates[-1].sum() == pytest.approx(total)
    assert np.average(np.arange(86), weights=rates[-1]) == pytest.approx(age)


def test_parents_share_the_gap_by_their_people():
    own = [np.full(3, 100.0), np.full(3, -20.0)]
    targets = ParentTargets(net_migration={2026: 160})
    large, small = shared_among_parents(targets, own, [3000, 1000], YEARS)
    assert large.net.tolist() == [100, 130, 160]
    assert small.net.tolist() == [-20, -10, 0]
