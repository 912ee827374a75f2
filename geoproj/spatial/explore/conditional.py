"""Conditional permutation: hold each area's value, and draw its neighbours' from the others."""

import math

import numpy as np
from scipy import sparse

from geoproj.spatial.explore.autocorrelation import CELLS_PER_BATCH, TIE, two_sided
from geoproj.spatial.limits import MOST_PERMUTATIONS

USUAL_PERMUTATIONS = 9999
# From this many areas on, the first round takes a tenth of them, for time.
MANY_AREAS = 20_000
# A p-value is drawn again if it is at most this many times the least that its round can give.
NEAR_THE_LEAST = 10


def least_p(permutations: int) -> float:
    """The two-sided p-value of an area that is more extreme than every permutation."""
    return 2 / (permutations + 1)


def permutations_needed(level: float) -> int:
    """The fewest permutations that can give a p-value as low as this."""
    return math.ceil(2 / level) - 1


def conditional_p(
    z: np.ndarray, matrix: sparse.csr_array, permutations: int, seed: int
) -> np.ndarray:
    """Each area's p-value, or NaN if it has no neighbour."""
    areas = np.flatnonzero(np.diff(matrix.indptr))
    p = np.full(len(z), np.nan)
    p[areas] = _p_of(areas, z, matrix, permutations, np.random.default_rng(seed))
    return p


def sufficient_p(
    z: np.ndarray, matrix: sparse.csr_array, alpha: float, fdr: bool, seed: int
) -> np.ndarray:
    """As `conditional_p`, with as many permutations as the map needs.

    Among n tests, a lone area is a discovery only if its p-value is under alpha / n. While nothing
    is found and the permutations cannot give so low a value, the areas with the lowest values get
    ten times as many new ones. The others are settled already (as in Besag and Clifford 1991).
    """
    permutations = USUAL_PERMUTATIONS if len(z) < MANY_AREAS else USUAL_PERMUTATIONS // 10
    p = conditional_p(z, matrix, permutations, seed)
    tested = ~np.isnan(p)
    level = alpha / tested.sum() if fdr else alpha
    while permutations < min(permutations_needed(level), MOST_PERMUTATIONS - 1):
        deciding = benjamini_hochberg(p[tested]) if fdr else p[tested]
        unsettled = np.flatnonzero(p <= NEAR_THE_LEAST * least_p(permutations))
        if deciding.min() <= alpha or not len(unsettled):
            break
        permutations = 10 * permutations + 9
        generator = np.random.default_rng([seed, permutations])
        p[unsettled] = _p_of(unsettled, z, matrix, permutations, generator, at_once=True)
    return p


def _p_of(
    areas: np.ndarray,
    z: np.ndarray,
    matrix: sparse.csr_array,
    permutations: int,
    generator: np.random.Generator,
    at_once: bool = False,
) -> np.ndarray:
    n = len(z)
    most_neighbours = int(np.diff(matrix.indptr)[areas].max())
    batch = max(1, CELLS_PER_BATCH // most_neighbours)
    draw = _draws_at_once if at_once and most_neighbours**2 < n else _draws_in_turn
    tails = np.zeros((2, n), dtype=int)
    for start in range(0, permutations, batch):
        # One set of draws from the first n - 1 areas serves all: an area that draws itself gets
        # the last area instead.
        draws = draw(generator, n - 1, min(batch, permutations - start), most_neighbours)
        tails += _tails(areas, z, matrix, draws)
    above, below = tails[:, areas]
    return two_sided(above, below, permutations)


def _draws_in_turn(generator: np.random.Generator, n: int, rows: int, size: int) -> np.ndarray:
    """Rows of `size` different numbers under `n`."""
    return np.array([generator.choice(n, size, replace=False) for _ in range(rows)])


def _draws_at_once(generator: np.random.Generator, n: int, rows: int, size: int) -> np.ndarray:
    """The same, but quicker where few rows repeat a number. Those rows are drawn again."""
    draws = np.empty((rows, size), dtype=int)
    pending = np.arange(rows)
    while len(pending):
        draws[pending] = generator.integers(n, size=(len(pending), size))
        pending = pending[(np.diff(np.sort(draws[pending]), axis=1) == 0).any(axis=1)]
    return draws


def _tails(
    areas: np.ndarray, z: np.ndarray, matrix: sparse.csr_array, draws: np.ndarray
) -> np.ndarray:
    """Count the draws whose lag is at least each area's own, and those whose lag is at most it."""
    n = len(z)
    lag = matrix @ z
    counts = np.diff(matrix.indptr)[areas]
    tails = np.zeros((2, n), dtype=int)
    batch = max(1, CELLS_PER_BATCH // len(draws))
    for count in np.unique(counts):
        drawn = draws[:, :count]
        values = z[drawn].T
        alike = areas[counts == count]
        for some in np.split(alike, np.arange(batch, len(alike), batch)):
            row_weights = matrix.data[matrix.indptr[some, None] + np.arange(count)]
            excess = row_weights @ values - lag[some, None]
            # Where an area drew itself, put the last area's value in place of its own.
            place = np.full(n, -1)
            place[some] = np.arange(len(some))
            draw, slot = np.nonzero(place[drawn] >= 0)
            row = place[drawn[draw, slot]]
            excess[row, draw] += row_weights[row, slot] * (z[-1] - z[some[row]])
            tails[:, some] = (excess > -TIE).sum(axis=1), (excess < TIE).sum(axis=1)
    return tails


def benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    """Adjust p-values for the false discovery rate, as scipy.stats does, which is slow to load."""
    falling = np.argsort(p)[::-1]
    ranks = np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[falling] = np.minimum.accumulate(p[falling] * (len(p) / ranks))
    return adjusted
