"""Local regressions by mgwr, and the search for their bandwidth.

mgwr's own search never tries fewer than 40 + 2k neighbours, which a small map may not have, and
stops at the first local regression that is singular. So the search is ours, on mgwr's criterion.
"""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import LinAlgWarning
from scipy.optimize import minimize_scalar

from geoproj.errors import ModelError
from geoproj.extras import from_extra
from geoproj.messages import Message

PURPOSE = Message("Geographically weighted regression")
# The criterion can have several dips, so this many bandwidths are tried before one is refined.
GRID_POINTS = 12
# The narrowest bandwidth in metres that is tried, as a share of the map's diagonal.
NARROWEST_SHARE = 0.005
# The search stops when it knows a bandwidth in metres to this share of itself.
TOLERANCE = 1e-3
# With regressors of size one, a larger variance per unit of sigma2 comes only from rounding.
SINGULAR_VARIANCE = 1e10


@dataclass(frozen=True)
class LocalFits:
    """The coefficients and their errors have a row for each area."""

    coefficients: np.ndarray
    standard_errors: np.ndarray
    residuals: np.ndarray
    effective_parameters: float
    sigma2: float
    aicc: float


@dataclass(frozen=True)
class LocalProblem:
    """The points are in metres. An adaptive bandwidth is a number of areas."""

    points: np.ndarray
    y: np.ndarray
    x: np.ndarray
    kernel: str
    adaptive: bool

    @property
    def _column_sizes(self) -> np.ndarray:
        return np.sqrt(np.mean(self.x**2, axis=0))

    def _by_mgwr(self, bandwidth: float, lite: bool) -> Any:
        """Give mgwr's result, or None if the bandwidth is too narrow for one."""
        model = from_extra("mgwr.gwr", "pysal", PURPOSE).GWR(
            self.points,
            self.y[:, None],
            # With columns of one size, a regressor's unit cannot pass for collinearity.
            self.x / self._column_sizes,
            bandwidth,
            kernel=self.kernel,
            fixed=not self.adaptive,
            constant=False,
            n_jobs=1,
        )
        with warnings.catch_warnings(), np.errstate(divide="raise", invalid="raise"):
            warnings.simplefilter("error", LinAlgWarning)
            try:
                result = model.fit(lite=lite)
            except (np.linalg.LinAlgError, LinAlgWarning, FloatingPointError):
                return None
        # The corrected criterion divides by n - 2 - tr S.
        return result if result.tr_S < len(self.y) - 2 else None

    def _criterion(self, result: Any) -> float:
        return np.asarray(from_extra("mgwr.diagnostics", "pysal", PURPOSE).get_AICc(result)).item()

    def fit(self, bandwidth: float) -> LocalFits:
        """Fit a regression around each area."""
        result = self._by_mgwr(bandwidth, lite=False)
        if result is None or result.CCT.max() > SINGULAR_VARIANCE * result.sigma2:
            unit = Message("areas") if self.adaptive else Message("metres")
            raise ModelError(
                Message(
                    "A bandwidth of {bandwidth:g} {unit} is too narrow: around some area there "
                    "are too few others, or a regressor does not vary. Widen it, or remove that "
                    "regressor.",
                    bandwidth=bandwidth,
                    unit=unit,
                )
            )
        return LocalFits(
            result.params / self._column_sizes,
            result.bse / self._column_sizes,
            result.resid_response.ravel(),
            float(result.tr_S),
            float(result.sigma2),
            self._criterion(result),
        )

    def limits(self) -> tuple[float, float]:
        """Give the narrowest and the widest bandwidth that the search tries."""
        n, k = self.x.shape
        if self.adaptive:
            return k + 2, n
        diagonal = float(np.linalg.norm(np.ptp(self.points, axis=0)))
        return NARROWEST_SHARE * diagonal, 2 * diagonal

    def best_bandwidth(self) -> float:
        """Find the bandwidth with the lowest corrected AIC."""

        @cache
        def score(bandwidth: float) -> float:
            result = self._by_mgwr(bandwidth, lite=True)
            return np.inf if result is None else self._criterion(result)

        def allowed(bandwidth: float) -> float:
            return round(bandwidth) if self.adaptive else float(bandwidth)

        grid = sorted({allowed(value) for value in np.geomspace(*self.limits(), GRID_POINTS)})
        best = min(grid, key=score)
        if np.isinf(score(best)):
            raise ModelError(
                Message("No bandwidth gives a fit. Use fewer regressors or more areas.")
            )
        at = grid.index(best)
        # The optimiser cannot take infinity, and any score worse than the best turns it back.
        ceiling = score(best) + len(self.y)
        refined = minimize_scalar(
            lambda value: min(score(allowed(value)), ceiling),
            bounds=(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]),
            method="bounded",
            options={"xatol": 0.5 if self.adaptive else TOLERANCE * best},
        )
        return min(best, allowed(refined.x), key=score)
