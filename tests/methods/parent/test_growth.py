import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from geoproj.constants.parent import ParentConstants
from geoproj.methods.parent.growth import expected_growth


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(-0.03, -0.002), min_size=18, max_size=30), st.floats(-0.01, 0.01))
def test_a_territory_in_long_decline_does_not_grow(past, latest):
    growth = expected_growth(np.array([*past, latest, latest]), 1e5, ParentConstants(), 50)
    assert (growth <= 0).all()


def test_steady_fast_growth_slows_but_stays_above_the_usual():
    constants = ParentConstants()
    growth = expected_growth(np.full(20, 0.02), 1e7, constants, 30)
    assert (np.diff(growth) < 0).all()
    assert constants.usual_migration < growth[-1] < growth[0] < 0.02
