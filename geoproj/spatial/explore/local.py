"""Local statistics: where the clusters are.

esda's conditional permutation reseeds NumPy's global generator and loops over areas, and its local
Moran divides by n - 1 where R divides by n. These are vectorised and follow R.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from geoproj.errors import ModelError
from geoproj.spatial.explore.autocorrelation import CELLS_PER_BATCH, two_sided
from geoproj.spatial.variables import variable
from geoproj.spatial.weights.core import Missing, Weights

NOT_SIGNIFICANT, NO_NEIGHBOURS = "not significant", "no neighbours"


def local_moran(
    column: str,
    data: pd.DataFrame,
    weights: Any,
    *,
    permutations: int = 9999,
    alpha: float = 0.05,
    fdr: bool = True,
    seed: int = 0,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Local Moran, I_i = z_i (Wz)_i / (z'z / n), and cluster labels (Anselin 1995).

    `p` is two-sided, from conditional permutations. `p_adjusted` controls the false discovery rate
    (Benjamini and Hochberg 1995), and decides `cluster` unless `fdr` is false. A label such as
    `high-low` gives the area, then its neighbours. `z` and `lag` are the Moran scatter plot's axes.
    """
    if permutations < 1:
        raise ModelError(f"Local Moran needs at least one permutation, not {permutations}.")
    values, sample = variable(column, data, weights, missing)
    z = (values - values.mean()) / values.std()
    lag = sample.weights.matrix @ z
    p = _conditional_p(z, lag, sample.weights, permutations, seed)
    quadrant = np.char.add(np.where(z > 0, "high-", "low-"), np.where(lag > 0, "high", "low"))
    columns = {"code": sample.weights.codes, "I": z * lag, "z": z, "lag": lag}
    return sample.frame(columns | _labelled(p, quadrant, alpha, fdr))


def getis_ord(
    column: str,
    data: pd.DataFrame,
    weights: Any,
    *,
    alpha: float = 0.05,
    fdr: bool = True,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Getis-Ord G* as a z score (Ord and Getis 1995), with `hot` and `cold` spots labelled.

    Each area counts as its own neighbour, with the weight of its strongest link.
    """
    values, sample = variable(column, data, weights, missing)
    raw, n = sample.weights.raw, len(values)
    own = raw.max(axis=1).toarray().ravel()
    star = raw + sparse.diags_array(np.where(own > 0, own, 1))
    spread = (n * star.power(2).sum(axis=1) - star.sum(axis=1) ** 2) / (n - 1)
    # An area that neighbours every other sums the whole map, which cannot stand out.
    spread = np.where(spread > 1e-12 * star.power(2).sum(axis=1), spread, np.inf)
    z = star @ (values - values.mean()) / (values.std() * np.sqrt(spread))
    p = np.where(own > 0, 2 * ndtr(-np.abs(z)), np.nan)
    labels = _labelled(p, np.where(z > 0, "hot", "cold"), alpha, fdr)
    return sample.frame({"code": sample.weights.codes, "z": z} | labels)


def _labelled(p: np.ndarray, kinds: np.ndarray, alpha: float, fdr: bool) -> dict[str, np.ndarray]:
    if not 0 < alpha < 1:
        raise ModelError(f"alpha must be between 0 and 1, not {alpha}.")
    tested, adjusted = ~np.isnan(p), p.copy()
    adjusted[tested] = false_discovery_control(p[tested])
    cluster = np.where((adjusted if fdr else p) <= alpha, kinds, NOT_SIGNIFICANT)
    return {"p": p, "p_adjusted": adjusted, "cluster": np.where(tested, cluster, NO_NEIGHBOURS)}


def _conditional_p(
    z: np.ndarray, lag: np.ndarray, weights: Weights, permutations: int, seed: int
) -> np.ndarray:
    """Hold each area's value, and draw its neighbours' from the other areas."""
    matrix, n = weights.matrix, weights.n
    counts = np.diff(matrix.indptr)
    generator = np.random.default_rng(seed)
    # One set of draws from the first n - 1 areas serves all: an area that draws itself gets the
    # last area instead.
    draws = np.array(
        [generator.choice(n - 1, counts.max(), replace=False) for _ in range(permutations)]
    )
    p = np.full(n, np.nan)
    batch = max(1, CELLS_PER_BATCH // permutations)
    for count in np.unique(counts[counts > 0]):
        drawn = draws[:, :count]
        alike = np.flatnonzero(counts == count)
        for areas in np.split(alike, np.arange(batch, len(alike), batch)):
            row_weights = matrix.data[matrix.indptr[areas, None] + np.arange(count)]
            excess = row_weights @ z[drawn].T - lag[areas, None]
            place = np.full(n, -1)
            place[areas] = np.arange(len(areas))
            draw, slot = np.nonzero(place[drawn] >= 0)
            row = place[drawn[draw, slot]]
            excess[row, draw] += row_weights[row, slot] * (z[-1] - z[areas[row]])
            above, below = (excess > -1e-12).sum(axis=1), (excess < 1e-12).sum(axis=1)
            p[areas] = two_sided(above, below, permutations)
    return p
