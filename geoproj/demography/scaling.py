"""Make areas add up: to their parent, to two margins at once, and in whole persons."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from geoproj.demography.ages import ratio
from geoproj.demography.step import AREA

# One person, less the dust that splitting a count and adding it up again may take from it.
ONE_PERSON = 1 - 1e-6
# People. A sum this close to a whole number is that number.
WHOLE_TOLERANCE = 1e-7


def scaled_to(population: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """Scale each sex and age to the parent's. A cell that no area has is shared by their size."""
    total = population.sum(AREA, keepdims=True)
    wanted = np.expand_dims(parent, AREA)
    scaled = population * ratio(wanted, total)
    if (unplaced := wanted * (total <= 1e-200)).any():
        sizes = population.sum(axis=(-1, -2), keepdims=True) + 1e-100
        scaled += unplaced * sizes / sizes.sum(AREA, keepdims=True)
    return scaled


def raked(
    cells: np.ndarray, rows: np.ndarray, columns: np.ndarray, rounds: int = 200
) -> np.ndarray:
    """Proportional fitting of (area, sex, age) to area totals and to the parent's cells."""
    cells = scaled_to(cells + 1e-12 * columns, columns)
    for _ in range(rounds):
        factors = ratio(rows, cells.sum(axis=(1, 2)), 1.0)
        if np.abs(factors - 1)[rows > 0].max(initial=0) < 1e-12:
            break
        cells = scaled_to(cells * factors[:, None, None], columns)
    return cells


def whole_persons(table: np.ndarray) -> np.ndarray:
    """Round a table so that every cell, row sum and column sum is within 1 of its true value.

    Such a rounding always exists (Cox and Ernst 1982), and is found as a maximum flow. A row is
    cut into runs wherever its running sum is whole, and each run keeps its sum. So a counted age
    group that was split into single ages comes back as it was counted.

    >>> rounded = whole_persons(np.full((2, 2), 0.5))
    >>> rounded.sum(axis=0).tolist(), rounded.sum(axis=1).tolist()
    ([1, 1], [1, 1])
    """
    table = np.where(np.abs(table - np.rint(table)) < 1e-9, np.rint(table), table)
    floor = np.floor(table)
    parts = table - floor
    # A spare row and column bring every margin to a whole number.
    parts = np.column_stack([parts, _up_to_whole(parts.sum(axis=1), WHOLE_TOLERANCE)])
    parts = np.vstack([parts, _up_to_whole(parts.sum(axis=0), 10 * WHOLE_TOLERANCE)])
    up, free = parts >= 0.5, parts > 1e-9
    if np.abs(table.sum() - np.rint(table.sum())) < 1e-6:
        up[-1, -1] = free[-1, -1] = parts[-1, -1] > 0.5
    runs = _runs_of(parts)
    columns = np.broadcast_to(np.arange(parts.shape[1]), parts.shape)
    # From the nearest rounding, change only the cells along the paths that mend the margins,
    # trying those closest to a half first.
    for doubt in (0.15, 0.3, 0.45, 1.0):
        left_over = (parts - up).ravel()
        run_gaps = np.rint(np.bincount(runs.ravel(), left_over))
        column_gaps = np.rint(np.bincount(columns.ravel(), left_over))
        if not run_gaps.any() and not column_gaps.any():
            break
        tried = free & (np.abs(parts - 0.5) <= doubt)
        if tried.any():
            up[tried] ^= _mending(up[tried], runs[tried], columns[tried], run_gaps, column_gaps)
    return (floor + up[:-1, :-1]).astype(np.int64)


def _up_to_whole(sums: np.ndarray, tolerance: float) -> np.ndarray:
    return np.ceil(sums - tolerance) - sums


def _runs_of(parts: np.ndarray) -> np.ndarray:
    """The number of each cell's run. A run ends with its row, or where the running sum is whole."""
    running = np.cumsum(parts, axis=1)
    ends = (np.abs(running - np.rint(running)) < WHOLE_TOLERANCE) & (parts > 0)
    ends[-1] = False  # the spare row is one run
    ends[:, -1] = True
    return (np.cumsum(ends) - ends.ravel()).reshape(parts.shape)


def _mending(
    is_up: np.ndarray,
    run: np.ndarray,
    column: np.ndarray,
    run_gaps: np.ndarray,
    column_gaps: np.ndarray,
) -> np.ndarray:
    """Which of these cells to round the other way. A gap is the people that a margin lacks."""
    column = column + len(run_gaps)
    supply = np.concatenate([run_gaps, -column_gaps])
    nodes, source, sink = np.arange(len(supply)), len(supply), len(supply) + 1
    cell_tails, cell_heads = np.where(is_up, column, run), np.where(is_up, run, column)
    tails = np.concatenate([cell_tails, np.where(supply > 0, source, nodes)])
    heads = np.concatenate([cell_heads, np.where(supply > 0, nodes, sink)])
    capacity = np.concatenate([np.ones(len(run)), np.abs(supply)]).astype(np.int32)
    graph = sparse.csr_array(
        (capacity, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1)
    )
    return np.asarray(maximum_flow(graph, source, sink).flow[cell_tails, cell_heads] > 0)
