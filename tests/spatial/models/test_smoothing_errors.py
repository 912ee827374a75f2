import numpy as np
import pandas as pd
import pytest
from scipy import stats
from spatial_cases import grid, spread

from geoproj import spatial


def simulated(weights, model, generator):
    x, innovations, noise = generator.normal(size=(3, weights.n))
    people = np.exp(generator.uniform(0, 4, weights.n))
    trend = 1 + 2 * x if model == "sem" else spread(weights, 0.5, 1 + 2 * x)
    y = trend + spread(weights, 0.5, innovations) + noise * np.sqrt(3 / people)
    return pd.DataFrame({"code": weights.codes, "x": x, "people": people, "y": y})


@pytest.mark.parametrize("model", ["sem", "sar"])
def test_the_errors_are_those_of_the_dense_likelihood(model):
    weights = grid(9)
    data = simulated(weights, model, np.random.default_rng(1))
    found = spatial.fay_herriot("y ~ x", data, weights, model, exposure="people")
    x = np.column_stack([np.ones(81), data["x"]])

    def moments(point):
        root = spread(weights, point[2], np.eye(81))
        variance = point[3] * root @ root.T + np.diag(point[4] / data["people"])
        return (root @ x if model == "sar" else x) @ point[:2], variance

    def likelihood(point):
        return stats.multivariate_normal.logpdf(data["y"], *moments(point))

    peak = np.array([*found.coefficients, found.dependence, found.sigma2, found.sampling_scale])
    steps = 3e-4 * np.eye(5)

    def difference(one, two):
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        return sum(a * b * likelihood(peak + a * one + b * two) for a, b in signs)

    hessian = np.array([[difference(one, two) for one in steps] for two in steps]) / 6e-4**2
    expected = np.sqrt(np.diag(np.linalg.inv(-hessian)))[:3]
    if model == "sem":
        expected[:2] = np.sqrt(np.diag(np.linalg.inv(x.T @ np.linalg.solve(moments(peak)[1], x))))
    np.testing.assert_allclose(found.estimates()["standard_error"], expected, atol=1e-5)
    name = "lambda_se" if model == "sem" else "rho_se"
    assert found.to_dict()[name] == pytest.approx(expected[2], abs=1e-5)


def coverage(model, side, draws):
    weights = grid(side)
    generator = np.random.default_rng(0)
    covered = []
    for _ in range(draws):
        data = simulated(weights, model, generator)
        table = spatial.fay_herriot("y ~ x", data, weights, model, exposure="people").estimates()
        covered.append((table["estimate"] - [1, 2, 0.5]).abs() < 1.96 * table["standard_error"])
    return np.mean(covered, axis=0)


@pytest.mark.parametrize("model", ["sem", "sar"])
def test_the_intervals_cover_the_truth(model):
    assert 0.92 <= coverage(model, 14, 80).mean() <= 0.98


def test_a_fixed_dependence_has_no_error():
    weights = grid(7)
    data = simulated(weights, "sem", np.random.default_rng(0))
    found = spatial.fay_herriot("y ~ x", data, weights, exposure="people", dependence=0.3)
    assert found.to_dict()["lambda_se"] is None
    assert found.estimates()["p"].isna().tolist() == [False, False, True]


def test_a_dependence_with_no_true_variance_to_act_on_has_no_error():
    weights = grid(7)
    data = simulated(weights, "sem", np.random.default_rng(0)).assign(noise=1e4)
    assert spatial.fay_herriot("y ~ x", data, weights, variance="noise").dependence_se is None
