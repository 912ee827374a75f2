"""Two-stage least squares, the strength of its instruments, and sandwich covariances."""

import numpy as np
from scipy import linalg, sparse

from geoproj.errors import ModelError
from geoproj.messages import Message

# A column of unit length that adds less than this to the others repeats them.
RANK_TOLERANCE = 1e-8


def basis_of(columns: np.ndarray) -> np.ndarray:
    """Give an orthonormal basis of the columns, which may repeat each other."""
    if not columns.shape[1]:
        return columns
    lengths = np.linalg.norm(columns, axis=0)
    return linalg.orth(columns / np.where(lengths > 0, lengths, 1), rcond=RANK_TOLERANCE)


def first_stage_f(
    regressor: np.ndarray, exogenous: np.ndarray, excluded: np.ndarray
) -> tuple[float, int, int]:
    """Give the F statistic of the excluded instruments, and its two degrees of freedom."""
    narrow = basis_of(exogenous)
    wide = basis_of(np.hstack([exogenous, excluded]))
    added = wide.shape[1] - narrow.shape[1]
    free = len(regressor) - wide.shape[1]
    explained = wide @ (wide.T @ regressor)
    gain = np.sum((explained - narrow @ (narrow.T @ regressor)) ** 2)
    left = np.sum((regressor - explained) ** 2)
    return float(gain / added / max(left / free, np.finfo(float).tiny ** 0.5)), added, free


def two_stage(
    y: np.ndarray, regressors: np.ndarray, instruments: np.ndarray, kernel: sparse.sparray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Give the coefficients and their covariance. The instruments include the exogenous columns.

    With no kernel the errors have one variance, e'e / (n - k). The identity gives White's HC0, and
    any other kernel the spatial HAC of Kelejian and Prucha (2007).
    """
    n, k = regressors.shape
    basis = basis_of(instruments)
    projected = basis @ (basis.T @ regressors)
    if basis_of(projected).shape[1] < k:
        raise ModelError(
            Message("The instruments cannot tell the regressors apart. Add another one.")
        )
    orthonormal, triangle = np.linalg.qr(projected)
    influence = linalg.solve_triangular(triangle, orthonormal.T)
    coefficients = influence @ y
    errors = y - regressors @ coefficients
    if kernel is None:
        return coefficients, errors @ errors / (n - k) * influence @ influence.T
    scores = influence * errors
    covariance = scores @ (kernel @ scores.T)
    covariance = (covariance + covariance.T) / 2
    spread = np.linalg.norm(scores, axis=1)
    if np.linalg.eigvalsh(covariance / np.outer(spread, spread))[0] < -RANK_TOLERANCE:
        raise ModelError(
            Message(
                "This kernel gives a negative variance. Use one that falls smoothly with "
                "distance, such as the triangular, or a smaller bandwidth."
            )
        )
    return coefficients, covariance
