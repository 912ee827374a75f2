"""A GeoPackage that opens styled in QGIS, with a layer for its time slider."""

import sqlite3
from contextlib import AbstractContextManager
from pathlib import Path

import geopandas as gpd
import numpy as np

from geoproj.present.exports.aliases import add_aliases, aliases_of
from geoproj.present.exports.layers import new_geopackage
from geoproj.present.exports.styles import Style, add_styles, graduated, register
from geoproj.present.findings import Findings
from geoproj.present.maps.classes import classify

# The radius of the dot that stands for an area known only as a point.
DOT_METRES = 150
METRES_PER_DEGREE = 111_000
LAYERS = ("areas", "by_year", "indicators")


def as_polygons(areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A GIS layer holds one kind of shape, so an area known only as a point becomes a small dot."""
    shapes = areas.geometry.to_numpy().copy()
    radius = DOT_METRES / METRES_PER_DEGREE if areas.crs and areas.crs.is_geographic else DOT_METRES
    for at in np.flatnonzero(areas.geom_type == "Point"):
        shapes[at] = shapes[at].buffer(radius, quad_segs=3)
    return areas.set_geometry(gpd.GeoSeries(shapes, areas.index, crs=areas.crs))


def new_layer(
    areas: gpd.GeoDataFrame, path: Path, name: str, description: str
) -> AbstractContextManager[sqlite3.Connection]:
    """Write the areas as a layer of polygons, and open the file for more tables."""
    return new_geopackage(
        as_polygons(areas),
        path,
        name,
        promote_to_multi=True,
        dataset_options={"VERSION": "1.2"},
        layer_options={"DESCRIPTION": description},
    )


def write_geopackage(findings: Findings, path: Path) -> None:
    """`areas` has the last year. `by_year` is a view, so that each outline is stored once."""
    with new_layer(findings.joined(), path, "areas", findings.source) as database:
        _add_years(database, findings)
        aliases = {layer: _aliases(database, layer, findings) for layer in LAYERS}
        add_aliases(database, aliases)
        _add_styles(database, findings, aliases)


def _aliases(database: sqlite3.Connection, layer: str, findings: Findings) -> dict[str, str]:
    columns = database.execute("SELECT name FROM pragma_table_info(?)", (layer,))
    return aliases_of([name for (name,) in columns], findings.labels, findings.words)


def _add_years(database: sqlite3.Connection, findings: Findings) -> None:
    """Add the indicators of every year, and the view that joins them to the outlines."""
    measures = [
        name
        for name, table in findings.known.items()
        if table == "indicators" and name.isidentifier()
    ]
    columns = ", ".join(f'"{name}" REAL' for name in measures)
    database.execute(
        "CREATE TABLE indicators (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, code TEXT, name "
        f"TEXT, year MEDIUMINT, date DATE, {columns})"
    )
    insert = f"INSERT INTO indicators VALUES (NULL{', ?' * (len(measures) + 4)})"
    for piece in findings.pieces("indicators", None):
        code, name, year = (piece[key].to_pylist() for key in ("code", "name", "year"))
        # SQLite stores NaN as NULL.
        figures = [piece[measure].to_numpy().astype(float).tolist() for measure in measures]
        database.executemany(
            insert, zip(code, name, year, [f"{y}-01-01" for y in year], *figures, strict=True)
        )
    database.execute("CREATE INDEX indicators_by_code ON indicators (code)")
    database.execute("CREATE INDEX areas_by_code ON areas (code)")
    register(database, "indicators")
    shown = ", ".join(f'i."{name}"' for name in ("code", "name", "year", "date", *measures))
    database.execute(
        f"CREATE VIEW by_year AS SELECT i.fid AS OGC_FID, a.geom, {shown} FROM indicators i JOIN "
        "areas a ON a.code = i.code"
    )
    database.execute(
        "INSERT INTO gpkg_contents SELECT 'by_year', data_type, 'by_year', description, "
        "last_change, min_x, min_y, max_x, max_y, srs_id FROM gpkg_contents WHERE table_name = "
        "'areas'"
    )
    database.execute(
        "INSERT INTO gpkg_geometry_columns SELECT 'by_year', column_name, geometry_type_name, "
        "srs_id, z, m FROM gpkg_geometry_columns WHERE table_name = 'areas'"
    )


def _add_styles(
    database: sqlite3.Connection, findings: Findings, aliases: dict[str, dict[str, str]]
) -> None:
    layer = findings.layer("growth")
    renderer = graduated("growth", classify(layer, findings.words), "%")
    description = f"{layer.title}, {layer.unit}"
    styles = [
        Style(
            table, "growth", description, renderer, timed=table == "by_year", aliases=aliases[table]
        )
        for table in ("areas", "by_year")
    ]
    add_styles(database, styles)
