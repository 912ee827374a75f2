"""A GeoPackage that opens styled in QGIS, with a layer for its time slider."""

import sqlite3
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import numpy as np

from geoproj.present.exports.layers import new_geopackage
from geoproj.present.findings import Findings
from geoproj.present.maps.classes import MISSING, Classes, classify

STYLE_COLUMNS = (
    "f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT, "
    "styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, "
    "owner TEXT, ui TEXT, update_time DATETIME"
)
# The radius of the dot that stands for an area known only as a point.
DOT_METRES = 150
METRES_PER_DEGREE = 111_000
# QGIS wants a number at each end of a class, and no growth comes near this one.
UNBOUNDED = 1e9


def as_polygons(areas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A GIS layer holds one kind of shape, so an area known only as a point becomes a small dot."""
    shapes = areas.geometry.to_numpy().copy()
    radius = DOT_METRES / METRES_PER_DEGREE if areas.crs and areas.crs.is_geographic else DOT_METRES
    for at in np.flatnonzero(areas.geom_type == "Point"):
        shapes[at] = shapes[at].buffer(radius, quad_segs=3)
    return areas.set_geometry(gpd.GeoSeries(shapes, areas.index, crs=areas.crs))


def write_geopackage(findings: Findings, path: Path) -> None:
    """`areas` has the last year. `by_year` is a view, so that each outline is stored once."""
    with new_geopackage(
        as_polygons(findings.joined()),
        path,
        "areas",
        promote_to_multi=True,
        dataset_options={"VERSION": "1.2"},
        layer_options={"DESCRIPTION": findings.source},
    ) as database:
        _add_years(database, findings)
        _add_styles(database, findings)


def _register(database: sqlite3.Connection, table: str) -> None:
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)",
        (table, table),
    )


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
    _register(database, "indicators")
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


def _add_styles(database: sqlite3.Connection, findings: Findings) -> None:
    layer = findings.layer("growth")
    classes = classify(layer, findings.words)
    database.execute(
        "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, "
        f"{STYLE_COLUMNS})"
    )
    _register(database, "layer_styles")
    for table in ("areas", "by_year"):
        database.execute(
            "INSERT INTO layer_styles VALUES (NULL, '', '', ?, 'geom', 'growth', ?, '', 1, ?, '', "
            "NULL, NULL)",
            (table, _qml(classes, timed=table == "by_year"), f"{layer.title}, {layer.unit}"),
        )


def _qml(classes: Classes, *, timed: bool) -> str:
    """Return QGIS's style for growth in these classes. `timed` turns its time slider on."""
    root = Element("qgis", version="3.28.0", styleCategories="Symbology|Temporal")
    if timed:
        # Mode 4 is a span between two expressions. A date with a duration would show two years
        # at once: QGIS's year has 365.25 days.
        SubElement(
            root,
            "temporal",
            enabled="1",
            mode="4",
            startExpression='make_datetime("year", 1, 1, 0, 0, 0)',
            endExpression='make_datetime("year", 12, 31, 23, 59, 59)',
        )
    renderer = SubElement(
        root, "renderer-v2", type="graduatedSymbol", attr="growth", graduatedMethod="GraduatedColor"
    )
    ranges = SubElement(renderer, "ranges")
    symbols = SubElement(renderer, "symbols")
    limits = [-UNBOUNDED, *classes.edges, UNBOUNDED]
    for at, (colour, label) in enumerate(
        zip(classes.colours or [MISSING], classes.labels, strict=False)
    ):
        SubElement(
            ranges,
            "range",
            lower=str(limits[at]),
            upper=str(limits[at + 1]),
            label=f"{label} (%)",
            symbol=str(at),
            render="true",
        )
        _add_fill(symbols, str(at), colour)
    return "<!DOCTYPE qgis>\n" + tostring(root, encoding="unicode")


def _add_fill(symbols: Element, name: str, colour: str) -> None:
    """Add a symbol that fills an area with a colour given as #rrggbb."""
    symbol = SubElement(symbols, "symbol", type="fill", name=name, alpha="1")
    layer = SubElement(symbol, "layer", {"class": "SimpleFill", "enabled": "1"})
    options = SubElement(layer, "Option", type="Map")
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    settings = {
        "color": f"{red},{green},{blue},255",
        "style": "solid",
        "outline_color": "50,50,50,255",
        "outline_width": "0.1",
    }
    for key, value in settings.items():
        SubElement(options, "Option", type="QString", name=key, value=value)
