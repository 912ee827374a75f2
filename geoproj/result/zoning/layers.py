"""Read the map of the zones, and the layer of where people live."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoproj.errors import InputError, listing, suggestion
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import has_area, mend
from geoproj.tables.formats.maps import MAP_SUFFIXES, read_layers
from geoproj.tables.lookups import GROUP_WORDS, read_lookup
from geoproj.tables.meaning.codes import standard_codes
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.words import fold
from geoproj.territory.matching import code_column, name_column

MapSource: TypeAlias = str | PathLike[str] | gpd.GeoDataFrame
# An archive may hold a map or a lookup table.
ARCHIVES = (".zip", ".gz")
MAP_FILES = (*MAP_SUFFIXES, ".parquet", ".geoparquet", *ARCHIVES)


@dataclass(frozen=True)
class MapLayer:
    """A layer, and the name by which messages call it."""

    source: str
    rows: gpd.GeoDataFrame

    @classmethod
    def of(cls, given: MapSource, what: str) -> "MapLayer":
        if isinstance(given, gpd.GeoDataFrame):
            if given.empty or given.active_geometry_name is None:
                raise InputError(Message("{what} has no shapes. Check how it was made.", what=what))
            return cls(what, given)
        if not isinstance(given, str | PathLike):
            raise InputError(
                Message("{what} has no geometry. Give a GeoDataFrame or a map's path.", what=what)
            )
        layers = read_layers(Path(given))
        if len(layers) > 1:
            raise InputError(
                Message(
                    "{given}: it has several layers, {layers}. Save the one to use alone.",
                    given=given,
                    layers=listing(layers),
                )
            )
        return cls(str(given), next(iter(layers.values())))

    def column(self, name: str) -> pd.Series:
        if name not in self.rows:
            cure = suggestion(name, [str(column) for column in self.rows])
            raise InputError(
                Message(
                    "{source}: it has no column '{name}'. {cure}",
                    source=self.source,
                    name=name,
                    cure=cure,
                )
            )
        return self.rows[name].reset_index(drop=True)

    def placed_on(self, areas: gpd.GeoSeries) -> gpd.GeoSeries:
        """The shapes in the areas' coordinate system, numbered from 0."""
        shapes = self.rows.geometry.force_2d().reset_index(drop=True)
        if shapes.crs is None and areas.crs is None:
            return shapes
        if shapes.crs is None:
            raise InputError(
                Message(
                    "{source}: it names no coordinate system, so it cannot be laid over the "
                    "areas. Set one, in a GIS or with set_crs.",
                    source=self.source,
                )
            )
        if areas.crs is None:
            raise InputError(
                Message(
                    "{source}: the result's map has no coordinate system, so this cannot be laid "
                    "over it. Run the projection again with --crs.",
                    source=self.source,
                )
            )
        shapes = shapes.to_crs(areas.crs)
        if not np.isfinite(shapely.get_coordinates(shapes.to_numpy())).all():
            raise InputError(
                Message(
                    "{source}: its coordinates do not fit its coordinate system. Correct that.",
                    source=self.source,
                )
            )
        return shapes

    def as_lookup(self, codes: pd.Index) -> pd.DataFrame | None:
        """The table, if this is a map of the areas themselves with a column for their zones."""
        # A table of just two columns is taken for a lookup whatever they are called.
        if len(self.rows.columns) <= 2:
            return None
        table = pd.DataFrame(self.rows).assign(**{self.rows.geometry.name: "shape"})
        try:
            listed = read_lookup(table, ReadOptions()).rows["code"]
        except InputError:
            return None
        known = codes.str.lstrip("0").isin(listed.str.lstrip("0"))
        return table if known.mean() > 1 / 2 else None


def map_in(zones: Path | pd.DataFrame) -> MapLayer | None:
    """The zones' layer, or None if they are a plain table."""
    if not isinstance(zones, Path):
        is_map = isinstance(zones, gpd.GeoDataFrame) and zones.active_geometry_name is not None
        return MapLayer.of(zones, Message("The map of zones")) if is_map else None
    if zones.suffix.lower() in ARCHIVES:
        try:
            read_layers(zones)
        except InputError:
            return None
    return MapLayer.of(zones, str(zones)) if zones.suffix.lower() in MAP_FILES else None


def zones_in(
    layer: MapLayer, column: str | None, areas: gpd.GeoSeries, notes: Notes
) -> gpd.GeoDataFrame:
    """Each zone's `name` and polygon, by code. Rows with the same code are one zone."""
    shapes = layer.placed_on(areas)
    column = column or _zone_column(layer.rows)
    if column is None:
        codes = (shapes.index + 1).astype(str).str.zfill(len(str(len(shapes))))
    else:
        codes = pd.Index(_codes_in(layer, column))
    shapes = mend(shapes.set_axis(codes), notes)
    if len(flat := codes[~has_area(shapes)]):
        raise InputError(
            Message(
                "{source}: the zone {flat} is not a polygon. Draw it, or remove it.",
                source=layer.source,
                flat=listing(flat),
            )
        )
    named_in = name_column(layer.rows)
    names = codes.to_series()
    if named_in is not None:
        stated = layer.rows[named_in].set_axis(codes)
        names = stated.where(stated.notna(), codes.to_numpy()).astype(str)
    origin = Message("the column '{column}'", column=column)
    notes.add(
        "zones_named",
        Message(
            "{source}: the zones take their codes from {origin}. --zone-column chooses a column.",
            source=layer.source,
            origin=Message("the order of the rows") if column is None else origin,
        ),
    )
    rows = gpd.GeoDataFrame({"name": names}, geometry=shapes)
    # Dissolving takes seconds for many rows, even if there is nothing to join.
    return (rows.sort_index() if codes.is_unique else rows.dissolve(level=0)).rename_axis("code")


def _zone_column(rows: gpd.GeoDataFrame) -> str | None:
    """Guess the column that tells the zones apart."""
    for column in rows:
        if fold(str(column)) in GROUP_WORDS["group"]:
            return str(column)
    found = code_column(rows)
    return found[0] if found and found[0] in rows else name_column(rows)


def _codes_in(layer: MapLayer, column: str) -> list[str]:
    values = layer.column(column).convert_dtypes()
    texts = values.astype(str).str.strip()
    if (blank := values.isna() | (texts == "")).any():
        raise InputError(
            Message(
                "{source}, row {row}: '{column}' is empty. Give each zone a code, or choose "
                "another column with --zone-column.",
                source=layer.source,
                row=blank.idxmax() + 1,
                column=column,
            )
        )
    return standard_codes(list(texts))


def homes_in(layer: MapLayer, column: str | None, areas: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """Single points, or polygons, with a `weight` if there is a column of them."""
    homes = gpd.GeoDataFrame(geometry=layer.placed_on(areas))
    if column is not None:
        weights = pd.to_numeric(layer.column(column), errors="coerce").astype(float)
        if (bad := ~np.isfinite(weights) | (weights < 0)).any():
            raise InputError(
                Message(
                    "{source}, row {row}: '{column}' must be a number, 0 or more. Correct it.",
                    source=layer.source,
                    row=bad.idxmax() + 1,
                    column=column,
                )
            )
        homes["weight"] = weights
    homes = homes[shapely.get_num_coordinates(homes.geometry.to_numpy()) > 0]
    dimensions = set(shapely.get_dimensions(homes.geometry.to_numpy()))
    if dimensions == {2}:
        homes = homes.set_geometry(mend(homes.geometry, Notes()))
        return homes[has_area(homes.geometry)]
    if dimensions != {0}:
        raise InputError(
            Message(
                "{source}: where people live must be all points or all polygons. Keep one kind.",
                source=layer.source,
            )
        )
    points = homes.explode()
    if column is not None:
        points["weight"] /= points.groupby(level=0)["weight"].transform("size")
    return points.reset_index(drop=True)
