"""Spatial weights between areas that are identified by code.

libpysal's `Graph` builds contiguity and is the exchange format. This class adds what a safe model
needs: it never changes, and it keeps the raw weights, so that a subset is standardised afresh.
"""

from collections import deque
from collections.abc import Iterable, Mapping
from functools import cached_property
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoproj.errors import InputError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Note
from geoproj.spatial.alignment import as_codes
from geoproj.spatial.weights.foreign import (
    Origin,
)
from geoproj.spatial.weights.rings import rings
from geoproj.spatial.weights.types import PysalGraph, PysalW, WeightsSummary

if TYPE_CHECKING:
    from libpysal.graph import Graph
    from libpysal.weights import W

Missing = Literal["error", "drop"]
Matrix: TypeAlias = sparse.sparray | sparse.spmatrix | np.ndarray
Code = TypeVar("Code")
# The notes on how weights made elsewhere were understood. Every result repeats them.
READING_NOTES = (
    "weights_standardised", "weights_are_distances", "ids_are_positions", "ids_ambiguous",
)  # fmt: skip
# A Graph has room for one set of values, so what we export carries its source in this attribute.
SOURCE = "_geoproj_weights"


class Weights:
    """Who neighbours whom, and how strongly.

    Make weights with `build_weights`, `flow_weights`, `read_weights` or a `from_*` method. They
    never change: each method returns new ones.

    Parameters
    ----------
    codes : iterable
        The areas, in the order of the rows and columns of `raw`.
    raw : sparse or dense matrix
        The weights before standardising. The diagonal is ignored.
    standardised : bool
        Whether `matrix` divides each row by its sum.
    notes : iterable of Note
        What was found or mended while building.
    order : Index, optional
        The order in which the areas go to PySAL and to files. By default it is that of `codes`.
    origin : Origin, optional
        It marks weights from elsewhere that have not yet been checked against their data.

    Attributes
    ----------
    codes : Index
        The sorted codes, which name the rows and columns of `raw` and `matrix`.
    raw : csr_array
        The weights before standardising: ones, lengths, flows or inverse distances.
    order : Index
        The codes as the frame or file gave them.
    standardised : bool
        Whether the rows of `matrix` sum to one.
    notes : tuple of Note
        What was found or mended while building.

    Examples
    --------
    >>> weights = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"], "d": []})
    >>> weights.links, weights.islands
    (4, ['d'])
    """

    def __init__(
        self,
        codes: Iterable[object],
        raw: Matrix,
        *,
        standardised: bool = True,
        notes: Iterable[Note] = (),
        order: pd.Index | None = None,
        origin: Origin | None = None,
    ) -> None:
        index = as_codes(pd.Index(list(codes)))
        matrix = sparse.csr_array(raw, dtype=float)
        if index.has_duplicates or matrix.shape != (len(index), len(index)):
            raise InputError(
                Message(
                    "Weights need one row and one column for each distinct code; got {nunique} "
                    "distinct codes of {count} and a {shape} matrix.",
                    nunique=index.nunique(),
                    count=len(index),
                    shape=matrix.shape,
                )
            )
        if not np.isfinite(matrix.data).all() or (matrix.data < 0).any():
            raise InputError(
                Message("Weights must be finite and not negative. Check their values.")
            )
        by_code = index.argsort()
        matrix = matrix[by_code][:, by_code]
        self.raw = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
        self.raw.eliminate_zeros()
        self.raw.sort_indices()
        self.codes = index[by_code]
        self.order = index if order is None else order
        self.origin = origin
        self.standardised = standardised
        self.notes = tuple(notes)

    @classmethod
    def from_neighbours(cls, neighbours: Mapping[Code, Iterable[Code]]) -> "Weights":
        """Make equal weights from each area's list of neighbours.

        Parameters
        ----------
        neighbours : mapping
            The neighbours of each code. An island has an empty list.

        Returns
        -------
        Weights
            The row-standardised weights.

        Examples
        --------
        >>> line = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"]})
        >>> line.links
        4
        """
        links = [(code, other) for code, others in neighbours.items() for other in set(others)]
        return cls.from_links(pd.DataFrame(links, columns=["code", "neighbour"]), neighbours)

    @classmethod
    def from_links(cls, links: pd.DataFrame, codes: Iterable[object]) -> "Weights":
        """Make weights from a table of directed links.

        Parameters
        ----------
        links : DataFrame
            The columns `code` and `neighbour`, and `weight` unless all are 1.
        codes : iterable
            Every area, including those with no link.

        Returns
        -------
        Weights
            The row-standardised weights.

        Examples
        --------
        >>> links = pd.DataFrame({"code": ["a", "b"], "neighbour": ["b", "a"]})
        >>> Weights.from_links(links, ["a", "b", "c"]).islands
        ['c']
        """
        index = as_codes(pd.Index(list(codes)))
        ends = [positions_of(links[column], index) for column in ("code", "neighbour")]
        values = links["weight"].to_numpy(float) if "weight" in links else np.ones(len(links))
        return cls(index, sparse.coo_array((values, ends), shape=(len(index), len(index))))

    @classmethod
    def from_pysal(
        cls, weights: PysalGraph | PysalW, *, neighbours_only: bool = False
    ) -> "Weights":
        """Copy the weights of libpysal.

        Parameters
        ----------
        weights : Graph or W
            The weights, which are left as they are.
        neighbours_only : bool
            Whether to ignore the values, and weigh all of an area's neighbours alike.

        Returns
        -------
        Weights
            The row-standardised weights, with a note if that changed them. What `to_graph` or
            `to_w` made comes back as it left, unless its values have been changed since.

        Examples
        --------
        >>> line = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"]})
        >>> Weights.from_pysal(line.to_graph()).links
        4
        """
        ids = list(weights.unique_ids if hasattr(weights, "unique_ids") else weights.id_order)
        raw = sparse.csr_array(weights.sparse, dtype=float)
        source = getattr(weights, SOURCE, None)
        if isinstance(source, cls) and not neighbours_only and source._equals(ids, raw):
            return source
        origin = Origin(Message("The libpysal weights"), numbered=ids == list(range(len(ids))))
        found = cls(ids, raw != 0 if neighbours_only else raw, origin=origin)
        if abs(found.matrix - found.raw).max() < 1e-9:
            return found
        message = Message(
            "The libpysal weights were row-standardised, so that each area's sum to one. To use "
            "them as they are, pass Weights.from_pysal(weights).unstandardised()."
        )
        return found.with_raw(found.raw, [Note("weights_standardised", message)])

    @property
    def reading_notes(self) -> tuple[Note, ...]:
        """The notes on how weights that were made elsewhere were understood."""
        return tuple(note for note in self.notes if note.kind in READING_NOTES)

    @property
    def n(self) -> int:
        """The number of areas."""
        return len(self.codes)

    @property
    def links(self) -> int:
        """The number of directed links: a pair of mutual neighbours counts twice."""
        return int(self.raw.nnz)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The weights as models use them."""
        if not self.standardised:
            return self.raw
        sums = self.raw.sum(axis=1)
        return sparse.csr_array(sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ self.raw)

    @property
    def cardinalities(self) -> pd.Series:
        """The number of neighbours of each area."""
        return pd.Series(np.diff(self.raw.indptr), index=self.codes, name="neighbours")

    @property
    def islands(self) -> list[str]:
        """The codes of the areas that have no neighbour."""
        return self.codes[np.diff(self.raw.indptr) == 0].tolist()

    @property
    def components(self) -> pd.Series:
        """The number of the connected group that each area is in."""
        labels = connected_components(self.raw, directed=False)[1]
        return pd.Series(labels, index=self.codes, name="component")

    @property
    def neighbours(self) -> dict[str, list[str]]:
        """The codes of each area's neighbours."""
        lists = np.split(self.codes.to_numpy()[self.raw.indices], self.raw.indptr[1:-1])
        return {code: others.tolist() for code, others in zip(self.codes, lists, strict=True)}

    def summary(self) -> WeightsSummary:
        """Count the links, the islands, the connected groups and the neighbours.

        Returns
        -------
        dict
            Plain values, ready for JSON: `n`, `links`, `islands`, `components`,
            `largest_component`, `symmetric`, `standardised` and `neighbour_counts`.
        """
        counts = self.cardinalities
        sizes = self.components.value_counts()
        return {
            "n": self.n,
            "links": self.links,
            "islands": self.islands,
            "components": len(sizes),
            "largest_component": int(sizes.max()),
            "symmetric": bool(((self.raw > 0) != (self.raw.T > 0)).nnz == 0),
            "standardised": self.standardised,
            "neighbour_counts": {
                "min": int(counts.min()),
                "median": float(counts.median()),
                "mean": float(counts.mean()),
                "max": int(counts.max()),
                "areas": {str(k): int(v) for k, v in counts.value_counts().sort_index().items()},
            },
        }

    def with_raw(self, raw: Matrix, notes: Iterable[Note] = ()) -> "Weights":
        """Give the same areas other links.

        Parameters
        ----------
        raw : sparse or dense matrix
            The weights before standardising, in the order of `codes`.
        notes : iterable of Note
            Notes to add to those that the weights have.

        Returns
        -------
        Weights
            The new weights.
        """
        return self._but(raw=raw, notes=(*self.notes, *notes))

    def _but(self, **changes: Any) -> "Weights":
        names = ("codes", "raw", "standardised", "notes", "order", "origin")
        return Weights(**{name: getattr(self, name) for name in names} | changes)

    def unstandardised(self) -> "Weights":
        """Keep the raw weights: ones, lengths, flows or inverse distances.

        Returns
        -------
        Weights
            The same links, whose rows need not sum to one.
        """
        notes = [note for note in self.notes if note.kind != "weights_standardised"]
        return self._but(standardised=False, notes=notes)

    def binary(self) -> "Weights":
        """Give every link a weight of one, as the style "B" of R's spdep does.

        Returns
        -------
        Weights
            The same links, not standardised.

        Examples
        --------
        >>> Weights(["a", "b"], np.array([[0, 5], [2, 0]])).binary().matrix.data.tolist()
        [1.0, 1.0]
        """
        return self.with_raw(self.raw > 0).unstandardised()

    def union(self, other: "Weights") -> "Weights":
        """Link the areas that are neighbours in either set of weights.

        Parameters
        ----------
        other : Weights
            Weights of the same areas, in any order.

        Returns
        -------
        Weights
            Equal weights for those links, standardised if these are.

        Examples
        --------
        >>> road = Weights.from_neighbours({"a": ["b"], "b": ["a"], "c": []})
        >>> ferry = Weights.from_neighbours({"a": ["c"], "b": [], "c": ["a"]})
        >>> road.union(ferry).neighbours["a"]
        ['b', 'c']
        """
        other = self._of_same_areas(other)
        return self.with_raw(self.raw + other.raw > 0, other.notes)

    def intersection(self, other: "Weights") -> "Weights":
        """Keep only the links that other weights have too.

        Parameters
        ----------
        other : Weights
            Weights of the same areas, in any order. Their values are ignored.

        Returns
        -------
        Weights
            The shared links with the raw values that they have here, standardised if these are.

        Examples
        --------
        >>> line = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"]})
        >>> region = Weights.from_neighbours({"a": ["b"], "b": ["a"], "c": []})
        >>> line.intersection(region).islands
        ['c']
        """
        other = self._of_same_areas(other)
        return self.with_raw(self.raw.multiply(other.raw > 0), other.notes)

    def _of_same_areas(self, other: "Weights") -> "Weights":
        if not isinstance(other, Weights):
            raise InputError(
                Message(
                    "Expected Weights, got {name}. Convert libpysal's with Weights.from_pysal.",
                    name=type(other).__name__,
                )
            )
        if len(unshared := self.codes.symmetric_difference(other.codes)):
            raise InputError(
                Message(
                    "Only one of the two sets of weights has {unshared}. Take the subset of the "
                    "areas that both have.",
                    unshared=listing(unshared),
                )
            )
        return other

    def subset(self, codes: Iterable[object]) -> "Weights":
        """Keep only the links among some areas.

        Parameters
        ----------
        codes : iterable
            The areas to keep. Their order becomes that of `to_graph`.

        Returns
        -------
        Weights
            The weights of these areas, standardised afresh.

        Examples
        --------
        >>> line = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"]})
        >>> line.subset(["a", "b"]).links
        2
        """
        kept = positions_of(pd.Index(list(codes)), self.codes)
        origin = self.origin and Origin(self.origin.name)
        raw = self.raw[kept][:, kept]
        return self._but(codes=self.codes[kept], raw=raw, order=None, origin=origin)

    def higher_order(self, order: int, *, include_lower: bool = False) -> "Weights":
        """Link the areas whose shortest path has a given number of links.

        Parameters
        ----------
        order : int
            The length of the path. 2 gives the neighbours of neighbours.
        include_lower : bool
            Whether areas on shorter paths are linked too.

        Returns
        -------
        Weights
            Equal weights for those links.

        Examples
        --------
        >>> line = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"]})
        >>> line.higher_order(2).neighbours["a"]
        ['c']
        """
        if order < 1:
            raise InputError(
                Message("The order of neighbours must be 1 or more, not {order}.", order=order)
            )
        ring, reached = deque(islice(rings(self.raw), min(order, self.n)), maxlen=1).pop()
        return self.with_raw(reached if include_lower else ring)

    def to_frame(self) -> pd.DataFrame:
        """List the links.

        Returns
        -------
        DataFrame
            A row for each directed link, with `code`, `neighbour` and `weight`.
        """
        links = self.matrix.sorted_indices().tocoo()
        ends = {"code": self.codes[links.row], "neighbour": self.codes[links.col]}
        return pd.DataFrame(ends | {"weight": links.data})

    def to_graph(self) -> "Graph":
        """Give the weights to PySAL, in the order of the frame that made them.

        PySAL matches rows by position. For a frame in another order, take `subset` of its codes.

        Returns
        -------
        libpysal.graph.Graph
            A graph with the same weights.
        """
        from libpysal.graph import Graph

        graph = Graph.from_sparse(self._in_order(self.matrix), ids=self.order.tolist())
        setattr(graph, SOURCE, self)
        return graph

    def to_w(self) -> "W":
        """Give the weights to the parts of PySAL that take a `W`, in the order of `to_graph`.

        Returns
        -------
        libpysal.weights.W
            The raw weights, with the transform "R" if these are standardised.

        Examples
        --------
        >>> Weights.from_neighbours({"a": ["b"], "b": ["a"]}).to_w().transform
        'R'
        """
        theirs = self.unstandardised().to_graph().to_W()
        if self.standardised:
            theirs.transform = "R"
        setattr(theirs, SOURCE, self)
        return theirs

    def _in_order(self, matrix: sparse.csr_array) -> sparse.csr_array:
        rows = self.codes.get_indexer(self.order)
        return matrix[rows][:, rows].sorted_indices()

    def _equals(self, ids: list[object], matrix: sparse.csr_array) -> bool:
        if ids != self.order.tolist():
            return False
        ours = self._in_order(self.matrix)
        return bool(abs(matrix - ours).max() <= 1e-12 * ours.max())

    def __repr__(self) -> str:
        return "<Weights: {}, {}, {}>".format(
            counted(self.n, "area", "areas"),
            counted(self.links, "link", "links"),
            counted(len(self.islands), "island", "islands"),
        )

    def _repr_html_(self) -> str:
        summary = self.summary()
        counts = summary["neighbour_counts"]
        rows = {
            "Areas": f"{self.n:,}",
            "Links": f"{self.links:,}",
            "Neighbours": f"{counts['min']} to {counts['max']}, mean {counts['mean']:.1f}",
            "Islands": listing(self.islands) or "none",
            "Connected groups": f"{summary['components']:,}",
            "Row-standardised": "yes" if self.standardised else "no",
        }
        cells = "".join(
            f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows.items()
        )
        notes = "".join(f"<p>{escape(note.message)}</p>" for note in self.notes)
        return f"<table><caption>Weights</caption>{cells}</table>{notes}"


# What every function that takes weights accepts.
WeightsLike = Weights | PysalGraph | PysalW


def positions_of(codes: pd.Series | pd.Index, known: pd.Index) -> np.ndarray:
    wanted = as_codes(codes)
    found = known.get_indexer(wanted)
    if (found < 0).any():
        raise InputError(
            Message(
                "These codes are not among the areas: {wanted}. The areas' codes look like "
                "{known}; correct or remove the others.",
                wanted=listing(wanted[found < 0].unique()),
                known=listing(known[:3]),
            )
        )
    return found
