"""A few sums of each area's figures, by which to judge whether one area adds up others."""

from dataclasses import dataclass

import numpy as np

from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.subtotals import FEWEST_CELLS
from geoproj.tables.raw import SAMPLE_STEP, blocks, occurring, position_type, recoded

BUCKETS = 8
# A match is believed if chance would give one in fewer than this share of tables.
RARE = 1e-3
# Beyond this share of a total, a gap is no rounding.
WIDEST_GAP = 0.01


@dataclass(frozen=True)
class Figures:
    """`buckets` is (area, bucket): each combination of year, sex and age falls in one bucket.

    `weighted` is a sum with random weights, `filled` counts the figures other than zero, and
    `unit` is what they all are multiples of.
    """

    buckets: np.ndarray
    size: np.ndarray
    weighted: np.ndarray
    filled: np.ndarray
    unit: float

    @classmethod
    def of(
        cls, cells: Cells, column: str, groups: np.ndarray, rows: np.ndarray | None = None
    ) -> "Figures":
        """Sum up all the rows, or the flagged ones."""
        keys, values = cells.keys[column], cells.values[:, 0]
        if rows is not None:
            keys, values, groups = keys[rows], values[rows], groups[rows]
        if not np.isfinite(values).all():
            values = np.nan_to_num(values, posinf=0, neginf=0)
        count, width = len(cells.labels[column]), int(groups.max(initial=0)) + 1
        # In a sparse table, combinations share columns so that the matrix stays small.
        if width > (most := 4 * len(keys) // count + BUCKETS):
            groups, width = _wrapped(groups, width, most), most
        # Most numbers stand for no combination where ages come in groups, and need no column.
        is_used = occurring(groups, width)
        used, columns = np.flatnonzero(is_used), np.cumsum(is_used) - 1
        matrix = np.zeros((count, len(used)))
        for block in blocks(len(keys)):
            places = keys[block].astype(np.intp) * len(used) + columns.take(groups[block])
            np.add.at(matrix.ravel(), places, values[block])
        weights = np.random.default_rng(0).integers(1, 1000, width)[used]
        return cls(
            np.column_stack([matrix[:, used % BUCKETS == at].sum(axis=1) for at in range(BUCKETS)]),
            matrix.sum(axis=1),
            np.einsum("ij,j->i", matrix, weights.astype(float)),
            np.count_nonzero(matrix, axis=1),
            _unit(values if len(values) < 100_000 else values[::SAMPLE_STEP]),
        )

    def rounding(self, filled: np.ndarray, total: np.ndarray) -> np.ndarray:
        """How far a total may lie from its parts, when so many figures were rounded apart."""
        return np.minimum(1.5 * self.unit * np.sqrt(filled), WIDEST_GAP * np.abs(total)) + 1e-6

    def adds_up(self, whole: int | np.ndarray, parts: np.ndarray | list[int]) -> bool:
        """Whether an area, or several together, equal the parts but for rounding."""
        total = self.buckets[np.atleast_1d(whole)].sum(axis=0)
        gaps = np.abs(total - self.buckets[parts].sum(axis=0))
        filled = self.filled[parts].sum() + self.filled[whole].sum()
        return bool(total.any() and (gaps <= self.rounding(filled, total)).all())

    def holds(self, whole: int, parts: np.ndarray | list[int]) -> bool:
        """Whether an area is large enough to contain the parts."""
        return bool(self.size[whole] >= (1 - WIDEST_GAP) * self.size[parts].sum())

    def is_exact(self, whole: int, parts: np.ndarray) -> bool:
        return all(
            abs(sums[parts].sum() - sums[whole]) <= 1e-11 * abs(sums[whole])
            for sums in (self.size, self.weighted)
        )

    def is_exact_in_many(self, whole: int, parts: np.ndarray) -> bool:
        return self.filled[whole] >= FEWEST_CELLS and self.is_exact(whole, parts)

    def chance(self, whole: int | np.ndarray, parts: np.ndarray) -> float:
        """Roughly how often unrelated areas would come this near to adding up.

        A running sum lands within a gap of a given figure about once in (mean part / gap) tries.
        Each further bucket adds evidence only so far as the parts differ in their make-up.
        """
        total, figures = self.buckets[np.atleast_1d(whole)].sum(axis=0), self.buckets[parts]
        gaps, sizes = total - figures.sum(axis=0), self.size[parts]
        of_size = (2 * abs(gaps.sum()) + self.unit) / sizes.mean()
        expected = np.outer(sizes, figures.sum(axis=0) / sizes.sum())
        spread = 2.5 * np.sqrt(((figures - expected) ** 2).sum(axis=0))
        of_make_up = (2 * np.abs(gaps) + self.unit) / np.maximum(spread, self.unit)
        # The buckets add up to the size, so one of them says nothing new.
        return float(min(of_size, 1) * np.sort(of_make_up.clip(max=1))[1:4].prod())


def _wrapped(groups: np.ndarray, width: int, most: int) -> np.ndarray:
    """`groups % most`, by a table since division is slow."""
    return recoded(groups, (np.arange(width) % most).astype(position_type(most)))


def _unit(values: np.ndarray) -> float:
    thousandths = np.round(values[np.abs(values) < 1e12] * 1000).astype(np.int64)
    return max(int(np.gcd.reduce(thousandths)), 1) / 1000
