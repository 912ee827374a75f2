"""Find the neighbours that contiguity misses because their polygons do not quite touch."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from geoproj.errors import counted, listing
from geoproj.messages import Message
from geoproj.notes import Note
from geoproj.spatial.weights.contiguity import CORNER_TOLERANCES
from geoproj.spatial.weights.geometry import has_area, in_metres

# Metres. On a sound map, a wider gap is a river or a strait, and no fault of drawing.
NARROW_GAP = 10.0
# No gap is wider than this share of a typical area's width, or small areas would be jumped.
WIDEST_GAP_SHARE = 0.02
# Official maps lose under 0.5% of their links. From this share on, the map itself is faulty.
MANY_LOST = 0.05
# When this share of the polygons has no neighbour, wider gaps are looked for.
MANY_ISLANDS = 0.25
# Measuring borders is slow, and so many pairs show whether a fault is general.
PAIRS_SAMPLED = 300
# Metres. It is the least snap that is advised, and covers the rounding of coordinates.
LEAST_SNAP = 0.01


@dataclass(frozen=True)
class Lost:
    """Pairs of codes that lack a link, their share of all pairs, and the snap that joins them."""

    pairs: np.ndarray
    share: float
    snap: float

    @property
    def are_many(self) -> bool:
        return self.share >= MANY_LOST

    def note(self) -> Note:
        return self._note(
            "neighbours_lost",
            Message(
                "To join them, give snap={snap:g} (--snap {snap:g}, or snap = {snap:g} under "
                "[weights] in a study).",
                snap=self.snap,
            ),
        )

    def mended_note(self) -> Note:
        return self._note(
            "neighbours_mended",
            Message(
                "They were joined with a snap of {snap:g} m. To overrule that, give your own "
                "snap, or mend = false, under [weights] in a study.",
                snap=self.snap,
            ),
        )

    def _note(self, kind: str, cure: str) -> Note:
        shown = listing(
            (
                Message("{first} and {second}", first=first, second=second)
                for first, second in self.pairs.T
            ),
            3,
        )
        message = Message(
            "The map loses {pairs} of neighbours ({share:.3g}% of all), whose polygons run side "
            "by side but do not share their vertices: {shown}. {cure}",
            pairs=counted(self.pairs.shape[1], "pair", "pairs"),
            share=100 * self.share,
            shown=shown,
            cure=cure,
        )
        return Note(kind, message, tuple(np.unique(self.pairs)))


def find_lost(mended: gpd.GeoSeries, links: sparse.csr_array, rule: str) -> Lost | None:
    """Find the pairs that run along each other and have no link. A near corner is not enough."""
    usable = np.flatnonzero(has_area(mended))
    if len(usable) < 2:
        return None
    shapes = mended.iloc[usable]
    # These are new geometries, so preparing them leaves the user's own as they are.
    plane = shapely.force_2d(in_metres(shapes))
    shapely.prepare(plane)
    search = _Search(shapes.index.to_numpy(), plane, links[usable][:, usable], rule == "queen")
    widest = WIDEST_GAP_SHARE * float(np.sqrt(np.median(shapely.area(plane))))
    if not 0 < widest < np.inf:
        return None
    narrow = search.within(min(NARROW_GAP, widest))
    many_islands = np.mean(np.diff(search.links.indptr) == 0) >= MANY_ISLANDS
    is_faulty = many_islands or (narrow is not None and narrow.are_many)
    if widest <= NARROW_GAP or not is_faulty:
        return narrow
    wide = search.within(widest)
    if wide is None or not wide.are_many:
        return narrow
    if narrow is None or wide.pairs.size > (1 + MANY_LOST) * narrow.pairs.size:
        return wide
    return narrow


@dataclass(frozen=True)
class _Search:
    """Polygons in metres with their links. `corners_count` is true of queen contiguity."""

    codes: np.ndarray
    plane: np.ndarray
    links: sparse.csr_array
    corners_count: bool

    def within(self, gap: float) -> Lost | None:
        near = self._unlinked_pairs(gap)
        if not near.size:
            return None
        step = max(1, near.shape[1] // PAIRS_SAMPLED)
        sample = near[:, ::step]
        in_sample = self._run_together(sample, gap)
        if step == 1:
            pairs = near[:, in_sample]
        elif self.corners_count and in_sample.mean() > 0.5:
            pairs = near
        else:
            pairs = near[:, self._run_together(near, gap)]
        if not pairs.size:
            return None
        # One point within reach joins a pair under queen. The other rules need a length of border.
        snap = self._least_snap(pairs, gap) if self.corners_count else float(f"{gap:.2g}")
        share = pairs.shape[1] / (pairs.shape[1] + self.links.nnz / 2)
        return Lost(self.codes[pairs], share, snap)

    def _unlinked_pairs(self, gap: float) -> np.ndarray:
        """Linked pairs are set aside by their boxes alone, so a sound map costs little."""
        boxes = shapely.bounds(self.plane) + np.array([-gap, -gap, gap, gap])
        pairs = shapely.STRtree(self.plane).query(shapely.box(*boxes.T))
        pairs = pairs[:, pairs[0] < pairs[1]]
        if pairs.size:
            pairs = pairs[:, self.links[pairs[0], pairs[1]] == 0]
        first, second = self.plane[pairs]
        return pairs[:, shapely.dwithin(first, second, gap)]

    def _run_together(self, pairs: np.ndarray, gap: float) -> np.ndarray:
        involved, places = np.unique(pairs, return_inverse=True)
        first, second = places.reshape(pairs.shape)
        polygons = shapely.make_valid(self.plane[involved], method="structure")
        outlines = shapely.boundary(polygons)
        grown = shapely.buffer(polygons, gap, quad_segs=2)
        one_way = shapely.length(shapely.intersection(outlines[first], grown[second]))
        other_way = shapely.length(shapely.intersection(outlines[second], grown[first]))
        return np.maximum(one_way, other_way) > CORNER_TOLERANCES * gap

    def _least_snap(self, pairs: np.ndarray, gap: float) -> float:
        """The least round number of metres, such as 0.5 or 20, that joins every pair."""
        first, second = self.plane[pairs]
        decade = LEAST_SNAP
        while True:
            for snap in (decade, 2 * decade, 5 * decade):
                apart = ~shapely.dwithin(first, second, snap)
                if snap >= gap or not apart.any():
                    return float(f"{snap:g}")
                first = first[apart]
                second = second[apart]
            decade = 10 * decade
