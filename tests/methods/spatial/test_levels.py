import numpy as np
import pytest

from geoproj.methods.spatial.levels import persistence_of


def test_persistence_by_hand():
    # The products of successive departures sum to 1, the squares to 4, and there are 4 years.
    rate = np.array([[0.01, 0.01, 0.03, 0.03]])
    assert persistence_of(rate, np.full(rate.shape, 1e4)) == pytest.approx(1 / 4 + 1 / 4)


@pytest.mark.parametrize("years", [2, 3, 10])
def test_noise_about_steady_levels_has_no_persistence(years):
    random = np.random.default_rng(0)
    rate = random.normal(0, 0.02, (5000, 1)) + random.normal(0, 0.01, (5000, years))
    assert persistence_of(rate, np.full(rate.shape, 1e4)) == pytest.approx(0, abs=0.02)
