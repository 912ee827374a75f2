"""One variable in each area against another in its neighbours (Anselin et al. 2002)."""

import numpy as np
import pandas as pd

from geoproj.spatial.explore.autocorrelation import (
    Autocorrelation,
    connected_count,
    permuted_p,
    standard_score,
)
from geoproj.spatial.explore.local import local_moran_of, standardised
from geoproj.spatial.variables import Sample, as_numbers, require_variation, sample_of
from geoproj.spatial.weights.core import Missing, WeightsLike


def _pair(
    names: list[str], data: pd.DataFrame, weights: WeightsLike, missing: Missing
) -> tuple[np.ndarray, np.ndarray, Sample]:
    values = as_numbers(data, names)
    sample = sample_of(values, names, data, weights, missing)
    values = values[sample.rows]
    require_variation(values, names)
    return values[:, 0], values[:, 1], sample


def moran_bivariate(
    column: str,
    other: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> Autocorrelation:
    """Test whether one variable goes with the neighbours' values of another.

        I = (n / S0) x'Wy / sqrt(x'x y'y)

    Here x and y are the columns less their means, and the other symbols are those of `moran`
    (Anselin, Syabri and Smirnov 2002). The test holds x and shuffles y over the map. It therefore
    also rejects when the two merely go together within areas and each is clustered, so it does not
    show that neighbours have an effect.

    Parameters
    ----------
    column : str
        The column whose value is taken in each area.
    other : str
        The column whose values are taken in its neighbours.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    permutations : int
        The number of random permutations behind `p_permutation`. With 0 there are none.
    seed : int
        The seed of the random draws. The same seed gives the same result.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    Autocorrelation
        The statistic, its exact moments over all shuffles of `other`, and its p-values.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> spatial.moran_bivariate("CRIME", "INC", areas, weights).statistic < 0
    True
    """
    own, around, sample = _pair([column, other], data, weights, missing)
    matrix = sample.weights.matrix
    n = len(own)
    scale = connected_count(sample.weights) / (matrix.sum() * n)
    # The statistic is a weighted sum of the shuffled values, so its moments are exact.
    loadings = scale * (matrix.T @ standardised(own))
    z_around = standardised(around)

    def statistic(columns: np.ndarray) -> np.ndarray:
        return loadings @ columns

    observed = float(statistic(z_around))
    variance = float(loadings.var() * n**2 / (n - 1))
    z = standard_score("I", observed, 0.0, variance)
    permuted = permuted_p(statistic, z_around, sample.weights, permutations, seed)
    return Autocorrelation("I", observed, 0.0, variance, z, permuted, sample.weights.reading_notes)


def local_moran_bivariate(
    column: str,
    other: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int | None = 9999,
    alpha: float = 0.05,
    fdr: bool = True,
    seed: int = 0,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Find where one variable goes with the neighbours' values of another.

        I_i = x_i (Wy)_i

    Here x and y have a mean of 0 and a variance of 1 (Anselin, Syabri and Smirnov 2002). `I` is
    that of esda's `Moran_Local_BV` times n / (n - 1). The caution in `moran_bivariate` applies.

    Parameters
    ----------
    column : str
        The column whose value is taken in each area.
    other : str
        The column whose values are taken in its neighbours.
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
        The columns of `local_moran`. `z` is of `column`, and `lag` is of `other`.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> local = spatial.local_moran_bivariate("CRIME", "INC", areas, weights, permutations=99)
    >>> len(local)
    49
    """
    own, around, sample = _pair([column, other], data, weights, missing)
    return local_moran_of(own, around, sample, permutations, alpha, fdr, seed)
