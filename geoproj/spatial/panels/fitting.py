"""Spatial panels with fixed or random effects (Elhorst 2003; Lee and Yu 2010)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.models.design import (
    Design,
    form_of,
    require_choice,
    require_full_rank,
    require_residuals,
    with_lags,
)
from geoproj.spatial.models.formula import CONSTANT, SafeFormula, Terms
from geoproj.spatial.models.recipe import Effects, Recipe, copy_of_columns
from geoproj.spatial.panels.estimators import estimated
from geoproj.spatial.panels.result import PanelModel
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
    time_lag: bool = False,
) -> PanelModel:
    """Fit a spatial regression with fixed or random effects to several periods.

    The model is that of `fit`, with an intercept for each area (Elhorst 2003). The estimates and
    their errors allow for the observations that the effects use up (Lee and Yu 2010).

    Random effects are fitted by maximum likelihood. In `sem` and `sdem` they spread between
    neighbours as the errors do (Kapoor, Kelejian and Prucha 2007); spreg's do not.

    With `time_lag`, y_t = tau y_t-1 + rho W y_t + X b + effects + e. The estimates are corrected
    for the bias of a short panel (Dhaene and Jochmans 2016; Li and Yang 2020). The correction needs
    many areas, not many periods. It assumes errors of one variance that are independent over time,
    and covariates that do not answer to past errors; the standard errors also assume normal errors.
    It weakens as tau + rho nears 1 with weak covariates, and the fit is refused where it has no
    solution. In simulations of 100 areas and five years, 95% intervals covered 93% to 97% at
    tau = 0.5. At tau = 0.9 with a covariate of no effect, two fits in five were refused, and the
    rest were 0.12 too low and covered 86%.
    Above 500 areas, it uses a seeded estimate of the eigenvalues of W.

    Parameters
    ----------
    formula : str
        The response and the covariates, as in `"y ~ x1 + log(x2)"`. A name with spaces goes in
        backticks. `lag(x)` is the neighbours' mean of `x` in the same period.
    data : DataFrame
        A row for each area and period. Every area needs every period.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    model : {"sem", "sar", "sdm", "sdem", "ols", "slx"}
        The spatial terms, as in `fit`.
    time : str
        The column that names the period.
    effects : {"area", "both", "random"}
        With `both`, each period has its own intercept too. With `random`, the areas' effects are
        draws unrelated to the covariates, which `hausman` tests.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.
    time_lag : bool
        Whether last period's response is a regressor, named as in `y[t-1]`. It needs fixed
        effects, and at least four periods that are evenly spaced numbers.

    Returns
    -------
    PanelModel
        With fixed effects, its fitted values are net of the area's mean. Its log-likelihood is
        that of the data net of those means, so `area` can be compared with `both`, but not with
        `random`. With a time lag there is none. Residuals never hold the area's effect.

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
    form = form_of(model, ("sar", "sem", "sdm", "sdem", "ols", "slx"))
    require_choice("effects", effects, ("area", "both", "random"))
    safe = SafeFormula(formula, lags=True, data=data, apart=[time])
    require_columns(data, [time])
    terms = safe.evaluate(data)
    assert terms.response is not None
    values = np.column_stack([terms.response, terms.regressors])
    sample, periods = _balanced(data, np.isfinite(values).all(axis=1), time, weights, missing)
    if not sample.weights.standardised:
        raise ModelError(
            Message("A panel needs row-standardised weights. Leave out unstandardised().")
        )

    n = sample.weights.n
    response = str(terms.response_name)
    y = terms.response[sample.rows].reshape(len(periods), n)
    x, names = _regressors(terms, sample, durbin=form.durbin, constant=effects == "random")
    if time_lag:
        _require_time_lag(periods, time, effects)
        x = x[1:]
        periods = periods[1:]
        sample = replace(sample, rows=sample.rows[n:])
    if effects == "both":
        dummies = np.repeat(np.eye(len(periods))[:, None, 1:], n, axis=1)
        x = np.concatenate([x, dummies], axis=2)
        names = names + [f"{time}[{period}]" for period in periods[1:]]
    if time_lag:
        x = np.concatenate([x, y[:-1, :, None]], axis=2)
        names = [*names, f"{response}[t-1]"]
        y = y[1:]

    area_means = np.zeros(n)
    if effects != "random":
        _require_change(x, names)
        area_means = y.mean(axis=0)
        x = x - x.mean(axis=0)
    elif not np.ptp(y, axis=0).any():
        raise ModelError(
            Message(
                "{response} does not change over time. Fit one period, with fit.", response=response
            )
        )
    x = x.reshape(y.size, len(names))
    y = (y - area_means).ravel()
    require_full_rank(x, names, spatial_parameters=n)
    require_residuals(y[:, None], x, [response])

    given = copy_of_columns(data, [time, *safe.columns])
    recipe = Recipe(safe.text, safe.response, given, sample.whole_map, time=time, model=model)
    recipe = replace(recipe, effects=effects, time_lag=time_lag)
    terms = replace(terms, names=[name for name in terms.names if name in names])
    return estimated(Design(y, x, names, sample, safe, terms, recipe, area_means=area_means))


def _regressors(
    terms: Terms, sample: Sample, *, durbin: bool, constant: bool
) -> tuple[np.ndarray, list[str]]:
    """Give an array of period x area x regressor, with its spatial lags taken, and the names."""
    weights = sample.weights
    kept = [position for position, name in enumerate(terms.names) if constant or name != CONSTANT]
    covariates = [terms.names[position] for position in kept]
    names = covariates
    blocks = []
    for rows in sample.rows.reshape(-1, weights.n):
        block = terms.spatially_lagged(terms.regressors[rows], weights.matrix)[:, kept]
        if durbin:
            block, names = with_lags(block, covariates, weights, terms.lagged)
        blocks.append(block)
    return np.array(blocks), names


def _require_change(x: np.ndarray, names: list[str]) -> None:
    """Refuse regressors that fixed effects leave nothing of."""
    if not names:
        raise ModelError(
            Message("A panel needs a covariate that changes over time, or effects='both'.")
        )
    fixed = np.ptp(x, axis=0).max(axis=0) == 0
    if fixed.any():
        raise ModelError(
            Message(
                "{array} does not change over time, so the areas' own intercepts absorb it. "
                "Remove it from the formula, or use effects='random'.",
                array=listing(np.array(names)[fixed]),
            )
        )


def _require_time_lag(periods: list[object], time: str, effects: Effects) -> None:
    """Refuse a panel in which the period before is not one step back."""
    if effects == "random":
        raise ModelError(
            Message(
                "Last period's response holds the area's effect, so a time lag needs fixed "
                "effects. Use effects='area' or 'both'."
            )
        )
    if len(periods) < 4:
        raise ModelError(
            Message("A time lag needs at least four values of '{time}'. Add periods.", time=time)
        )
    ordered = pd.Index(periods)
    steps = np.diff(ordered) if pd.api.types.is_numeric_dtype(ordered) else np.zeros(1)
    if steps[0] <= 0 or not np.allclose(steps, steps[0]):
        raise ModelError(
            Message(
                "A time lag needs evenly spaced numbers in '{time}', which has {periods}. Number "
                "the periods, or keep a run of them with no gap.",
                time=time,
                periods=listing(periods),
            )
        )


def _balanced(
    data: pd.DataFrame, usable: np.ndarray, time: str, weights: WeightsLike, missing: Missing
) -> tuple[Sample, list[object]]:
    """The rows of complete areas, stacked period by period in the weights' order."""
    if data[time].isna().any():
        undated = codes_of(data)[data[time].isna().to_numpy()]
        raise ModelError(
            Message(
                "A row of {undated} has no {time}. Fill it in, or remove it.",
                undated=listing(undated),
                time=time,
            )
        )
    keys = pd.MultiIndex.from_arrays([codes_of(data), data[time]])
    if keys.has_duplicates:
        raise ModelError(
            Message(
                "The panel has several rows for {keys}. Keep one for each code and {time}.",
                keys=listing(keys[keys.duplicated()], 3),
                time=time,
            )
        )
    rows = pd.Series(np.where(usable, np.arange(len(data)), np.nan), index=keys).unstack()
    if rows.shape[1] < 2:
        raise ModelError(
            Message("A panel needs at least two values of '{time}'. For one, use fit.", time=time)
        )
    complete = rows.notna().all(axis=1).to_numpy()
    if missing == "error" and not complete.all():
        raise ModelError(
            Message(
                "Some {time} is missing or has a missing value for {rows}. Fill it in, or leave "
                "those areas out with missing='drop'.",
                time=time,
                rows=listing(rows.index[~complete]),
            )
        )
    whole_map = as_weights(weights, data[~codes_of(data).duplicated()])
    order, matched, dropped = align(rows.reset_index()[["code"]], whole_map, complete, missing)
    stacked = rows.to_numpy()[order].T.ravel().astype(int)
    return Sample(matched, stacked, data.index, dropped, whole_map), rows.columns.tolist()
