import numpy as np
from demography_samples import cells
from hypothesis import given

from geoproj.demography.scaling import whole_persons


@given(cells((5, 7), 20))
def test_whole_persons_keep_cells_and_margins_within_one(table):
    rounded = whole_persons(table)
    for axis in (None, 0, 1, ()):
        assert np.abs(rounded.sum(axis=axis) - table.sum(axis=axis)).max() < 1 + 1e-6
