"""Which polygons touch, and along how many metres."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from geoproj.messages import Message
from geoproj.spatial.limits import require_links
from geoproj.spatial.weights.geometry import has_area, in_metres, metric_crs, polygonal

# Within a tolerance t, two square corners share 2t of border, and sharper ones more.
CORNER_TOLERANCES = 4
# The pairs of so many areas are counted at a time.
AREAS_AT_ONCE = 200


def mutual(pairs: np.ndarray, n: int, values: np.ndarray | None = None) -> sparse.csr_array:
    """A symmetric matrix from distinct pairs of positions, as a 2 x m array."""
    values = np.ones(pairs.shape[1]) if values is None else values
    one_way = sparse.csr_array((values, (pairs[0], pairs[1])), shape=(n, n))
    return one_way.maximum(one_way.T)


def shared_vertices(original: gpd.GeoSeries, usable: np.ndarray, rook: bool) -> sparse.csr_array:
    """Queen or rook contiguity from the vertices as stored, as in spdep, GeoDa and libpysal.

    Queen neighbours have a vertex in common, and rook neighbours an edge between two vertices.
    """
    n = len(original)
    positions = np.flatnonzero(usable)
    if len(positions) < 2:
        return sparse.csr_array((n, n))
    parts, area_of_part = shapely.get_parts(
        polygonal(original.to_numpy()[positions]), return_index=True
    )
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    area = positions[area_of_part[part_of_ring[ring_of_point]]]
    # As a complex number, a point is one value that can be sorted.
    shared = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1]
    if rook:
        starts, ends = shared[:-1], shared[1:]
        is_edge = (ring_of_point[:-1] == ring_of_point[1:]) & (starts != ends)
        edges = np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)
        shared = np.unique(edges[is_edge], return_inverse=True)[1]
        area = area[:-1][is_edge]
    holds = sparse.csr_array((np.ones(len(area)), (area, shared)), shape=(n, len(points)))
    return mutual(np.array(sparse.triu(holds @ holds.T, k=1).nonzero()), n)


def pairs_within(mended: gpd.GeoSeries, metres: float) -> np.ndarray:
    """Pairs of polygons that meet or lie within a distance, each once."""
    # Projecting can open a gap where a vertex lay on another polygon's edge.
    meeting = shapely.STRtree(mended.to_numpy()).query(mended.to_numpy(), predicate="intersects")
    plane = in_metres(mended)
    tree = shapely.STRtree(plane)
    _require_few_within(tree, metres)
    near = tree.query(plane, predicate="dwithin", distance=metres)
    pairs = np.unique(np.hstack([meeting, near]), axis=1)
    return pairs[:, (pairs[0] < pairs[1]) & has_area(mended)[pairs].all(axis=0)]


def _require_few_within(tree: shapely.STRtree, metres: float) -> None:
    """Count the pairs by their bounding boxes, which is quick, before any distance is measured."""
    bounds = shapely.bounds(tree.geometries) + metres * np.array([-1, -1, 1, 1])
    pairs = 0
    for top in range(0, len(bounds), AREAS_AT_ONCE):
        pairs += tree.query(shapely.box(*bounds[top : top + AREAS_AT_ONCE].T)).shape[1]
        require_links(
            pairs,
            Message("A snap of {metres:,.0f} m", metres=metres),
            Message("Give a snap as wide as the gaps between the polygons, in metres."),
        )


def border_lengths(mended: gpd.GeoSeries, pairs: np.ndarray, snap: float | None) -> np.ndarray:
    """Metres of border that each pair shares. Touching at a corner counts as none."""
    if not snap:
        outlines = shapely.boundary(mended.to_numpy())
        shared = shapely.intersection(outlines[pairs[0]], outlines[pairs[1]])
        return shapely.length(in_metres(gpd.GeoSeries(shared, crs=mended.crs), metric_crs(mended)))
    plane = shapely.make_valid(in_metres(mended), method="structure")
    outlines = shapely.boundary(plane)
    grown = shapely.buffer(plane, snap)
    lengths = np.minimum(
        shapely.length(shapely.intersection(outlines[pairs[0]], grown[pairs[1]])),
        shapely.length(shapely.intersection(outlines[pairs[1]], grown[pairs[0]])),
    )
    return np.where(lengths > CORNER_TOLERANCES * snap, lengths, 0)


def contiguity(
    original: gpd.GeoSeries, mended: gpd.GeoSeries, rule: str, snap: float | None
) -> sparse.csr_array:
    """Queen, rook or border-length weights; `snap` adds polygons that nearly touch."""
    n = len(original)
    links = shared_vertices(original, has_area(mended), rook=rule != "queen")
    near = np.empty((2, 0), dtype=int) if snap is None else pairs_within(mended, snap)
    if rule == "queen":
        return links.maximum(mutual(near, n))
    snapped = mutual(near, n, border_lengths(mended, near, snap))
    if rule == "rook":
        return links.maximum((snapped > 0).astype(float))
    exact = np.array(sparse.triu(links).nonzero())
    return mutual(exact, n, border_lengths(mended, exact, None)).maximum(snapped)
