import numpy as np
from demography_samples import cells
from hypothesis import given

from geoproj.demography.scaling import raked, whole_persons


@given(cells((5, 7), 20))
def test_whole_persons_keep_cells_and_margins_within_one(table):
    rounded = whole_persons(table)
    for axis in (None, 0, 1, ()):
        assert np.abs(rounded.sum(axis=axis) - table.sum(axis=axis)).max() < 1 + 1e-6


def test_raking_meets_both_margins_and_keeps_the_odds_ratio():
    # The odds ratio is 4. With every margin 3, only [[2, 1], [1, 2]] has it.
    cells = np.array([[[40.0, 10.0]], [[7.0, 7.0]], [[5.0, 5.0]]])
    found = raked(cells, np.array([3.0, 3.0, 0.0]), np.array([[3.0, 3.0]]))
    np.testing.assert_allclose(found[:, 0], [[2, 1], [1, 2], [0, 0]], atol=1e-9)


def test_raking_to_margins_that_disagree_keeps_the_parents():
    found = raked(np.ones((2, 1, 2)), np.array([1e6, 3e6]), np.array([[4.0, 8.0]]))
    np.testing.assert_allclose(found[:, 0], [[1, 2], [3, 6]])
