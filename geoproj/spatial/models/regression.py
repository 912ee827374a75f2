"""Fit a spatial regression to one response, or to many on the same weights."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.notes import Note
from geoproj.spatial.estimation.likelihood import (
    Estimates,
    gaussian_log_likelihood,
    least_squares,
    maximum_likelihood,
)
from geoproj.spatial.estimation.spectrum import SparseSpectrum, spectrum_of
from geoproj.spatial.estimation.spreg_engine import spreg_likelihood, spreg_moments
from geoproj.spatial.models.design import (
    FORMS,
    Design,
    Form,
    design_of,
    form_of,
    require_choice,
    require_full_rank,
    require_residuals,
    sample_of_terms,
    with_lags,
)
from geoproj.spatial.models.formula import SafeFormula
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.recipe import Engine, Method
from geoproj.spatial.variables import as_numbers, require_variation
from geoproj.spatial.weights.core import Missing, Weights


def fit(
    formula: str,
    data: pd.DataFrame,
    weights: Any,
    model: str = "ols",
    *,
    method: Method = "ml",
    engine: Engine = "geoproj",
    missing: Missing = "error",
) -> Model:
    """Fit `ols`, `slx`, `sar`, `sem`, `sdm`, `sdem` or `sac`. Rows meet the weights by code.

    `method="gmm"` is robust to heteroskedasticity, and always uses spreg. `engine="spreg"` uses it
    for maximum likelihood too. `missing="drop"` leaves out areas that lack a value, a row or
    weights, and standardises the remaining weights again.

    >>> line = Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    >>> data = pd.DataFrame({"code": list("abcd"), "y": [1, 3, 2, 4], "x": [0, 1, 2, 3]})
    >>> fit("y ~ x", data, line).coefficients.round(2).to_dict()
    {'const': 1.3, 'x': 0.8}
    """
    return fit_design(design_of(formula, data, weights, missing), model, method, engine)


def fit_design(
    base: Design, model: str, method: Method = "ml", engine: Engine = "geoproj"
) -> Model:
    require_choice("method", method, ("ml", "gmm"))
    require_choice("engine", engine, ("geoproj", "spreg"))
    form = form_of(model)
    recipe = replace(base.recipe, model=model, method=method, engine=engine)
    design = replace(base.for_form(form), recipe=recipe)
    if method == "gmm" or engine == "spreg":
        estimate = spreg_moments if method == "gmm" else spreg_likelihood
        return model_from_parameters(design, model, method, *estimate(design, form))
    names = [str(design.terms.response_name)]
    estimates = _estimate(design.y[:, None], design.x, design.weights, form, names)
    return Model(
        model,
        method,
        pd.Series(estimates.coefficients[0], index=design.names, name="estimate"),
        float(estimates.rho[0]) if form.lag else None,
        float(estimates.lambda_[0]) if form.error else None,
        estimates.covariance[0],
        float(estimates.log_likelihood[0]),
        estimates.residuals[0],
        design,
    )


def model_from_parameters(
    design: Design,
    model: str,
    method: str,
    parameters: np.ndarray,
    covariance: np.ndarray,
) -> Model:
    """Complete another library's estimates with residuals and a likelihood defined as ours are."""
    form, k, weights = FORMS[model], len(design.names), design.weights
    rho = float(parameters[k]) if form.lag else None
    lambda_ = float(parameters[-1]) if form.error else None

    def filtered(values: np.ndarray, parameter: float | None) -> np.ndarray:
        return values - (parameter or 0) * (weights.matrix @ values)

    errors = filtered(filtered(design.y, rho) - design.x @ parameters[:k], lambda_)
    log_likelihood = None
    if method == "ml":
        determinants = spectrum_of(weights).log_determinant(parameters[k:]).sum()
        gaussian = gaussian_log_likelihood(np.mean(errors**2), len(errors))
        log_likelihood = float(gaussian + determinants)
    coefficients = pd.Series(parameters[:k], index=design.names, name="estimate")
    return Model(
        model,
        method,
        coefficients,
        rho,
        lambda_,
        covariance,
        log_likelihood,
        errors,
        design,
    )


def _estimate(
    y: np.ndarray, x: np.ndarray, weights: Weights, form: Form, names: list[str]
) -> Estimates:
    if not (form.lag or form.error):
        return least_squares(y, x)
    many = y.shape[1] > 1
    spectrum = spectrum_of(weights, many=many)
    estimates = maximum_likelihood(y, x, spectrum, form)
    spatial = np.column_stack([estimates.rho, estimates.lambda_])
    if isinstance(spectrum, SparseSpectrum) and not many and not (form.lag and form.error):
        # The exact lower bound is costly, and matters only to an estimate beyond the safe one.
        low = spectrum.bounds[0] if spatial.min() < -0.99 * spectrum.upper else -spectrum.upper
        low, high = low * (1 - 1e-6), spectrum.upper * (1 - 1e-6)
    else:
        low, high = spectrum.stretch(np.array([-0.99, 0.99]) * spectrum.reach)
    if (stuck := ((spatial <= low) | (spatial >= high)).any(axis=1)).any():
        raise ModelError(
            f"The likelihood of {listing(np.array(names)[stuck])} rises to the edge of the spatial "
            f"parameter's range, {low:.4g} to {high:.4g}. Add the covariates that explain its "
            "trend across the map, or use other weights."
        )
    if (lost := ~np.isfinite(estimates.covariance).all(axis=(1, 2))).any():
        raise ModelError(
            f"The data cannot tell the parameters of {listing(np.array(names)[lost])} apart. "
            "Add a covariate, or fit a model with one spatial term."
        )
    return estimates


@dataclass(frozen=True)
class ManyModels:
    """One model fitted to many responses.

    `estimates` and `standard_errors` have a row for each response, and a column for each
    coefficient and spatial parameter. `fit` has `sigma2`, `log_likelihood` and `aic`. `residuals`
    has the index of the data and a column for each response.
    """

    model: str
    estimates: pd.DataFrame
    standard_errors: pd.DataFrame
    fit: pd.DataFrame
    residuals: pd.DataFrame
    dropped: list[str]
    notes: tuple[Note, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([self.estimates, self.standard_errors.add_suffix("_se"), self.fit], axis=1)


def fit_many(
    responses: Iterable[str],
    regressors: str,
    data: pd.DataFrame,
    weights: Any,
    model: str = "sem",
    *,
    missing: Missing = "error",
) -> ManyModels:
    """Fit the columns `responses`, each on the same `regressors`, such as "x1 + x2".

    The estimates are those of `fit`. The log-determinant and the regressors' cross-products are
    computed once for all.
    """
    form, columns = form_of(model), [responses] if isinstance(responses, str) else list(responses)
    if not columns:
        raise ModelError("There is no response to fit. Name at least one column.")
    formula = SafeFormula("~" + regressors.strip().removeprefix("~"), response=False)
    y, terms = as_numbers(data, columns), formula.evaluate(data)
    values = np.hstack([y, terms.regressors])
    sample = sample_of_terms(formula, values, columns + terms.names, data, weights, missing)
    y, x, names = y[sample.rows], terms.regressors[sample.rows], terms.names
    if len(sample.rows) < len(data):
        terms = formula.evaluate(data.iloc[sample.rows])
        x, names = terms.regressors, terms.names
    if form.durbin:
        x, names = with_lags(x, names, sample.weights)
    require_variation(y, columns)
    require_full_rank(x, names, form.lag + form.error)
    require_residuals(y, x, columns)
    found = _estimate(y, x, sample.weights, form, columns)

    index = pd.Index(columns, name="response")
    parameters = pd.Index(names + ["rho"] * form.lag + ["lambda"] * form.error)
    spatial = [found.rho] * form.lag + [found.lambda_] * form.error
    errors = np.sqrt(np.diagonal(found.covariance, axis1=1, axis2=2))
    aic = 2 * (len(parameters) + 1) - 2 * found.log_likelihood
    quality = np.column_stack([found.sigma2, found.log_likelihood, aic])
    back = np.argsort(sample.rows)
    return ManyModels(
        model,
        pd.DataFrame(np.column_stack([found.coefficients, *spatial]), index, parameters),
        pd.DataFrame(errors, index, parameters),
        pd.DataFrame(quality, index, ["sigma2", "log_likelihood", "aic"]),
        pd.DataFrame(found.residuals.T[back], data.index[sample.rows[back]], index),
        sample.dropped,
        sample.weights.reading_notes,
    )
