"""Plain panels, random effects and their tests, on simulated data."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.linalg import helmert
from scipy.optimize import minimize
from spatial_cases import grid, panel

from geoproj import spatial
from geoproj.errors import ModelError

WEIGHTS = grid(6)
W = WEIGHTS.matrix.toarray()
DATA = panel(WEIGHTS, "sar", "area", 4, np.random.default_rng(0)).sort_values(["year", "code"])
Y = DATA["y"].to_numpy()
X = np.column_stack([np.ones(144), DATA["x"]])


@pytest.mark.parametrize("effects", ["area", "both"])
def test_a_plain_panel_is_least_squares_with_dummies(effects):
    formula = "y ~ x + C(area)" + (" + C(year)" if effects == "both" else "")
    rows = DATA.assign(area=DATA["code"], code=[str(i) for i in range(144)])
    chain = spatial.Weights.from_neighbours({str(i): [str(i ^ 1)] for i in range(144)})
    expected = spatial.fit(formula, rows, chain, "ols").to_frame().loc["x"]
    found = spatial.fit_panel("y ~ x", DATA, WEIGHTS, "ols", effects=effects)
    np.testing.assert_allclose(found.to_frame().loc["x"], expected)


@pytest.mark.parametrize("model", ["ols", "sar", "sem"])
def test_random_effects_maximise_the_dense_likelihood(model):
    def moments(at):
        spread = np.kron(np.eye(4), np.linalg.inv(np.eye(36) - at[2] * (model != "ols") * W))
        shocks = np.kron(at[3] ** 2 * np.eye(4) + at[4] ** 2, np.eye(36))
        return (spread @ X if model == "sar" else X) @ at[:2], spread @ shocks @ spread.T

    def loss(at):
        mean, variance = moments(at)
        root = stats.Covariance.from_cholesky(np.linalg.cholesky(variance))
        return -stats.multivariate_normal(mean, root).logpdf(Y)

    found = spatial.fit_panel("y ~ x", DATA, WEIGHTS, model, effects="random")
    dependence = found.rho or found.lambda_ or 0
    at = np.array([*found.coefficients, dependence, found.sigma2**0.5, found.effect_variance**0.5])
    assert found.log_likelihood == pytest.approx(-loss(at))
    np.testing.assert_allclose(minimize(loss, at, jac="3-point").x, at, atol=1e-5)

    precision = np.linalg.inv(moments(at)[1])
    nudged = [(moments(at + step), moments(at - step)) for step in 1e-6 * np.eye(5)]
    means = np.array([(up[0] - down[0]) / 2e-6 for up, down in nudged])
    variances = np.array([precision @ (up[1] - down[1]) / 2e-6 for up, down in nudged])
    information = means @ precision @ means.T + np.einsum("aij,bji->ab", variances, variances) / 2
    size = len(found.covariance)
    expected = np.linalg.pinv(information)[:size, :size]
    np.testing.assert_allclose(found.covariance, expected, rtol=1e-5, atol=1e-9)


def test_a_random_effect_is_the_shrunken_mean_residual():
    found = spatial.fit_panel("y ~ x", DATA, WEIGHTS, "ols", effects="random")
    trend = (X @ found.coefficients.to_numpy()).reshape(4, 36)
    share = found.effect_variance / (found.effect_variance + found.sigma2 / 4)
    expected = trend[-1] + share * (Y.reshape(4, 36) - trend).mean(axis=0)
    np.testing.assert_allclose(found.by_area()["prediction"], expected)


def test_hausman_contrasts_the_within_and_between_slopes():
    y, x = Y.reshape(4, 36), X[:, 1].reshape(4, 36)

    def slope(y, x, observations):
        estimate = (x * y).sum() / (x**2).sum()
        return estimate, ((y - estimate * x) ** 2).sum() / observations / (x**2).sum()

    within = slope(y - y.mean(axis=0), x - x.mean(axis=0), 108)
    between = slope(y.mean(axis=0) - y.mean(), x.mean(axis=0) - x.mean(), 36)
    test = spatial.hausman(spatial.fit_panel("y ~ x", DATA, WEIGHTS, "ols", effects="random"))
    expected = (within[0] - between[0]) ** 2 / (within[1] + between[1])
    assert (test.statistic, test.df) == pytest.approx((expected, 1), rel=1e-5)


def test_lm_tests_equal_spregs_on_the_transformed_periods():
    import libpysal
    import spreg

    y, x = ((helmert(4) @ values.reshape(4, 36)).reshape(-1, 1) for values in (Y, X[:, 1]))
    stacked = libpysal.weights.WSP(sparse.csr_matrix(np.kron(np.eye(3), W)))
    names = ["lme", "lml", "rlme", "rlml", "sarma"]
    expected = spreg.LMtests(spreg.ols.BaseOLS(y, x), stacked, tests=names)
    found = spatial.lm_tests(spatial.fit_panel("y ~ x", DATA, WEIGHTS, "ols"))
    np.testing.assert_allclose(found[["statistic", "p"]], [getattr(expected, n) for n in names])


@pytest.mark.parametrize("effects", ["both", "random"])
def test_lm_tests_hold_their_size(effects):
    generator = np.random.default_rng(0)
    rejected = []
    for _ in range(100):
        y = X[:, 1] + np.tile(generator.normal(size=36), 4) + generator.normal(size=144)
        model = spatial.fit_panel("y ~ x", DATA.assign(y=y), WEIGHTS, "ols", effects=effects)
        rejected.append(spatial.lm_tests(model)["p"] < 0.05)
    assert 0.02 <= np.mean(rejected) <= 0.08


@pytest.mark.parametrize("options", [{}, {"effects": "random"}, {"time_lag": True}])
def test_a_written_lag_is_a_durbin_term_and_the_recipe_refits_it(options):
    durbin = spatial.fit_panel("y ~ x", DATA, WEIGHTS, "sdm", **options)
    written = spatial.fit_panel("y ~ x + lag(x)", DATA, WEIGHTS, "sar", **options)
    slope, lag = durbin.coefficients[["x", "W_x"]]
    impacts = np.linalg.solve(np.eye(36) - durbin.rho * W, slope * np.eye(36) + lag * W)
    expected = [[impacts.trace() / 36, impacts.sum() / 36]]
    np.testing.assert_allclose(written.impacts()[["direct", "total"]], expected)
    recipe = written.recipe
    again = recipe.fit(recipe.formula, recipe.data.sample(frac=1, random_state=0), recipe.weights)
    pd.testing.assert_frame_equal(again.by_area(), written.by_area())
    assert "Impacts" in repr(written)


@pytest.mark.parametrize("options", [{}, {"effects": "random"}, {"time_lag": True}])
def test_an_unbalanced_panel_is_refused_or_loses_the_area(options):
    with pytest.raises(ModelError, match=r"0000.*missing='drop'"):
        spatial.fit_panel("y ~ x", DATA[1:], WEIGHTS, **options)
    found = spatial.fit_panel("y ~ x", DATA[1:], WEIGHTS, missing="drop", **options)
    rest = DATA.query("code != '0000'")
    expected = spatial.fit_panel("y ~ x", rest, WEIGHTS, missing="drop", **options)
    assert found.dropped == ["0000"]
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_a_test_of_the_wrong_panel_names_the_right_one():
    with pytest.raises(ModelError, match="effects='random'"):
        spatial.hausman(spatial.fit_panel("y ~ x", DATA, WEIGHTS))
    with pytest.raises(ModelError, match="model='ols'"):
        spatial.lm_tests(spatial.fit_panel("y ~ x", DATA, WEIGHTS))
    with pytest.raises(ModelError, match="cross-section"):
        spatial.breusch_pagan(spatial.fit_panel("y ~ x", DATA, WEIGHTS, effects="random"))
