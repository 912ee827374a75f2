"""Fits made by spreg, with its printing silenced and its silent failures made errors."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.models.design import Design, Form
from geoproj.spatial.models.formula import CONSTANT
from geoproj.spatial.weights.core import Weights

# Parameters in the order of coefficients, rho, lambda; and their covariance.
Fit = tuple[np.ndarray, np.ndarray]
# With so many areas, each of spreg's n x n matrices takes 800 MB.
MOST_AREAS_DENSE = 10_000
# spreg stops some searches at 0.99, so an estimate beyond this lies on its bound.
SPREG_EDGE = 0.9899


@contextlib.contextmanager
def quiet_spreg() -> Iterator[Any]:
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import spreg

        try:
            yield spreg
        except ModelError:
            raise
        except Exception as error:  # spreg raises the bare class
            raise ModelError(
                Message("spreg could not fit this model: {error}", error=error)
            ) from error


def as_pysal(weights: Weights) -> Any:
    """A copy for spreg to keep or change."""
    from libpysal.weights import WSP

    return WSP(sparse.csr_matrix(weights.matrix, copy=True)).to_W(silence_warnings=True)


def require_interior(spatial: np.ndarray, cure: str) -> None:
    if (np.abs(spatial) > SPREG_EDGE).any():
        raise ModelError(
            Message(
                "spreg's spatial parameter, {spatial:.4f}, is at the edge of the range that it "
                "searches, -1 to 1, and cannot be trusted. {cure}",
                spatial=spatial[np.abs(spatial).argmax()],
                cure=cure,
            )
        )


def require_standardised(weights: Weights) -> None:
    if not weights.standardised:
        raise ModelError(
            Message("spreg assumes row-standardised weights. Use those, or the default engine.")
        )


def _covariates(design: Design) -> np.ndarray:
    require_standardised(design.weights)
    if design.names[0] != CONSTANT:
        raise ModelError(Message("spreg always fits a constant. Keep it in the formula."))
    return design.x[:, 1:]


def spreg_likelihood(design: Design, form: Form) -> Fit:
    if form.lag and form.error:
        raise ModelError(
            Message(
                "spreg has no maximum likelihood for 'sac'. Use the default engine, or "
                "method='gmm'."
            )
        )
    y = design.y[:, None]
    x = _covariates(design)
    with quiet_spreg() as spreg:
        if not (form.lag or form.error):
            fit = spreg.ols.BaseOLS(y, design.x)
            return fit.betas.ravel(), fit.vm
        if design.weights.n > MOST_AREAS_DENSE:
            raise ModelError(
                Message("spreg holds n x n matrices. For this many areas, use the default.")
            )
        w = as_pysal(design.weights)
        # "full" is the method whose standard errors agree with R's.
        if form.lag:
            fit = spreg.ML_Lag(
                y, x, w, method="full", epsilon=1e-9, spat_impacts=None, spat_diag=False
            )
            covariance = fit.vm
        else:
            fit = spreg.ML_Error(y, x, w, method="full", epsilon=1e-9)
            k = design.x.shape[1]
            covariance = block_diag(fit.vm[:k, :k], fit.vm1[0, 0])
    require_interior(fit.betas[-1], Message("The default engine searches the whole range."))
    return fit.betas.ravel(), covariance
