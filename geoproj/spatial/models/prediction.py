"""A fitted regression's expected response, for every row of a frame."""

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.spatial.alignment import codes_of, require_distinct
from geoproj.spatial.estimation.spectrum import spectrum_of
from geoproj.spatial.models.design import Design, Form, with_lags
from geoproj.spatial.variables import require_columns
from geoproj.spatial.weights.core import Weights


def predicted(
    design: Design, form: Form, coefficients: np.ndarray, rho: float | None, data: pd.DataFrame
) -> pd.Series:
    """Fitted areas use the weights of the fit, and the others those of the whole map."""
    require_columns(data, design.formula.covariates)
    codes = codes_of(data)
    require_distinct(codes)
    fitted = codes.isin(design.weights.codes)
    regressors = np.full((len(data), len(design.terms.names)), np.nan)
    if fitted.any():
        regressors[fitted] = design.formula.evaluate(data[fitted], like=design.terms).regressors
    if not fitted.all():
        regressors[~fitted] = _regressors_if_known(design, data[~fitted])
    complete = pd.DataFrame(regressors, index=codes)[np.isfinite(regressors).all(axis=1)]
    if lacking := design.weights.codes.difference(complete.index).tolist():
        raise ModelError(
            Message(
                "A prediction needs the covariates of every fitted area; {lacking} lack them. "
                "Fill them in.",
                lacking=listing(lacking),
            )
        )

    def expected(weights: Weights) -> pd.Series:
        x = design.terms.spatially_lagged(complete.loc[weights.codes].to_numpy(), weights.matrix)
        if form.durbin:
            x = with_lags(x, design.terms.names, weights, design.terms.lagged)[0]
        mean = x @ coefficients
        if rho is not None:
            mean = spectrum_of(weights).solve(np.array([rho]), mean[:, None])[:, 0]
        return pd.Series(mean, index=weights.codes)

    if form.lag or form.durbin or design.terms.lagged:
        means = expected(design.weights)
        whole_map = design.sample.whole_map
        if len(reachable := whole_map.codes.intersection(complete.index)) > len(means):
            means = means.combine_first(expected(whole_map.subset(reachable)))
    else:
        means = pd.Series(complete.to_numpy() @ coefficients, index=complete.index)
    return pd.Series(means.reindex(codes).to_numpy(), index=data.index, name="prediction")


def _regressors_if_known(design: Design, rows: pd.DataFrame) -> np.ndarray:
    """NaN for a row in a category that no fitted area has."""
    try:
        return design.formula.evaluate(rows, like=design.terms).regressors
    except ModelError:
        if len(rows) == 1:
            return np.full((1, len(design.terms.names)), np.nan)
    halves = rows.iloc[: len(rows) // 2], rows.iloc[len(rows) // 2 :]
    return np.vstack([_regressors_if_known(design, half) for half in halves])
