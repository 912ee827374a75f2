"""Fixed-effects spatial panels (Elhorst 2003), with the correction of Lee and Yu (2010)."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.estimation.panel_likelihood import PanelLikelihood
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
from geoproj.spatial.models.recipe import Recipe, copy_of_columns
from geoproj.spatial.variables import Sample, require_columns
from geoproj.spatial.weights.core import Missing, align, as_weights


def fit_panel(
    formula: str,
    data: pd.DataFrame,
    weights: Any,
    model: str = "sem",
    *,
    time: str = "year",
    effects: Literal["area", "both"] = "area",
    missing: Missing = "error",
) -> Model:
    """Fit `sar`, `sem`, `sdm` or `sdem` to a row for each area and period.

    Each area has its own intercept, and with `effects="both"` each period too. Every area needs
    every period; `missing="drop"` leaves out those that lack one. Residuals and fitted values are
    net of the area's mean.

    The estimates and their errors allow for the observations that the effects use up. The
    log-likelihood is that of the data net of the areas' means, for either kind of `effects`, so
    that the two can be compared.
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
    covariates, n = [terms.names[position] for position in varying], sample.weights.n
    by_period = terms.regressors[sample.rows][:, varying].reshape(len(periods), n, len(varying))
    names = covariates
    if form.durbin:
        lagged = [with_lags(block, covariates, sample.weights) for block in by_period]
        by_period, names = np.array([block for block, _ in lagged]), lagged[0][1]
    if effects == "both":
        dummies = np.repeat(np.eye(len(periods))[:, None, 1:], n, axis=1)
        by_period = np.concatenate([by_period, dummies], axis=2)
        names = names + [f"{time}[{period}]" for period in periods[1:]]
    if not names:
        raise ModelError("A panel needs a covariate that changes over time, or effects='both'.")
    if (fixed := np.ptp(by_period, axis=0).max(axis=0) == 0).any():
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
    data: pd.DataFrame, usable: np.ndarray, time: str, weights: Any, missing: Missing
) -> tuple[Sample, list[Any]]:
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
