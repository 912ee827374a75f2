"""Local statistics: where the clusters are.

esda's conditional permutation reseeds NumPy's global generator and loops over areas, and its local
Moran divides by n - 1 where R divides by n. These are vectorised and follow R.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.explore.autocorrelation import CELLS_PER_BATCH, TIE, two_sided
from geoproj.spatial.variables import Sample, variable
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike

NOT_SIGNIFICANT = "not significant"
NO_NEIGHBOURS = "no neighbours"


def local_moran(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int = 9999,
    alpha: float = 0.05,
    fdr: bool = True,
    seed: int = 0,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Find clusters and outliers with the local Moran statistic (Anselin 1995).

        I_i = z_i (Wz)_i / (z'z / n)

    Here z is the column less its mean.

    Parameters
    ----------
    column : str
        The column of `data` to test.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    permutations : int
        The number of conditional permutations behind `p`.
    alpha : float
        The significance level.
    fdr : bool
        Whether `p_adjusted` decides the clusters, rather than `p`.
    seed : int
        The seed of the random draws. The same seed gives the same result.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    DataFrame
        It has the index of `data`, with `code` and `I`. `z` and `lag` are the axes of the Moran
        scatter plot. `p` is two-sided, and `p_adjusted` controls the false discovery rate
        (Benjamini and Hochberg 1995). A `cluster` such as `high-low` gives the area, then its
        neighbours.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> local = spatial.local_moran("CRIME", areas, weights, permutations=99)
    >>> round(float(local["I"].mean()), 3)  # the global statistic
    0.5
    """
    values, sample = variable(column, data, weights, missing)
    return local_moran_of(values, values, sample, permutations, alpha, fdr, seed)


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def quadrants(z: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """Name each area's quadrant of the Moran scatter plot: its own side, then its neighbours'."""
    return np.char.add(np.where(z > 0, "high-", "low-"), np.where(lag > 0, "high", "low"))


def local_moran_of(
    own: np.ndarray,
    around: np.ndarray,
    sample: Sample,
    permutations: int,
    alpha: float,
    fdr: bool,
    seed: int,
) -> pd.DataFrame:
    """Set each area's `own` value against its neighbours' in `around`, in the weights' order."""
    if permutations < 1:
        raise ModelError(
            Message(
                "Local Moran needs at least one permutation, not {permutations}.",
                permutations=permutations,
            )
        )
    z = standardised(own)
    z_around = standardised(around)
    lag = sample.weights.matrix @ z_around
    p = _conditional_p(z_around, lag, sample.weights, permutations, seed)
    columns = {"code": sample.weights.codes, "I": z * lag, "z": z, "lag": lag}
    return sample.frame(columns | _labelled(p, quadrants(z, lag), alpha, fdr))


def getis_ord(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    alpha: float = 0.05,
    fdr: bool = True,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Find hot and cold spots with G* as a z score (Ord and Getis 1995).

        G*_i = sum_j w_ij (x_j - mean) / (s sqrt((n sum_j w_ij^2 - (sum_j w_ij)^2) / (n - 1)))

    Here s is the standard deviation of x. Each area counts as its own neighbour, with the weight of
    its strongest link.

    Parameters
    ----------
    column : str
        The column of `data` to test.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    alpha : float
        The significance level.
    fdr : bool
        Whether `p_adjusted` decides the clusters, rather than `p`.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    DataFrame
        It has the index of `data`, with `code`, `z`, the two-sided `p`, `p_adjusted` for the false
        discovery rate, and a `cluster` such as `hot` or `cold`.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> spatial.getis_ord("CRIME", areas, weights)["z"].head(3).round(2).tolist()
    [-1.43, -1.34, -0.77]
    """
    values, sample = variable(column, data, weights, missing)
    raw = sample.weights.raw
    n = len(values)
    own = raw.max(axis=1).toarray().ravel()
    star = raw + sparse.diags_array(np.where(own > 0, own, 1))
    spread = (n * star.power(2).sum(axis=1) - star.sum(axis=1) ** 2) / (n - 1)
    # An area that neighbours every other sums the whole map, which cannot stand out.
    spread = np.where(spread > 1e-12 * star.power(2).sum(axis=1), spread, np.inf)
    z = star @ (values - values.mean()) / (values.std() * np.sqrt(spread))
    p = np.where(own > 0, 2 * ndtr(-np.abs(z)), np.nan)
    labels = _labelled(p, np.where(z > 0, "hot", "cold"), alpha, fdr)
    return sample.frame({"code": sample.weights.codes, "z": z} | labels)


def _benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    """Adjust p-values for the false discovery rate, as scipy.stats does, which is slow to load."""
    falling = np.argsort(p)[::-1]
    ranks = np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[falling] = np.minimum.accumulate(p[falling] * (len(p) / ranks))
    return adjusted


def _labelled(p: np.ndarray, kinds: np.ndarray, alpha: float, fdr: bool) -> dict[str, np.ndarray]:
    if not 0 < alpha < 1:
        raise ModelError(Message("alpha must be between 0 and 1, not {alpha}.", alpha=alpha))
    tested = ~np.isnan(p)
    adjusted = p.copy()
    adjusted[tested] = _benjamini_hochberg(p[tested])
    cluster = np.where((adjusted if fdr else p) <= alpha, kinds, NOT_SIGNIFICANT)
    return {"p": p, "p_adjusted": adjusted, "cluster": np.where(tested, cluster, NO_NEIGHBOURS)}


def _conditional_p(
    z: np.ndarray, lag: np.ndarray, weights: Weights, permutations: int, seed: int
) -> np.ndarray:
    """Hold each area's value, and draw its neighbours' from the other areas."""
    matrix = weights.matrix
    n = weights.n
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
            # Where an area drew itself, put the last area's value in place of its own.
            place = np.full(n, -1)
            place[areas] = np.arange(len(areas))
            draw, slot = np.nonzero(place[drawn] >= 0)
            row = place[drawn[draw, slot]]
            excess[row, draw] += row_weights[row, slot] * (z[-1] - z[areas[row]])
            above = (excess > -TIE).sum(axis=1)
            below = (excess < TIE).sum(axis=1)
            p[areas] = two_sided(above, below, permutations)
    return p
