"""A panel's design becomes a result, by the estimator that its effects call for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.spatial.models.design import Design, form_of
from geoproj.spatial.panels.likelihood import PanelLikelihood
from geoproj.spatial.panels.random_effects import RandomEffects
from geoproj.spatial.panels.result import PanelModel
from geoproj.spatial.panels.time_lag import TimeLag


def estimated(design: Design) -> PanelModel:
    """Fit the model that the design's recipe names."""
    recipe = design.recipe
    form = form_of(recipe.model)
    likelihood = PanelLikelihood(
        design.y,
        design.x,
        design.weights,
        form.lag,
        period_effects=recipe.effects == "both",
        spatial=form.lag or form.error,
        area_effects=recipe.effects != "random",
    )
    if recipe.effects == "random":
        return _random(design, likelihood)
    return _dynamic(design, likelihood) if recipe.time_lag else _fixed(design, likelihood)


def _fixed(design: Design, likelihood: PanelLikelihood) -> PanelModel:
    dependence = likelihood.maximise()
    coefficients, errors = likelihood.regression(dependence)
    covariance = likelihood.covariance(dependence)
    if not likelihood.spatial:
        # Least squares allows for its coefficients too, as it does in a cross-section.
        free = (design.weights.n * likelihood.free_periods) - len(coefficients)
        covariance *= likelihood.observations / free
    comparable = replace(likelihood, period_effects=False)
    peak = comparable.at(comparable.maximise() if likelihood.period_effects else dependence)
    model = _result(design, likelihood, coefficients, dependence, covariance, errors)
    return replace(model, log_likelihood=peak)


def _random(design: Design, pooled: PanelLikelihood) -> PanelModel:
    effects = RandomEffects(pooled)
    dependence = effects.maximise()
    factor = effects.best_factor(dependence)
    shrunk = effects.shrunk(factor)
    coefficients, errors = shrunk.regression(dependence)
    covariance = shrunk.covariance(dependence)
    model = _result(design, shrunk, coefficients, dependence, covariance, errors)
    return replace(
        model,
        log_likelihood=effects.at(dependence),
        effect_variance=model.sigma2 * (factor**-2 - 1) / pooled.periods,
        _errors=effects.errors(dependence, factor),
    )


def _dynamic(design: Design, within: PanelLikelihood) -> PanelModel:
    equations = TimeLag(within)
    parameters, covariance = equations.solve()
    coefficients, dependence = equations.split(parameters)
    errors = equations.errors(parameters)
    return _result(design, within, coefficients, dependence, covariance, errors)


def _result(
    design: Design,
    likelihood: PanelLikelihood,
    coefficients: np.ndarray,
    dependence: float,
    covariance: np.ndarray,
    errors: np.ndarray,
) -> PanelModel:
    form = form_of(design.recipe.model)
    return PanelModel(
        design.recipe.model,
        "ml",
        pd.Series(coefficients, index=design.names, name="estimate"),
        dependence if form.lag else None,
        dependence if form.error else None,
        covariance,
        None,
        errors,
        design,
        _effects=design.weights.n if likelihood.area_effects else 0,
        _absorbed=len(errors) - likelihood.observations,
        _likelihood=likelihood,
        _sigma2=float(errors @ errors / likelihood.observations),
    )
