"""The traces that a very large map takes, tried on a small one against dense algebra."""

import numpy as np
import pytest

import geoproj
from geoproj.spatial.estimation.spectrum import SparseSpectrum


@pytest.mark.parametrize(("first", "second"), [(0, 0), (0.5, 0.5), (0.89, 0.89), (-0.8, 0.3)])
def test_real_differences_give_the_crossed_trace(first, second, monkeypatch):
    monkeypatch.setattr(SparseSpectrum, "_AREAS_FOR_REAL_STEP", 0)
    weights = geoproj.build_weights(geoproj.simulate(49, years=range(2020, 2021)).boundaries)
    w = weights.matrix.toarray()
    one, other = (w @ np.linalg.inv(np.eye(49) - rho * w) for rho in (first, second))
    found = SparseSpectrum(weights)._crossed_product_trace(first, second)
    assert found == pytest.approx(np.trace(one.T @ other), rel=1e-9)
