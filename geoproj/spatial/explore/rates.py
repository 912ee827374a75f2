"""Clusters of a rate, where the areas differ in size."""

import pandas as pd

from geoproj.spatial.explore.autocorrelation import corrected_rates
from geoproj.spatial.explore.local import local_moran_of
from geoproj.spatial.weights.core import Missing, WeightsLike


def local_moran_rate(
    events: str,
    population: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int | None = 9999,
    alpha: float = 0.05,
    fdr: bool = True,
    seed: int = 0,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Find clusters of a rate with local Moran and the empirical Bayes correction.

    Each rate is first standardised by its own variance, so that a village's chance extremes do not
    make clusters (Assunção and Reis 1999). `I` is that of esda's `Moran_Local_Rate` times
    n / (n - 1), as in `local_moran`.

    Parameters
    ----------
    events : str
        The column that counts the events, such as births.
    population : str
        The column that counts the people at risk.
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
        The columns of `local_moran`, for the corrected rates.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> areas["thefts"] = areas["CRIME"].round()
    >>> areas["homes"] = (10 * areas["HOVAL"]).round()
    >>> local = spatial.local_moran_rate("thefts", "homes", areas, weights, permutations=99)
    >>> round(float(local["I"].mean()), 3)  # the global statistic
    0.462
    """
    rates, sample = corrected_rates(events, population, data, weights, missing)
    return local_moran_of(rates, rates, sample, permutations, alpha, fdr, seed)
