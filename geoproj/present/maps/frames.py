"""Maps of the user's own GeoDataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from geoproj.errors import InputError, listing, suggestion
from geoproj.notes import Notes
from geoproj.present.findings import UNDATED, Layer
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import classify
from geoproj.present.maps.results import opening_year, years_of
from geoproj.present.words import Words
from geoproj.spatial.alignment import as_codes, codes_of
from geoproj.spatial.weights.core import as_weights
from geoproj.spatial.weights.geometry import mend, shapes_by_code

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure


def _drawn(boundaries: gpd.GeoDataFrame) -> gpd.GeoSeries:
    if isinstance(boundaries, gpd.GeoDataFrame) and {"code", "year"} <= set(boundaries):
        boundaries = boundaries[
            boundaries["year"] == boundaries.groupby("code")["year"].transform("max")
        ]
    shapes = mend(shapes_by_code(boundaries, Notes()), Notes())
    if shapes.is_empty.all():
        raise InputError("The map has no shapes to draw. Check its geometry column.")
    return shapes[~shapes.is_empty]


def _layer(data: gpd.GeoDataFrame, column: str, unit: str) -> Layer:
    if column not in data:
        raise InputError(f"The map has no column '{column}'. {suggestion(column, data.columns)}")
    dated = {"code", "year"} <= set(data) and column != "year" and data["year"].nunique() > 1
    table = pd.DataFrame(
        {
            "code": codes_of(data),
            "year": data["year"].to_numpy() if dated else UNDATED,
            "value": data[column].array,
        }
    ).drop_duplicates()
    if len(repeated := table["code"][table.duplicated(["code", "year"])]):
        raise InputError(
            f"'{column}' has several values for {listing(repeated.unique())}. Keep one row for "
            "each area."
        )
    values = table.pivot(index="code", columns="year", values="value")
    return Layer(str(column), unit, values)


def choropleth(
    data: gpd.GeoDataFrame,
    column: str | Sequence[str],
    *,
    year: int | None = None,
    scheme: str | None = None,
    k: int = 7,
    breaks: Sequence[float] | None = None,
    palette: str | None = None,
    diverging: bool | None = None,
    title: str | None = None,
    unit: str = "",
    source: str = "",
    lang: str = "en",
) -> "folium.Map":
    """An interactive map of one or more columns. With `code` and `year` columns it has a slider.

    The `k` classes are quantiles at round numbers, unless `scheme` names one of mapclassify's or
    `breaks` gives their limits. `palette` is a matplotlib colour map. Values of both signs get
    colours that diverge from zero, unless `diverging` says otherwise.
    """
    from geoproj.present.maps.web import web_map

    shapes, words = _drawn(data), Words(lang)
    layers = [
        _layer(data, name, unit) for name in ([column] if isinstance(column, str) else column)
    ]
    year = opening_year(layers[0], year)
    classed = [
        (layer, classify(layer, words, scheme, k, breaks, palette, diverging)) for layer in layers
    ]
    names = shapes.index.to_series()
    if "name" in data:
        names = (
            pd.Series(data["name"].to_numpy(), codes_of(data))
            .dropna()
            .astype(str)
            .groupby(level=0)
            .last()
            .combine_first(names)
        )
    return web_map(
        shapes, names, classed, words, title=title or layers[0].title, source=source, year=year
    )


def plot_choropleth(
    data: gpd.GeoDataFrame,
    column: str,
    *,
    year: int | Sequence[int] | None = None,
    title: str | None = None,
    unit: str = "",
    source: str = "",
    lang: str = "en",
    **classes: Any,
) -> "Figure":
    """A map for print, or one for each of several years. `classes` are as in `choropleth`."""
    from geoproj.present.maps.printed import choropleth_figure

    canvas, words, layer = Canvas.of(_drawn(data)), Words(lang), _layer(data, column, unit)
    return choropleth_figure(
        canvas,
        layer,
        classify(layer, words, **classes),
        years_of(layer, year),
        words,
        title or layer.title,
        source,
    )


def plot_neighbours(
    boundaries: gpd.GeoDataFrame, weights: Any, *, source: str = "", lang: str = "en"
) -> "Figure":
    """A line between every pair of neighbours."""
    from geoproj.present.maps.printed import graph_figure

    return graph_figure(
        Canvas.of(_drawn(boundaries)),
        as_weights(weights).to_frame(),
        Words(lang)("neighbours"),
        Words(lang)("neighbours"),
        source,
    )


def plot_moran(local: pd.DataFrame, *, source: str = "", lang: str = "en") -> "Figure":
    """The Moran scatter plot of what `local_moran` returned."""
    from geoproj.present.charts.moran import moran_scatter

    return moran_scatter(local, Words(lang), source)


def plot_flows(
    boundaries: gpd.GeoDataFrame,
    flows: pd.DataFrame,
    column: str = "flow",
    *,
    top: int = 60,
    title: str | None = None,
    unit: str | None = None,
    source: str = "",
    lang: str = "en",
) -> "Figure":
    """Arrows for the `top` largest values of a table of `origin, destination` and a column.

    Rows of the same pair are added up. Negative values, such as residuals, take another colour.
    """
    from geoproj.present.maps.printed import flow_figure

    if absent := [name for name in ("origin", "destination", column) if name not in flows]:
        raise InputError(f"The flows have no column {listing(absent)}. Read them with read_flows.")
    pairs = pd.DataFrame(
        {end: as_codes(flows[end]) for end in ("origin", "destination")}
        | {"flow": flows[column].to_numpy()}
    )
    pairs, words = pairs.groupby(["origin", "destination"], as_index=False).sum(), Words(lang)
    unit = words.section("units")["people"] if unit is None else unit
    return flow_figure(
        Canvas.of(_drawn(boundaries)), pairs, words, title or words("flows"), source, unit, top
    )
