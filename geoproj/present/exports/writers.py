"""One file for another tool, chosen by its suffix."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from geoproj.errors import OutputError, StudyError, suggestion
from geoproj.messages import Message, translated
from geoproj.notes import message_of
from geoproj.present.exports.databank import write_jsonstat, write_pcaxis
from geoproj.present.exports.geopackage import as_polygons, write_geopackage
from geoproj.present.exports.layers import write_geojson, write_shapefile
from geoproj.present.exports.publication.book import write_publication
from geoproj.present.exports.workbook import write_workbook
from geoproj.present.findings import Findings

# The characters in a shapefile's field name, and the words that are shortened in turn to fit.
FIELD_LENGTH = 10
SHORT_WORDS = {
    "population": "pop",
    "households": "hh",
    "household_": "hh_",
    "dwellings_needed": "dwell",
    "total_fertility": "fertility",
    "mean_age_childbearing": "mother_age",
    "life_expectancy_65": "e65",
    "life_expectancy": "e0",
    "replacement_ratio": "replace",
    "youth_ratio": "youth",
    "old_age_ratio": "old_age",
    "parent_name": "parent_nm",
    "_lower": "_lo",
    "_upper": "_hi",
    "_plus": "p",
    "age_0": "a0",
    "age_1": "a1",
    "age_6": "a6",
    "age_8": "a8",
    "share_": "pct",
    "_rate": "_rt",
    "ageing_index": "ageing",
    "dependency_ratio": "dependency",
    "external": "ext",
    "internal": "int",
}
SHEETS = ("totals", "indicators", "components", "population", "spatial")


def short_name(column: str) -> str:
    """A shapefile's field names have ten characters at most.

    >>> short_name("age_65_plus_lower")
    'age_65p_lo'
    """
    for word, short in SHORT_WORDS.items():
        if len(column) > FIELD_LENGTH:
            column = column.replace(word, short)
    return column[:FIELD_LENGTH]


def _field_names(columns: pd.Index) -> dict[str, str]:
    """Names that are cut short may meet, as a derived figure's do. The later ones get a number."""
    fields: dict[str, str] = {}
    for column in columns:
        name = short_name(column)
        number = 1
        while name in fields.values():
            number += 1
            name = f"{name[: FIELD_LENGTH - len(str(number)) - 1]}_{number}"
        fields[column] = name
    return fields


def _geojson(findings: Findings, path: Path) -> None:
    areas = findings.joined()
    if areas.crs is None:
        raise OutputError(
            Message(
                "GeoJSON needs longitude and latitude, and this map has no coordinate system. Set "
                "crs in the study."
            )
        )
    write_geojson(areas, path)


def _shapefile(findings: Findings, path: Path) -> None:
    areas = as_polygons(findings.joined())
    fields = _field_names(areas.columns.drop(areas.geometry.name))
    write_shapefile(areas.rename(columns=fields), path)
    key = pd.DataFrame({"field": list(fields.values()), "column": list(fields)})
    key["meaning"] = key["column"].map(findings.labels)
    key.to_csv(path.with_name(f"{path.stem}_fields.csv"), index=False, lineterminator="\n")


def _workbook(findings: Findings, path: Path) -> None:
    about = [
        findings.title,
        findings.source,
        *(
            translated(message_of(note), findings.words.lang)
            for note in findings.diagnostics["repairs"]
        ),
    ]
    write_workbook(
        path,
        {name: findings.pieces(name, None) for name in SHEETS if name in findings.names},
        about,
    )


def _geoparquet(findings: Findings, path: Path) -> None:
    findings.joined().to_parquet(path)


WRITERS: dict[str, Callable[[Findings, Path], None]] = {
    ".gpkg": write_geopackage,
    ".geojson": _geojson,
    ".parquet": _geoparquet,
    ".geoparquet": _geoparquet,
    ".shp": _shapefile,
    ".xlsx": _workbook,
    ".px": write_pcaxis,
    ".json": write_jsonstat,
}
LAYOUTS = ("long", "publication")


def writer_for(path: Path, layout: str) -> Callable[[Findings, Path], None]:
    """Choose the writer of a file, or refuse its ending or the layout."""
    suffix = path.suffix.lower()
    if layout not in LAYOUTS:
        raise StudyError(
            Message(
                "There is no layout '{layout}'. {suggestion}",
                layout=layout,
                suggestion=suggestion(layout, LAYOUTS),
            )
        )
    if layout == "publication":
        if suffix != ".xlsx":
            raise OutputError(
                Message(
                    "{path}: the publication layout is that of a workbook. End the name in .xlsx.",
                    path=path,
                )
            )
        return write_publication
    if suffix not in WRITERS:
        raise OutputError(
            Message(
                "{path}: no export ends in '{suffix}'. {suggestion}",
                path=path,
                suffix=path.suffix,
                suggestion=suggestion(suffix, WRITERS),
            )
        )
    return WRITERS[suffix]
