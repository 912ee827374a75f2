"""Spatial weights between areas that are identified by code.

libpysal's `Graph` builds contiguity and is the exchange format. This class adds what a safe model
needs: it never changes, and it keeps the raw weights, so that a subset is standardised afresh.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoproj.errors import InputError, ModelError, counted, listing
from geoproj.notes import Note
from geoproj.spatial.alignment import as_codes, codes_of, require_distinct
from geoproj.spatial.weights.foreign import (
    Origin,
    distances_note,
    reading_that_fits,
    shapes_in,
    warn,
)

Missing = Literal["error", "drop"]
# The notes on how weights made elsewhere were understood. Every result repeats them.
READING_NOTES = (
    "weights_standardised", "weights_are_distances", "ids_are_positions", "ids_ambiguous",
)  # fmt: skip


class Weights:
    """Who neighbours whom, and how strongly. Rows sum to one unless `standardised` is false.

    `codes` is sorted, and names the rows and columns of `matrix`. `order` has the same codes as
    the frame or file gave them, and is the order of what goes to PySAL. `notes` says what was
    found or mended while building. `origin` marks weights from elsewhere that have not yet met
    their data.

    >>> weights = Weights.from_neighbours({"a": ["b"], "b": ["a", "c"], "c": ["b"], "d": []})
    >>> weights.links, weights.islands
    (4, ['d'])
    """

    def __init__(
        self,
        codes: Iterable[object],
        raw: Any,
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
                f"Weights need one row and one column for each distinct code; got "
                f"{index.nunique()} distinct codes of {len(index)} and a {matrix.shape} matrix."
            )
        if not np.isfinite(matrix.data).all() or (matrix.data < 0).any():
            raise InputError("Weights must be finite and not negative. Check their values.")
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
    def from_neighbours(cls, neighbours: dict[Any, Iterable[Any]]) -> "Weights":
        """Equal weights, from each code's list of neighbours."""
        links = [(code, other) for code, others in neighbours.items() for other in set(others)]
        return cls.from_links(pd.DataFrame(links, columns=["code", "neighbour"]), neighbours)

    @classmethod
    def from_links(cls, links: pd.DataFrame, codes: Iterable[object]) -> "Weights":
        """From a table of directed links: `code, neighbour`, and `weight` unless all are 1."""
        index = as_codes(pd.Index(list(codes)))
        ends = [positions_of(links[column], index) for column in ("code", "neighbour")]
        values = links["weight"].to_numpy(float) if "weight" in links else np.ones(len(links))
        return cls(index, sparse.coo_array((values, ends), shape=(len(index), len(index))))

    @classmethod
    def from_pysal(cls, weights: Any, *, neighbours_only: bool = False) -> "Weights":
        """From a libpysal `Graph` or `W`, which is left as it is.

        `neighbours_only` ignores its values, and weighs all of an area's neighbours alike.
        """
        ids = list(weights.unique_ids if hasattr(weights, "unique_ids") else weights.id_order)
        raw = sparse.csr_array(weights.sparse, dtype=float)
        origin = Origin("The libpysal weights", numbered=ids == list(range(len(ids))))
        found = cls(ids, raw != 0 if neighbours_only else raw, origin=origin)
        if abs(found.matrix - found.raw).max() < 1e-9:
            return found
        message = (
            "The libpysal weights were row-standardised, so that each area's sum to one. To use "
            "them as they are, pass Weights.from_pysal(weights).unstandardised()."
        )
        return found.with_raw(found.raw, [Note("weights_standardised", message)])

    @property
    def reading_notes(self) -> tuple[Note, ...]:
        return tuple(note for note in self.notes if note.kind in READING_NOTES)

    @property
    def n(self) -> int:
        return len(self.codes)

    @property
    def links(self) -> int:
        """Directed links: a pair of mutual neighbours counts twice."""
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
        return pd.Series(np.diff(self.raw.indptr), index=self.codes, name="neighbours")

    @property
    def islands(self) -> list[str]:
        return self.codes[np.diff(self.raw.indptr) == 0].tolist()

    @property
    def components(self) -> pd.Series:
        """The number of the connected group that each area is in."""
        labels = connected_components(self.raw, directed=False)[1]
        return pd.Series(labels, index=self.codes, name="component")

    @property
    def neighbours(self) -> dict[str, list[str]]:
        lists = np.split(self.codes.to_numpy()[self.raw.indices], self.raw.indptr[1:-1])
        return {code: others.tolist() for code, others in zip(self.codes, lists, strict=True)}

    def summary(self) -> dict[str, Any]:
        """Links, islands, components and the spread of neighbour counts."""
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

    def with_raw(self, raw: Any, notes: Iterable[Note] = ()) -> "Weights":
        """The same areas with other links."""
        return self._but(raw=raw, notes=(*self.notes, *notes))

    def _but(self, **changes: Any) -> "Weights":
        names = ("codes", "raw", "standardised", "notes", "order", "origin")
        return Weights(**{name: getattr(self, name) for name in names} | changes)

    def unstandardised(self) -> "Weights":
        """The same links with their raw weights: ones, lengths, flows or inverse distances."""
        notes = [note for note in self.notes if note.kind != "weights_standardised"]
        return self._but(standardised=False, notes=notes)

    def subset(self, codes: Iterable[object]) -> "Weights":
        """The links among these areas alone. Their order becomes that of `to_graph`."""
        kept = positions_of(pd.Index(list(codes)), self.codes)
        origin = self.origin and Origin(self.origin.name)
        raw = self.raw[kept][:, kept]
        return self._but(codes=self.codes[kept], raw=raw, order=None, origin=origin)

    def higher_order(self, order: int, *, include_lower: bool = False) -> "Weights":
        """Areas whose shortest path is `order` links long, or at most that."""
        if order < 1:
            raise InputError(f"The order of neighbours must be 1 or more, not {order}.")
        step = (self.raw > 0).astype(float)
        reached = ring = sparse.eye_array(self.n, format="csr")
        for _ in range(min(order, self.n)):
            ring = ((ring @ step > 0).astype(float) - reached > 0).astype(float)
            reached = reached + ring
        return self.with_raw(reached if include_lower else ring)

    def to_frame(self) -> pd.DataFrame:
        """One row for each link: `code, neighbour, weight`."""
        links = self.matrix.sorted_indices().tocoo()
        ends = {"code": self.codes[links.row], "neighbour": self.codes[links.col]}
        return pd.DataFrame(ends | {"weight": links.data})

    def to_graph(self) -> Any:
        """A libpysal `Graph` with the same weights, in the order of the frame that made them.

        PySAL matches rows by position. For a frame in another order, take `subset` of its codes.
        """
        from libpysal.graph import Graph

        rows = self.codes.get_indexer(self.order)
        matrix = self.matrix[rows][:, rows].sorted_indices()
        return Graph.from_sparse(matrix, ids=self.order.tolist())

    def __repr__(self) -> str:
        return (
            f"<Weights: {counted(self.n, 'area')}, {counted(self.links, 'link')}, "
            f"{counted(len(self.islands), 'island')}>"
        )


def positions_of(codes: pd.Series | pd.Index, known: pd.Index) -> np.ndarray:
    wanted = as_codes(codes)
    found = known.get_indexer(wanted)
    if (found < 0).any():
        raise InputError(
            f"These codes are not among the areas: {listing(wanted[found < 0].unique())}. "
            f"The areas' codes look like {listing(known[:3])}; correct or remove the others."
        )
    return found


def as_weights(weights: Any, data: pd.DataFrame | None = None) -> Weights:
    """Weights made elsewhere are checked against the `data`, which have a row for each area."""
    found = _converted(weights)
    if data is None or found.origin is None:
        return found
    origin, shapes = found.origin, shapes_in(data)
    if origin.numbered:
        found = _with_ids_settled(found, codes_of(data).unique(), shapes)
    if shapes is not None and (note := distances_note(found.raw, found.codes, shapes, origin.name)):
        warn(note)
        found = found.with_raw(found.raw, [note])
    return found._but(origin=None)


def _with_ids_settled(weights: Weights, labels: pd.Index, shapes: Any) -> Weights:
    """libpysal's ids 0, 1, 2... may be the rows' labels, or their positions."""
    if len(labels) != weights.n or labels.equals(weights.order):
        return weights
    if not labels.isin(weights.codes).any():
        return weights
    at_positions = labels[weights.order.get_indexer(weights.codes)]
    readings = {"labels": weights.codes, "positions": at_positions}
    reading = None if shapes is None else reading_that_fits(weights.raw, readings, shapes)
    if reading == "labels":
        return weights
    if reading == "positions":
        message = "The map shows that the weights' ids are row positions, and they were read so."
        notes = (*weights.notes, Note("ids_are_positions", message))
        return weights._but(codes=at_positions, order=labels, notes=notes)
    note = Note(
        "ids_ambiguous",
        "The weights' ids, 0, 1, 2 and so on, may be the rows' positions or their index labels, "
        f"and {'there is no geometry to' if shapes is None else 'the geometry does not'} settle "
        "which. They were taken for labels. If they are positions, the result is wrong: call "
        "reset_index(drop=True) on the data, or build the weights with use_index=True.",
    )
    warn(note)
    return weights.with_raw(weights.raw, [note])


def _converted(weights: Any) -> Weights:
    if isinstance(weights, Weights):
        return weights
    if hasattr(weights, "sparse") and not isinstance(weights, pd.DataFrame | pd.Series):
        return Weights.from_pysal(weights)
    raise InputError(
        f"Expected Weights or a libpysal Graph, got {type(weights).__name__}. "
        "Make them with build_weights(boundaries)."
    )


def align(
    data: pd.DataFrame, weights: Any, usable: np.ndarray, missing: Missing, needs_links: bool = True
) -> tuple[np.ndarray, Weights, list[str]]:
    """Match rows to weights by code.

    Returns the data's row positions in the weights' order, the weights for those rows, and the
    codes dropped. `usable` marks the rows that have every value needed.
    """
    if missing not in ("error", "drop"):
        raise ModelError(f"missing must be 'error' or 'drop', not {missing!r}.")
    codes = codes_of(data)
    require_distinct(codes)
    weights = as_weights(weights, data)
    no_weights, no_data = codes.difference(weights.codes), weights.codes.difference(codes)
    kept = weights.codes.intersection(codes[usable])
    if len(no_weights) == len(codes):
        raise ModelError(
            f"No code of the data ({listing(codes[:3])}) is in the weights "
            f"({listing(weights.codes[:3])}). Give both the same 'code' column, as text."
        )
    if missing == "error" and (len(no_weights) or len(no_data)):
        raise ModelError(
            f"The codes do not match. Only in the data: {listing(no_weights) or 'none'}. "
            f"Only in the weights: {listing(no_data) or 'none'}. Correct them, or leave those "
            "areas out with missing='drop' (--missing drop)."
        )
    if len(kept) < 3:
        raise ModelError(f"Too few areas: {len(kept)} have data and weights, and 3 are needed.")
    dropped = codes.union(weights.codes).difference(kept).tolist()
    if len(kept) < weights.n:
        weights = weights.subset(kept)
    if needs_links and not weights.links:
        raise ModelError(
            "No area has a neighbour. If the polygons do not share vertices, build the weights "
            "with snap (--snap METRES); for points, use the rule 'knn'."
        )
    return codes.get_indexer(weights.codes), weights, dropped
