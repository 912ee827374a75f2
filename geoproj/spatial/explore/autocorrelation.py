"""Global tests of spatial autocorrelation (Cliff and Ord 1981).

The moments follow R's spdep, where n counts only the areas that have a neighbour. esda counts
islands too, changes the weights that it is given and takes no seed here, so these are ours.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.notes import Note
from geoproj.spatial.limits import require_permutations
from geoproj.spatial.variables import Sample, as_numbers, require_variation, sample_of, variable
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike
from geoproj.spatial.weights.rings import rings

# Permutations are made in batches of so many numbers, which take 16 MB.
CELLS_PER_BATCH = 2_000_000
# The variances divide by n - 3.
FEWEST_CONNECTED = 4
# A permutation that differs from the observed statistic by less than this is a tie.
TIE = 1e-12


@dataclass(frozen=True)
class Autocorrelation:
    """A global test of spatial autocorrelation.

    Attributes
    ----------
    name : str
        "I" for Moran's statistic and "C" for Geary's.
    statistic : float
        The observed value.
    expected : float
        Its mean if there is no autocorrelation.
    variance : float
        Its variance if there is no autocorrelation.
    z : float
        The standard score, which is positive when neighbours are alike.
    p_permutation : float or None
        The two-sided p-value from permutations, if any were made.
    notes : tuple of Note
        How weights that were made elsewhere were understood.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> round(spatial.moran("CRIME", areas, weights).statistic, 3)
    0.5
    """

    name: str
    statistic: float
    expected: float
    variance: float
    z: float
    p_permutation: float | None = None
    notes: tuple[Note, ...] = field(default=(), compare=False)

    @property
    def p(self) -> float:
        """The two-sided p-value of `z` under the normal distribution."""
        return float(2 * ndtr(-abs(self.z)))

    def to_dict(self) -> dict[str, float]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            The statistic under its name, `expected`, `variance`, `z` and the p-values.
        """
        figures = {self.name: self.statistic, "expected": self.expected, "variance": self.variance}
        figures |= {"z": self.z, "p": self.p}
        if self.p_permutation is not None:
            figures["p_permutation"] = self.p_permutation
        return figures


def connected_count(weights: Weights) -> int:
    count = weights.n - len(weights.islands)
    if count < FEWEST_CONNECTED:
        raise ModelError(
            Message(
                "Too few areas: {count} have a neighbour, and this test needs {fewest_connected}.",
                count=count,
                fewest_connected=FEWEST_CONNECTED,
            )
        )
    return count


def standard_score(name: str, statistic: float, expected: float, variance: float) -> float:
    if not variance > 1e-14:
        raise ModelError(
            Message(
                "The statistic {name} cannot vary with these weights, as when every area "
                "neighbours every other. Use weights with fewer links, or more areas.",
                name=name,
            )
        )
    return float((statistic - expected) / np.sqrt(variance))


def _sums(weights: Weights) -> tuple[int, float, float, float]:
    """Give Cliff and Ord's n, S0, S1 and S2, from which the moments follow."""
    matrix = weights.matrix
    s1 = (matrix + matrix.T).power(2).sum() / 2
    s2 = ((matrix.sum(axis=0) + matrix.sum(axis=1)) ** 2).sum()
    return connected_count(weights), matrix.sum(), s1, s2


def _kurtosis(centred: np.ndarray) -> float:
    return len(centred) * (centred**4).sum() / (centred @ centred) ** 2


def two_sided(above: np.ndarray, below: np.ndarray, permutations: int) -> np.ndarray:
    """A p-value from how many permutations were at least, and at most, the observed value."""
    return np.minimum(1.0, 2 * (np.minimum(above, below) + 1) / (permutations + 1))


def permuted_p(
    statistic: Callable[[np.ndarray], np.ndarray],
    centred: np.ndarray,
    weights: Weights,
    permutations: int,
    seed: int,
) -> float | None:
    if permutations <= 0:
        return None
    require_permutations(permutations, weights.links)
    generator = np.random.default_rng(seed)
    batch = max(1, CELLS_PER_BATCH // len(centred))
    simulated = []
    for start in range(0, permutations, batch):
        copies = np.tile(centred, (min(batch, permutations - start), 1))
        simulated.append(statistic(generator.permuted(copies, axis=1).T))
    excess = np.concatenate(simulated) - statistic(centred[:, None])
    at_least = (excess > -TIE).sum()
    at_most = (excess < TIE).sum()
    return float(two_sided(at_least, at_most, permutations))


def moran_of(
    values: np.ndarray, weights: Weights, permutations: int = 0, seed: int = 0
) -> Autocorrelation:
    """Moran's I of values that are already in the weights' order."""
    n, s0, s1, s2 = _sums(weights)
    centred = values - values.mean()

    def statistic(columns: np.ndarray) -> np.ndarray:
        return n / s0 * (columns * (weights.matrix @ columns)).sum(axis=0) / (centred @ centred)

    observed = float(statistic(centred[:, None])[0])
    expected = -1 / (n - 1)
    moment = n * (s1 * (n * n - 3 * n + 3) - n * s2 + 3 * s0**2)
    moment -= _kurtosis(centred) * (s1 * (n * n - n) - 2 * n * s2 + 6 * s0**2)
    variance = float(moment / ((n - 1) * (n - 2) * (n - 3) * s0**2) - expected**2)
    z = standard_score("I", observed, expected, variance)
    permuted = permuted_p(statistic, centred, weights, permutations, seed)
    return Autocorrelation("I", observed, expected, variance, z, permuted, weights.reading_notes)


def moran(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> Autocorrelation:
    """Test whether neighbours are alike, with Moran's I (Cliff and Ord 1981).

        I = (n / S0) z'Wz / z'z

    Here z is the column less its mean, S0 is the sum of the weights, and n counts the areas that
    have a neighbour.

    Parameters
    ----------
    column : str
        The column of `data` to test.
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
        The statistic, its moments under randomisation and its p-values.

    Examples
    --------
    >>> line = Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    >>> data = pd.DataFrame({"code": list("abcd"), "y": [1, 2, 3, 4]})
    >>> round(moran("y", data, line).statistic, 3)
    0.4
    """
    values, sample = variable(column, data, weights, missing)
    return moran_of(values, sample.weights, permutations, seed)


def moran_rate(
    events: str,
    population: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> Autocorrelation:
    """Test a rate with Moran's I and the empirical Bayes correction.

    Each rate is standardised by its own variance, so that small areas do not rule the test
    (Assunção and Reis 1999).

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
        The statistic, its moments under randomisation and its p-values.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> areas["thefts"] = areas["CRIME"].round()
    >>> areas["homes"] = (10 * areas["HOVAL"]).round()
    >>> round(spatial.moran_rate("thefts", "homes", areas, weights).statistic, 3)
    0.462
    """
    rates, sample = corrected_rates(events, population, data, weights, missing)
    return moran_of(rates, sample.weights, permutations, seed)


def corrected_rates(
    events: str, population: str, data: pd.DataFrame, weights: WeightsLike, missing: Missing
) -> tuple[np.ndarray, Sample]:
    """Give each rate's empirical Bayes standard score, in the weights' order."""
    from esda.smoothing import assuncao_rate

    values = as_numbers(data, [events, population])
    sample = sample_of(values, [events, population], data, weights, missing)
    counts, people = values[sample.rows].T
    if (counts < 0).any() or (people <= 0).any():
        raise ModelError(
            Message(
                "A rate needs '{events}' of zero or more and '{population}' above zero in every "
                "area. For a net balance, use moran on its rate.",
                events=events,
                population=population,
            )
        )
    require_variation((counts / people)[:, None], [f"{events} / {population}"])
    return assuncao_rate(counts, people), sample


def geary(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> Autocorrelation:
    """Test whether neighbours are alike, with Geary's C (Cliff and Ord 1981).

        C = (n - 1) sum(w_ij (z_i - z_j)^2) / (2 S0 z'z)

    The symbols are those of `moran`. Below 1, neighbours are alike.

    Parameters
    ----------
    column : str
        The column of `data` to test.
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
        The statistic, its moments under randomisation and its p-values.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> round(spatial.geary("CRIME", areas, weights).statistic, 3)
    0.541
    """
    values, sample = variable(column, data, weights, missing)
    n, s0, s1, s2 = _sums(sample.weights)
    matrix = sample.weights.matrix
    centred = values - values.mean()
    margins = matrix.sum(axis=0) + matrix.sum(axis=1)

    def statistic(columns: np.ndarray) -> np.ndarray:
        squares = margins @ columns**2 - 2 * (columns * (matrix @ columns)).sum(axis=0)
        return (n - 1) * squares / (2 * s0 * (centred @ centred))

    kurtosis = _kurtosis(centred)
    moment = (n - 1) * s1 * (n * n - 3 * n + 3 - (n - 1) * kurtosis)
    moment -= (n - 1) * s2 * (n * n + 3 * n - 6 - (n * n - n + 2) * kurtosis) / 4
    moment += s0**2 * (n * n - 3 - (n - 1) ** 2 * kurtosis)
    variance = float(moment / (n * (n - 2) * (n - 3) * s0**2))
    observed = float(statistic(centred[:, None])[0])
    z = -standard_score("C", observed, 1.0, variance)
    permuted = permuted_p(statistic, centred, sample.weights, permutations, seed)
    return Autocorrelation("C", observed, 1.0, variance, z, permuted, sample.weights.reading_notes)


def correlogram(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    orders: int = 6,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Compute Moran's I between areas that are 1, 2 and more links apart.

    Parameters
    ----------
    column : str
        The column of `data` to test.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    orders : int
        The longest path. The table stops earlier if the map runs out of pairs.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    DataFrame
        A row for each order, with `links`, `I`, `expected`, `variance`, `z` and `p`.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> spatial.correlogram("CRIME", areas, weights, orders=3)["I"].round(2).tolist()
    [0.5, 0.14, -0.15]
    """
    values, sample = variable(column, data, weights, missing)
    rows = {}
    # All the rings come first, so that too many orders are refused before any is tested.
    walked = [
        pairs for pairs, _ in islice(rings(sample.weights.raw), np.clip(orders, 0, len(values)))
    ]
    for order, pairs in enumerate(walked, 1):
        ring = sample.weights.with_raw(pairs)
        if ring.n - len(ring.islands) < FEWEST_CONNECTED:
            break
        rows[order] = {"links": ring.links} | moran_of(values, ring).to_dict()
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("order")
