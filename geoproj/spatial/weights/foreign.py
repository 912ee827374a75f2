"""What a map says about weights that were made elsewhere: what their ids and values mean."""

import inspect
import warnings
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from geoproj.messages import Message
from geoproj.notes import Note, Notes
from geoproj.spatial.weights.geometry import Centres, shapes_by_code

# Links that follow a map are, on average, under this share of the distance between any two areas.
LOCAL_SHARE = 0.8
# So many random pairs of areas give their mean distance to within about 1%.
PAIRS_SAMPLED = 10_000
# Programs differ on where an area's centre is, and so on a distance, by up to about this share.
DISTANCE_TOLERANCE = 0.12


@dataclass(frozen=True)
class Origin:
    """Where weights came from. `numbered` says that their ids were 0, 1, 2 and so on, in order."""

    name: str
    numbered: bool = False


def warn(note: Note) -> None:
    """A warning that points at the user's own line."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("geoproj."):
        level = level + 1
        frame = frame.f_back
    warnings.warn(note.message, stacklevel=level)


def shapes_in(data: pd.DataFrame) -> gpd.GeoSeries | None:
    """The frame's shapes by code, if it has any."""
    if not isinstance(data, gpd.GeoDataFrame) or data.active_geometry_name not in data.columns:
        return None
    return shapes_by_code(data, Notes()) if len(data) else None


def reading_that_fits(
    raw: sparse.csr_array, readings: dict[str, pd.Index], shapes: gpd.GeoSeries
) -> str | None:
    """Which way of naming the matrix's rows makes its links join areas that lie together.

    Under the right one, all contiguous neighbours touch, and neighbours by distance are nearer
    than under any other. None means that the map supports no reading.
    """
    links = raw.tocoo()
    touching = []
    lengths = {}
    for name, codes in readings.items():
        placed = shapes.reindex(codes).to_numpy()
        centres = shapely.centroid(placed)
        distances = shapely.distance(centres[links.row], centres[links.col])
        known = np.isfinite(distances)
        if known.sum() <= links.nnz / 2:
            continue
        lengths[name] = np.average(distances[known], weights=links.data[known])
        if shapely.intersects(placed[links.row[known]], placed[links.col[known]]).all():
            touching.append(name)
    if len(touching) == 1:
        return touching[0]
    if not lengths:
        return None
    shortest = min(lengths, key=lambda name: lengths[name])
    return shortest if lengths[shortest] < LOCAL_SHARE * _typical_distance(shapes) else None


def _typical_distance(shapes: gpd.GeoSeries) -> float:
    centres = shapely.centroid(shapes.to_numpy())
    first, second = np.random.default_rng(0).integers(len(centres), size=(2, PAIRS_SAMPLED))
    return float(np.nanmean(shapely.distance(centres[first], centres[second])[first != second]))


def distances_note(
    raw: sparse.csr_array, codes: pd.Index, shapes: gpd.GeoSeries, source: str
) -> Note | None:
    """A note if the values are the distances between the areas' centres, in whatever unit."""
    if not raw.nnz or np.ptp(raw.data) == 0:
        return None
    shapes = shapes[shapes.index.isin(codes) & (shapely.get_num_coordinates(shapes.to_numpy()) > 0)]
    links = raw.tocoo()
    places = shapes.index.get_indexer(codes)
    on_map = (places[links.row] >= 0) & (places[links.col] >= 0)
    if not on_map.any():
        return None
    first = places[links.row[on_map]]
    second = places[links.col[on_map]]
    # GeoDa measures in the map's own coordinates, even degrees, unless it is asked for arcs. It
    # offers the mean of an area's vertices as well as its centroid.
    centroids = shapely.centroid(shapes.to_numpy())
    vertex_means = shapely.centroid(shapely.extract_unique_points(shapes.to_numpy()))
    measures = [
        shapely.distance(centroids[first], centroids[second]),
        shapely.distance(vertex_means[first], vertex_means[second]),
        Centres(shapes).distance(first, second),
    ]
    if not any(_proportional(links.data[on_map], lengths) for lengths in measures):
        return None
    return Note(
        "weights_are_distances",
        Message(
            "{source}: the values are the distances between the areas, so the farthest neighbour "
            "weighs the most. To weigh all neighbours alike, read them with neighbours_only=True "
            "(--neighbours-only, or neighbours_only = true under [weights] in a study).",
            source=source,
        ),
    )


def _proportional(values: np.ndarray, distances: np.ndarray) -> bool:
    apart = distances > 0
    if not apart.any():
        return False
    unexplained = _relative_spread(values[apart] / distances[apart])
    # On a regular grid, equal weights are in proportion to distances too, and do no harm.
    return unexplained < min(DISTANCE_TOLERANCE, _relative_spread(values[apart]) / 2)


def _relative_spread(values: np.ndarray) -> float:
    logarithms = np.log(values)
    return float(np.abs(logarithms - np.median(logarithms)).mean())
