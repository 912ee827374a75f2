import numpy as np
import pandas as pd
import pytest
from scipy.linalg import helmert
from scipy.optimize import minimize_scalar
from spatial_cases import (
    grid,
    panel,
    spread,
    world,
)

from geoproj import spatial


@pytest.mark.parametrize("model", ["sar", "sem"])
def test_a_panel_removes_fixed_effects(model):
    data, weights, generator = world(100)
    years = []
    for year in range(8):
        x, noise, effect = (
            generator.normal(size=100) + data["e"],
            generator.normal(size=100),
            3 * data["e"],
        )
        y = (
            spread(weights, 0.4, 2 * x + effect + noise)
            if model == "sar"
            else 2 * x + effect + spread(weights, 0.4, noise)
        )
        years.append(data.assign(year=year, x=x, y=y))
    fitted = spatial.fit_panel("y ~ x", pd.concat(years), weights, model)
    assert (fitted.coefficients["x"], fitted.rho or fitted.lambda_) == pytest.approx(
        (2, 0.4), abs=0.12
    )


@pytest.mark.parametrize("model", ["sar", "sem", "sdm", "sdem"])
@pytest.mark.parametrize(("effects", "islands"), [("area", 0), ("both", 4)])
def test_a_panel_of_two_years_covers_95_percent(model, effects, islands):
    weights, generator, covered, variances = grid(10, islands), np.random.default_rng(0), [], []
    for _ in range(100):
        data = panel(weights, model, effects, 2, generator)
        fitted = spatial.fit_panel("y ~ x", data, weights, model, effects=effects)
        table = fitted.to_frame().iloc[[0, -1]]
        covered.append(abs(table["estimate"] - [2, 0.4]) < 1.96 * table["standard_error"])
        variances.append(fitted.sigma2)
    assert 0.9 <= np.mean(covered) <= 0.985
    assert np.mean(variances) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("model", ["sar", "sem", "sdm", "sdem"])
def test_two_years_equal_a_cross_section_of_differences(model):
    weights = grid(7, islands=1)
    data = panel(weights, model, "area", 2, np.random.default_rng(1))
    first, second = (rows.set_index("code") for _, rows in data.groupby("year"))
    expected = spatial.fit("y ~ 0 + x", (second - first) / 2**0.5, weights, model)
    found = spatial.fit_panel("y ~ x", data, weights, model)
    np.testing.assert_allclose(found.to_frame(), expected.to_frame(), atol=1e-5)
    assert found.sigma2 == pytest.approx(expected.sigma2)
    assert found.log_likelihood == pytest.approx(expected.log_likelihood)


@pytest.mark.parametrize("model", ["sar", "sem"])
def test_period_effects_follow_lee_and_yus_transformation(model):
    weights = grid(6)
    data = panel(weights, model, "both", 4, np.random.default_rng(2))
    across, along = helmert(36), helmert(4)
    y, x = (across @ data[name].to_numpy().reshape(36, 4) @ along.T for name in "yx")
    w = across @ weights.matrix.toarray() @ across.T

    def solved(dependence):
        filtered = np.eye(35) - dependence * w
        regressor = x if model == "sar" else filtered @ x
        slope = (regressor * (filtered @ y)).sum() / (regressor**2).sum()
        sigma2 = ((filtered @ y - slope * regressor) ** 2).mean()
        loss = y.size / 2 * np.log(sigma2) - 3 * np.linalg.slogdet(filtered)[1]
        return loss, slope, sigma2, regressor

    best = minimize_scalar(lambda at: solved(at)[0], bounds=(-0.9, 0.9), options={"xatol": 1e-9}).x
    _, slope, sigma2, regressor = solved(best)
    gain = w @ np.linalg.inv(np.eye(35) - best * w)
    slopes = np.column_stack([regressor.ravel(), (gain @ x).ravel() * slope * (model == "sar")])
    information = slopes.T @ slopes / sigma2
    information[1, 1] += 3 * (np.trace(gain @ gain + gain.T @ gain) - 2 * gain.trace() ** 2 / 35)
    expected = np.column_stack([[slope, best], np.diag(np.linalg.inv(information)) ** 0.5])
    found = spatial.fit_panel("y ~ x", data, weights, model, effects="both")
    np.testing.assert_allclose(found.to_frame().iloc[[0, -1], :2], expected, rtol=1e-5)
    assert found.sigma2 == pytest.approx(sigma2)
