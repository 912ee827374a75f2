"""Tests of a fitted model's specification."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc

from geoproj.errors import ModelError
from geoproj.messages import Message, joined
from geoproj.spatial.estimation.factors import factorise
from geoproj.spatial.estimation.scores import lm_from_scores
from geoproj.spatial.explore.autocorrelation import Autocorrelation, connected_count, standard_score
from geoproj.spatial.models.model import Model
from geoproj.spatial.panels.result import PanelModel
from geoproj.spatial.panels.specification import hausman_statistic, lm_statistics

# Each model, and the simpler ones that it becomes under a restriction.
NESTED = {
    "ols": (),
    "slx": ("ols",),
    "sar": ("ols",),
    "sem": ("ols",),
    "sdm": ("ols", "slx", "sar", "sem"),
    "sdem": ("ols", "slx", "sem"),
    "sac": ("ols", "sar", "sem"),
}
LM_NAMES = ("lm_error", "lm_lag", "robust_lm_error", "robust_lm_lag", "sarma")


@dataclass(frozen=True)
class ChiSquared:
    """A test whose statistic follows a chi-squared distribution.

    Attributes
    ----------
    statistic : float
        The observed value.
    df : int
        The degrees of freedom.

    Examples
    --------
    >>> round(ChiSquared(3.84, 1).p, 2)
    0.05
    """

    statistic: float
    df: int

    @property
    def p(self) -> float:
        """The probability of so large a statistic under the null hypothesis."""
        return float(chdtrc(self.df, max(self.statistic, 0)))

    def to_dict(self) -> dict[str, float]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            `statistic`, `df` and `p`.
        """
        return {"statistic": self.statistic, "df": self.df, "p": self.p}


def _require(model: Model, test: str, kinds: tuple[str, ...]) -> None:
    if model.model not in kinds or isinstance(model, PanelModel):
        raise ModelError(
            Message(
                "{test} is for a cross-section fitted as {kinds}; got '{model}'.",
                test=test,
                kinds=joined(Message(" or "), kinds),
                model=model.model,
            )
        )
    if model.recipe.endogenous:
        raise ModelError(
            Message(
                "{test} does not hold with endogenous regressors. Test a fit with none.", test=test
            )
        )


def residual_moran(model: Model) -> Autocorrelation:
    """Test least-squares residuals e with Moran's I = (n / S0) e'We / e'e.

    The moments allow for the regressors (Cliff and Ord 1981). As in R, observation weights scale
    the residuals and the regressors.

    Parameters
    ----------
    model : Model
        A cross-section fitted as `ols` or `slx`.

    Returns
    -------
    Autocorrelation
        The statistic, its moments and its p-value.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "ols")
    >>> round(spatial.residual_moran(model).statistic, 3)
    0.222
    """
    _require(model, Message("Moran's test of residuals"), ("ols", "slx"))
    weights = model._design.weights
    errors = model._whitened_errors
    basis = np.linalg.qr(model._design.whitened()[1])[0]
    n = connected_count(weights)
    w = (weights.matrix + weights.matrix.T) / 2
    if (free := n - basis.shape[1]) < 2:
        raise ModelError(
            Message("Too few areas have neighbours for Moran's test of the residuals.")
        )
    scale = n / w.sum()
    lagged = w @ basis
    inner = basis.T @ lagged
    observed = float(scale * errors @ (w @ errors) / (errors @ errors))
    expected = float(-scale * np.trace(inner) / free)
    square_trace = w.power(2).sum() - 2 * (lagged**2).sum() + (inner**2).sum()
    variance = scale**2 * 2 * (square_trace - np.trace(inner) ** 2 / free) / (free * (free + 2))
    z = standard_score("I", observed, expected, variance)
    return Autocorrelation("I", observed, expected, float(variance), z)


def lm_tests(model: Model) -> pd.DataFrame:
    """The five Lagrange multiplier tests of Anselin et al. (1996).

    With a constant alone, a lag and an error look the same: the robust tests and SARMA are NaN.
    With observation weights they are the score tests of the weighted likelihoods, which lag the
    residuals before scaling them. R scales them first.
    A panel's tests allow for its effects (Debarsy and Ertur 2010); spreg's pool the periods.

    Parameters
    ----------
    model : Model
        A cross-section or a panel, fitted as `ols` or `slx`.

    Returns
    -------
    DataFrame
        The `statistic`, `df` and `p` of `lm_error`, `lm_lag`, their robust forms and `sarma`.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "ols")
    >>> round(float(spatial.lm_tests(model).loc["lm_lag", "statistic"]), 1)
    8.9
    """
    if isinstance(model, PanelModel):
        return _lm_table(lm_statistics(model))
    _require(model, Message("An LM test"), ("ols", "slx"))
    y, x, w = model._design.whitened()
    errors = model._whitened_errors
    basis = np.linalg.qr(x)[0]
    # The part of the lagged fitted values that the regressors do not explain.
    spill = w @ (y - errors)
    spill -= basis @ (basis.T @ spill)
    with np.errstate(all="ignore"):
        statistics = lm_from_scores(
            error_score=errors @ (w @ errors) / model.sigma2,
            lag_score=errors @ (w @ y) / model.sigma2,
            error_variance=w.multiply(w + w.T).sum(),
            spill_variance=spill @ spill / model.sigma2,
        )
    return _lm_table(statistics)


def _lm_table(statistics: np.ndarray) -> pd.DataFrame:
    df = np.array([1, 1, 1, 1, 2])
    columns = {"statistic": statistics, "df": df, "p": chdtrc(df, np.maximum(statistics, 0))}
    return pd.DataFrame(columns, index=pd.Index(list(LM_NAMES), name="test"))


def breusch_pagan(model: Model) -> ChiSquared:
    """Test whether the errors' variance follows the regressors.

    The statistic is n R^2 of the squared errors on the regressors (Koenker 1981). As in R's
    spatialreg, an error model's regressors are filtered first.

    Parameters
    ----------
    model : Model
        A cross-section with at least one covariate.

    Returns
    -------
    ChiSquared
        The statistic, with its degrees of freedom and p-value.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "ols")
    >>> test = spatial.breusch_pagan(model)
    >>> round(test.statistic, 2), test.df
    (7.22, 2)
    """
    _require(model, Message("The Breusch-Pagan test"), tuple(NESTED))
    x = model._design.x
    x = x - (model.lambda_ or 0) * (model._design.weights.matrix @ x)
    if model.coefficients.index[0] != "const":
        x = np.column_stack([np.ones(len(x)), x])
    if x.shape[1] < 2:
        raise ModelError(
            Message("The Breusch-Pagan test needs a covariate. Add one to the formula.")
        )
    excess = model._whitened_errors**2 - model.sigma2
    explained = np.linalg.qr(x)[0].T @ excess
    return ChiSquared(float(model.n * explained @ explained / (excess @ excess)), x.shape[1] - 1)


def likelihood_ratio(restricted: Model, general: Model) -> ChiSquared:
    """Test a model against one that nests it, by twice the gain in log-likelihood.

    `sem` against `sdm` is the common factor test (Burridge 1981).

    Parameters
    ----------
    restricted : Model
        The simpler model, fitted by maximum likelihood.
    general : Model
        The wider model, on the same data and weights.

    Returns
    -------
    ChiSquared
        The statistic, with its degrees of freedom and p-value.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "sem")
    >>> wider = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "sdm")
    >>> round(spatial.likelihood_ratio(model, wider).statistic, 2)
    4.22
    """
    if restricted.log_likelihood is None or general.log_likelihood is None:
        raise ModelError(Message("A likelihood-ratio test needs two fits by maximum likelihood."))
    small = restricted._design
    large = general._design
    same_data = (
        np.array_equal(small.y, large.y)
        and np.array_equal(small.root, large.root)
        and small.weights.codes.equals(large.weights.codes)
        and (restricted.model == "ols" or (small.weights.matrix != large.weights.matrix).nnz == 0)
    )
    df = general.parameter_count - restricted.parameter_count
    nested = restricted.model in (general.model, *NESTED[general.model])
    if not (same_data and nested and df > 0 and set(small.names) <= set(large.names)):
        raise ModelError(
            Message(
                "'{model}' ({formula}) is no restriction of '{other_model}' ({other_formula}) on "
                "the same data and weights. Give the simpler model first, or compare them by AIC.",
                model=restricted.model,
                formula=restricted.formula,
                other_model=general.model,
                other_formula=general.formula,
            )
        )
    return ChiSquared(2 * (general.log_likelihood - restricted.log_likelihood), df)


def hausman(model: Model) -> ChiSquared:
    """Test whether least squares and an error model agree (Pace and LeSage 2008).

    The statistic is d' V^-1 d, where d is the difference between their coefficients and V is its
    covariance. A rejection suggests that a variable is missing.

    For a panel it tests random against fixed effects, and a rejection calls for fixed ones. It is
    Wald's test of the covariates' area means, added to the model (Mundlak 1978). Unlike the
    difference of two fits, which spreg uses, that cannot be negative.

    Parameters
    ----------
    model : Model
        A cross-section fitted as `sem` or `sdem` by maximum likelihood, or a panel with random
        effects.

    Returns
    -------
    ChiSquared
        The statistic, with its degrees of freedom and p-value.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "sem")
    >>> spatial.hausman(model).df
    3
    """
    if isinstance(model, PanelModel):
        return ChiSquared(*hausman_statistic(model))
    _require(model, Message("The spatial Hausman test"), ("sem", "sdem"))
    if model.method != "ml":
        raise ModelError(Message("The spatial Hausman test needs a fit by maximum likelihood."))
    y, x, matrix = model._design.whitened()
    k = len(model.coefficients)
    basis, triangle = np.linalg.qr(x)
    spatial_filter = sparse.eye_array(model.n) - model.lambda_ * matrix
    spread = factorise(spatial_filter.T).solve(basis)
    gap = basis.T @ y - triangle @ model.coefficients.to_numpy()
    variance = model.sigma2 * spread.T @ spread - triangle @ model.covariance[:k, :k] @ triangle.T
    inverse = np.linalg.pinv(variance, rcond=1e-10, hermitian=True)
    return ChiSquared(float(gap @ inverse @ gap), k)
