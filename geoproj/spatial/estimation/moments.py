"""Fits by the method of moments: with instruments, and with errors of unequal variance."""

import numpy as np
import pandas as pd
from scipy import sparse, special

from geoproj.errors import ModelError, counted, listing
from geoproj.messages import Message
from geoproj.spatial.estimation.instruments import basis_of, first_stage_f, two_stage
from geoproj.spatial.estimation.spreg_engine import (
    Fit,
    quiet_spreg,
    require_interior,
    require_standardised,
)
from geoproj.spatial.models.design import Design, Form
from geoproj.spatial.models.formula import CONSTANT, LAG_PREFIX


def moments(design: Design, form: Form, kernel: sparse.sparray | None) -> Fit:
    """Fit by two-stage least squares, or an error model by the GMM of Arraiz et al. (2010)."""
    if form.lag or form.error:
        require_standardised(design.weights)
    y, x, matrix = design.whitened()
    exogenous, excluded = _instruments(design, form)
    regressors = np.column_stack([x, matrix @ y]) if form.lag else x
    # This also refuses an error model that the instruments do not identify.
    parameters, covariance = two_stage(y, regressors, np.hstack([exogenous, excluded]), kernel)
    if form.error:
        is_endogenous = np.array(_endogenous(design) + [True] * form.lag)
        parameters, covariance = _with_error(y, regressors, is_endogenous, excluded, matrix)
    require_interior(
        parameters[x.shape[1] :], Message("Use maximum likelihood, or a simpler model.")
    )
    return parameters, covariance


def _with_error(
    y: np.ndarray,
    regressors: np.ndarray,
    is_endogenous: np.ndarray,
    excluded: np.ndarray,
    matrix: sparse.csr_array,
) -> Fit:
    w = sparse.csr_matrix(matrix, copy=True)
    exogenous = regressors[:, ~is_endogenous]
    with quiet_spreg() as spreg:
        if is_endogenous.any():
            endogenous = regressors[:, is_endogenous]
            fit = spreg.error_sp_het.BaseGM_Endog_Error_Het(
                y[:, None], exogenous, endogenous, excluded, w, step1c=True
            )
        else:
            fit = spreg.error_sp_het.BaseGM_Error_Het(y[:, None], exogenous, w, step1c=True)
    # spreg puts the endogenous regressors after the others, and lambda last.
    back = np.argsort(np.argsort(np.append(is_endogenous, True), kind="stable"))
    return fit.betas.ravel()[back], np.asarray(fit.vm)[np.ix_(back, back)]


def _endogenous(design: Design) -> list[bool]:
    """Say of each regressor whether it reads an endogenous column, or is the lag of one."""
    reads = design.terms.reads
    columns = set(design.recipe.endogenous)
    own_names = [name if name in reads else name.removeprefix(LAG_PREFIX) for name in design.names]
    return [bool(reads[name] & columns) for name in own_names]


def _instruments(design: Design, form: Form) -> tuple[np.ndarray, np.ndarray]:
    """Give the exogenous regressors, and a basis of what the other instruments add to them.

    W y takes the next two lags of the exogenous regressors and of the given instruments (Kelejian
    and Prucha 1998). The lag of an endogenous regressor takes the lags of the given ones.
    """
    w = design.weights.matrix
    is_endogenous = np.array(_endogenous(design))
    names = np.array(design.names)
    exogenous = design.x[:, ~is_endogenous]
    given = design.x[:, :0] if design.instruments is None else design.instruments
    is_lag = np.array(
        [name in design.terms.lagged or name not in design.terms.names for name in names]
    )
    if (is_lag & is_endogenous).any():
        given = np.hstack([given, w @ given])
    added = basis_of(np.hstack([exogenous, given])).shape[1] - exogenous.shape[1]
    if added < is_endogenous.sum():
        raise ModelError(
            Message(
                "There are too few instruments for {names}: {instruments} beyond the other "
                "regressors, and {count} needed. Add a variable that is not in the formula.",
                names=listing(names[is_endogenous]),
                instruments=counted(added, "instrument", "instruments"),
                count=is_endogenous.sum(),
            )
        )
    if form.lag:
        sources = np.hstack([design.x[:, ~is_endogenous & (names != CONSTANT)], given])
        if not sources.shape[1]:
            raise ModelError(
                Message("GMM needs a covariate, whose lags are the instruments for W y. Add one.")
            )
        given = np.hstack([given, w @ sources, w @ (w @ sources)])
    exogenous = design.root[:, None] * exogenous
    own = basis_of(exogenous)
    whole = basis_of(np.hstack([exogenous, design.root[:, None] * given]))
    if whole.shape[1] >= len(whole):
        raise ModelError(Message("There are as many instruments as areas. Use fewer of them."))
    beyond = np.linalg.svd(whole - own @ (own.T @ whole), full_matrices=False)[0]
    return exogenous, beyond[:, : whole.shape[1] - own.shape[1]]


def first_stages(design: Design, form: Form) -> pd.DataFrame:
    """Test the excluded instruments in the first stage of each endogenous regressor."""
    rows = {}
    if design.recipe.endogenous:
        x = design.whitened()[1]
        exogenous, excluded = _instruments(design, form)
        for position in np.flatnonzero(_endogenous(design)):
            statistic, added, free = first_stage_f(x[:, position], exogenous, excluded)
            p = special.fdtrc(added, free, statistic)
            rows[design.names[position]] = (statistic, added, free, p)
    columns = ["F", "df", "df_residual", "p"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("term")


def kernel_of(design: Design) -> sparse.sparray | None:
    """Give the weight of each pair of errors in the covariance, or None for classical errors."""
    recipe = design.recipe
    if recipe.standard_errors == "classical":
        return None
    own = sparse.eye_array(design.weights.n, format="csr")
    if recipe.kernel is None:
        return own
    positions = recipe.kernel.codes.get_indexer(design.weights.codes)
    if (positions < 0).any():
        raise ModelError(
            Message(
                "The kernel lacks {codes}. Build it from the same map as the weights.",
                codes=listing(design.weights.codes[positions < 0]),
            )
        )
    pairs = recipe.kernel.raw[positions][:, positions]
    if pairs.max() > 1:
        raise ModelError(
            Message(
                "A kernel's values lie between 0 and 1, and these reach {most:.4g}. Give kernel "
                "weights, not distances.",
                most=pairs.max(),
            )
        )
    return own + pairs
