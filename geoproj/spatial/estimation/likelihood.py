"""Maximum likelihood for y = rho W y + X b + u, u = lambda W u + e, for many responses at once.

spreg fits one response at a time, stops the search at -1, holds n x n matrices for the standard
errors and has no likelihood for both terms. Formulas: Anselin (1988), chapter 6.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize_scalar

from geoproj.spatial.estimation.spectrum import SparseSpectrum, Spectrum
from geoproj.spatial.models.design import Form

GRID_POINTS = 41


@dataclass(frozen=True)
class Estimates:
    """Each field has a first axis of responses. `covariance` is over b, then rho, then lambda."""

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
    return -n / 2 * (np.log(2 * np.pi * sigma2) + 1)


def least_squares(y: np.ndarray, x: np.ndarray) -> Estimates:
    """`y` has a column for each response."""
    n, k = x.shape
    basis, triangle = np.linalg.qr(x)
    inverse = solve_triangular(triangle, np.eye(k))
    projected = basis.T @ y
    residuals = (y - basis @ projected).T
    squares, zero = (residuals**2).sum(axis=1), np.zeros(y.shape[1])
    covariance = squares[:, None, None] / (n - k) * (inverse @ inverse.T)
    log_likelihood = gaussian_log_likelihood(squares / n, n)
    return Estimates((inverse @ projected).T, zero, zero, covariance, residuals, log_likelihood)


class _Filtered:
    """Cross-products of (I - lambda W) [X, y], which are quadratics in lambda."""

    def __init__(self, y: np.ndarray, basis: np.ndarray, spectrum: Spectrum) -> None:
        wy, wx = spectrum.matrix @ y, spectrum.matrix @ basis
        self.xx = [basis.T @ basis, basis.T @ wx + wx.T @ basis, wx.T @ wx]
        self.xy = [y.T @ basis, y.T @ wx + wy.T @ basis, wy.T @ wx]
        self.yy = [(y * y).sum(axis=0), 2 * (y * wy).sum(axis=0), (wy * wy).sum(axis=0)]

    def gram(self, lambda_: np.ndarray) -> np.ndarray:
        return _quadratic(self.xx, lambda_[:, None, None])

    def coefficients(self, lambda_: np.ndarray) -> np.ndarray:
        cross = _quadratic(self.xy, lambda_[:, None])
        if len(lambda_) == 1:
            return np.linalg.solve(self.gram(lambda_)[0], cross.T).T
        return np.linalg.solve(self.gram(lambda_), cross[..., None])[..., 0]

    def squares(self, lambda_: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        b, each = self.coefficients(lambda_), lambda_[:, None]
        value = _quadratic(self.yy, lambda_) - (_quadratic(self.xy, each) * b).sum(axis=1)
        pull = 2 * each * (b @ self.xx[2]) - b @ self.xx[1] - 2 * _slope(self.xy, each)
        return value, _slope(self.yy, lambda_) + (pull * b).sum(axis=1)

    def squares_on(self, grid: np.ndarray) -> np.ndarray:
        """The sums of squares of every response at every point of a grid."""
        cross = _quadratic(self.xy, grid[:, None, None])
        explained = np.einsum("gmk,gmk->gm", cross @ np.linalg.inv(self.gram(grid)), cross)
        return _quadratic(self.yy, grid[:, None]) - explained


class _Lagged:
    """The sum of squares of own - rho * lagged, for columns already cleared of X."""

    def __init__(self, own: np.ndarray, lagged: np.ndarray) -> None:
        self.terms = [(own**2).sum(axis=0), 2 * (own * lagged).sum(axis=0), (lagged**2).sum(axis=0)]

    def squares(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _quadratic(self.terms, rho), _slope(self.terms, rho)

    def squares_on(self, grid: np.ndarray) -> np.ndarray:
        return _quadratic(self.terms, grid[:, None])


def _quadratic(terms: list[np.ndarray], at: np.ndarray) -> np.ndarray:
    return terms[0] + at * (at * terms[2] - terms[1])


def _slope(terms: list[np.ndarray], at: np.ndarray) -> np.ndarray:
    return 2 * at * terms[2] - terms[1]


def _profile(squares: np.ndarray, log_determinant: np.ndarray, n: int) -> np.ndarray:
    return log_determinant - n / 2 * np.log(np.maximum(squares, np.finfo(float).tiny))


def _grid(spectrum: Spectrum) -> np.ndarray:
    # Cubing puts most points in the middle of the range, where most estimates fall.
    even = np.linspace(-1, 1, GRID_POINTS)
    return spectrum.stretch(spectrum.reach * (0.3 * even + 0.7 * even**3))


def _maximise(problem: _Filtered | _Lagged, spectrum: Spectrum) -> np.ndarray:
    """Bracket each response's highest peak on a grid, then find the root of its score."""
    log_determinant, trace = spectrum.curves
    grid, n = _grid(spectrum), spectrum.n

    def score(at: np.ndarray) -> np.ndarray:
        squares, slope = problem.squares(at)
        return -trace(at) - n / 2 * slope / np.maximum(squares, np.finfo(float).tiny ** 0.5)

    best = _profile(problem.squares_on(grid), log_determinant(grid)[:, None], n).argmax(axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    previous, current = np.where(best > 0, low, high), grid[best]
    previous_score, tolerance = score(previous), 1e-10 * spectrum.bounds[1]
    for _ in range(80):
        current_score = score(current)
        low = np.where(current_score > 0, current, low)
        high = np.where(current_score > 0, high, current)
        change = current_score - previous_score
        secant = current - current_score * (current - previous) / np.where(change, change, np.inf)
        following = np.where((secant >= low) & (secant <= high), secant, (low + high) / 2)
        previous, previous_score, current = current, current_score, following
        if np.abs(current - previous).max() < tolerance:
            break
    return current


def _maximise_one(problem: _Filtered | _Lagged, spectrum: SparseSpectrum) -> np.ndarray:
    """Brent's search, which needs a dozen factorisations where a whole curve needs eighty."""

    def loss(value: float) -> float:
        at = np.array([value])
        return -_profile(problem.squares(at)[0], spectrum.log_determinant(at), spectrum.n)[0]

    def search(low: float, high: float) -> float:
        bounds, options = (low * (1 - 1e-7), high * (1 - 1e-7)), {"xatol": 1e-7 * spectrum.upper}
        return minimize_scalar(loss, bounds=bounds, method="bounded", options=options).x

    found = search(-spectrum.upper, spectrum.upper)
    if found < -0.99 * spectrum.upper:
        found = search(spectrum.bounds[0], 0)
    return np.array([found])


def _maximise_both(
    y: np.ndarray, basis: np.ndarray, spectrum: Spectrum
) -> tuple[np.ndarray, np.ndarray]:
    """For one response, profile rho out. The likelihood often has two peaks, so try each."""
    log_determinant, w = spectrum.curves[0], spectrum.matrix
    columns = np.column_stack([basis, y, w @ y])
    # The triangle of a QR keeps every cross-product, in a few rows.
    plain, lagged = np.hsplit(np.linalg.qr(np.hstack([columns, w @ columns]), mode="r"), 2)

    def best_rho(lambda_: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        triangles = np.linalg.qr(plain - lambda_[:, None, None] * lagged, mode="r")
        left = np.asarray(triangles)[:, -2:, -2:]
        problem = _Lagged(left[:, :, 0].T, left[:, :, 1].T)
        rho = _maximise(problem, spectrum)
        determinants = log_determinant(rho) + log_determinant(lambda_)
        return rho, _profile(problem.squares(rho)[0], determinants, spectrum.n)

    grid = _grid(spectrum)
    heights = np.pad(best_rho(grid)[1], 1, constant_values=-np.inf)
    peaks = np.flatnonzero(
        (heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:])
    ).tolist()
    climbs = [
        minimize_scalar(
            lambda value: -best_rho(np.array([value]))[1][0],
            bounds=(grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]),
            method="bounded",
            options={"xatol": 1e-10 * spectrum.bounds[1]},
        )
        for peak in peaks
    ]
    lambda_ = np.array([min(climbs, key=lambda climb: climb.fun).x])
    return best_rho(lambda_)[0], lambda_


def maximum_likelihood(y: np.ndarray, x: np.ndarray, spectrum: Spectrum, form: Form) -> Estimates:
    """Fit a form with a lag, an error term or both. `y` has a column for each response."""
    w, count = spectrum.matrix, y.shape[1]
    # An orthonormal basis and responses cleared of it keep cross-products well conditioned.
    basis, triangle = np.linalg.qr(x)

    def cleared(columns: np.ndarray) -> np.ndarray:
        return columns - basis @ (basis.T @ columns)

    def maximise(problem: _Filtered | _Lagged) -> np.ndarray:
        if count == 1 and isinstance(spectrum, SparseSpectrum):
            return _maximise_one(problem, spectrum)
        return _maximise(problem, spectrum)

    rho = lambda_ = np.zeros(count)
    if form.lag and form.error:
        both = [_maximise_both(column, basis, spectrum) for column in y.T]
        rho, lambda_ = (np.concatenate(values) for values in zip(*both, strict=True))
    elif form.lag:
        rho = maximise(_Lagged(cleared(y), cleared(w @ y)))
    else:
        lambda_ = maximise(_Filtered(cleared(y), basis, spectrum))

    net = y - rho * (w @ y)
    filtered = _Filtered(cleared(net), basis, spectrum)
    coefficients = filtered.coefficients(lambda_) + net.T @ basis
    trend = basis @ coefficients.T
    residuals = net - trend - lambda_ * (w @ (net - trend))
    sigma2 = (residuals**2).mean(axis=0)

    used = [values for values, has in [(rho, form.lag), (lambda_, form.error)] if has]
    log_likelihood = gaussian_log_likelihood(sigma2, spectrum.n)
    log_likelihood += sum(spectrum.log_determinant(values) for values in used)

    k, size = x.shape[1], x.shape[1] + len(used)
    information = np.zeros((count, size, size))
    information[:, :k, :k] = filtered.gram(lambda_) / sigma2[:, None, None]
    information[:, k:, k:] = _spatial_information(used, spectrum)
    if form.lag:
        spill = w @ spectrum.solve(rho, trend)
        spill -= lambda_ * (w @ spill)
        cross = (basis.T @ spill - lambda_ * ((w @ basis).T @ spill)) / sigma2
        information[:, k, :k] = information[:, :k, k] = cross.T
        information[:, k, k] += (spill**2).sum(axis=0) / sigma2
    to_x = np.eye(size)
    to_x[:k, :k] = solve_triangular(triangle, np.eye(k))
    covariance = to_x @ _balanced_inverse(information) @ to_x.T
    return Estimates(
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
