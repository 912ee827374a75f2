"""Fit a spatial regression to one response."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.spatial.estimation.likelihood import (
    RegressionFits,
    gaussian_log_likelihood,
    least_squares,
    maximum_likelihood,
)
from geoproj.spatial.estimation.moments import kernel_of, moments
from geoproj.spatial.estimation.spectrum import SparseSpectrum, spectrum_of
from geoproj.spatial.estimation.spreg_engine import spreg_likelihood
from geoproj.spatial.models.design import (
    FORMS,
    Design,
    Form,
    design_of,
    form_of,
)
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.options import checked_recipe, instrument_formula, names_of
from geoproj.spatial.models.recipe import Engine, Method, StandardErrors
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
    weights_column: str | None = None,
    endogenous: str | Iterable[str] = (),
    instruments: str | Iterable[str] = (),
    standard_errors: StandardErrors | None = None,
    kernel: WeightsLike | None = None,
) -> Model:
    """Fit a spatial regression to a cross-section of areas (Anselin 1988).

        y = rho W y + X b + W X theta + u,  u = lambda W u + e

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`. A name with spaces goes in
        backticks. `lag(x1)` adds the neighbours' `x1`, named `W_x1`.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    model : {"ols", "slx", "sar", "sem", "sdm", "sdem", "sac"}
        `ols` has no spatial term, `sar` a lag of the response, `sem` a spatial error and `sac`
        both. `slx`, `sdm` and `sdem` add the lagged covariates to `ols`, `sar` and `sem`.
    method : {"ml", "gmm"}
        Maximum likelihood, or the method of moments, which is robust to heteroskedasticity.
        A model with instruments is always fitted by moments.
    engine : {"geoproj", "spreg"}
        The library that maximises the likelihood.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.
    weights_column : str, optional
        A column of positive observation weights, such as the population. As in R's `lm` and
        `errorsarlm`, the variance of an area's e is sigma2 over its weight.
    endogenous : str or iterable of str
        Columns on the right of the formula that are correlated with the error. Every term that
        reads one is instrumented.
    instruments : str or iterable of str
        Columns or terms, such as `log(z)`, that are not in the formula. A lagged response also
        takes two lags of these and of the exogenous regressors (Kelejian and Prucha 1998).
    standard_errors : {"classical", "robust", "hac"}, optional
        By default they are classical for `ml`, and robust for `gmm`. Classical errors of two-stage
        least squares divide by n - k, as R does. `robust` is White's HC0, and `hac` also allows
        for spatial correlation (Kelejian and Prucha 2007). With rho or lambda, both need `gmm`.
    kernel : Weights, or a libpysal Graph or W, optional
        For `hac`, the weight from 0 to 1 of each pair of areas, before any standardisation. An
        area's weight with itself is 1.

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
    excluded = names_of(instruments)
    design = design_of(
        formula,
        data,
        weights,
        missing,
        weights_column=weights_column,
        instruments=instrument_formula(excluded, data),
    )
    recipe = replace(
        design.recipe,
        endogenous=names_of(endogenous),
        instruments=excluded,
        standard_errors=standard_errors,
        kernel=kernel
        if kernel is None or isinstance(kernel, Weights)
        else Weights.from_pysal(kernel),
    )
    return fit_design(replace(design, recipe=recipe), model, method, engine)


def fit_design(
    base: Design, model: str, method: Method = "ml", engine: Engine = "geoproj"
) -> Model:
    """Fit one model to a design, which several models can share."""
    recipe = checked_recipe(base, model, method, engine)
    form = form_of(model)
    design = replace(base.for_form(form), recipe=recipe)
    kernel = kernel_of(design)
    if recipe.method == "gmm":
        return model_from_parameters(design, model, "gmm", *moments(design, form, kernel))
    if engine == "spreg":
        fitted = model_from_parameters(design, model, "ml", *spreg_likelihood(design, form))
    else:
        fitted = _by_likelihood(design, model)
    if kernel is None:
        return fitted
    return replace(fitted, covariance=moments(design, form, kernel)[1])


def _by_likelihood(design: Design, model: str) -> Model:
    form = FORMS[model]
    names = [str(design.terms.response_name)]
    y, x, _ = design.whitened()
    root = None if design.precision is None else design.root
    fits = fit_responses(y[:, None], x, design.weights, form, names, root)
    return Model(
        model,
        "ml",
        pd.Series(fits.coefficients[0], index=design.names, name="estimate"),
        float(fits.rho[0]) if form.lag else None,
        float(fits.lambda_[0]) if form.error else None,
        fits.covariance[0],
        float(fits.log_likelihood[0] + np.log(design.root).sum()),
        fits.residuals[0] / design.root,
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
    y: np.ndarray,
    x: np.ndarray,
    weights: Weights,
    form: Form,
    names: list[str],
    root: np.ndarray | None = None,
) -> RegressionFits:
    """Fit each column of `y`, and refuse a fit that cannot be trusted.

    `root` is what the rows of `y` and `x` were multiplied by, if they are weighted.
    """
    if not (form.lag or form.error):
        return least_squares(y, x)
    many = y.shape[1] > 1
    spectrum = spectrum_of(weights, many=many)
    if root is not None:
        spectrum = spectrum.scaled(root)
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
            Message(
                "The likelihood of {array} rises to the edge of the spatial parameter's range, "
                "{low:.4g} to {high:.4g}. Add the covariates that explain its trend across the "
                "map, or use other weights.",
                array=listing(np.array(names)[stuck]),
                low=low,
                high=high,
            )
        )
    if (lost := ~np.isfinite(fits.covariance).all(axis=(1, 2))).any():
        raise ModelError(
            Message(
                "The data cannot tell the parameters of {array} apart. Add a covariate, or fit a "
                "model with one spatial term.",
                array=listing(np.array(names)[lost]),
            )
        )
    return fits
