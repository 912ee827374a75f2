import numpy as np
import pytest
from spatial_cases import (
    DATA,
    WEIGHTS,
)

from geoproj import spatial


@pytest.mark.parametrize("model", ["ols", "slx", "sar", "sem", "sdm", "sdem", "sac"])
def test_predict_gives_a_row_for_each_after_dropping(model):
    holes = DATA.assign(y=DATA["y"].mask(DATA.index == 3), x=DATA["x"].mask(DATA.index == 20))
    fitted = spatial.fit("I(2 * y) ~ x", holes, WEIGHTS, model, missing="drop")
    for found in (fitted.predict(), fitted.predict(holes), fitted.predict(holes[["code", "x"]])):
        assert found.index.equals(DATA.index)
        assert found.index[found.isna()].tolist() == [20]
    rest = DATA.drop([3, 20])
    alone = spatial.fit("I(2 * y) ~ x", rest, WEIGHTS.subset(rest["code"]), model)
    np.testing.assert_allclose(fitted.predict()[rest.index], alone.predict())
    w, x, b = WEIGHTS.matrix.toarray(), DATA["x"].sort_index().to_numpy(), fitted.coefficients
    trend = b["const"] + b["x"] * x + b.get("W_x", 0) * w @ x
    expected = np.linalg.solve(np.eye(49) - (fitted.rho or 0) * w, trend)
    np.testing.assert_allclose(fitted.predict(DATA)[[3, 20]], expected[[3, 20]])


def test_a_dropped_area_in_a_category_of_its_own_has_no_prediction():
    holes = DATA.assign(
        y=DATA["y"].mask(DATA.index < 3), size=DATA["size"].mask(DATA.index == 1, "none")
    )
    found = spatial.fit("y ~ size", holes, WEIGHTS, missing="drop").predict()
    assert found.index[found.isna()].tolist() == [1]
