import numpy as np
import pytest
from spatial_cases import (
    spread,
    world,
)

from geoproj import spatial


@pytest.mark.parametrize("method", ["ml", "gmm"])
def test_known_parameters_are_recovered(lagged, method):
    model = spatial.fit("y ~ x", *lagged, "sar", method=method)
    assert (model.rho, model.coefficients["x"]) == pytest.approx((0.5, 2), abs=0.1)
    assert "rho" in model.summary() and "<table" in model._repr_html_()


def test_sparse_algebra_agrees_with_spreg():
    data, weights, _ = world(2100)
    data["y"] = spread(weights, 0.6, data["x"] + data["e"])
    ours, theirs = (
        spatial.fit("y ~ x", data, weights, "sar", engine=engine).to_frame()
        for engine in ("geoproj", "spreg")
    )
    np.testing.assert_allclose(ours.iloc[:, :2], theirs.iloc[:, :2], rtol=1e-3, atol=1e-6)
