import numpy as np
import pandas as pd
import pytest

import geoproj
from geoproj import GeoprojError, spatial


def world(areas, seed=0):
    weights = spatial.build_weights(
        geoproj.simulate(areas, years=range(2020, 2021), size=10).boundaries
    )
    generator = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "code": weights.codes,
            "x": generator.normal(size=areas),
            "e": generator.normal(size=areas),
        }
    )
    return data, weights, generator


def spread(weights, dependence, values):
    return np.linalg.solve(np.eye(weights.n) - dependence * weights.matrix.toarray(), values)


@pytest.fixture(scope="module")
def lagged():
    data, weights, _ = world(400)
    return data.assign(y=spread(weights, 0.5, 1 + 2 * data["x"] + data["e"])), weights


@pytest.mark.parametrize("method", ["ml", "gmm"])
def test_known_parameters_are_recovered(lagged, method):
    model = spatial.fit("y ~ x", *lagged, "sar", method=method)
    assert (model.rho, model.coefficients["x"]) == pytest.approx((0.5, 2), abs=0.1)
    assert "rho" in model.summary() and "<table" in model._repr_html_()


def test_impacts_and_predictions_follow_their_definitions(lagged):
    data, weights = lagged
    model = spatial.fit("y ~ x", data, weights, "sar")
    effects = spread(weights, model.rho, np.eye(weights.n) * model.coefficients["x"])
    impacts = model.impacts(200).loc["x"]
    assert (impacts["direct"], impacts["total"]) == pytest.approx(
        (effects.trace() / 400, effects.sum() / 400)
    )
    assert impacts["total_lower"] < impacts["total"] < impacts["total_upper"]
    np.testing.assert_allclose(
        model.predict(data.assign(x=data["x"] + 1)) - model.predict(), effects.sum(axis=1)
    )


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


def test_sparse_algebra_agrees_with_spreg():
    data, weights, _ = world(2100)
    data["y"] = spread(weights, 0.6, data["x"] + data["e"])
    ours, theirs = (
        spatial.fit("y ~ x", data, weights, "sar", engine=engine).to_frame()
        for engine in ("geoproj", "spreg")
    )
    np.testing.assert_allclose(ours.iloc[:, :2], theirs.iloc[:, :2], rtol=1e-3, atol=1e-6)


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


def test_local_moran_finds_a_planted_cluster_and_none_in_noise():
    data, weights, _ = world(400)
    assert set(spatial.local_moran("e", data, weights)["cluster"]) == {"not significant"}
    block = (data.index % 20 < 5) & (data.index < 100)
    assert (
        spatial.local_moran("y", data.assign(y=data["e"] + 4 * block), weights)["cluster"][42]
        == "high-high"
    )
    assert spatial.moran("e", data, weights, seed=3) == spatial.moran(
        "e", data[::-1], weights, seed=3
    )


@pytest.mark.parametrize(
    ("change", "formula", "message"),
    [
        (lambda d: d.assign(x=d["x"].mask(d.index == 2)), "y ~ x", "S000003"),
        (lambda d: d.assign(z=2 * d["x"]), "y ~ x + z", "(?i)collinear"),
        (lambda d: d.assign(y=1.0), "y ~ x", "(?i)constant|same"),
        (lambda d: d.replace({"code": {"S000003": "nowhere"}}), "y ~ x", "nowhere"),
        (lambda d: d, "y ~ xx", "Did you mean 'x'"),
    ],
)
def test_bad_data_is_refused(lagged, change, formula, message):
    with pytest.raises(GeoprojError, match=message):
        spatial.fit(formula, change(lagged[0]), lagged[1], "sem")


def test_too_few_areas(lagged):
    data, weights = lagged
    with pytest.raises(GeoprojError, match=r"(?i)too few"):
        spatial.fit("y ~ x", data[:3], weights.subset(data["code"][:3]), "sar")


def test_dropping_a_missing_value_equals_fitting_without_that_area(lagged):
    data, weights = lagged
    dropped = spatial.fit(
        "y ~ x", data.assign(x=data["x"].mask(data.index == 0)), weights, "sar", missing="drop"
    )
    assert dropped.dropped == ["S000001"]
    assert (
        dropped.rho == spatial.fit("y ~ x", data[1:], weights.subset(data["code"][1:]), "sar").rho
    )


@pytest.mark.parametrize(
    "term",
    [
        "open('{}', 'w')",
        "I(open('{}', 'w'))",
        "x.to_csv('{}')",
        "{{x.to_csv('{}')}}",
        "np.save('{}', x)",
        "log(__import__('os').mkdir('{}'))",
    ],
)
def test_a_formula_cannot_run_code(lagged, tmp_path, term):
    with pytest.raises(GeoprojError):
        spatial.fit(f"y ~ {term.format(tmp_path / 'made')}", *lagged)
    assert not list(tmp_path.iterdir())


def test_a_formula_takes_transforms_and_quoted_names(lagged):
    data, weights = lagged
    data = data.assign(**{"my size": np.exp(data["x"]), "square": data["e"] ** 2})
    found = spatial.fit("y ~ log(`my size`) + I(e**2)", data, weights).coefficients
    np.testing.assert_allclose(found, spatial.fit("y ~ x + square", data, weights).coefficients)
