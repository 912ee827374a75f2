"""Fixed-effects spatial panels (Elhorst 2003), with the correction of Lee and Yu (2010)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.models.design import (
    Design,
    form_of,
    require_choice,
    require_full_rank,
    require_residuals,
    with_lags,
)
from geoproj.spatial.models.formula import CONSTANT, SafeFormula
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.recipe import Effects, Recipe, copy_of_columns
from geoproj.spatial.panels.likelihood import PanelLikelihood
from geoproj.spatial.variables import Sample, require_columns
from geoproj.spatial.weights.core import Missing, WeightsLike
from geoproj.spatial.weights.matching import align, as_weights


def fit_panel(
    formula: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    model: str = "sem",
    *,
    time: str = "year",
    effects: Effects = "area",
    missing: Missing = "error",
) -> Model:
    """Fit a spatial regression with fixed effects to several periods.

    The model is that of `fit`, with an intercept for each area (Elhorst 2003). The estimates and
    their errors allow for the observations that the effects use up (Lee and Yu 2010).

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`. A name with spaces goes in
        backticks.
    data : DataFrame
        A row for each area and period. Every area needs every period.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    model : {"sem", "sar", "sdm", "sdem"}
        The spatial terms, as in `fit`.
    time : str
        The column that names the period.
    effects : {"area", "both"}
        With `both`, each period has its own intercept too.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    Model
        Its residuals and fitted values are net of the area's mean. Its log-likelihood is that of
        the data net of those means for either kind of `effects`, so that the two can be compared.

    Examples
    --------
    >>> from geoproj.spatial import Weights
    >>> ring = Weights.from_neighbours({i: [(i - 1) % 50, (i + 1) % 50] for i in range(50)})
    >>> random = np.random.default_rng(0)  # the data are simulated, with a slope of 2
    >>> data = pd.DataFrame({"code": np.tile(range(50), 3), "year": np.repeat([1, 2, 3], 50)})
    >>> data["x"] = random.normal(size=150)
    >>> data["y"] = 2 * data["x"] + random.normal(size=150)
    >>> round(fit_panel("y ~ x", data, ring).coefficients["x"])
    2
    """
    form = form_of(model, ("sar", "sem", "sdm", "sdem"))
    require_choice("effects", effects, ("area", "both"))
    safe = SafeFormula(formula)
    require_columns(data, [time])
    terms = safe.evaluate(data)
    assert terms.response is not None
    values = np.column_stack([terms.response, terms.regressors])
    sample, periods = _balanced(data, np.isfinite(values).all(axis=1), time, weights, missing)
    if not sample.weights.standardised:
        raise ModelError("A panel needs row-standardised weights. Leave out unstandardised().")

    varying = [position for position, name in enumerate(terms.names) if name != CONSTANT]
    covariates = [terms.names[position] for position in varying]
    n = sample.weights.n
    by_period = terms.regressors[sample.rows][:, varying].reshape(len(periods), n, len(varying))
    names = covariates
    if form.durbin:
        lagged = [with_lags(block, covariates, sample.weights) for block in by_period]
        by_period = np.array([block for block, _ in lagged])
        _, names = lagged[0]
    if effects == "both":
        dummies = np.repeat(np.eye(len(periods))[:, None, 1:], n, axis=1)
        by_period = np.concatenate([by_period, dummies], axis=2)
        names = names + [f"{time}[{period}]" for period in periods[1:]]
    if not names:
        raise ModelError("A panel needs a covariate that changes over time, or effects='both'.")
    fixed = np.ptp(by_period, axis=0).max(axis=0) == 0
    if fixed.any():
        raise ModelError(
            f"{listing(np.array(names)[fixed])} does not change over time, so the areas' own "
            "intercepts absorb it. Remove it from the formula."
        )
    x = (by_period - by_period.mean(axis=0)).reshape(-1, len(names))
    responses = values[sample.rows, 0].reshape(len(periods), n)
    y = (responses - responses.mean(axis=0)).reshape(-1, 1)
    require_full_rank(x, names, spatial_parameters=n)
    require_residuals(y, x, [str(terms.response_name)])

    given = copy_of_columns(data, [time, *safe.columns])
    recipe = Recipe(
        formula, safe.response, given, sample.whole_map, time=time, model=model, effects=effects
    )
    terms = replace(terms, names=covariates)
    design = Design(
        y[:, 0], x, names, sample, safe, terms, recipe, area_means=responses.mean(axis=0)
    )
    return _fitted(design, model, period_effects=effects == "both")


def _fitted(design: Design, model: str, period_effects: bool) -> Model:
    lag = form_of(model).lag
    likelihood = PanelLikelihood(design.y, design.x, design.weights, lag, period_effects)
    dependence = likelihood.maximise()
    coefficients, errors = likelihood.regression(dependence)
    comparable = replace(likelihood, period_effects=False)
    return Model(
        model,
        "ml",
        pd.Series(coefficients, index=design.names, name="estimate"),
        dependence if lag else None,
        None if lag else dependence,
        likelihood.covariance(dependence),
        comparable.at(comparable.maximise() if period_effects else dependence),
        errors,
        design,
        _effects=design.weights.n,
        _absorbed=len(errors) - likelihood.observations,
    )


def _balanced(
    data: pd.DataFrame, usable: np.ndarray, time: str, weights: WeightsLike, missing: Missing
) -> tuple[Sample, list[object]]:
    """The rows of complete areas, stacked period by period in the weights' order."""
    keys = pd.MultiIndex.from_arrays([codes_of(data), data[time]])
    if keys.has_duplicates:
        raise ModelError(
            f"The panel has several rows for {listing(keys[keys.duplicated()], 3)}. "
            f"Keep one for each code and {time}."
        )
    rows = pd.Series(np.where(usable, np.arange(len(data)), np.nan), index=keys).unstack()
    if rows.shape[1] < 2:
        raise ModelError(f"A panel needs at least two values of '{time}'. For one, use fit.")
    complete = rows.notna().all(axis=1).to_numpy()
    if missing == "error" and not complete.all():
        raise ModelError(
            f"Some {time} is missing or has a missing value for {listing(rows.index[~complete])}. "
            "Fill it in, or leave those areas out with missing='drop'."
        )
    whole_map = as_weights(weights, data[~codes_of(data).duplicated()])
    order, matched, dropped = align(rows.reset_index()[["code"]], whole_map, complete, missing)
    stacked = rows.to_numpy()[order].T.ravel().astype(int)
    return Sample(matched, stacked, data.index, dropped, whole_map), rows.columns.tolist()
