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
from geoproj.notes import Note
from geoproj.spatial.explore.conditional import (
    benjamini_hochberg,
    conditional_p,
    least_p,
    permutations_needed,
    sufficient_p,
)
from geoproj.spatial.limits import require_permutations
from geoproj.spatial.variables import Sample, variable
from geoproj.spatial.weights.core import Missing, WeightsLike
from geoproj.spatial.weights.foreign import warn

NOT_SIGNIFICANT = "not significant"
NO_NEIGHBOURS = "no neighbours"


def local_moran(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int | None = 9999,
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
    permutations : int or None
        The number of conditional permutations behind `p`. With None there are as many as the map
        needs. A warning says if no cluster was found and they may have been too few.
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
    permutations: int | None,
    alpha: float,
    fdr: bool,
    seed: int,
) -> pd.DataFrame:
    """Set each area's `own` value against its neighbours' in `around`, in the weights' order."""
    _require_alpha(alpha)
    if permutations is not None and permutations < 1:
        raise ModelError(
            Message(
                "Local Moran needs at least one permutation, not {permutations}.",
                permutations=permutations,
            )
        )
    z = standardised(own)
    z_around = standardised(around)
    lag = sample.weights.matrix @ z_around
    if permutations is None:
        p = sufficient_p(z_around, sample.weights.matrix, alpha, fdr, seed)
    else:
        require_permutations(permutations, sample.weights.links)
        p = conditional_p(z_around, sample.weights.matrix, permutations, seed)
    columns = {"code": sample.weights.codes, "I": z * lag, "z": z, "lag": lag}
    table = sample.frame(columns | _labelled(p, quadrants(z, lag), alpha, fdr))
    if permutations is not None and (note := _too_few(table, permutations, alpha, fdr)):
        warn(note)
        table.attrs["notes"] = [*table.attrs.get("notes", []), note.message]
    return table


def _too_few(table: pd.DataFrame, permutations: int, alpha: float, fdr: bool) -> Note | None:
    """Say so if nothing was found, and no area could have been significant by itself."""
    level = alpha / table["p"].count() if fdr else alpha
    is_found = not table["cluster"].isin([NOT_SIGNIFICANT, NO_NEIGHBOURS]).all()
    if is_found or permutations >= permutations_needed(level):
        return None
    return Note(
        "too_few_permutations",
        Message(
            "No cluster was found, but the permutations may be too few: {permutations:,} cannot "
            "give a p-value under {least:.2g}, and an area needs {level:.2g} to be significant by "
            "itself. To take as many as the map needs, give permutations=None, or leave out "
            "--permutations.",
            permutations=permutations,
            least=least_p(permutations),
            level=level,
        ),
    )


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
    _require_alpha(alpha)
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


def _require_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise ModelError(Message("alpha must be between 0 and 1, not {alpha}.", alpha=alpha))


def _labelled(p: np.ndarray, kinds: np.ndarray, alpha: float, fdr: bool) -> dict[str, np.ndarray]:
    tested = ~np.isnan(p)
    adjusted = p.copy()
    adjusted[tested] = benjamini_hochberg(p[tested])
    cluster = np.where((adjusted if fdr else p) <= alpha, kinds, NOT_SIGNIFICANT)
    return {"p": p, "p_adjusted": adjusted, "cluster": np.where(tested, cluster, NO_NEIGHBOURS)}
