from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

from geoproj.constants.areas import AreaConstants
from geoproj.methods.spatial.levels import Levels, Observed
from geoproj.methods.spatial.outlook import lasting_part, latest_shift, level_path

ROUND = AreaConstants(
    extreme_level=0.01,
    lasting_pace=0.25,
    years_to_last=10,
    shift_memory=0.0,
    shift_exposure=10_000,
    shift_limit=1e6,
    shift_damping=0.5,
    neighbours_shift=0.5,
)


def history(rates, level=None):
    """Areas of 10,000 people with no trend, whose predicted level is the pooled one."""
    rates = np.array(rates, dtype=float)
    level = np.nanmean(rates, axis=1) if level is None else np.array(level)
    people = np.where(np.isnan(rates), 0, 10_000.0)
    data = pd.DataFrame({"rate": level, "exposure": people.sum(axis=1)})
    observed = Observed(rates, people, people, data, "rate ~ 1", noise=None, persistence=1.0)
    return observed, Levels(level, 0 * level)


def test_a_path_by_hand():
    # Of the level of 0.02, half lasts after ten years. The shift of 0.01 counts half.
    past = history([[0.01] + [0.02] * 8 + [0.03]])
    expected = [0.01 * 0.9 ** (h / 4) + 0.01 * 0.9 ** (2 * h) + 0.005 * 0.5**h for h in (1, 2)]
    assert level_path(*past, 0.9, ROUND, 2)[0] == pytest.approx(expected)


def test_twenty_years_of_growth_go_on_and_a_short_boom_burns_out():
    past = history([[0.05] * 20, [np.nan] * 17 + [0.05] * 3])
    steady, boom = level_path(*past, 0.9, AreaConstants(), 10)
    assert steady[0] > 0.035
    assert steady[-1] > 0.025
    assert boom[-1] < 0.005


def test_a_boom_that_is_over_does_not_come_back():
    past = history([[0.06] * 10 + [-0.01] * 10], level=[-0.01])
    assert lasting_part(*past, ROUND) == 0
    assert (level_path(*past, 0.9, AreaConstants(), 10) < 0).all()


def test_a_shift_spills_over_as_far_as_the_areas_depend_on_each_other():
    observed, levels = history([[0, 0.02], [0, 0]], level=[0, 0])
    spillover = 0.8 * sparse.csr_array([[0.0, 1], [1, 0]])
    assert latest_shift(observed, levels, ROUND) == pytest.approx([0.01, 0])
    shift = latest_shift(observed, replace(levels, spillover=spillover), ROUND)
    assert shift == pytest.approx([0.01, 0.5 * 0.8 * 0.01])


def test_years_that_differ_only_by_noise_give_no_shift():
    observed, levels = history([[0, 0.02]])
    assert latest_shift(replace(observed, persistence=-0.05), levels, ROUND) == 0


def test_an_area_whose_last_years_are_unknown_has_next_to_no_shift():
    past = history([[0, 0.05] + [np.nan] * 4])
    assert abs(latest_shift(*past, AreaConstants())[0]) < 1e-4


def test_nothing_is_added_to_the_levels_of_a_users_model():
    observed, levels = history([[0, 0, 0.03]])
    path = level_path(observed, replace(levels, is_given=True), 1.0, ROUND, 3)
    assert path[0] == pytest.approx([0.01] * 3)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(arrays(float, (3, 6), elements=st.floats(-0.2, 0.2)), st.floats(0.7, 1))
def test_loss_mirrors_growth_and_neither_outruns_its_level_and_shift(rates, damping):
    constants = AreaConstants()
    path = level_path(*history(rates), damping, constants, 30)
    assert level_path(*history(-rates), damping, constants, 30) == pytest.approx(-path)
    most = np.abs(rates.mean(axis=1, keepdims=True)) + constants.shift_limit
    assert (np.abs(path) <= most + 1e-12).all()
