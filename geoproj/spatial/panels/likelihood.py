"""The likelihood of a spatial panel with fixed effects, after Lee and Yu (2010).

Taking out each area's mean leaves T - 1 independent periods, and taking out each period's leaves
n - 1 independent areas. spreg counts all n T rows, which halves the variances of a panel of two
years, and biases the spatial parameter if there are period effects.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.estimation.factors import factorise
from geoproj.spatial.estimation.likelihood import gaussian_log_likelihood
from geoproj.spatial.estimation.spectrum import spectrum_of
from geoproj.spatial.weights.core import Weights

# The share of the spatial parameter's range that is searched, and the share that is trusted.
SEARCHED = 0.9999
TRUSTED = 0.999


def peak_of(log_likelihood: Callable[[float], float], weights: Weights) -> float:
    """Find the likeliest value of the spatial parameter."""
    low, high = spectrum_of(weights).bounds
    found = minimize_scalar(
        lambda dependence: -log_likelihood(dependence),
        bounds=(SEARCHED * low, SEARCHED * high),
        method="bounded",
        options={"xatol": 1e-10},
    ).x
    if not TRUSTED * low < found < TRUSTED * high:
        raise ModelError(
            Message(
                "The likelihood rises to the edge of the spatial parameter's range, {low:.4g} to "
                "{high:.4g}. Add the covariates that explain the trend, or use other weights.",
                low=low,
                high=high,
            )
        )
    return float(found)


@dataclass(frozen=True)
class PanelLikelihood:
    """`y` and `x` are net of each area's mean, and stacked period by period.

    `lag` chooses a spatial lag over a spatial error. `period_effects` allows for the periods'
    dummies in `x`. Without `spatial`, the spatial parameter is held at zero. Without
    `area_effects`, no mean was taken out, and every period counts.
    """

    y: np.ndarray
    x: np.ndarray
    weights: Weights
    lag: bool
    period_effects: bool
    spatial: bool = True
    area_effects: bool = True

    @property
    def periods(self) -> int:
        return len(self.y) // self.weights.n

    @property
    def free_periods(self) -> int:
        return self.periods - self.area_effects

    @property
    def observations(self) -> int:
        return (self.weights.n - self.period_effects) * self.free_periods

    def _by_period(self, stacked: np.ndarray) -> np.ndarray:
        return stacked.reshape(-1, self.weights.n).T

    def lagged(self, stacked: np.ndarray) -> np.ndarray:
        return (self.weights.matrix @ self._by_period(stacked)).T.ravel()

    def response(self, dependence: float) -> np.ndarray:
        return self.y - dependence * self.lagged(self.y)

    def regressors(self, dependence: float) -> np.ndarray:
        if self.lag:
            return self.x
        return self.x - dependence * np.column_stack([self.lagged(one) for one in self.x.T])

    def regression(self, dependence: float) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and the errors, at one value of the spatial parameter."""
        response = self.response(dependence)
        regressors = self.regressors(dependence)
        basis, triangle = np.linalg.qr(regressors)
        coefficients = np.linalg.solve(triangle, basis.T @ response)
        return coefficients, response - regressors @ coefficients

    def at(self, dependence: float) -> float:
        """The log-likelihood, with the coefficients and the variance at their best."""
        errors = self.regression(dependence)[1]
        sigma2 = errors @ errors / self.observations
        gaussian = gaussian_log_likelihood(sigma2, self.observations)
        if not self.spatial:
            return float(gaussian)
        log_determinant = spectrum_of(self.weights).log_determinant(np.array([dependence]))[0]
        if self.period_effects:
            log_determinant -= self._lost_with_the_mean(dependence)
        return float(gaussian + self.free_periods * log_determinant)

    def _lost_with_the_mean(self, dependence: float) -> float:
        """Lee and Yu's log(1 - rho), for the share of the areas that are no islands."""
        linked = 1 - len(self.weights.islands) / self.weights.n
        if self.lag:
            return linked * np.log(1 - dependence)
        return np.log(linked * (1 - dependence) ** 2 + 1 - linked) / 2

    def maximise(self) -> float:
        return peak_of(self.at, self.weights) if self.spatial else 0.0

    def covariance(self, dependence: float) -> np.ndarray:
        """Of the coefficients, then the spatial parameter: the inverse of the information."""
        coefficients, errors = self.regression(dependence)
        sigma2 = errors @ errors / self.observations
        if not self.spatial:
            return sigma2 * np.linalg.inv(self.x.T @ self.x)
        spillover = np.zeros(len(self.y))
        if self.lag:
            trend = self._by_period(self.x @ coefficients)
            expected = spectrum_of(self.weights).solve(np.array([dependence]), trend)
            spillover = self.lagged(expected.T.ravel())
        slopes = np.column_stack([self.regressors(dependence), spillover])
        information = slopes.T @ slopes / sigma2
        trace, products = (self.free_periods * value for value in self.traces(dependence))
        information[-1, -1] += products - 2 * trace**2 / self.observations
        return np.linalg.inv(information)

    def trace(self, dependence: float) -> float:
        """The first of `traces`, at less cost."""
        spectrum = spectrum_of(self.weights)
        at = np.array([dependence])
        trace = spectrum.trace(at)[0]
        if not self.period_effects:
            return trace
        return trace - self.lagged(spectrum.solve(at, np.ones((self.weights.n, 1)))).mean()

    def traces(self, dependence: float) -> tuple[float, float]:
        """tr G and tr GG + tr G'G, for G = W (I - rho W)^-1 less what period effects absorb."""
        spectrum = spectrum_of(self.weights)
        at = np.array([dependence])
        trace = spectrum.trace(at)[0]
        products = spectrum.product_traces(at, at)[0]
        if not self.period_effects:
            return trace, products
        n = self.weights.n
        w = self.weights.matrix
        level = np.full(n, n**-0.5)
        spatial_filter = sparse.eye_array(n) - dependence * w
        row_sums = w @ factorise(spatial_filter).solve(level)
        column_sums = w.T @ factorise(spatial_filter.T).solve(level)
        mean_gain = level @ row_sums
        margins = row_sums + column_sums
        return trace - mean_gain, products - margins @ margins + 2 * mean_gain**2
