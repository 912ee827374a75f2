"""Boundaries made fit for use: one row for each code, valid polygons, and lengths in metres."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from geoproj.errors import InputError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.alignment import codes_of

POLYGON, MULTIPOLYGON, COLLECTION = 3, 6, 7  # shapely's type ids


def polygonal(shapes: np.ndarray) -> np.ndarray:
    """Each shape's polygons with their vertices untouched; an empty polygon where it has none."""
    kept = np.array(shapes, dtype=object)
    for position in np.flatnonzero(~np.isin(shapely.get_type_id(kept), [POLYGON, MULTIPOLYGON])):
        kept[position] = _polygons_in([kept[position]]) or shapely.Polygon()
    return kept


def _polygons_in(shapes: list | np.ndarray) -> shapely.MultiPolygon | None:
    parts = shapely.get_parts(shapes)
    while np.isin(shapely.get_type_id(parts), [MULTIPOLYGON, COLLECTION]).any():
        parts = shapely.get_parts(parts)
    parts = parts[(shapely.get_type_id(parts) == POLYGON) & ~shapely.is_empty(parts)]
    # A fixed order keeps the result independent of the order of the rows.
    return shapely.MultiPolygon(sorted(parts, key=lambda part: part.wkb)) if len(parts) else None


def shapes_by_code(boundaries: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoSeries:
    """One shape for each code, sorted by code, with its original vertices."""
    if not isinstance(boundaries, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(
            Message(
                "Expected a GeoDataFrame of boundaries, got {name}. Read the map with "
                "geopandas.read_file.",
                name=type(boundaries).__name__,
            )
        )
    if not len(boundaries):
        raise InputError(Message("The map has no areas. Check the file and its layer."))
    shapes = gpd.GeoSeries(
        shapely.force_2d(boundaries.geometry.to_numpy()),
        index=codes_of(boundaries),
        crs=boundaries.crs,
    )
    repeated = shapes.index.duplicated(keep=False)
    if repeated.any():
        joined = {
            code: _polygons_in(rows.to_numpy()) or rows.iloc[0]
            for code, rows in shapes[repeated].groupby(level=0)
        }
        notes.add(
            "rows_joined",
            Message(
                "Joined the rows of {areas} stored in several: {joined}.",
                areas=counted(len(joined), "area", "areas"),
                joined=listing(joined),
            ),
            joined,
        )
        shapes = pd.concat([shapes[~repeated], gpd.GeoSeries(joined, crs=shapes.crs)])
    return _with_crs(shapes.sort_index().rename_axis("code"), notes)


def _with_crs(shapes: gpd.GeoSeries, notes: Notes) -> gpd.GeoSeries:
    west, south, east, north = shapely.total_bounds(shapes.to_numpy())
    fits_degrees = not (west < -180 or east > 360 or south < -90 or north > 90)
    if shapes.crs is not None and not _has_unit(shapes.crs):
        notes.add(
            "crs_missing",
            Message(
                "The map's coordinate system does not say what its unit is. The unit was taken as "
                "the metre; set crs if it is not."
            ),
        )
        return shapes
    if shapes.crs is None and fits_degrees:
        notes.add(
            "crs_assumed",
            Message(
                "The map has no coordinate system. Its coordinates fit longitude and latitude, "
                "and were taken as such; set crs if they are not."
            ),
        )
        return shapes.set_crs("EPSG:4326")
    if not fits_degrees and (shapes.crs is None or shapes.crs.is_geographic):
        notes.add(
            "crs_missing",
            Message(
                "The map has no usable coordinate system. Its units were taken as metres, and it "
                "cannot be placed on a web map; set crs to say what it is."
            ),
        )
        return gpd.GeoSeries(np.array(shapes.to_numpy()), index=shapes.index)
    return shapes


def mend(shapes: gpd.GeoSeries, notes: Notes) -> gpd.GeoSeries:
    """Valid polygons. A shape with no area becomes a point, or stays empty if it has no place."""
    original = shapes.to_numpy()
    mended = polygonal(original)
    invalid = ~shapely.is_valid(mended)
    if invalid.any():
        # The structure method unites overlapping parts, where the default cuts them out.
        mended[invalid] = polygonal(
            shapely.make_valid(mended[invalid], method="structure", keep_collapsed=False)
        )
        codes = shapes.index[invalid]
        notes.add(
            "polygons_mended",
            Message(
                "Mended {polygons}: {codes}.",
                polygons=counted(len(codes), "invalid polygon", "invalid polygons"),
                codes=listing(codes),
            ),
            codes,
        )
    placed = shapely.is_empty(mended) & (shapely.get_num_coordinates(original) > 0)
    mended[placed] = [
        shapely.Point(shapely.get_coordinates(shape).mean(axis=0)) for shape in original[placed]
    ]
    return gpd.GeoSeries(mended, index=shapes.index, crs=shapes.crs)


def has_area(shapes: gpd.GeoSeries) -> np.ndarray:
    """Whether each mended shape is a usable polygon."""
    return shapely.area(shapes.to_numpy()) > 0


def _has_unit(crs: pyproj.CRS) -> bool:
    """Some GeoPackages carry a local system with UNIT["unknown",0]."""
    return bool(crs.axis_info) and 0 < crs.axis_info[0].unit_conversion_factor < np.inf


def needs_geodesics(crs: pyproj.CRS | None) -> bool:
    """Degrees are no lengths, and a cylindrical projection's metres stretch with latitude."""
    if crs is None or not _has_unit(crs):
        return False
    # A height or a datum shift wraps the projection in another system.
    if crs.is_compound:
        return needs_geodesics(crs.sub_crs_list[0])
    if crs.is_bound:
        return needs_geodesics(crs.source_crs)
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    is_cylindrical = "Mercator" in method or "Cylindrical" in method
    return crs.is_geographic or (is_cylindrical and "Transverse" not in method)


def metric_crs(shapes: gpd.GeoSeries) -> pyproj.CRS | None:
    """A projection centred on the map, or the map's own if that measures lengths well."""
    if not needs_geodesics(shapes.crs) or not shapely.get_num_coordinates(shapes.to_numpy()).any():
        return shapes.crs
    corners = shapely.get_coordinates(shapes.envelope.to_crs("EPSG:4326").to_numpy())
    longitude, latitude = np.round(np.median(corners, axis=0), 1)
    return pyproj.CRS(proj="aeqd", lon_0=longitude, lat_0=latitude, datum="WGS84", units="m")


def in_metres(shapes: gpd.GeoSeries, crs: pyproj.CRS | None = None) -> np.ndarray:
    """The shapes on a plane whose unit is the metre."""
    is_chosen_here = crs is None
    crs = crs or metric_crs(shapes)
    if crs is None or not _has_unit(crs):
        return shapes.to_numpy()
    if is_chosen_here and crs is not shapes.crs and needs_geodesics(shapes.crs):
        # From degrees, the projection's own formula spares a slow search of PROJ's database.
        project = pyproj.Transformer.from_pipeline(crs.srs.replace("+type=crs", "")).transform
        degrees = shapes.to_crs("EPSG:4326").to_numpy()
        return shapely.transform(degrees, lambda points: np.column_stack(project(*points.T)))
    unit = crs.axis_info[0].unit_conversion_factor
    return shapely.transform(shapes.to_crs(crs).to_numpy(), lambda points: points * unit)


class Centres:
    """The areas' centroids, and distances between them in metres."""

    def __init__(self, shapes: gpd.GeoSeries) -> None:
        centroids = gpd.GeoSeries(shapely.centroid(shapes.to_numpy()), crs=shapes.crs)
        self.positions = np.flatnonzero(~centroids.is_empty.to_numpy())
        centroids = centroids.iloc[self.positions]
        self._degrees = None
        if needs_geodesics(shapes.crs):
            self._degrees = shapely.get_coordinates(centroids.to_crs("EPSG:4326").to_numpy())
            # Straight lines through the Earth rank as geodesics do, and suit a k-d tree.
            to_space = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
            heights = np.zeros(len(centroids))
            longitude, latitude = self._degrees.T
            self.points = np.column_stack(to_space.transform(longitude, latitude, heights))
        else:
            self.points = shapely.get_coordinates(in_metres(centroids))

    def distance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if self._degrees is None:
            return np.linalg.norm(self.points[first] - self.points[second], axis=1)
        ends = (*self._degrees[first].T, *self._degrees[second].T)
        return np.asarray(pyproj.Geod(ellps="WGS84").inv(*ends)[2])
