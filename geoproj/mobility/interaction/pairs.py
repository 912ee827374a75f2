"""Every pair of areas, a block of origins at a time. Only the pairs with moves are stored.

A block's arrays have the axes year, origin and destination.
"""

from collections.abc import Sequence
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.errors import InputError, ModelError, listing
from geoproj.messages import Message
from geoproj.mobility.flows import areas_of, flows_between_areas
from geoproj.notes import Notes
from geoproj.spatial.weights.build import queen_weights
from geoproj.spatial.weights.geometry import Centres, mend, shapes_by_code

# With fewer areas, their own effects leave nothing for distance to explain.
FEWEST_AREAS = 4
# A few matrices of all pairs are held. With so many areas, each takes 0.8 GB.
MOST_AREAS = 10_000
# Pairs times years. Every step of a fit visits them all: so many are 45 years of all Spain.
MOST_CELLS = 3_000_000_000
# Two areas may share a centre, and a distance of zero has no logarithm.
SHORTEST_KM = 0.01
# Pairs times years in a block: 8 MB to an array.
BLOCK_CELLS = 1_000_000
# Beyond so many pairs times years, a result lists only those with moves.
MOST_LISTED = 9_000_000


class Pairs:
    """The pairs of the areas that a table of flows names.

    `years` are those that are used, or empty if the table has none. Unless they are kept `apart`,
    they are added up.
    """

    def __init__(
        self,
        flows: pd.DataFrame,
        boundaries: gpd.GeoDataFrame,
        years: Sequence[int] | None,
        apart: bool,
        notes: Notes,
    ) -> None:
        wanted: Sequence[int | None] = years or (None,)
        moves = pd.concat([flows_between_areas(flows, year, notes) for year in wanted])
        shapes = mend(shapes_by_code(boundaries, notes), notes)
        self.codes = areas_of(moves)
        self.n = len(self.codes)
        _check_areas(self.codes, shapes, notes)
        if not moves["flow"].any():
            raise InputError(Message("Every flow between areas is zero. Choose a year with moves."))

        self.years = pd.Index(np.unique(moves["year"]) if "year" in flows else [])
        self.apart = apart and len(self.years) > 0
        self.periods = len(self.years) if self.apart else 1
        require_cells(self.periods, self.n, MOST_CELLS)
        period = self.years.get_indexer(moves["year"]) if self.apart else np.zeros(len(moves), int)
        origin = self.codes.get_indexer(moves["origin"])
        destination = self.codes.get_indexer(moves["destination"])
        counts = moves["flow"].to_numpy()
        self._moved = sparse.csr_array(
            (counts, (origin, period * self.n + destination)), (self.n, self.periods * self.n)
        )
        self.arrivals = np.bincount(destination, counts, self.n)

        height = max(1, BLOCK_CELLS // (self.n * self.periods))
        self.blocks = [slice(top, min(top + height, self.n)) for top in range(0, self.n, height)]
        self.cells = self.periods * self.n**2
        self.kilometres = self._distances(Centres(shapes[self.codes]))
        self._boundaries = boundaries.copy()

    def _distances(self, centres: Centres) -> np.ndarray:
        kilometres = np.zeros((self.n, self.n))
        for origin in range(self.n):
            onward = np.arange(origin, self.n)
            metres = centres.distance(np.full(len(onward), origin), onward)
            kilometres[origin, origin:] = kilometres[origin:, origin] = metres / 1000
        return np.maximum(kilometres, SHORTEST_KM, out=kilometres)

    @cached_property
    def touching(self) -> sparse.csr_array:
        """Say which areas share a border or a corner."""
        return queen_weights(self._boundaries).subset(self.codes).raw > 0

    def moved(self, block: slice) -> np.ndarray:
        """Give a block's flows, with a zero for each pair that has no row."""
        by_origin = self._moved[block].toarray().reshape(-1, self.periods, self.n)
        return np.ascontiguousarray(by_origin.swapaxes(0, 1))

    def between(self, block: slice) -> np.ndarray:
        """Say which cells of a block join two different areas."""
        areas = np.arange(self.n)
        differ = areas[block, None] != areas
        return np.broadcast_to(differ, (self.periods, *differ.shape))

    def listed(self, block: slice, notes: Notes, values: dict[str, np.ndarray]) -> pd.DataFrame:
        """Make the rows of a result from a block's arrays."""
        moved = self.moved(block)
        shown = self.between(block)
        if self.cells > MOST_LISTED:
            shown = moved > 0
            notes.add(
                "sparse_result",
                Message("Every pair is fitted, but only those with moves are listed."),
            )
        period, origin, destination = np.nonzero(shown)
        columns = {"origin": self.codes[block][origin], "destination": self.codes[destination]}
        if self.apart:
            columns["year"] = self.years[period]
        for name, array in {"flow": moved, **values}.items():
            columns[name] = np.broadcast_to(array, moved.shape)[shown]
        return pd.DataFrame(columns)


def require_cells(periods: int, areas: int, limit: int) -> None:
    if periods * areas**2 > limit:
        raise ModelError(
            Message(
                "{areas:,} areas in {years:,} years pass the limit of {limit:,} pairs times "
                "years. Choose fewer years, or group the areas.",
                areas=areas,
                years=periods,
                limit=limit,
            )
        )


def _check_areas(codes: pd.Index, shapes: gpd.GeoSeries, notes: Notes) -> None:
    absent = codes.difference(shapes.index[~shapes.is_empty])
    if len(absent):
        raise InputError(
            Message(
                "The map lacks the flows' areas {absent}. Use the same codes in both.",
                absent=listing(absent),
            )
        )
    if not FEWEST_AREAS <= len(codes) <= MOST_AREAS:
        raise ModelError(
            Message(
                "A model of flows takes {fewest_areas} to {most_areas:,} areas, not {count:,}. "
                "Group them, or choose some.",
                fewest_areas=FEWEST_AREAS,
                most_areas=MOST_AREAS,
                count=len(codes),
            )
        )
    if len(unused := shapes.index.difference(codes)):
        notes.add(
            "no_flows",
            Message(
                "The flows never name {unused}, which the model leaves out. To count an area's "
                "pairs as zeros, give it one row with a flow of 0.",
                unused=listing(unused),
            ),
            unused,
        )
