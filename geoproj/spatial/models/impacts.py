"""Direct, indirect and total impacts of a covariate (LeSage and Pace 2009).

With S = (I - rho W)^-1 (beta I + theta W), direct is tr(S) / n and total is sum(S) / n. spreg's
default is an approximation, and it splits Durbin impacts in another way.
"""

import numpy as np
import pandas as pd

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.estimation.spectrum import Spectrum
from geoproj.spatial.models.formula import CONSTANT, LAG_PREFIX

KINDS = ["direct", "indirect", "total"]
# The multipliers are smooth in rho, so this many exact values serve for every draw.
NODES = 16


def _multipliers(rho: np.ndarray, spectrum: Spectrum) -> np.ndarray:
    """For each rho: the direct impact of a unit beta and theta, then their total impact."""
    n = spectrum.n
    ones = np.ones(spectrum.n)
    sources = np.column_stack([ones, spectrum.matrix @ ones])
    totals = np.array([spectrum.solve(np.array([value]), sources).mean(axis=0) for value in rho])
    traces = spectrum.trace(rho) / n
    return np.column_stack([1 + rho * traces, traces, totals])


def _interpolated_multipliers(rho: np.ndarray, spectrum: Spectrum) -> np.ndarray:
    from scipy.interpolate import BarycentricInterpolator

    position = spectrum.unstretch(rho)
    unit = (1 - np.cos(np.linspace(0, np.pi, NODES))) / 2
    nodes = position.min() + np.ptp(position) * unit
    at_nodes = _multipliers(spectrum.stretch(nodes), spectrum)
    return BarycentricInterpolator(nodes, at_nodes, rng=0)(position)


def _impacts(
    draws: pd.DataFrame, multipliers: np.ndarray, covariates: list[str], lags: list[str]
) -> np.ndarray:
    """An array of draw x covariate x kind."""
    beta = draws.drop(columns=lags).reindex(columns=covariates, fill_value=0.0).to_numpy()
    lag_names = [LAG_PREFIX + name for name in covariates]
    theta = draws[lags].reindex(columns=lag_names, fill_value=0.0).to_numpy()
    direct = beta * multipliers[:, [0]] + theta * multipliers[:, [1]]
    total = beta * multipliers[:, [2]] + theta * multipliers[:, [3]]
    return np.stack([direct, total - direct, total], axis=-1)


def impact_table(
    coefficients: pd.Series,
    rho: float | None,
    covariance: np.ndarray,
    spectrum: Spectrum,
    *,
    covariates: list[str],
    durbin: bool,
    simulations: int,
    level: float,
    seed: int,
    lagged: tuple[str, ...] = (),
) -> pd.DataFrame:
    """Compute the exact impacts, and intervals from normal draws of the parameters.

    `lagged` are those of the `covariates` that the formula wrote with lag().
    """
    own = [name.removeprefix(LAG_PREFIX) if name in lagged else name for name in covariates]
    covariates = [name for name in dict.fromkeys(own) if name != CONSTANT]
    lags = [LAG_PREFIX + name for name in covariates] if durbin else list(lagged)
    if rho is None:
        exact = np.array([[1, 0, 1, spectrum.matrix.sum() / spectrum.n]])
    else:
        exact = _multipliers(np.array([rho]), spectrum)
    points = _impacts(coefficients.to_frame().T, exact, covariates, lags)[0]
    table = pd.DataFrame(points, index=pd.Index(covariates, name="term"), columns=KINDS)
    if simulations <= 0 or not covariates:
        return table
    if not 0 < level < 1 or simulations < 20:
        raise ModelError(
            Message("Intervals need a level between 0 and 1, and at least 20 simulations.")
        )

    k = len(coefficients)
    centre = np.append(coefficients.to_numpy(), [] if rho is None else [rho])
    root = np.linalg.cholesky(covariance[: len(centre), : len(centre)])
    shocks = np.random.default_rng(seed).normal(size=(simulations, len(centre)))
    draws = centre + shocks @ root.T
    multipliers = exact
    if rho is not None:
        low, high = spectrum.stretch(np.array([-8.0, 8.0]))
        draws = draws[(draws[:, k] > low) & (draws[:, k] < high)]
        multipliers = _interpolated_multipliers(draws[:, k], spectrum)
    drawn = pd.DataFrame(draws[:, :k], columns=coefficients.index)
    simulated = _impacts(drawn, multipliers, covariates, lags)
    lower, upper = np.quantile(simulated, [(1 - level) / 2, (1 + level) / 2], axis=0)
    for position, kind in enumerate(KINDS):
        table[f"{kind}_lower"] = lower[:, position]
        table[f"{kind}_upper"] = upper[:, position]
    return table
