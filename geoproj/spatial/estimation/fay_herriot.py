"""The likelihood of the spatial Fay-Herriot model, from sparse factors of its precision."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from geoproj.spatial.estimation.factors import Factors, Pencil, factorise
from geoproj.spatial.estimation.spectrum import spectrum_of
from geoproj.spatial.weights.core import Weights

# Beyond these, noisy data barely tell one value from the next, and predictions stop changing.
LOG_RATIO_LIMIT = 9.0
DEPENDENCE_LIMIT = 0.99


@dataclass(frozen=True)
class Solution:
    """The best coefficients and predictions at one variance ratio and one dependence."""

    log_likelihood: float
    scale: float
    coefficients: np.ndarray
    information: np.ndarray
    trend: np.ndarray
    prediction: np.ndarray
    unexplained_x: np.ndarray
    factors: Factors


class SmoothingProblem:
    """Var(e) = scale / precision and Var(v) = scale * exp(log_ratio) / mean precision."""

    def __init__(
        self,
        y: np.ndarray,
        x: np.ndarray,
        precision: np.ndarray,
        weights: Weights,
        lag: bool,
        scale: float | None,
    ) -> None:
        self.y = np.where(precision > 0, y, 0)
        self.x = x
        self.precision = precision
        self.lag = lag
        self.scale = scale
        self.observed = int((precision > 0).sum())
        self.typical = float(np.exp(np.log(precision[precision > 0]).mean()))
        self.spectrum = spectrum_of(weights)
        w = weights.matrix
        self._terms = sparse.eye_array(weights.n), w + w.T, w.T @ w
        self._determinants = {0.0: 0.0}

    @cached_property
    def _pencil(self) -> Pencil:
        return Pencil(*self._terms, sparse.diags_array(self.precision))

    def _factors(self, strength: float, dependence: float) -> Factors:
        if dependence == 0:
            # The matrix is diagonal, so the costly search for an order is spared.
            return factorise(sparse.diags_array(strength + self.precision))
        return self._pencil.factors(strength, -strength * dependence, strength * dependence**2, 1)

    def solve(self, log_ratio: float, dependence: float) -> Solution:
        """Fit the coefficients by generalised least squares, and predict the true values."""
        identity, both_ways, squared = self._terms
        strength = self.typical * np.exp(-log_ratio)
        at = np.array([dependence])
        prior = strength * (identity - dependence * both_ways + dependence**2 * squared)
        factors = self._factors(strength, dependence)
        x = self.spectrum.solve(at, self.x) if self.lag else self.x
        columns = np.column_stack([x, self.y])
        smooth = factors.solve(self.precision[:, None] * columns)
        # V^-1 = P (Q + P)^-1 Q, in the form that subtracts nothing.
        gram = smooth.T @ (prior @ columns)
        information = gram[:-1, :-1]
        coefficients = np.linalg.solve(information, gram[:-1, -1])
        squares = max(gram[-1, -1] - gram[-1, :-1] @ coefficients, 1e-300)
        if dependence not in self._determinants:
            self._determinants[dependence] = self.spectrum.log_determinant(at)[0]
        log_determinant = (
            factors.log_determinant
            - len(self.y) * np.log(strength)
            - 2 * self._determinants[dependence]
            - np.log(self.precision[self.precision > 0]).sum()
        )
        scale = self.scale or squares / self.observed
        deviance = self.observed * np.log(2 * np.pi * scale) + log_determinant + squares / scale
        unexplained_x = x - smooth[:, :-1]
        return Solution(
            -deviance / 2,
            scale,
            coefficients,
            information,
            x @ coefficients,
            smooth[:, -1] + unexplained_x @ coefficients,
            unexplained_x,
            factors,
        )

    def maximise(self, dependence: float | None) -> tuple[float, float]:
        """Find the best log variance ratio, and the best dependence unless it is given."""

        def loss(point: np.ndarray) -> float:
            at = np.tanh(point[1]) if dependence is None else dependence
            return -self.solve(point[0], at).log_likelihood / self.observed

        # With known variances, the true values' variance can be any multiple of theirs.
        top = LOG_RATIO_LIMIT if self.scale is None else 4 * LOG_RATIO_LIMIT
        free = [0.4] if dependence is None else []
        starts = [np.array([ratio, *free]) for ratio in np.arange(-3.0, top - 3, 3.0)]
        edge = np.arctanh(DEPENDENCE_LIMIT)
        found = minimize(
            loss,
            min(starts, key=loss),
            method="SLSQP",
            bounds=[(-LOG_RATIO_LIMIT, top), *[(-edge, edge)] * len(free)],
            options={"ftol": 1e-11, "eps": 1e-6},
        ).x
        if dependence is None:
            return float(found[0]), float(np.tanh(found[1]))
        return float(found[0]), dependence
