"""A fixed-effects panel with last period's response as a regressor, free of Nickell's bias.

An area's mean holds its later errors, so the likelihood's slopes are not zero on average at the
truth. Their means are known, and the estimates solve slopes = means (Dhaene and Jochmans 2016; Li
and Yang 2020 with spatial terms). That is consistent for a fixed number of periods.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.estimation.spectrum import spectrum_of
from geoproj.spatial.panels.eigenvalues import trace_rule
from geoproj.spatial.panels.likelihood import PanelLikelihood

# Newton's method needs about five steps where there is a solution.
MOST_STEPS = 30
# Both are in standard errors: the step of a numerical slope, and a move too small to matter.
NUDGE = 1e-3
SETTLED = 1e-6


@dataclass(frozen=True)
class TimeLag:
    """The last column of `within.x` is the earlier response.

    The parameters are the coefficients, and then the spatial parameter if there is one.
    """

    within: PanelLikelihood

    @cached_property
    def _rule(self) -> tuple[np.ndarray, np.ndarray]:
        weights = self.within.weights
        if not self.within.spatial:
            return np.zeros(1), np.array([weights.n - self.within.period_effects])
        points, counts = trace_rule(weights)
        if self.within.period_effects:
            # Period effects take out the constant, whose eigenvalue is 1.
            return np.append(points, 1), np.append(counts, -1)
        return points, counts

    def split(self, parameters: np.ndarray) -> tuple[np.ndarray, float]:
        """Give the coefficients and the spatial parameter."""
        k = self.within.x.shape[1]
        return parameters[:k], float(parameters[k]) if self.within.spatial else 0.0

    def errors(self, parameters: np.ndarray) -> np.ndarray:
        coefficients, dependence = self.split(parameters)
        return self.within.response(dependence) - self.within.regressors(dependence) @ coefficients

    def _slopes(self, parameters: np.ndarray) -> np.ndarray:
        """Give how fast the errors fall with each parameter."""
        coefficients, dependence = self.split(parameters)
        within = self.within
        if not within.spatial:
            return within.x
        spreading = within.y if within.lag else within.y - within.x @ coefficients
        return np.column_stack([within.regressors(dependence), within.lagged(spreading)])

    def _feedback(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give tr(M C_a) and tr(M C_a M C_b), for the time lag and any spatial parameter.

        C_a carries the errors into the slope of parameter a, and M takes out the areas' means.
        For each eigenvalue of W, they are matrices over the periods.
        """
        coefficients, dependence = self.split(parameters)
        points, counts = self._rule
        periods = self.within.periods
        same = np.eye(periods)
        earlier = np.eye(periods, k=-1)
        eigenvalues = points[:, None, None]
        spatial_filter = 1 - dependence * eigenvalues
        own = spatial_filter if self.within.lag else np.ones_like(spatial_filter)
        echoes = np.linalg.inv(own * same - coefficients[-1] * earlier)
        carriers = [earlier @ echoes]
        if self.within.spatial:
            carriers.append(eigenvalues * (echoes if self.within.lag else same / spatial_filter))
        centred = (same - 1 / periods) @ np.array(carriers)
        means = np.einsum("p,aptt->a", counts, centred).real
        products = np.einsum("p,apst,bpts->ab", counts, centred, centred).real
        if self.within.spatial:
            # The largest part has an exact value, which replaces the rule's.
            by_rule = (counts @ (points / (1 - dependence * points))).real
            means[1] += self.within.free_periods * (self.within.trace(dependence) - by_rule)
        return means, products

    def _score(self, parameters: np.ndarray) -> np.ndarray:
        errors = self.errors(parameters)
        sigma2 = errors @ errors / self.within.observations
        score = self._slopes(parameters).T @ errors / sigma2
        means = self._feedback(parameters)[0]
        score[-len(means) :] -= means
        return score

    def _score_variance(self, parameters: np.ndarray) -> np.ndarray:
        errors = self.errors(parameters)
        slopes = self._slopes(parameters)
        variance = slopes.T @ slopes * self.within.observations / (errors @ errors)
        means, products = self._feedback(parameters)
        last = slice(-len(means), None)
        variance[last, last] += products - 2 * np.outer(means, means) / self.within.observations
        return variance

    def _curvature(self, parameters: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Give minus the score's slopes, with each parameter in units of its `scale`."""
        falls = [
            self._score(parameters - nudge) - self._score(parameters + nudge)
            for nudge in np.diag(NUDGE * scale)
        ]
        return scale[:, None] * np.column_stack(falls) / (2 * NUDGE)

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the parameters and their covariance, starting from the uncorrected estimates."""
        within = self.within
        dependence = within.maximise()
        parameters = within.regression(dependence)[0]
        low, high = -np.inf, np.inf
        if within.spatial:
            parameters = np.append(parameters, dependence)
            low, high = spectrum_of(within.weights).bounds
        scale = np.sqrt(np.diag(within.covariance(dependence)))
        for _ in range(MOST_STEPS):
            curvature = self._curvature(parameters, scale)
            if np.linalg.eigvals(curvature).real.min() <= 0:
                break
            move = np.linalg.solve(curvature, scale * self._score(parameters))
            parameters = parameters + scale * move
            if not low < self.split(parameters)[1] < high:
                break
            if np.abs(move).max() < SETTLED:
                bread = scale[:, None] * np.linalg.inv(curvature) * scale
                return parameters, bread @ self._score_variance(parameters) @ bread.T
        raise ModelError(
            Message(
                "The time lag's bias cannot be corrected: the response is too persistent for so "
                "few periods and areas. Add periods or covariates, or model the response's change."
            )
        )
