"""Which polygons touch, and along how many metres."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from geoproj.spatial.weights.geometry import has_area, in_metres, metric_crs, polygonal

# Within a tolerance t, two square corners share 2t of border, and sharper ones more.
CORNER_TOLERANCES = 4


def mutual(pairs: np.ndarray, n: int, values: np.ndarray | None = None) -> sparse.csr_array:
    """A symmetric matrix from distinct pairs of positions, as a 2 x m array."""
    values = np.ones(pairs.shape[1]) if values is None else values
    one_way = sparse.csr_array((values, (pairs[0], pairs[1])), shape=(n, n))
    return one_way.maximum(one_way.T)


def shared_vertices(original: gpd.GeoSeries, usable: np.ndarray, rook: bool) -> sparse.csr_array:
    """Queen or rook contiguity from the vertices as stored, as in spdep and GeoDa."""
    from libpysal.graph import Graph

    positions = np.flatnonzero(usable)
    pairs = np.empty((2, 0), dtype=int)
    if len(positions) > 1:
        polygons = polygonal(original.to_numpy()[positions])
        if rook:
            polygons = _rings(polygons)
        links = Graph.build_contiguity(gpd.GeoSeries(polygons), rook=rook).adjacency
        pairs = positions[np.array(links[links > 0].index.to_frame().T, dtype=int)]
    return mutual(pairs, len(original))


def _rings(polygons: np.ndarray) -> np.ndarray:
    """Give outlines without repeated points, which libpysal would take for an edge."""
    outlines = []
    for outline in shapely.boundary(polygons):
        rings = [_distinct_points(ring) for ring in shapely.get_parts(outline)]
        outlines.append(shapely.MultiLineString([ring for ring in rings if len(ring) > 1]))
    return np.array(outlines)


def _distinct_points(line: shapely.LineString) -> np.ndarray:
    points = shapely.get_coordinates(line)
    return points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]


def pairs_within(mended: gpd.GeoSeries, metres: float) -> np.ndarray:
    """Pairs of polygons that meet or lie within a distance, each once."""
    # Projecting can open a gap where a vertex lay on another polygon's edge.
    meeting = shapely.STRtree(mended.to_numpy()).query(mended.to_numpy(), predicate="intersects")
    plane = in_metres(mended)
    near = shapely.STRtree(plane).query(plane, predicate="dwithin", distance=metres)
    pairs = np.unique(np.hstack([meeting, near]), axis=1)
    return pairs[:, (pairs[0] < pairs[1]) & has_area(mended)[pairs].all(axis=0)]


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
