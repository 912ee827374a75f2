"""Sparse LU factors, tuned for a symmetric pattern and a strong diagonal."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

# An imaginary step this small gives a derivative with no error from rounding or truncation.
COMPLEX_STEP = 1e-20


@dataclass(frozen=True)
class Factors:
    """Of a matrix whose rows and columns were both put in `order`."""

    lu: linalg.SuperLU
    order: np.ndarray | slice

    def solve(self, columns: np.ndarray) -> np.ndarray:
        solved = np.empty(columns.shape)
        solved[self.order] = self.lu.solve(columns[self.order])
        return solved

    @property
    def log_determinant(self) -> float:
        return float(np.log(np.abs(self.lu.U.diagonal())).sum())

    @property
    def slope(self) -> float:
        """tr(A^-1 B), the slope of log det(A + t B), if the matrix is A + i COMPLEX_STEP B."""
        pivots = self.lu.U.diagonal()
        return float((pivots.imag / pivots.real).sum() / COMPLEX_STEP)


def _lu(matrix: sparse.sparray, ordering: str) -> linalg.SuperLU:
    return linalg.splu(
        sparse.csc_array(matrix),
        permc_spec=ordering,
        diag_pivot_thresh=0.001,
        relax=1,
        panel_size=4,
        options={"SymmetricMode": True},
    )


def factorise(matrix: sparse.sparray) -> Factors:
    return Factors(_lu(matrix, "MMD_AT_PLUS_A"), slice(None))


class Pencil:
    """Weighted sums of the same matrices. The order that keeps the factors sparse is found once.

    >>> pencil = Pencil(sparse.eye_array(2), sparse.csr_array([[0.0, 1], [1, 0]]))
    >>> pencil.factors(2, 1).solve(np.array([4.0, 5])).tolist()
    [1.0, 2.0]
    """

    def __init__(self, *terms: sparse.sparray) -> None:
        # Any regular matrix with their pattern gives the order.
        pattern = sparse.csr_array(sum(abs(term) for term in terms))
        regular = pattern + sparse.diags_array(pattern.sum(axis=0) + 1)
        self._order = order = np.argsort(factorise(regular).lu.perm_c)
        # Each term's values at the places of the whole pattern, so that a sum is one of arrays.
        self._pattern = regular[order][:, order].tocsc()
        self._pattern.sort_indices()
        rows, columns = (order[places] for places in self._pattern.tocoo().coords)
        self._terms = [sparse.csr_array(term).sorted_indices()[rows, columns] for term in terms]

    def factors(self, *weights: complex) -> Factors:
        first, *rest = (weight * term for weight, term in zip(weights, self._terms, strict=True))
        pattern = self._pattern
        parts = sum(rest, first), pattern.indices.copy(), pattern.indptr.copy()
        matrix = sparse.csc_array(parts, shape=pattern.shape)
        matrix.eliminate_zeros()
        return Factors(_lu(matrix, "NATURAL"), self._order)
