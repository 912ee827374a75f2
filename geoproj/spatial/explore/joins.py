"""Join counts: whether neighbours fall in the same class (Cliff and Ord 1981)."""

import numpy as np
import pandas as pd

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.explore.autocorrelation import two_sided
from geoproj.spatial.limits import require_permutations
from geoproj.spatial.variables import require_columns, sample_of
from geoproj.spatial.weights.core import Missing, WeightsLike

# A column with more distinct values than this is a measurement, and not a set of classes.
MOST_CLASSES = 20


def join_counts(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Count the pairs of neighbours by their classes, and test each count (Cliff and Ord 1981).

        expected = J n_a (n_a - 1) / (n (n - 1))    within class a
        expected = 2 J n_a n_b / (n (n - 1))        between classes a and b

    Here J counts the joins, and n_a the areas in class a. Two mutual neighbours are one join,
    whatever their weights, and a one-way link is half of one. Islands are shuffled with the rest.

    Parameters
    ----------
    column : str
        The column with each area's class, as text, numbers or true and false.
    data : DataFrame
        A row for each area, named by its `code` column or else by the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    permutations : int
        The number of random permutations behind `p_permutation`.
    seed : int
        The seed of the random draws. The same seed gives the same result.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    DataFrame
        A row for each pair of classes, `first` and `second`, with `joins`, `expected` and the
        two-sided `p_permutation`.

    Examples
    --------
    >>> from geoproj import spatial
    >>> line = spatial.Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    >>> data = pd.DataFrame({"code": list("abcd"), "grows": [True, True, True, False]})
    >>> spatial.join_counts("grows", data, line)["joins"].tolist()
    [0.0, 1.0, 2.0]
    """
    if permutations < 1:
        raise ModelError(
            Message(
                "Join counts need at least one permutation, not {permutations}.",
                permutations=permutations,
            )
        )
    require_columns(data, [column])
    presence = np.where(data[column].isna(), np.nan, 0.0)
    sample = sample_of(presence[:, None], [column], data, weights, missing)
    labels, classes = pd.factorize(data[column].iloc[sample.rows], sort=True)
    k = len(classes)
    if not 2 <= k <= MOST_CLASSES:
        raise ModelError(
            Message(
                "Join counts need 2 to {most_classes} classes, and '{column}' has {k}. Choose a "
                "column of classes, or use moran for a measurement.",
                most_classes=MOST_CLASSES,
                column=column,
                k=k,
            )
        )
    require_permutations(permutations, sample.weights.links)
    links = sample.weights.raw.tocoo()
    first, second = np.triu_indices(k)

    def by_pair(directed: np.ndarray) -> np.ndarray:
        both_ways = directed + directed.T - np.diag(directed.diagonal())
        return both_ways[first, second] / 2

    def joins(arranged: np.ndarray) -> np.ndarray:
        cells = arranged[links.row] * k + arranged[links.col]
        return by_pair(np.bincount(cells, minlength=k * k).reshape(k, k))

    sizes = np.bincount(labels)
    ordered_pairs = np.outer(sizes, sizes) - np.diag(sizes)
    expected = by_pair(links.nnz * ordered_pairs / ordered_pairs.sum())
    observed = joins(labels)
    generator = np.random.default_rng(seed)
    at_least = np.zeros(len(observed), dtype=int)
    at_most = np.zeros(len(observed), dtype=int)
    for _ in range(permutations):
        simulated = joins(generator.permutation(labels))
        at_least += simulated >= observed
        at_most += simulated <= observed
    table = pd.DataFrame({"first": classes[first], "second": classes[second], "joins": observed})
    table["expected"] = expected
    table["p_permutation"] = two_sided(at_least, at_most, permutations)
    table.attrs["notes"] = [note.message for note in sample.weights.reading_notes]
    return table
