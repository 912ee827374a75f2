"""Make areas add up: to their parent, to two margins at once, and in whole persons."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from geoproj.demography.ages import ratio
from geoproj.demography.step import AREA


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

    Such a rounding always exists (Cox and Ernst 1982), and is found as a maximum flow.

    >>> rounded = whole_persons(np.full((2, 2), 0.5))
    >>> rounded.sum(axis=0).tolist(), rounded.sum(axis=1).tolist()
    ([1, 1], [1, 1])
    """
    table = np.where(np.abs(table - np.rint(table)) < 1e-9, np.rint(table), table)
    floor = np.floor(table)
    parts = table - floor
    # A spare row and column bring every margin to a whole number.
    parts = np.column_stack([parts, np.ceil(parts.sum(axis=1) - 1e-7) - parts.sum(axis=1)])
    parts = np.vstack([parts, np.ceil(parts.sum(axis=0) - 1e-6) - parts.sum(axis=0)])
    up, free = parts >= 0.5, parts > 1e-9
    if np.abs(table.sum() - np.rint(table.sum())) < 1e-6:
        up[-1, -1] = free[-1, -1] = parts[-1, -1] > 0.5
    rows, columns = (np.rint(parts.sum(axis=axis)) - up.sum(axis=axis) for axis in (1, 0))
    # From the nearest rounding, change only the cells along the paths that mend the margins,
    # trying those closest to a half first.
    for doubt in (0.15, 0.3, 0.45, 1.0):
        changed = _mending(up, free & (np.abs(parts - 0.5) <= doubt), rows, columns)
        up ^= changed != 0
        rows, columns = rows - changed.sum(axis=1), columns - changed.sum(axis=0)
        if not rows.any() and not columns.any():
            break
    return (floor + up[:-1, :-1]).astype(np.int64)


def _mending(up: np.ndarray, free: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """+1 for the cells to round up after all, and -1 for those to round down."""
    height, width = up.shape
    row, column = np.nonzero(free)
    column, is_up = column + height, up[free]
    supply, nodes = np.concatenate([rows, -columns]), np.arange(height + width)
    source, sink = height + width, height + width + 1
    tails = np.concatenate([np.where(is_up, column, row), np.where(supply > 0, source, nodes)])
    heads = np.concatenate([np.where(is_up, row, column), np.where(supply > 0, nodes, sink)])
    capacity = np.concatenate([np.ones(len(row)), np.abs(supply)]).astype(np.int32)
    graph = sparse.csr_array(
        (capacity, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1)
    )
    return maximum_flow(graph, source, sink).flow[:height, height:source].toarray()
