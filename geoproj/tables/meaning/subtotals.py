"""Recognise a category that is the sum of others by its figures, when its name does not say."""

import numpy as np

from geoproj.tables.meaning.cells import Cells

# With fewer figures for each category, a sum could match by chance.
FEWEST_CELLS = 6


def _signatures(cells: Cells, dimension: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each category: two sums of its figures, one plain and one with random weights."""
    groups, keys = cells.groups(dimension), cells.keys[dimension].astype(np.intp)
    values, size = cells.values[:, 0], len(cells.labels[dimension])
    if not np.isfinite(values).all():
        values = np.nan_to_num(values, posinf=0, neginf=0)
    weights = np.random.default_rng(0).integers(1, 1000, groups.max() + 1, dtype=np.int16)
    return (
        np.bincount(keys, values, size),
        np.bincount(keys, values * weights[groups], size),
        np.bincount(keys, minlength=size) - np.bincount(keys[values == 0], minlength=size),
    )


def hidden_sums(cells: Cells, dimension: str) -> np.ndarray:
    """Flags the categories that add up all the others, or a run of those next to them."""
    found = np.zeros(len(cells.labels[dimension]), dtype=bool)
    if not cells.additive or not len(cells.rows) or cells.options.totals == "ignore":
        return found
    plain, weighted, figures = _signatures(cells, dimension)
    while (live := np.flatnonzero(~found & (plain > 0))).size > 2:
        sums = _sums_of_runs(plain[live], weighted[live]) & (figures[live] >= FEWEST_CELLS)
        top = live[plain[live].argmax()]
        # A grand total may stand anywhere, and be rounded apart from its parts.
        slack = min(0.5 * np.sqrt(figures[live].sum()) / plain[top], 1e-4)
        if not sums.any() and all(
            abs(s[live].sum() - 2 * s[top]) <= slack * s[top] for s in (plain, weighted)
        ):
            sums = (live == top) & (figures[top] >= FEWEST_CELLS or plain[top] > 1000)
        if not sums.any():
            break
        found[live[sums]] = True
    return found


def _sums_of_runs(plain: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    found = np.zeros(len(plain), dtype=bool)
    for step in (1, -1):
        first, second = (np.r_[0, np.cumsum(values[::step])] for values in (plain, weighted))
        own = np.arange(len(plain))
        end = np.searchsorted(first, 2 * first[1:] - first[:-1] - 1e-6).clip(max=len(plain))
        matches = end - own > 2
        for running in (first, second):
            size = np.diff(running)
            matches &= np.abs(running[end] - running[1:] - size) <= 1e-11 * np.abs(running[end])
        found |= matches[::step]
    return found
