"""Fit a spatial regression to one response."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.spatial.estimation.likelihood import (
    RegressionFits,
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
)
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.recipe import Engine, Method
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike


def fit(
    formula: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    model: str = "ols",
    *,
    method: Method = "ml",
    engine: Engine = "geoproj",
    missing: Missing = "error",
) -> Model:
    """Fit a spatial regression to a cross-section of areas (Anselin 1988).

        y = rho W y + X b + W X theta + u,  u = lambda W u + e

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`. A name with spaces goes in
        backticks.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    model : {"ols", "slx", "sar", "sem", "sdm", "sdem", "sac"}
        `ols` has no spatial term, `sar` a lag of the response, `sem` a spatial error and `sac`
        both. `slx`, `sdm` and `sdem` add the lagged covariates to `ols`, `sar` and `sem`.
    method : {"ml", "gmm"}
        Maximum likelihood, or the method of moments, which is robust to heteroskedasticity and
        always uses spreg.
    engine : {"geoproj", "spreg"}
        The library that maximises the likelihood.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    Model
        The estimates, with their impacts, residuals and predictions.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "sar")
    >>> round(model.rho, 3)
    0.423
    """
    return fit_design(design_of(formula, data, weights, missing), model, method, engine)


def fit_design(
    base: Design, model: str, method: Method = "ml", engine: Engine = "geoproj"
) -> Model:
    """Fit one model to a design, which several models can share."""
    require_choice("method", method, ("ml", "gmm"))
    require_choice("engine", engine, ("geoproj", "spreg"))
    form = form_of(model)
    recipe = replace(base.recipe, model=model, method=method, engine=engine)
    design = replace(base.for_form(form), recipe=recipe)
    if method == "gmm" or engine == "spreg":
        estimate = spreg_moments if method == "gmm" else spreg_likelihood
        return model_from_parameters(design, model, method, *estimate(design, form))
    names = [str(design.terms.response_name)]
    fits = fit_responses(design.y[:, None], design.x, design.weights, form, names)
    return Model(
        model,
        method,
        pd.Series(fits.coefficients[0], index=design.names, name="estimate"),
        float(fits.rho[0]) if form.lag else None,
        float(fits.lambda_[0]) if form.error else None,
        fits.covariance[0],
        float(fits.log_likelihood[0]),
        fits.residuals[0],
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
    form = FORMS[model]
    k = len(design.names)
    weights = design.weights
    rho = float(parameters[k]) if form.lag else None
    lambda_ = float(parameters[-1]) if form.error else None

    def filtered(values: np.ndarray, parameter: float | None) -> np.ndarray:
        return values - (parameter or 0) * (weights.matrix @ values)

    disturbances = filtered(design.y, rho) - design.x @ parameters[:k]
    errors = filtered(disturbances, lambda_)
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


def fit_responses(
    y: np.ndarray, x: np.ndarray, weights: Weights, form: Form, names: list[str]
) -> RegressionFits:
    """Fit each column of `y`, and refuse a fit that cannot be trusted."""
    if not (form.lag or form.error):
        return least_squares(y, x)
    many = y.shape[1] > 1
    spectrum = spectrum_of(weights, many=many)
    fits = maximum_likelihood(y, x, spectrum, form)
    spatial = np.column_stack([fits.rho, fits.lambda_])
    if isinstance(spectrum, SparseSpectrum) and not many and not (form.lag and form.error):
        # The exact lower bound is costly, and matters only to an estimate beyond the safe one.
        low = spectrum.bounds[0] if spatial.min() < -0.99 * spectrum.upper else -spectrum.upper
        low = low * (1 - 1e-6)
        high = spectrum.upper * (1 - 1e-6)
    else:
        low, high = spectrum.stretch(np.array([-0.99, 0.99]) * spectrum.reach)
    stuck = ((spatial <= low) | (spatial >= high)).any(axis=1)
    if stuck.any():
        raise ModelError(
            f"The likelihood of {listing(np.array(names)[stuck])} rises to the edge of the spatial "
            f"parameter's range, {low:.4g} to {high:.4g}. Add the covariates that explain its "
            "trend across the map, or use other weights."
        )
    if (lost := ~np.isfinite(fits.covariance).all(axis=(1, 2))).any():
        raise ModelError(
            f"The data cannot tell the parameters of {listing(np.array(names)[lost])} apart. "
            "Add a covariate, or fit a model with one spatial term."
        )
    return fits
