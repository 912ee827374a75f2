"""The readable titles that a GIS shows for a layer's columns, whose names stay as they are."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Mapping

from geoproj.present.words import Words

SCHEMA_EXTENSION = "http://www.geopackage.org/spec120/#extension_schema"


def aliases_of(columns: Iterable[str], titles: Mapping[str, str], words: Words) -> dict[str, str]:
    """Give a title to each column that has one. A title that two share gets the column's name."""
    known = words.section("aliases") | dict(titles)
    limits = words.section("limit_aliases")
    aliases = {}
    for column in columns:
        figure, _, side = column.rpartition("_")
        if column in known:
            aliases[column] = known[column]
        elif figure in known and side in limits:
            aliases[column] = limits[side].format(title=known[figure])
    uses = Counter(aliases.values())
    return {
        column: alias if uses[alias] == 1 else f"{alias} ({column})"
        for column, alias in aliases.items()
    }


def add_aliases(database: sqlite3.Connection, by_layer: Mapping[str, Mapping[str, str]]) -> None:
    """Store them in the standard's schema extension, which GDAL and ArcGIS read."""
    database.execute(
        "CREATE TABLE gpkg_data_columns (table_name TEXT NOT NULL, column_name TEXT NOT NULL, "
        "name TEXT, title TEXT, description TEXT, mime_type TEXT, constraint_name TEXT, "
        "CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name), "
        "CONSTRAINT gdc_tn UNIQUE (table_name, name))"
    )
    database.execute(
        "CREATE TABLE gpkg_data_column_constraints (constraint_name TEXT NOT NULL, "
        "constraint_type TEXT NOT NULL, value TEXT, min NUMERIC, min_is_inclusive BOOLEAN, "
        "max NUMERIC, max_is_inclusive BOOLEAN, description TEXT, "
        "CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value))"
    )
    for table in ("gpkg_data_columns", "gpkg_data_column_constraints"):
        database.execute(
            "INSERT INTO gpkg_extensions VALUES (?, NULL, 'gpkg_schema', ?, 'read-write')",
            (table, SCHEMA_EXTENSION),
        )
    database.executemany(
        "INSERT INTO gpkg_data_columns (table_name, column_name, name) VALUES (?, ?, ?)",
        [(layer, *pair) for layer, aliases in by_layer.items() for pair in aliases.items()],
    )
