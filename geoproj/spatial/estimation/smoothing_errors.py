"""How uncertain the Fay-Herriot model's estimates are, from the curvature of its likelihood.

The expected information needs traces of n x n matrices. The observed information needs only six
more sparse fits, around the peak.
"""

from dataclasses import dataclass

import numpy as np

from geoproj.spatial.estimation.fay_herriot import DEPENDENCE_LIMIT, SmoothingProblem, Solution

# The step of the finite differences in the log variance ratio and in the dependence.
DIFFERENCE_STEP = 1e-3
# A smaller curvature means a standard error above 30, and is near the differences' rounding error.
FLAT_CURVATURE = 1e-3


@dataclass(frozen=True)
class Uncertainty:
    """The standard errors of the coefficients, and that of the dependence if it has one."""

    coefficients: np.ndarray
    dependence: float | None


def uncertainty_of(
    problem: SmoothingProblem, peak: Solution, log_ratio: float, dependence: float, estimated: bool
) -> Uncertainty:
    """Invert the observed information. A dependence that is fixed or at its limit is as known."""
    covariance = peak.scale * np.linalg.inv(peak.information)
    as_if_known = Uncertainty(np.sqrt(np.diag(covariance)), None)
    if not estimated or abs(dependence) > DEPENDENCE_LIMIT - DIFFERENCE_STEP:
        return as_if_known
    curvature, slopes = _derivatives(problem, peak, np.array([log_ratio, dependence]))
    # Where one variance vanishes beside the other, their ratio no longer matters.
    free = [0, 1] if curvature[0, 0] > FLAT_CURVATURE else [1]
    curvature = curvature[np.ix_(free, free)]
    if np.linalg.eigvalsh(curvature)[0] < FLAT_CURVATURE:
        return as_if_known
    parameter_covariance = np.linalg.inv(curvature)
    if problem.lag:
        # Here the mean depends on rho, so the coefficients share its uncertainty.
        covariance = covariance + slopes[free].T @ parameter_covariance @ slopes[free]
    error = float(np.sqrt(parameter_covariance[-1, -1]))
    # An error as large as the parameter's limit says only that the data cannot tell it.
    return Uncertainty(np.sqrt(np.diag(covariance)), error if error < DEPENDENCE_LIMIT else None)


def _derivatives(
    problem: SmoothingProblem, peak: Solution, centre: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minus the Hessian of the profile likelihood, and the slopes of the best coefficients."""

    def at(point: np.ndarray) -> tuple[float, np.ndarray]:
        # The solution itself is let go, since on a large map its factors take much memory.
        solution = problem.solve(*point)
        return solution.log_likelihood, solution.coefficients

    def along(direction: list[int]) -> tuple[float, np.ndarray]:
        shift = DIFFERENCE_STEP * np.array(direction)
        above, coefficients_above = at(centre + shift)
        below, coefficients_below = at(centre - shift)
        fall = 2 * peak.log_likelihood - above - below
        slope = (coefficients_above - coefficients_below) / (2 * DIFFERENCE_STEP)
        return fall / DIFFERENCE_STEP**2, slope

    in_ratio, ratio_slope = along([1, 0])
    in_dependence, dependence_slope = along([0, 1])
    in_both, _ = along([1, 1])
    mixed = (in_both - in_ratio - in_dependence) / 2
    curvature = np.array([[in_ratio, mixed], [mixed, in_dependence]])
    return curvature, np.array([ratio_slope, dependence_slope])


def variance_from_parameters(
    problem: SmoothingProblem, log_ratio: float, dependence: float, estimated: bool
) -> np.ndarray:
    """Give each prediction's variance from the ratio and the dependence, by the delta method."""
    step = DIFFERENCE_STEP
    centre = np.array([log_ratio, dependence])
    steps = np.eye(2)[: 2 if estimated else 1] * step

    def at(shift: np.ndarray) -> Solution:
        return problem.solve(*(centre + shift))

    slopes = np.array([at(one).prediction - at(-one).prediction for one in steps]) / (2 * step)

    def second_difference(one: np.ndarray, two: np.ndarray) -> float:
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        return sum(a * b * at(a * one + b * two).log_likelihood for a, b in signs)

    differences = np.array([[second_difference(one, two) for two in steps] for one in steps])
    curvature = -differences / (4 * step**2)
    # On a flat likelihood, a parameter is still no more uncertain than its range is wide.
    values, vectors = np.linalg.eigh(curvature)
    covariance = (vectors / np.maximum(values, 1.0)) @ vectors.T
    return (slopes * (covariance @ slopes)).sum(axis=0)
