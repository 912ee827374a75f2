"""Random effects by maximum likelihood (Elhorst 2003; Kapoor, Kelejian and Prucha 2007).

Once each area's mean is shrunk by the right factor, the errors are independent, and the likelihood
is that of the pooled periods. spreg's version holds dense matrices of all the rows.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from geoproj.spatial.panels.likelihood import PanelLikelihood, peak_of

# The logs of the factors that are tried first, because the likelihood can have two peaks. At the
# lowest, the effects are millions of times the errors.
LOG_FACTORS = np.linspace(-16, 0, 33)


@dataclass(frozen=True)
class RandomEffects:
    """`pooled` holds the data as they came.

    The factor is sigma / sqrt(sigma^2 + T var(effects)): 1 pools the periods, and 0 fixes the
    effects.
    """

    pooled: PanelLikelihood

    def _area_means(self, stacked: np.ndarray) -> np.ndarray:
        by_period = stacked.reshape(self.pooled.periods, self.pooled.weights.n, *stacked.shape[1:])
        return np.broadcast_to(by_period.mean(axis=0), by_period.shape).reshape(stacked.shape)

    def shrunk(self, factor: float) -> PanelLikelihood:
        """Give the likelihood of the data with each area's mean multiplied by the factor."""
        y = self.pooled.y - (1 - factor) * self._area_means(self.pooled.y)
        x = self.pooled.x - (1 - factor) * self._area_means(self.pooled.x)
        return replace(self.pooled, y=y, x=x)

    def best_factor(self, dependence: float) -> float:
        """Give the likeliest factor at one value of the spatial parameter."""
        columns = np.column_stack(
            [self.pooled.regressors(dependence), self.pooled.response(dependence)]
        )
        means = self._area_means(columns)
        # These small triangles have the same cross-products as all the rows.
        within = np.linalg.qr(columns - means, mode="r")
        between = np.linalg.qr(means, mode="r")

        def loss(log_factor: float) -> float:
            stacked = np.vstack([within, np.exp(log_factor) * between])
            triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
            return self.pooled.periods * np.log(abs(triangle[-1, -1])) - log_factor

        start = min(LOG_FACTORS, key=loss)
        step = LOG_FACTORS[1] - LOG_FACTORS[0]
        bounds = (start - step, min(start + step, 0))
        found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-10})
        return float(np.exp(min(found.x, start, key=loss)))

    def at(self, dependence: float) -> float:
        """Give the log-likelihood, with every other parameter at its best."""
        factor = self.best_factor(dependence)
        return self.shrunk(factor).at(dependence) + self.pooled.weights.n * float(np.log(factor))

    def maximise(self) -> float:
        return peak_of(self.at, self.pooled.weights) if self.pooled.spatial else 0.0

    def errors(self, dependence: float, factor: float) -> np.ndarray:
        """Give the errors net of the best prediction of each area's effect."""
        shrunk = self.shrunk(factor).regression(dependence)[1]
        return shrunk - (1 - factor) * self._area_means(shrunk)
