"""Log-determinants and traces of I - rho W, shared by every likelihood.

Small symmetric weights use eigenvalues. All others use sparse LU factors, and never hold an
n x n matrix. Below, G(rho) is W (I - rho W)^-1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cache, cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import sparse
from scipy.sparse import linalg
from threadpoolctl import ThreadpoolController

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.spatial.estimation.factors import COMPLEX_STEP, Factors, Pencil, factorise
from geoproj.spatial.limits import require_sparse_weights
from geoproj.spatial.weights.core import Weights

# Up to so many areas, eigenvalues cost less than sparse factors. Many responses share their cost.
EIGEN_AREAS_FOR_ONE = 400
EIGEN_AREAS_FOR_MANY = 2500
Curve = Callable[[np.ndarray], np.ndarray]


class Spectrum(ABC):
    """Methods take an array of parameters, and give one value for each."""

    # Searches run over tanh(-reach) to tanh(reach) of the parameter's range.
    reach: float

    def __init__(self, weights: Weights) -> None:
        self.matrix = weights.matrix
        self.n = weights.n

    def __getstate__(self) -> dict[str, object]:
        """The cached curves are closures, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "curves"}

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The reciprocals of the smallest and largest eigenvalues."""

    @abstractmethod
    def log_determinant(self, rho: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def trace(self, rho: np.ndarray) -> np.ndarray:
        """tr G(rho), which is minus the slope of the log-determinant."""

    @abstractmethod
    def product_traces(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """tr G(first) G(second) + tr G(first)' G(second)."""

    @abstractmethod
    def solve(self, rho: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(I - rho W)^-1 columns, with one rho for all columns or one for each."""

    @property
    def curves(self) -> tuple[Curve, Curve]:
        """`log_determinant` and `trace`, in a form that is cheap to call many times."""
        return self.log_determinant, self.trace

    def scaled(self, root: np.ndarray) -> Self:
        """The spectrum of D W D^-1, where D = diag(root). Its eigenvalues are those of W."""
        twin = copy(self)
        twin.matrix = scaled_matrix(self.matrix, root)
        for cached in ("_overlap", "_pencil"):
            vars(twin).pop(cached, None)
        return twin

    def stretch(self, position: np.ndarray) -> np.ndarray:
        """Map the real line onto the parameter's range, with fine steps near its ends."""
        low, high = self.bounds
        return (low + high) / 2 + (high - low) / 2 * np.tanh(position)

    def unstretch(self, rho: np.ndarray) -> np.ndarray:
        low, high = self.bounds
        return np.arctanh((2 * rho - low - high) / (high - low))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


class EigenSpectrum(Spectrum):
    """For W = D^-1 C with C symmetric, which is similar to a symmetric matrix."""

    reach = 8.0

    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        root, similar = _symmetrised(weights)
        # On a small matrix, starting threads takes longer than the work.
        with _blas().limit(limits=1 if weights.n < 300 else None):
            self._values, vectors = np.linalg.eigh(similar.toarray())
        self._right = vectors / root[:, None]
        self._left = vectors.T * root

    @property
    def bounds(self) -> tuple[float, float]:
        return 1 / self._values[0], 1 / self._values[-1]

    def scaled(self, root: np.ndarray) -> Self:
        twin = super().scaled(root)
        twin._right = self._right * root[:, None]
        twin._left = self._left / root
        return twin

    def _gains(self, rho: np.ndarray) -> np.ndarray:
        return self._values / (1 - rho[:, None] * self._values)

    @cached_property
    def _overlap(self) -> np.ndarray:
        return (self._right.T @ self._right) * (self._left @ self._left.T)

    def log_determinant(self, rho: np.ndarray) -> np.ndarray:
        return np.log(1 - rho[:, None] * self._values).sum(axis=1)

    def trace(self, rho: np.ndarray) -> np.ndarray:
        return self._gains(rho).sum(axis=1)

    def product_traces(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        gains = self._gains(first)
        return ((gains + gains @ self._overlap) * self._gains(second)).sum(axis=1)

    def solve(self, rho: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._right @ (self._left @ columns / (1 - self._values[:, None] * rho))


class SparseSpectrum(Spectrum):
    """For large or asymmetric weights, from sparse LU factors."""

    reach = 4.5
    _CURVE_DEGREE = 80
    _AREAS_FOR_REAL_STEP = 50_000

    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        self._similar = _symmetrised(weights)[1] if _is_symmetric(weights) else None
        self._rows_sum_to_one = weights.standardised

    def _filter(self, rho: float) -> sparse.csr_array:
        return sparse.eye_array(self.n, format="csr") - rho * self.matrix

    @cached_property
    def _pencil(self) -> Pencil:
        require_sparse_weights(self.matrix.nnz)
        return Pencil(sparse.eye_array(self.n), self.matrix)

    def _factors(self, rho: complex) -> Factors:
        return self._pencil.factors(1, -rho)

    def _extreme_eigenvalue(self, end: str) -> float:
        if self.n <= EIGEN_AREAS_FOR_ONE:
            values = np.linalg.eigvals(self.matrix.toarray())
            real = values.real[np.abs(values.imag) < 1e-9]
            return float(real.max() if end == "L" else min(real.min(), values.real.min() / 2))
        start = np.random.default_rng(0).random(self.n)
        options = {"k": 1, "v0": start, "ncv": 40, "tol": 1e-7, "return_eigenvectors": False}
        if self._similar is not None:
            return float(linalg.eigsh(self._similar, which=f"{end}A", **options)[0])
        return float(linalg.eigs(self.matrix, which=f"{end}R", **options)[0].real)

    @cached_property
    def upper(self) -> float:
        """The upper bound. Its negative is a safe lower one, found at no cost."""
        if self._rows_sum_to_one:
            return 1.0
        largest = self._extreme_eigenvalue("L")
        if largest < 1e-9 * self.matrix.max():
            raise ModelError(
                Message("The links form no loop, so the spatial parameter has no range.")
            )
        return 1 / largest

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return 1 / min(self._extreme_eigenvalue("S"), -0.01 / self.upper), self.upper

    def log_determinant(self, rho: np.ndarray) -> np.ndarray:
        return np.array([self._factors(value).log_determinant for value in rho])

    def trace(self, rho: np.ndarray) -> np.ndarray:
        return np.array([self._factors(value - 1j * COMPLEX_STEP).slope for value in rho])

    def product_traces(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.array(
            [
                self._plain_product_trace(a, b) + self._crossed_product_trace(a, b)
                for a, b in zip(first, second, strict=True)
            ]
        )

    def _crossed_product_trace(self, first: float, second: float) -> float:
        """tr G(a)' G(b) is the slope of a log determinant in the direction of W'W."""
        product = self._filter(first).T @ self._filter(second)
        direction = self.matrix.T @ self.matrix
        room = self.upper - max(abs(first), abs(second))
        if self.n < self._AREAS_FOR_REAL_STEP or room < 0.1 * self.upper:
            return factorise(product + 1j * COMPLEX_STEP * direction).slope
        # Complex factors of so large a map take nearly a gigabyte. Away from the bounds, a
        # difference of real ones is as good to nine digits.
        step = 1e-5 * room**2
        above = factorise(product + step * direction).log_determinant
        below = factorise(product - step * direction).log_determinant
        return (above - below) / (2 * step)

    def _plain_product_trace(self, first: float, second: float) -> float:
        """tr G(a) G(b) is the divided difference of tr G, which needs only first-order factors."""
        middle = (first + second) / 2
        half = max(abs(first - second) / 2, 1e-5 * min(self.upper, self.upper - middle))
        below, above = self.trace(np.array([middle - half, middle + half]))
        return (above - below) / (2 * half)

    def solve(self, rho: np.ndarray, columns: np.ndarray) -> np.ndarray:
        if len(rho) == 1:
            return self._factors(rho[0]).solve(columns)
        pairs = zip(rho, columns.T, strict=True)
        return np.column_stack([self._factors(value).solve(column) for value, column in pairs])

    @cached_property
    def curves(self) -> tuple[Curve, Curve]:
        series = Chebyshev.interpolate(
            lambda position: self.log_determinant(self.stretch(position)),
            self._CURVE_DEGREE,
            domain=[-self.reach, self.reach],
        )
        slope = series.deriv()
        low, high = self.bounds

        def log_determinant(rho: np.ndarray) -> np.ndarray:
            return series(self.unstretch(rho))

        def trace(rho: np.ndarray) -> np.ndarray:
            # The chain rule, through the derivative of `unstretch`.
            return -slope(self.unstretch(rho)) * (high - low) / 2 / (rho - low) / (high - rho)

        return log_determinant, trace


def scaled_matrix(matrix: sparse.csr_array, root: np.ndarray) -> sparse.csr_array:
    """Give D W D^-1, which lags a variable whose rows were multiplied by `root`."""
    return sparse.csr_array(sparse.diags_array(root) @ matrix @ sparse.diags_array(1 / root))


def _is_symmetric(weights: Weights) -> bool:
    return bool(abs(weights.raw - weights.raw.T).max() <= 1e-12 * weights.raw.max())


def _symmetrised(weights: Weights) -> tuple[np.ndarray, sparse.csr_array]:
    sums = weights.raw.sum(axis=1) if weights.standardised else np.ones(weights.n)
    root = np.sqrt(np.where(sums > 0, sums, 1))
    return root, sparse.diags_array(1 / root) @ weights.raw @ sparse.diags_array(1 / root)


_KNOWN: WeakKeyDictionary[Weights, dict[type, Spectrum]] = WeakKeyDictionary()


def spectrum_of(weights: Weights, *, many: bool = False) -> Spectrum:
    """The cheaper kind for one response or for many, kept for as long as the weights live."""
    small = weights.n <= (EIGEN_AREAS_FOR_MANY if many else EIGEN_AREAS_FOR_ONE)
    kind = EigenSpectrum if small and _is_symmetric(weights) else SparseSpectrum
    known = _KNOWN.setdefault(weights, {})
    if kind not in known:
        known[kind] = kind(weights)
    return known[kind]
