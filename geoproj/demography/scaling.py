"""Make areas add up: to their parent, to two margins at once, and in whole persons."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from geoproj.demography.ages import VANISHING, ratio
from geoproj.demography.step import AREA

# One person, less the dust that splitting a count and adding it up again may take from it.
ONE_PERSON = 1 - 1e-6
# People. A sum this close to a whole number is that number.
WHOLE_TOLERANCE = 1e-7
# People. One cell gathers less rounding error than a row does, and a whole table gathers more.
CELL_TOLERANCE = 1e-9
TABLE_TOLERANCE = 1e-6
# People added to each area's size, so that areas which are all empty share alike.
TRACE_SIZE = 1e-100
# The share of the parent's cell that every area starts from, since a zero cannot be scaled up.
SEED_SHARE = 1e-12
# Fitting stops when no area's total is off by more than this share of itself.
FITTING_TOLERANCE = 1e-12
# How far from a half a cell's fraction may be, in each attempt to mend the margins. The cells whose
# rounding is most in doubt are tried first, and the last attempt takes them all.
DOUBTS = (0.15, 0.3, 0.45, 1.0)


def scaled_to(population: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """Scale each sex and age to the parent's. A cell that no area has is shared by their size."""
    total = population.sum(AREA, keepdims=True)
    wanted = np.expand_dims(parent, AREA)
    scaled = population * ratio(wanted, total)
    unplaced = wanted * (total <= VANISHING)
    if unplaced.any():
        sizes = population.sum(axis=(-1, -2), keepdims=True) + TRACE_SIZE
        scaled += unplaced * sizes / sizes.sum(AREA, keepdims=True)
    return scaled


def raked(
    cells: np.ndarray, rows: np.ndarray, columns: np.ndarray, rounds: int = 200
) -> np.ndarray:
    """Fit (area, sex, age) in proportion to the areas' totals and to the parent's cells."""
    cells = scaled_to(cells + SEED_SHARE * columns, columns)
    table = cells.reshape(len(cells), -1)
    wanted = np.broadcast_to(columns, cells.shape[1:]).ravel()
    # Only the factors are iterated. The table is multiplied by them once, at the end.
    of_rows, of_columns = np.ones(len(table)), np.ones(len(wanted))
    has_people = rows > 0
    for _ in range(rounds):
        corrections = ratio(rows, of_rows * (table @ of_columns), 1.0)
        if np.abs(corrections[has_people] - 1).max(initial=0) < FITTING_TOLERANCE:
            break
        of_rows *= corrections
        # If the two margins disagree, the factors would otherwise grow without end.
        of_rows /= of_rows.max()
        of_columns = ratio(wanted, of_rows @ table)
    return np.asarray(table * of_rows[:, None] * of_columns).reshape(cells.shape)


def whole_persons(table: np.ndarray) -> np.ndarray:
    """Round a table so that every cell, row sum and column sum is within 1 of its true value.

    Such a rounding always exists (Cox and Ernst 1982), and is found as a maximum flow. A row is
    cut into runs wherever its running sum is whole, and each run keeps its sum. So a counted age
    group that was split into single ages comes back as it was counted.

    >>> rounded = whole_persons(np.full((2, 2), 0.5))
    >>> rounded.sum(axis=0).tolist(), rounded.sum(axis=1).tolist()
    ([1, 1], [1, 1])
    """
    table = np.where(_is_whole(table, CELL_TOLERANCE), np.rint(table), table)
    floor = np.floor(table)
    parts = table - floor
    # A spare row and column bring every margin to a whole number.
    parts = np.column_stack([parts, _up_to_whole(parts.sum(axis=1), WHOLE_TOLERANCE)])
    parts = np.vstack([parts, _up_to_whole(parts.sum(axis=0), TABLE_TOLERANCE)])
    up = parts >= 0.5
    free = parts > CELL_TOLERANCE
    if _is_whole(table.sum(), TABLE_TOLERANCE):
        # The spare corner holds the rounding of the grand total, which has none to do.
        up[-1, -1] = free[-1, -1] = parts[-1, -1] > 0.5
    runs = _runs_of(parts)
    columns = np.broadcast_to(np.arange(parts.shape[1]), parts.shape)
    # From the nearest rounding, change only the cells along the paths that mend the margins.
    for doubt in DOUBTS:
        left_over = (parts - up).ravel()
        run_gaps = np.rint(np.bincount(runs.ravel(), left_over))
        column_gaps = np.rint(np.bincount(columns.ravel(), left_over))
        if not run_gaps.any() and not column_gaps.any():
            break
        tried = free & (np.abs(parts - 0.5) <= doubt)
        if tried.any():
            up[tried] ^= _mending(up[tried], runs[tried], columns[tried], run_gaps, column_gaps)
    return (floor + up[:-1, :-1]).astype(np.int64)


def _is_whole(people: np.ndarray, tolerance: float) -> np.ndarray:
    return np.abs(people - np.rint(people)) < tolerance


def _up_to_whole(sums: np.ndarray, tolerance: float) -> np.ndarray:
    return np.ceil(sums - tolerance) - sums


def _runs_of(parts: np.ndarray) -> np.ndarray:
    """The number of each cell's run. A run ends with its row, or where the running sum is whole."""
    running = np.cumsum(parts, axis=1)
    ends = _is_whole(running, WHOLE_TOLERANCE) & (parts > 0)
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
    # Runs and columns are the nodes, and each cell is an edge that can carry one person.
    column = column + len(run_gaps)
    supply = np.concatenate([run_gaps, -column_gaps])
    nodes = np.arange(len(supply))
    source = len(supply)
    sink = source + 1
    cell_tails = np.where(is_up, column, run)
    cell_heads = np.where(is_up, run, column)
    tails = np.concatenate([cell_tails, np.where(supply > 0, source, nodes)])
    heads = np.concatenate([cell_heads, np.where(supply > 0, nodes, sink)])
    capacity = np.concatenate([np.ones(len(run)), np.abs(supply)]).astype(np.int32)
    graph = sparse.csr_array(
        (capacity, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1)
    )
    return np.asarray(maximum_flow(graph, source, sink).flow[cell_tails, cell_heads] > 0)
