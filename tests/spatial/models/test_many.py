import numpy as np
import pytest

from geoproj import spatial


@pytest.mark.parametrize("model", ["ols", "slx", "sar", "sem", "sdm", "sdem", "sac"])
def test_row_order_changes_nothing_and_fit_many_agrees(lagged, model):
    data, weights = lagged
    one = spatial.fit("y ~ x", data, weights, model)
    assert (
        spatial.fit("y ~ x", data.sample(frac=1, random_state=1), weights, model).to_dict()
        == one.to_dict()
    )
    many = spatial.fit_many(["e", "y"], "x", data, weights, model)
    np.testing.assert_allclose(
        many.estimates.loc["y"], one.to_frame()["estimate"], rtol=1e-5, atol=1e-7
    )
