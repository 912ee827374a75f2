import json
from pathlib import Path

import geopandas as gpd
import libpysal
import numpy as np
import pytest
import spreg
from numpy.testing import assert_allclose
from scipy import stats

from geoproj import spatial
from geoproj.errors import ModelError
from geoproj.spatial.estimation import spectrum
from geoproj.spatial.estimation.spreg_engine import as_pysal

R = json.loads((Path(__file__).parents[1] / "references/fit_options.json").read_text())
FORMULA = "CRIME ~ INC + HOVAL"
WEIGHTED = {"weights_column": "PERIMETER"}
IV = {"endogenous": "HOVAL", "instruments": ["DISCBD", "PLUMB"]}


@pytest.fixture(scope="module")
def case():
    areas = gpd.read_file(libpysal.examples.get_path("columbus.shp"))
    areas["code"] = [f"{number:02}" for number in areas["POLYID"]]
    return areas, spatial.build_weights(areas)


def assert_equals_r(model, name):
    assert_allclose(model.to_frame()["estimate"], R[name]["estimate"], rtol=1e-5)
    assert_allclose(model.standard_errors, R[name]["error"], rtol=1e-5)


def test_weighted_fits_equal_r(case):
    comparison = spatial.compare(FORMULA, *case, **WEIGHTED)
    many = spatial.fit_many(["CRIME", "OPEN"], "INC + HOVAL", *case, **WEIGHTED)
    for name in ("ols", "sem"):
        assert_equals_r(comparison.models[name], name)
        assert comparison.models[name].log_likelihood == pytest.approx(R[name]["log_likelihood"])
    assert comparison.residual_moran.z == pytest.approx(R["ols"]["moran_z"])
    assert many.fit.loc["CRIME", "log_likelihood"] == pytest.approx(R["sem"]["log_likelihood"])
    robust = spatial.fit(FORMULA, *case, standard_errors="robust", **WEIGHTED)
    assert_equals_r(robust, "ols_robust")


@pytest.mark.parametrize("eigen_areas", [0, 400])
def test_weighted_lag_equals_the_dense_normal_model(case, monkeypatch, eigen_areas):
    monkeypatch.setattr(spectrum, "EIGEN_AREAS_FOR_ONE", eigen_areas)
    areas, weights = case
    model = spatial.fit(FORMULA, *case, "sar", **WEIGHTED)
    x = np.column_stack([np.ones(49), areas[["INC", "HOVAL"]]])

    def normal(at):
        spread = np.linalg.inv(np.eye(49) - at[3] * weights.matrix.toarray())
        return spread @ x @ at[:3], at[4] * spread @ np.diag(1 / areas["PERIMETER"]) @ spread.T

    def height(at):
        return stats.multivariate_normal(*normal(at)).logpdf(areas["CRIME"])

    peak = np.array([*model.coefficients, model.rho, model.sigma2])
    steps = np.eye(5) * 1e-5
    assert model.log_likelihood == pytest.approx(height(peak))
    assert_allclose([(height(peak + h) - height(peak - h)) / 2e-5 for h in steps], 0, atol=1e-4)
    inverse = np.linalg.inv(normal(peak)[1])
    slopes = [[part.imag / 1e-5 for part in normal(peak + 1j * h)] for h in steps]
    information = [
        [m @ inverse @ n + np.trace(inverse @ u @ inverse @ v) / 2 for n, v in slopes]
        for m, u in slopes
    ]
    assert_allclose(model.covariance, np.linalg.inv(information)[:4, :4], rtol=1e-5)


def test_the_tests_do_not_depend_on_the_unit_of_the_weights(case):
    areas, weights = case
    equal = spatial.compare(FORMULA, areas.assign(size=250), weights, weights_column="size")
    assert_allclose(equal.tests, spatial.compare(FORMULA, *case).tests, rtol=1e-4)


def test_two_stage_least_squares_equals_aer_and_warns_of_weak_instruments(case):
    formula = "CRIME ~ HOVAL + INC"
    assert_equals_r(spatial.fit(formula, *case, **IV, **WEIGHTED), "iv_robust")
    model = spatial.fit(formula, *case, standard_errors="classical", **IV, **WEIGHTED)
    assert_equals_r(model, "iv")
    assert model.first_stage.loc["HOVAL", "F"] == pytest.approx(R["iv"]["F"])
    assert f"first-stage F is {R['iv']['F']:.2f}" in model.summary()


@pytest.mark.parametrize("name", ["sar", "sem", "sac", "hac"])
def test_instrumented_spatial_models_equal_spreg_and_are_refitted(case, name):
    areas, weights = case
    columns = (["CRIME"], ["INC"], ["HOVAL"], IV["instruments"])
    arrays = [areas[names].to_numpy() for names in columns]
    w = as_pysal(weights)
    options = {}
    if name == "hac":
        kernel = libpysal.weights.Kernel(areas[["X", "Y"]].to_numpy(), k=8, diagonal=True)
        pairs = kernel.full()[0] - np.eye(49)
        options = {"kernel": spatial.Weights(weights.codes, pairs.clip(0))}
        expected = spreg.GM_Lag(*arrays, w=w, w_lags=2, robust="hac", gwk=kernel)
    elif name == "sar":
        expected = spreg.GM_Lag(*arrays, w=w, w_lags=2, robust="white")
    elif name == "sem":
        expected = spreg.GM_Endog_Error_Het(*arrays, w=w, step1c=True)
    else:
        expected = spreg.GM_Combo_Het(*arrays, w=w, w_lags=2, step1c=True)
    kind = name.replace("hac", "sar")
    recipe = spatial.fit("CRIME ~ HOVAL + INC", *case, kind, **IV, **options).recipe
    table = recipe.fit(recipe.formula, recipe.data, recipe.weights).to_frame()
    table = table.loc[["const", "INC", "HOVAL", *table.index[3:]]]
    assert_allclose(table["estimate"], expected.betas.ravel(), rtol=1e-5)
    assert_allclose(table["standard_error"], np.sqrt(np.diag(expected.vm)), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weights_column": "CP"}, "zero or negative"),
        ({"engine": "spreg", **WEIGHTED}, "default engine"),
        ({"endogenous": "HOVAL"}, "no instrument"),
        ({"instruments": "PLUMB"}, "no regressor is named"),
        ({"endogenous": "HOVAL", "instruments": "INC"}, "too few instruments"),
        ({"endogenous": "HOVAL", "instruments": "log(HOVAL)"}, "cannot be an instrument"),
        ({"endogenous": "OPEN", "instruments": "PLUMB"}, "not a column on the right"),
        ({"standard_errors": "hac"}, "need a kernel"),
        ({"standard_errors": "robust", "model": "sar"}, "gmm"),
    ],
)
def test_options_that_cannot_work_are_refused(case, options, words):
    with pytest.raises(ModelError, match=words):
        spatial.fit(FORMULA, *case, **options)
