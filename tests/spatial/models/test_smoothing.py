import numpy as np
import pytest
from spatial_cases import (
    cross_section,
    grid,
    spread,
    world,
)

import geoproj
from geoproj import spatial


def test_fay_herriot_is_the_best_linear_prediction_and_knows_its_error():
    data, weights, generator = world(400)
    true, people = data["x"] + spread(weights, 0.7, data["e"]), np.exp(generator.uniform(0, 6, 400))
    data = data.assign(n=people, y=true + generator.normal(size=400) * np.sqrt(20 / people))
    model = spatial.fay_herriot("y ~ x", data, weights, exposure="n")
    assert model.dependence == pytest.approx(0.7, abs=0.15)
    root = spread(weights, model.dependence, np.eye(400))
    prior = model.sigma2 * root @ root.T
    dense = model.trend + prior @ np.linalg.solve(
        prior + np.diag(model.sampling_scale / people), data["y"] - model.trend
    )
    np.testing.assert_allclose(model.prediction, dense, atol=1e-8)
    assert 0.9 < (np.abs(model.prediction - true) < 1.96 * model.prediction_error).mean() < 0.99


@pytest.mark.parametrize("model", ["sem", "sar", "sdm", "auto"])
@pytest.mark.parametrize("side", [7, 21])
def test_fay_herriot_needs_no_links_without_dependence(model, side):
    data = cross_section(grid(side)).assign(noise=0.5)
    alone = spatial.Weights.from_neighbours(dict.fromkeys(data["code"], ()))
    found = spatial.fay_herriot("y ~ x", data, alone, model, variance="noise", dependence=0)
    # With equal sampling variances, every area is shrunk alike toward the least-squares line.
    line = np.polyval(np.polyfit(data["x"], data["y"], 1), data["x"])
    kept = 1 - 0.5 / np.mean((data["y"] - line) ** 2)
    np.testing.assert_allclose(found.prediction, line + kept * (data["y"] - line), atol=1e-4)
    assert (found.prediction_error > 0).all()
    with pytest.raises(geoproj.ModelError, match="No area has a neighbour"):
        spatial.fay_herriot("y ~ x", data, alone, model, variance="noise")
