"""Panels with last period's response, on simulated data."""

import numpy as np
import pandas as pd
import pytest
from spatial_cases import grid

from geoproj import spatial
from geoproj.errors import ModelError
from geoproj.spatial.panels import eigenvalues

WEIGHTS = grid(10)


def simulated(model, generator, weights=WEIGHTS, tau=0.5, slope=1, years=5):
    """The spatial parameter is 0.3, and the covariate is related to the areas' effects."""
    n = weights.n
    spread = np.linalg.inv(np.eye(n) - 0.3 * (model != "ols") * weights.matrix.toarray())
    effect, y = generator.normal(size=(2, n))
    rows = []
    for year in range(-10, years):
        x = effect + generator.normal(size=n)
        trend = tau * y + slope * x + effect
        noise = generator.normal(size=n)
        y = spread @ (trend + noise) if model == "sar" else trend + spread @ noise
        if year >= 0:
            rows.append(pd.DataFrame({"code": weights.codes, "year": year, "x": x, "y": y}))
    return pd.concat(rows, ignore_index=True)


@pytest.mark.parametrize(("model", "effects"), [("ols", "area"), ("sar", "both"), ("sem", "area")])
def test_five_years_recover_the_truth_and_cover_95_percent(model, effects):
    generator = np.random.default_rng(0)
    truth = {"x": 1, "y[t-1]": 0.5, "rho": 0.3, "lambda": 0.3}
    gaps = []
    covered = []
    for _ in range(150):
        data = simulated(model, generator)
        try:
            fitted = spatial.fit_panel(
                "y ~ x", data, WEIGHTS, model, effects=effects, time_lag=True
            )
        except ModelError:  # Now and then the correction has no solution.
            continue
        table = fitted.to_frame().filter(list(truth), axis=0)
        gaps.append(table["estimate"] - table.index.map(truth))
        covered.append(gaps[-1].abs() < 1.96 * table["standard_error"])
    assert len(gaps) >= 147
    assert np.abs(np.mean(gaps, axis=0)).max() < 0.025
    assert 0.92 <= np.mean(covered) <= 0.98


def test_long_run_impacts_are_the_steady_state():
    data = simulated("sar", np.random.default_rng(1))
    fitted = spatial.fit_panel("y ~ x", data, WEIGHTS, "sdm", time_lag=True)
    w = WEIGHTS.matrix.toarray()
    push = fitted.coefficients["x"] * np.eye(100) + fitted.coefficients["W_x"] * w
    steady = np.linalg.solve((1 - fitted.tau) * np.eye(100) - fitted.rho * w, push)
    found = fitted.impacts(200, horizon="long").loc["x"]
    np.testing.assert_allclose(
        found[["direct", "total"]], [steady.trace() / 100, steady.sum() / 100]
    )
    assert found["total_lower"] < found["total"] < found["total_upper"]
    assert fitted.to_dict()["long_run_impacts"]["x"]["total"] == found["total"]
    assert fitted.residuals.index.sort_values().equals(data.query("year > 0").index)


def test_estimated_eigenvalues_barely_move_the_fit(monkeypatch):
    data = simulated("sar", np.random.default_rng(2))
    exact = spatial.fit_panel("y ~ x", data, WEIGHTS, "sar", time_lag=True).to_frame()
    monkeypatch.setattr(eigenvalues, "EXACT_AREAS", 0)
    rough = spatial.fit_panel("y ~ x", data, WEIGHTS, "sar", time_lag=True).to_frame()
    assert ((rough - exact)["estimate"].abs() < 0.1 * exact["standard_error"]).all()
    np.testing.assert_allclose(rough["standard_error"], exact["standard_error"], rtol=0.02)


def test_what_has_no_answer_is_refused():
    data = simulated("ols", np.random.default_rng(3), tau=1.2)
    for rows, options, message in [
        (data.query("year != 2"), {}, "evenly spaced"),
        (data.astype({"year": str}), {}, "evenly spaced"),
        (data.query("year < 3"), {}, "at least four"),
        (data.assign(year=data["year"].where(data.index > 0)), {}, "has no year"),
        (data, {"effects": "random"}, "needs fixed effects"),
    ]:
        with pytest.raises(ModelError, match=message):
            spatial.fit_panel("y ~ x", rows, WEIGHTS, time_lag=True, **options)
    with pytest.raises(ModelError, match="no long run"):
        spatial.fit_panel("y ~ x", data, WEIGHTS, "ols", time_lag=True).impacts(horizon="long")
    with pytest.raises(ModelError, match="time_lag=True"):
        spatial.fit_panel("y ~ x", data, WEIGHTS, "ols").impacts(horizon="long")
