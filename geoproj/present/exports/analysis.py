"""The layer of an analysis, such as clusters or residuals, as a file for a GIS or as a map."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geoproj.errors import OutputError, listing
from geoproj.files import require_replaceable, whole_file
from geoproj.messages import ENGLISH, Message, translated
from geoproj.notes import Notes
from geoproj.present.exports.aliases import add_aliases, aliases_of
from geoproj.present.exports.geopackage import as_polygons, new_layer
from geoproj.present.exports.layers import write_geojson, write_shapefile
from geoproj.present.exports.styles import Style, add_styles, categorised, graduated
from geoproj.present.findings import UNDATED, Layer
from geoproj.present.maps.classes import classify, cluster_names
from geoproj.present.maps.frames import choropleth, plot_choropleth
from geoproj.present.maps.printed import FIGURE_FORMATS, save_figure
from geoproj.present.words import Words
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.weights.geometry import shapes_by_code

FORMATS = (".gpkg", ".geojson", ".shp", ".parquet", ".geoparquet", ".html", *FIGURE_FORMATS)


def require_layer_file(path: Path, inputs: list[Path | None]) -> None:
    """Refuse, before the work, a format that holds no layer, or the name of an input."""
    if path.suffix.lower() not in FORMATS:
        raise OutputError(
            Message(
                "{path}: a layer cannot be written in this format. End the name in one of "
                "{formats}.",
                path=path,
                formats=listing(FORMATS, len(FORMATS)),
            )
        )
    if path.resolve() in [given.resolve() for given in inputs if given is not None]:
        raise OutputError(
            Message("{path} is an input, and would be lost. Give --out another name.", path=path)
        )
    require_replaceable(path)


def on_the_map(boundaries: gpd.GeoDataFrame, figures: pd.DataFrame) -> gpd.GeoDataFrame:
    """Join figures, indexed by code, to one shape for each area. Areas without any are kept."""
    shapes = shapes_by_code(boundaries, Notes())
    table = figures.reindex(shapes.index)
    if "name" in boundaries:
        names = pd.Series(boundaries["name"].to_numpy(), codes_of(boundaries))
        table.insert(0, "name", names.groupby(level=0).last())
    return gpd.GeoDataFrame(table, geometry=shapes).rename_axis("code").reset_index()


def write_analysis(
    areas: gpd.GeoDataFrame, path: Path, layer: str, titles: Mapping[str, str], lang: str = ENGLISH
) -> None:
    """`titles` names the columns to style. The first is the one that a map opens with."""
    titles = {name: translated(text, lang) for name, text in titles.items()}
    column, title = next(iter(titles.items()))
    suffix = path.suffix.lower()
    if suffix == ".geojson" and areas.crs is None:
        raise OutputError(
            Message(
                "{path}: GeoJSON needs longitude and latitude, and this map has no coordinate "
                "system. Give --crs, or write a .gpkg.",
                path=path,
            )
        )
    with whole_file(path) as file:
        match suffix:
            case ".gpkg":
                styles = [_style(areas, layer, name, text, lang) for name, text in titles.items()]
                with new_layer(areas, file, layer, title) as database:
                    add_aliases(database, {layer: styles[0].aliases})
                    add_styles(database, styles)
            case ".geojson":
                write_geojson(areas, file)
            case ".shp":
                write_shapefile(as_polygons(areas), file)
                # QGIS applies the style file that has a layer's name.
                style = _style(areas, layer, column, title, lang)
                file.with_suffix(".qml").write_text(style.qml, encoding="utf-8", newline="\n")
            case ".parquet" | ".geoparquet":
                areas.to_parquet(file)
            case ".html":
                choropleth(areas, list(titles), title=title, lang=lang).save(file)
            case _:
                save_figure(plot_choropleth(areas, column, title=title, lang=lang), file)


def _style(areas: gpd.GeoDataFrame, layer: str, column: str, title: str, lang: str) -> Style:
    values = areas[column].to_frame(UNDATED)
    words = Words(lang)
    if pd.api.types.is_numeric_dtype(areas[column]):
        renderer = graduated(column, classify(Layer(title, "", values), words))
    else:
        # The classes' labels must be the layer's values, which are in English.
        classes = classify(Layer(title, "", values), Words(ENGLISH))
        renderer = categorised(column, classes, cluster_names(words))
    return Style(layer, column, title, renderer, aliases=aliases_of(areas.columns, {}, words))
