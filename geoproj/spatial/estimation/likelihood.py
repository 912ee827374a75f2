"""Maximum likelihood for y = rho W y + X b + u, u = lambda W u + e, for many responses at once.

spreg fits one response at a time, stops the search at -1, holds n x n matrices for the standard
errors and has no likelihood for both terms. Formulas: Anselin (1988), chapter 6.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from geoproj.spatial.estimation.search import (
    ErrorProblem,
    LagProblem,
    maximise_both,
    maximise_many,
    maximise_one,
)
from geoproj.spatial.estimation.spectrum import SparseSpectrum, Spectrum
from geoproj.spatial.models.design import Form


@dataclass(frozen=True)
class RegressionFits:
    """The same regression, fitted to each of several responses.

    Each field has a first axis of responses. `covariance` is over b, then rho, then lambda.
    """

    coefficients: np.ndarray
    rho: np.ndarray
    lambda_: np.ndarray
    covariance: np.ndarray
    residuals: np.ndarray
    log_likelihood: np.ndarray

    @property
    def sigma2(self) -> np.ndarray:
        return (self.residuals**2).mean(axis=1)


def gaussian_log_likelihood(sigma2: np.ndarray, n: int) -> np.ndarray:
    """Give the log-likelihood of n normal errors whose mean square is `sigma2`."""
    return -n / 2 * (np.log(2 * np.pi * sigma2) + 1)


def least_squares(y: np.ndarray, x: np.ndarray) -> RegressionFits:
    """Fit each column of `y` by ordinary least squares."""
    n, k = x.shape
    basis, triangle = np.linalg.qr(x)
    inverse = solve_triangular(triangle, np.eye(k))
    projected = basis.T @ y
    residuals = (y - basis @ projected).T
    squares = (residuals**2).sum(axis=1)
    zero = np.zeros(y.shape[1])
    covariance = squares[:, None, None] / (n - k) * (inverse @ inverse.T)
    log_likelihood = gaussian_log_likelihood(squares / n, n)
    return RegressionFits(
        (inverse @ projected).T, zero, zero, covariance, residuals, log_likelihood
    )


def maximum_likelihood(
    y: np.ndarray, x: np.ndarray, spectrum: Spectrum, form: Form
) -> RegressionFits:
    """Fit a form with a lag, an error term or both. `y` has a column for each response."""
    w = spectrum.matrix
    count = y.shape[1]
    # An orthonormal basis and responses cleared of it keep cross-products well conditioned.
    basis, triangle = np.linalg.qr(x)

    def cleared(columns: np.ndarray) -> np.ndarray:
        return columns - basis @ (basis.T @ columns)

    def maximise(problem: ErrorProblem | LagProblem) -> np.ndarray:
        if count == 1 and isinstance(spectrum, SparseSpectrum):
            return maximise_one(problem, spectrum)
        return maximise_many(problem, spectrum)

    rho = lambda_ = np.zeros(count)
    if form.lag and form.error:
        both = [maximise_both(column, basis, spectrum) for column in y.T]
        rho, lambda_ = (np.concatenate(values) for values in zip(*both, strict=True))
    elif form.lag:
        rho = maximise(LagProblem(cleared(y), cleared(w @ y)))
    else:
        lambda_ = maximise(ErrorProblem(cleared(y), basis, spectrum))

    net = y - rho * (w @ y)
    filtered = ErrorProblem(cleared(net), basis, spectrum)
    coefficients = filtered.coefficients(lambda_) + net.T @ basis
    trend = basis @ coefficients.T
    residuals = net - trend - lambda_ * (w @ (net - trend))
    sigma2 = (residuals**2).mean(axis=0)

    used = [values for values, has in [(rho, form.lag), (lambda_, form.error)] if has]
    log_likelihood = gaussian_log_likelihood(sigma2, spectrum.n)
    log_likelihood += sum(spectrum.log_determinant(values) for values in used)

    k = x.shape[1]
    size = x.shape[1] + len(used)
    information = np.zeros((count, size, size))
    information[:, :k, :k] = filtered.gram(lambda_) / sigma2[:, None, None]
    information[:, k:, k:] = _spatial_information(used, spectrum)
    if form.lag:
        # A change in rho moves the mean of y by W (I - rho W)^-1 X b.
        spill = w @ spectrum.solve(rho, trend)
        spill -= lambda_ * (w @ spill)
        cross = (basis.T @ spill - lambda_ * ((w @ basis).T @ spill)) / sigma2
        information[:, k, :k] = information[:, :k, k] = cross.T
        information[:, k, k] += (spill**2).sum(axis=0) / sigma2
    # The coefficients so far are those of the orthonormal basis.
    to_x = np.eye(size)
    to_x[:k, :k] = solve_triangular(triangle, np.eye(k))
    covariance = to_x @ _balanced_inverse(information) @ to_x.T
    return RegressionFits(
        coefficients @ to_x[:k, :k].T, rho, lambda_, covariance, residuals.T, log_likelihood
    )


def _spatial_information(parameters: list[np.ndarray], spectrum: Spectrum) -> np.ndarray:
    """The information on the spatial parameters, with sigma2 partialled out."""
    traces = [spectrum.trace(values) for values in parameters]
    block = np.empty((len(parameters[0]), len(parameters), len(parameters)))
    for i, j in zip(*np.triu_indices(len(parameters)), strict=True):
        products = spectrum.product_traces(parameters[i], parameters[j])
        block[:, i, j] = block[:, j, i] = products - 2 * traces[i] * traces[j] / spectrum.n
    return block


def _balanced_inverse(information: np.ndarray) -> np.ndarray:
    """Inverses, with NaN where the parameters cannot be told apart."""
    scale = 1 / np.sqrt(np.abs(np.diagonal(information, axis1=1, axis2=2)))
    outer = scale[:, :, None] * scale[:, None, :]
    balanced = information * outer
    singular = ~(np.linalg.det(balanced) > 1e-14 ** information.shape[1])
    balanced[singular] = np.eye(information.shape[1])
    inverse = np.linalg.inv(balanced)
    diagonal = np.diagonal(inverse, axis1=1, axis2=2)
    inverse[singular | (diagonal.max(axis=1) > 1e12) | (diagonal.min(axis=1) <= 0)] = np.nan
    return inverse * outer
