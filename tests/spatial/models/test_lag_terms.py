import numpy as np
import pytest

from geoproj import spatial
from geoproj.errors import ModelError


@pytest.fixture(scope="module")
def case(town):
    z = np.random.default_rng(1).uniform(1, 3, len(town))
    data = town.assign(z=z, kind=np.where(z > 2, "a", "b"))
    weights = spatial.build_weights(data)
    return data.set_index("code", drop=False).loc[weights.codes].reset_index(drop=True), weights


@pytest.mark.parametrize(("plain", "durbin"), [("ols", "slx"), ("sar", "sdm"), ("sem", "sdem")])
def test_lagging_every_term_gives_the_durbin_model(case, plain, durbin):
    expected = spatial.fit("y ~ log(z) + kind", *case, durbin)
    written = spatial.fit("y ~ log(z) + kind + lag(log(z)) + lag(kind)", *case, plain)
    mixed = spatial.fit("y ~ log(z) + kind + lag(log(z))", *case, durbin)
    for model in (written, mixed):
        assert list(model.coefficients.index) == list(expected.coefficients.index)
        np.testing.assert_allclose(model.impacts(50), expected.impacts(50), atol=1e-6)
        np.testing.assert_allclose(model.predict(), expected.predict(), atol=1e-6)


def test_impacts_are_the_change_in_the_prediction_after_areas_are_dropped(case):
    data, weights = case
    holed = data.assign(z=data["z"].mask(data.index == 3))
    model = spatial.fit("y ~ x + lag(z)", holed, weights, "sar", missing="drop")
    w = weights.subset(holed.dropna()["code"]).matrix.toarray()
    spread = np.linalg.inv(np.eye(59) - model.rho * w) @ w * model.coefficients["W_z"]
    assert model.impacts().loc["z", "direct"] == pytest.approx(np.trace(spread) / 59)
    change = model.predict(holed.assign(z=holed["z"] + 1)) - model.predict()
    assert model.impacts().loc["z", "total"] == pytest.approx(change.mean())


@pytest.mark.parametrize(
    "formula", ["lag(y) ~ x", "y ~ log(lag(z))", "y ~ x:lag(z)", "y ~ lag(x + z)", "y ~ lag(x, 2)"]
)
def test_a_lag_must_be_a_whole_term(case, formula):
    with pytest.raises(ModelError, match="lag"):
        spatial.fit(formula, *case)
