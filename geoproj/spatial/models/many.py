"""Fit one spatial regression to many responses on the same weights."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.notes import Note
from geoproj.spatial.models.design import (
    form_of,
    require_full_rank,
    require_positive,
    require_residuals,
    sample_of_terms,
    with_lags,
)
from geoproj.spatial.models.formula import SafeFormula
from geoproj.spatial.models.regression import fit_responses
from geoproj.spatial.variables import as_numbers, require_variation
from geoproj.spatial.weights.core import Missing, WeightsLike


@dataclass(frozen=True)
class ManyModels:
    """One model fitted to many responses.

    Attributes
    ----------
    model : str
        The kind of model, such as `sem`.
    estimates : DataFrame
        A row for each response, and a column for each coefficient and spatial parameter.
    standard_errors : DataFrame
        The standard errors of `estimates`.
    fit : DataFrame
        Each response's `sigma2`, `log_likelihood` and `aic`.
    residuals : DataFrame
        It has the index of the data, and a column for each response.
    dropped : list of str
        The codes that `missing="drop"` left out.
    notes : tuple of Note
        How weights that were made elsewhere were understood.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> many = spatial.fit_many(["CRIME", "OPEN"], "INC + HOVAL", areas, weights, "sar")
    >>> round(float(many.estimates.loc["CRIME", "rho"]), 3)
    0.423
    """

    model: str
    estimates: pd.DataFrame
    standard_errors: pd.DataFrame
    fit: pd.DataFrame
    residuals: pd.DataFrame
    dropped: list[str]
    notes: tuple[Note, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Put all the figures in one table.

        Returns
        -------
        DataFrame
            A row for each response. The names of standard errors end in `_se`.
        """
        return pd.concat([self.estimates, self.standard_errors.add_suffix("_se"), self.fit], axis=1)


def fit_many(
    responses: Iterable[str],
    regressors: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    model: str = "sem",
    *,
    missing: Missing = "error",
    weights_column: str | None = None,
) -> ManyModels:
    """Fit the same regressors to each of many responses.

    The estimates are those of `fit`. The log-determinant and the regressors' cross-products are
    computed once for all.

    Parameters
    ----------
    responses : iterable of str
        The columns to explain.
    regressors : str
        The right side of a formula, such as `"x1 + x2"`.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    model : {"ols", "slx", "sar", "sem", "sdm", "sdem", "sac"}
        `ols` has no spatial term, `sar` a lag of the response, `sem` a spatial error and `sac`
        both. `slx`, `sdm` and `sdem` add the lagged covariates to `ols`, `sar` and `sem`.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.
    weights_column : str, optional
        A column of positive observation weights, such as the population. As in R's `lm` and
        `errorsarlm`, the variance of an area's e is sigma2 over its weight.

    Returns
    -------
    ManyModels
        A row of estimates for each response.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> many = spatial.fit_many(["CRIME", "OPEN"], "INC + HOVAL", areas, weights, "sar")
    >>> round(float(many.estimates.loc["CRIME", "rho"]), 3)
    0.423
    """
    form = form_of(model)
    columns = [responses] if isinstance(responses, str) else list(responses)
    if not columns:
        raise ModelError(Message("There is no response to fit. Name at least one column."))
    formula = SafeFormula(
        "~" + regressors.strip().removeprefix("~"),
        response=False,
        lags=True,
        data=data,
        apart=[*columns, weights_column],
    )
    y = as_numbers(data, columns)
    terms = formula.evaluate(data)
    weighted_by = [] if weights_column is None else [weights_column]
    sizes = as_numbers(data, weighted_by) if weighted_by else np.ones((len(data), 1))
    values = np.hstack([y, terms.regressors, sizes[:, : len(weighted_by)]])
    read = columns + terms.names + weighted_by
    sample = sample_of_terms(formula, values, read, data, weights, missing)
    require_positive(sizes[sample.rows, 0], str(weights_column), sample.weights)
    root = np.sqrt(sizes[sample.rows])
    y = y[sample.rows]
    x = terms.regressors[sample.rows]
    names = terms.names
    if len(sample.rows) < len(data):
        terms = formula.evaluate(data.iloc[sample.rows])
        x = terms.regressors
        names = terms.names
    x = terms.spatially_lagged(x, sample.weights.matrix)
    if form.durbin:
        x, names = with_lags(x, names, sample.weights, terms.lagged)
    require_variation(y, columns)
    require_full_rank(x, names, form.lag + form.error)
    require_residuals(y, x, columns)
    found = fit_responses(
        root * y, root * x, sample.weights, form, columns, root[:, 0] if weighted_by else None
    )
    log_likelihood = found.log_likelihood + np.log(root).sum()

    index = pd.Index(columns, name="response")
    parameters = pd.Index(names + ["rho"] * form.lag + ["lambda"] * form.error)
    spatial = [found.rho] * form.lag + [found.lambda_] * form.error
    errors = np.sqrt(np.diagonal(found.covariance, axis1=1, axis2=2))
    aic = 2 * (len(parameters) + 1) - 2 * log_likelihood
    quality = np.column_stack([found.sigma2, log_likelihood, aic])
    back = np.argsort(sample.rows)
    return ManyModels(
        model,
        pd.DataFrame(np.column_stack([found.coefficients, *spatial]), index, parameters),
        pd.DataFrame(errors, index, parameters),
        pd.DataFrame(quality, index, ["sigma2", "log_likelihood", "aic"]),
        pd.DataFrame((found.residuals.T / root)[back], data.index[sample.rows[back]], index),
        sample.dropped,
        sample.weights.reading_notes,
    )
