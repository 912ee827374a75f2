"""Global tests of spatial autocorrelation (Cliff and Ord 1981).

The moments follow R's spdep, where n counts only the areas that have a neighbour. esda counts
islands too, changes the weights that it is given and takes no seed here, so these are ours.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geoproj.errors import ModelError
from geoproj.notes import Note
from geoproj.spatial.variables import as_numbers, require_variation, sample_of, variable
from geoproj.spatial.weights.core import Missing, Weights

CELLS_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class Autocorrelation:
    """A global statistic. `z` is positive when neighbours are alike; p-values are two-sided."""

    name: str
    statistic: float
    expected: float
    variance: float
    z: float
    p_permutation: float | None = None
    notes: tuple[Note, ...] = field(default=(), compare=False)

    @property
    def p(self) -> float:
        return float(2 * ndtr(-abs(self.z)))

    def to_dict(self) -> dict[str, float]:
        figures = {self.name: self.statistic, "expected": self.expected, "variance": self.variance}
        figures |= {"z": self.z, "p": self.p}
        if self.p_permutation is not None:
            figures["p_permutation"] = self.p_permutation
        return figures


def connected_count(weights: Weights) -> int:
    count = weights.n - len(weights.islands)
    if count < 4:
        raise ModelError(f"Too few areas: {count} have a neighbour, and this test needs 4.")
    return count


def standard_score(name: str, statistic: float, expected: float, variance: float) -> float:
    if not variance > 1e-14:
        raise ModelError(
            f"The statistic {name} cannot vary with these weights, as when every area neighbours "
            "every other. Use weights with fewer links, or more areas."
        )
    return float((statistic - expected) / np.sqrt(variance))


def _sums(weights: Weights) -> tuple[int, float, float, float]:
    matrix = weights.matrix
    s1 = (matrix + matrix.T).power(2).sum() / 2
    s2 = ((matrix.sum(axis=0) + matrix.sum(axis=1)) ** 2).sum()
    return connected_count(weights), matrix.sum(), s1, s2


def _kurtosis(centred: np.ndarray) -> float:
    return len(centred) * (centred**4).sum() / (centred @ centred) ** 2


def two_sided(above: Any, below: Any, permutations: int) -> Any:
    """A p-value from how many permutations were at least, and at most, the observed value."""
    return np.minimum(1.0, 2 * (np.minimum(above, below) + 1) / (permutations + 1))


def _permuted_p(
    statistic: Callable[[np.ndarray], np.ndarray], centred: np.ndarray, permutations: int, seed: int
) -> float | None:
    if permutations <= 0:
        return None
    generator = np.random.default_rng(seed)
    batch = max(1, CELLS_PER_BATCH // len(centred))
    simulated = []
    for start in range(0, permutations, batch):
        copies = np.tile(centred, (min(batch, permutations - start), 1))
        simulated.append(statistic(generator.permuted(copies, axis=1).T))
    excess = np.concatenate(simulated) - statistic(centred[:, None])
    return float(two_sided((excess > -1e-12).sum(), (excess < 1e-12).sum(), permutations))


def moran_of(
    values: np.ndarray, weights: Weights, permutations: int = 0, seed: int = 0
) -> Autocorrelation:
    """Moran's I of values that are already in the weights' order."""
    n, s0, s1, s2 = _sums(weights)
    centred = values - values.mean()

    def statistic(columns: np.ndarray) -> np.ndarray:
        return n / s0 * (columns * (weights.matrix @ columns)).sum(axis=0) / (centred @ centred)

    observed, expected = float(statistic(centred[:, None])[0]), -1 / (n - 1)
    moment = n * (s1 * (n * n - 3 * n + 3) - n * s2 + 3 * s0**2)
    moment -= _kurtosis(centred) * (s1 * (n * n - n) - 2 * n * s2 + 6 * s0**2)
    variance = float(moment / ((n - 1) * (n - 2) * (n - 3) * s0**2) - expected**2)
    z = standard_score("I", observed, expected, variance)
    permuted = _permuted_p(statistic, centred, permutations, seed)
    return Autocorrelation("I", observed, expected, variance, z, permuted, weights.reading_notes)


def moran(
    column: str,
    data: pd.DataFrame,
    weights: Any,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> Autocorrelation:
    """Moran's I = (n / S0) z'Wz / z'z, with its moments under randomisation.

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
    weights: Any,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> Autocorrelation:
    """Moran's I of events / population, with the empirical Bayes correction.

    Each rate is standardised by its own variance, so that small areas do not rule the test
    (Assunção and Reis 1999).
    """
    from esda.smoothing import assuncao_rate

    values = as_numbers(data, [events, population])
    sample = sample_of(values, [events, population], data, weights, missing)
    counts, people = values[sample.rows].T
    if (counts < 0).any() or (people <= 0).any():
        raise ModelError(
            f"A rate needs '{events}' of zero or more and '{population}' above zero in every "
            "area. For a net balance, use moran on its rate."
        )
    require_variation((counts / people)[:, None], [f"{events} / {population}"])
    return moran_of(assuncao_rate(counts, people), sample.weights, permutations, seed)


def geary(
    column: str,
    data: pd.DataFrame,
    weights: Any,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> Autocorrelation:
    """Geary's C = (n - 1) sum(w_ij (z_i - z_j)^2) / (2 S0 z'z). Below 1, neighbours are alike."""
    values, sample = variable(column, data, weights, missing)
    n, s0, s1, s2 = _sums(sample.weights)
    matrix, centred = sample.weights.matrix, values - values.mean()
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
    permuted = _permuted_p(statistic, centred, permutations, seed)
    return Autocorrelation("C", observed, 1.0, variance, z, permuted, sample.weights.reading_notes)


def correlogram(
    column: str, data: pd.DataFrame, weights: Any, *, orders: int = 6, missing: Missing = "error"
) -> pd.DataFrame:
    """Moran's I between areas 1, 2, ... links apart. It stops where the map runs out of pairs."""
    values, sample = variable(column, data, weights, missing)
    rows = {}
    for order in range(1, orders + 1):
        ring = sample.weights.higher_order(order)
        if ring.n - len(ring.islands) < 4:
            break
        rows[order] = {"links": ring.links} | moran_of(values, ring).to_dict()
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("order")
