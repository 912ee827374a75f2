import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from spatial_cases import DATA, WEIGHTS

import geoproj
from geoproj import spatial
from geoproj.spatial.estimation.spreg_engine import as_pysal, quiet_spreg

AREAS = DATA.set_index("code").loc[WEIGHTS.codes].rename_axis("code").reset_index()


def by_spreg(spreg, model):
    y = AREAS[["y"]].to_numpy()
    x = AREAS[["x", "people"]].to_numpy()
    labels = AREAS["size"].astype(str).to_numpy()
    w = as_pysal(WEIGHTS)
    if model == "ols":
        return spreg.OLS_Regimes(y, x, labels.tolist(), regime_err_sep=False)
    if model == "sar":
        return spreg.ML_Lag_Regimes(y, x, labels.tolist(), w=w)
    # ML_Error_Regimes lags the regressors before it splits them, so they are split here.
    x = np.column_stack([np.ones(49), x])
    split = np.hstack([x * (labels == label)[:, None] for label in sorted(set(labels))])
    fitted = spreg.ml_error.BaseML_Error(y, split, w)
    vars(fitted).update(kr=3, kf=1, kryd=0, nr=3)
    fitted.chow = spreg.regimes.Chow(fitted)
    fitted.std_err = np.sqrt(np.diag(fitted.vm))
    return fitted


@pytest.mark.parametrize("model", ["ols", "sar", "sem"])
def test_the_estimates_and_the_chow_tests_are_spregs(model):
    data = DATA.assign(kind=DATA["size"].astype(str))
    found = spatial.fit_regimes("y ~ x + people", data, WEIGHTS, model, regimes="kind")
    with quiet_spreg() as spreg:
        expected = by_spreg(spreg, model)
    table = found.to_frame()
    np.testing.assert_allclose(table["estimate"], expected.betas.ravel(), atol=1e-5)
    np.testing.assert_allclose(table["standard_error"], expected.std_err, atol=1e-5)
    tests = np.vstack([expected.chow.regi, expected.chow.joint])
    np.testing.assert_allclose(found.chow()["statistic"], tests[:, 0], rtol=1e-5, atol=1e-5)
    if model != "ols":
        np.testing.assert_allclose(found.chow()["p"], tests[:, 1], atol=1e-5)
    assert json.loads(json.dumps(found.to_dict()))["chow"]["(all)"]["df"] == 6


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(3, 46))
def test_least_squares_gives_chows_f_down_to_a_regime_of_three(size):
    data = DATA.assign(first=np.arange(49) < size)
    found = spatial.fit_regimes("y ~ x", data, WEIGHTS, regimes="first")

    def squares(rows):
        return np.polyfit(rows["x"], rows["y"], 1, full=True)[1][0]

    apart = squares(data[:size]) + squares(data[size:])
    f = (squares(data) - apart) / 2 / (apart / 45)
    assert found.chow().loc["(all)", "p"] == pytest.approx(stats.f.sf(f, 2, 45))
    line = np.polyfit(data["x"][:size], data["y"][:size], 1)
    np.testing.assert_allclose(found.coefficients["True"], line[::-1])


@pytest.mark.parametrize(
    ("formula", "labels", "message"),
    [
        ("y ~ x + people", ["a"] * 3 + ["b"] * 46, "at least 4 areas.*'a' has 3 areas"),
        ("y ~ x", ["a"] * 49, "same in every area"),
        ("y ~ x", [None] + ["a", "b"] * 24, "names no regime"),
        ("y ~ x + kind", [1] * 20 + [2] * 29, "regime '1'.*collinear"),
    ],
)
def test_regimes_that_cannot_be_fitted_are_refused(formula, labels, message):
    with pytest.raises(geoproj.ModelError, match=message):
        spatial.fit_regimes(formula, DATA.assign(kind=labels), WEIGHTS, "sar", regimes="kind")


def test_an_area_with_no_regime_can_be_dropped_and_names_stay_text():
    data = DATA.assign(kind=[None] + ["<a>", "b"] * 24)
    found = spatial.fit_regimes("y ~ x", data, WEIGHTS, "sem", regimes="kind", missing="drop")
    assert found.dropped == [data["code"].iloc[0]]
    np.testing.assert_allclose(found.fitted + found.residuals, data["y"].iloc[1:])
    assert "<a> (24 areas)" in repr(found)
    assert "<a>" not in found._repr_html_()
