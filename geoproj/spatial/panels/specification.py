"""The statistics behind `lm_tests` and `hausman` for a panel."""

from dataclasses import replace

import numpy as np

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.estimation.scores import lm_from_scores
from geoproj.spatial.panels.estimators import estimated
from geoproj.spatial.panels.result import PanelModel

# A column with less than this share of its length outside the others' span repeats them.
REPEATED = 1e-8


def lm_statistics(model: PanelModel) -> np.ndarray:
    """Give the tests for an error, a lag, their robust forms and both (Debarsy and Ertur 2010).

    They are the cross-section's tests, on the data transformed to have independent errors.
    """
    if model.model not in ("ols", "slx") or model.tau is not None:
        raise ModelError(
            Message("A panel's LM tests start from model='ols' or 'slx', with no time lag.")
        )
    data = model._likelihood
    errors = data.regression(0.0)[1]
    trace, products = (data.free_periods * value for value in data.traces(0.0))
    error_score = errors @ data.lagged(errors) / model.sigma2 - trace
    lag_score = errors @ data.lagged(data.y) / model.sigma2 - trace
    error_variance = products - 2 * trace**2 / data.observations
    basis = np.linalg.qr(data.x)[0]
    spill = data.lagged(data.y - errors)
    spill -= basis @ (basis.T @ spill)
    return lm_from_scores(error_score, lag_score, error_variance, spill @ spill / model.sigma2)


def hausman_statistic(model: PanelModel) -> tuple[float, int]:
    """Give Wald's test of the regressors' area means, and its degrees of freedom (Mundlak 1978)."""
    if model.effect_variance is None:
        raise ModelError(
            Message(
                "A panel's Hausman test starts from random effects. Fit it with effects='random'."
            )
        )
    design = model._design
    by_period = design.x.reshape(-1, design.weights.n, len(design.names))
    x = design.x
    for mean in by_period.mean(axis=0).T:
        column = np.tile(mean, len(by_period))
        basis = np.linalg.qr(x)[0]
        outside = np.linalg.norm(column - basis @ (basis.T @ column))
        if outside > REPEATED * np.linalg.norm(column):
            x = np.column_stack([x, column])
    added = slice(len(design.names), x.shape[1])
    df = added.stop - added.start
    if not df:
        raise ModelError(
            Message("The Hausman test needs a covariate that varies by area and over time.")
        )
    if design.weights.n < len(design.names) + df + 2:
        raise ModelError(Message("Too few areas for the Hausman test. Use fewer covariates."))
    wider = estimated(replace(design, x=x, names=design.names + ["mean"] * df))
    gap = wider.coefficients.to_numpy()[added]
    return float(gap @ np.linalg.solve(wider.covariance[added, added], gap)), df
