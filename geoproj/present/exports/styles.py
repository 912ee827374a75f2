"""QGIS's styles, and the table in which a GeoPackage keeps them."""

import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement, tostring

from geoproj.present.maps.classes import MISSING, Classes

STYLE_COLUMNS = (
    "f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT, "
    "styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, "
    "owner TEXT, ui TEXT, update_time DATETIME"
)
# QGIS wants a number at each end of a class, and no figure comes near this one.
UNBOUNDED = 1e30


@dataclass(frozen=True)
class Style:
    """One way to draw a layer. `timed` turns QGIS's time slider on."""

    layer: str
    name: str
    description: str
    renderer: Element
    timed: bool = False
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def qml(self) -> str:
        root = Element("qgis", version="3.28.0", styleCategories="Symbology|Fields|Temporal")
        if self.timed:
            # Mode 4 is a span between two expressions. A date with a duration would show two
            # years at once: QGIS's year has 365.25 days.
            SubElement(
                root,
                "temporal",
                enabled="1",
                mode="4",
                startExpression='make_datetime("year", 1, 1, 0, 0, 0)',
                endExpression='make_datetime("year", 12, 31, 23, 59, 59)',
            )
        root.append(self.renderer)
        aliases = SubElement(root, "aliases")
        for at, (column, alias) in enumerate(self.aliases.items()):
            SubElement(aliases, "alias", field=column, name=alias, index=str(at))
        return "<!DOCTYPE qgis>\n" + tostring(root, encoding="unicode")


def register(database: sqlite3.Connection, table: str) -> None:
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)",
        (table, table),
    )


def add_styles(database: sqlite3.Connection, styles: Sequence[Style]) -> None:
    """Each layer opens in the first of its styles."""
    database.execute(
        "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, "
        f"{STYLE_COLUMNS})"
    )
    register(database, "layer_styles")
    styled: set[str] = set()
    for style in styles:
        is_default = style.layer not in styled
        styled.add(style.layer)
        database.execute(
            "INSERT INTO layer_styles VALUES (NULL, '', '', ?, 'geom', ?, ?, '', ?, ?, '', "
            "NULL, NULL)",
            (style.layer, style.name, style.qml, is_default, style.description),
        )


def graduated(column: str, classes: Classes, unit: str = "") -> Element:
    """Make the renderer that colours a column of numbers by class."""
    renderer = Element(
        "renderer-v2", type="graduatedSymbol", attr=column, graduatedMethod="GraduatedColor"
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
            label=f"{label} ({unit})" if unit else label,
            symbol=str(at),
            render="true",
        )
        _add_fill(symbols, str(at), colour)
    return renderer


def categorised(column: str, classes: Classes, names: Mapping[str, str]) -> Element:
    """Colour a column whose texts are the classes' labels. `names` rewords some for the legend."""
    renderer = Element("renderer-v2", type="categorizedSymbol", attr=column)
    categories = SubElement(renderer, "categories")
    symbols = SubElement(renderer, "symbols")
    for at, (colour, label) in enumerate(zip(classes.colours, classes.labels, strict=True)):
        name = names.get(label, label)
        SubElement(categories, "category", value=label, label=name, symbol=str(at), render="true")
        _add_fill(symbols, str(at), colour)
    return renderer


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
