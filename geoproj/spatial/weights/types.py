"""The shapes of libpysal's weights, and of the summary of ours.

libpysal takes a second to import, so its two classes are described here by what we read of them.
"""

from typing import Protocol, TypedDict

import pandas as pd
from scipy.sparse import sparray, spmatrix


class PysalGraph(Protocol):
    """A `libpysal.graph.Graph`."""

    @property
    def unique_ids(self) -> pd.Index:
        """The areas, in the order of the matrix."""

    @property
    def sparse(self) -> sparray:
        """The matrix of weights."""


class PysalW(Protocol):
    """A `libpysal.weights.W`."""

    @property
    def id_order(self) -> list[object]:
        """The areas, in the order of the matrix."""

    @property
    def sparse(self) -> spmatrix:
        """The matrix of weights."""


class NeighbourCounts(TypedDict):
    """The spread of the number of neighbours. `areas` says how many areas have each number."""

    min: int
    median: float
    mean: float
    max: int
    areas: dict[str, int]


class WeightsSummary(TypedDict):
    """What `Weights.summary` returns."""

    n: int
    links: int
    islands: list[str]
    components: int
    largest_component: int
    symmetric: bool
    standardised: bool
    neighbour_counts: NeighbourCounts
