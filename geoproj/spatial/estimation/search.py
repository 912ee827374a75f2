"""Search for the spatial parameters at which the concentrated likelihood peaks."""

import numpy as np
from scipy.optimize import minimize_scalar

from geoproj.spatial.estimation.spectrum import SparseSpectrum, Spectrum

# The likelihood is first computed at so many values, to find its highest peak.
GRID_POINTS = 41
# Secant steps need about ten; this allows for bisection all the way.
MOST_STEPS = 80


class ErrorProblem:
    """Cross-products of (I - lambda W) [X, y], which are quadratics in lambda."""

    def __init__(self, y: np.ndarray, basis: np.ndarray, spectrum: Spectrum) -> None:
        wy = spectrum.matrix @ y
        wx = spectrum.matrix @ basis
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
        """Give each response's residual sum of squares, and its slope in lambda."""
        b = self.coefficients(lambda_)
        each = lambda_[:, None]
        value = _quadratic(self.yy, lambda_) - (_quadratic(self.xy, each) * b).sum(axis=1)
        pull = 2 * each * (b @ self.xx[2]) - b @ self.xx[1] - 2 * _slope(self.xy, each)
        return value, _slope(self.yy, lambda_) + (pull * b).sum(axis=1)

    def squares_on(self, grid: np.ndarray) -> np.ndarray:
        """The sums of squares of every response at every point of a grid."""
        cross = _quadratic(self.xy, grid[:, None, None])
        explained = np.einsum("gmk,gmk->gm", cross @ np.linalg.inv(self.gram(grid)), cross)
        return _quadratic(self.yy, grid[:, None]) - explained


class LagProblem:
    """The sum of squares of own - rho * lagged, for columns already cleared of X."""

    def __init__(self, own: np.ndarray, lagged: np.ndarray) -> None:
        self.terms = [(own**2).sum(axis=0), 2 * (own * lagged).sum(axis=0), (lagged**2).sum(axis=0)]

    def squares(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _quadratic(self.terms, rho), _slope(self.terms, rho)

    def squares_on(self, grid: np.ndarray) -> np.ndarray:
        return _quadratic(self.terms, grid[:, None])


def _quadratic(terms: list[np.ndarray], at: np.ndarray) -> np.ndarray:
    """Evaluate a - b t + c t^2, for the terms a, b and c, at t."""
    return terms[0] + at * (at * terms[2] - terms[1])


def _slope(terms: list[np.ndarray], at: np.ndarray) -> np.ndarray:
    """Evaluate the derivative of `_quadratic`."""
    return 2 * at * terms[2] - terms[1]


def _profile(squares: np.ndarray, log_determinant: np.ndarray, n: int) -> np.ndarray:
    """Give the concentrated log-likelihood, less its constant."""
    return log_determinant - n / 2 * np.log(np.maximum(squares, np.finfo(float).tiny))


def _grid(spectrum: Spectrum) -> np.ndarray:
    # Cubing puts most points in the middle of the range, where most estimates fall.
    even = np.linspace(-1, 1, GRID_POINTS)
    return spectrum.stretch(spectrum.reach * (0.3 * even + 0.7 * even**3))


def maximise_many(problem: ErrorProblem | LagProblem, spectrum: Spectrum) -> np.ndarray:
    """Bracket each response's highest peak on a grid, then find the root of its score."""
    log_determinant, trace = spectrum.curves
    grid = _grid(spectrum)
    n = spectrum.n

    def score(at: np.ndarray) -> np.ndarray:
        squares, slope = problem.squares(at)
        return -trace(at) - n / 2 * slope / np.maximum(squares, np.finfo(float).tiny ** 0.5)

    heights = _profile(problem.squares_on(grid), log_determinant(grid)[:, None], n)
    best = heights.argmax(axis=0)
    low = grid[np.maximum(best - 1, 0)]
    high = grid[np.minimum(best + 1, len(grid) - 1)]
    previous = np.where(best > 0, low, high)
    current = grid[best]
    previous_score = score(previous)
    tolerance = 1e-10 * spectrum.bounds[1]
    for _ in range(MOST_STEPS):
        current_score = score(current)
        low = np.where(current_score > 0, current, low)
        high = np.where(current_score > 0, high, current)
        change = current_score - previous_score
        secant = current - current_score * (current - previous) / np.where(change, change, np.inf)
        in_bracket = (secant >= low) & (secant <= high)
        following = np.where(in_bracket, secant, (low + high) / 2)
        previous = current
        previous_score = current_score
        current = following
        if np.abs(current - previous).max() < tolerance:
            break
    return current


def maximise_one(problem: ErrorProblem | LagProblem, spectrum: SparseSpectrum) -> np.ndarray:
    """Brent's search, which needs a dozen factorisations where a whole curve needs eighty."""

    def loss(value: float) -> float:
        at = np.array([value])
        return -_profile(problem.squares(at)[0], spectrum.log_determinant(at), spectrum.n)[0]

    def search(low: float, high: float) -> float:
        bounds = (low * (1 - 1e-7), high * (1 - 1e-7))
        options = {"xatol": 1e-7 * spectrum.upper}
        return minimize_scalar(loss, bounds=bounds, method="bounded", options=options).x

    found = search(-spectrum.upper, spectrum.upper)
    if found < -0.99 * spectrum.upper:
        found = search(spectrum.bounds[0], 0)
    return np.array([found])


def maximise_both(
    y: np.ndarray, basis: np.ndarray, spectrum: Spectrum
) -> tuple[np.ndarray, np.ndarray]:
    """For one response, profile rho out. The likelihood often has two peaks, so try each."""
    log_determinant = spectrum.curves[0]
    w = spectrum.matrix
    columns = np.column_stack([basis, y, w @ y])
    # The triangle of a QR keeps every cross-product, in a few rows.
    plain, lagged = np.hsplit(np.linalg.qr(np.hstack([columns, w @ columns]), mode="r"), 2)

    def best_rho(lambda_: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        triangles = np.linalg.qr(plain - lambda_[:, None, None] * lagged, mode="r")
        left = np.asarray(triangles)[:, -2:, -2:]
        problem = LagProblem(left[:, :, 0].T, left[:, :, 1].T)
        rho = maximise_many(problem, spectrum)
        determinants = log_determinant(rho) + log_determinant(lambda_)
        return rho, _profile(problem.squares(rho)[0], determinants, spectrum.n)

    grid = _grid(spectrum)
    heights = np.pad(best_rho(grid)[1], 1, constant_values=-np.inf)
    inner = heights[1:-1]
    is_peak = (inner >= heights[:-2]) & (inner >= heights[2:])
    peaks = np.flatnonzero(is_peak).tolist()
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
