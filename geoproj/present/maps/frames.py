"""Maps of the user's own GeoDataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from geoproj.errors import InputError, errors_translated, listing, suggestion
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.present.findings import UNDATED, Layer
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import classify
from geoproj.present.maps.results import opening_year, years_of
from geoproj.present.words import Words
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.weights.geometry import mend, shapes_by_code
from geoproj.spatial.weights.matching import as_weights

if TYPE_CHECKING:
    import folium
    from libpysal.graph import Graph
    from libpysal.weights import W
    from matplotlib.figure import Figure

    from geoproj.present.maps.axes import Ax
    from geoproj.spatial import Weights


def drawn_shapes(boundaries: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """Take each area's shape, mended. With a row for each year, that is its latest shape."""
    if isinstance(boundaries, gpd.GeoDataFrame) and {"code", "year"} <= set(boundaries):
        latest = boundaries.groupby("code")["year"].transform("max")
        boundaries = boundaries[boundaries["year"] == latest]
    shapes = mend(shapes_by_code(boundaries, Notes()), Notes())
    if shapes.is_empty.all():
        raise InputError(Message("The map has no shapes to draw. Check its geometry column."))
    return shapes[~shapes.is_empty]


def area_names(data: gpd.GeoDataFrame, codes: pd.Index) -> pd.Series:
    """Name each area by its last row. One without a name goes by its code."""
    if "name" not in data:
        return codes.to_series()
    given = pd.Series(data["name"].to_numpy(), codes_of(data)).dropna().astype(str)
    return given.groupby(level=0).last().combine_first(codes.to_series())


def _layer(data: gpd.GeoDataFrame, column: str, unit: str) -> Layer:
    if column not in data:
        raise InputError(
            Message(
                "The map has no column '{column}'. {suggestion}",
                column=column,
                suggestion=suggestion(column, data.columns),
            )
        )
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
            Message(
                "'{column}' has several values for {repeated}. Keep one row for each area.",
                column=column,
                repeated=listing(repeated.unique()),
            )
        )
    values = table.pivot(index="code", columns="year", values="value")
    return Layer(str(column), unit, values)


@errors_translated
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
    """Make an interactive map of one or more columns.

    Data with `code` and `year` columns get a slider, and the same classes in every year.

    Parameters
    ----------
    data : geopandas.GeoDataFrame
        The areas, with a row for each, or for each `code` and `year`.
    column : str or sequence of str
        The column to map, of numbers or categories. With several, the reader chooses one.
    year : int, optional
        The year at which the slider starts. By default it is the last.
    scheme : str, optional
        One of mapclassify's schemes, such as "quantiles" or "fisher-jenks". By default the
        classes are quantiles at round numbers.
    k : int, default 7
        The number of classes, from 2 to 12.
    breaks : sequence of float, optional
        Your own class limits, in rising order. A class includes its upper limit.
    palette : str, optional
        The name of a matplotlib colour map.
    diverging : bool, optional
        Whether the colours diverge from zero. By default they do for values of both signs.
    title : str, optional
        The heading. By default it is the column's name.
    unit : str, optional
        The heading of the legend.
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.

    Returns
    -------
    folium.Map
        The map. It shows in a notebook, and its `save` writes a page.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(9).boundaries.assign(schools=range(9))
    >>> page = geoproj.choropleth(areas, "schools", breaks=[2, 5])
    """
    from geoproj.present.maps.web import web_map

    shapes = drawn_shapes(data)
    words = Words(lang)
    columns = [column] if isinstance(column, str) else column
    layers = [_layer(data, name, unit) for name in columns]
    year = opening_year(layers[0], year)
    classed = [
        (layer, classify(layer, words, scheme, k, breaks, palette, diverging)) for layer in layers
    ]
    names = area_names(data, shapes.index)
    title = title or layers[0].title
    return web_map(shapes, names, classed, words, title=title, source=source, year=year)


@errors_translated
def plot_choropleth(
    data: gpd.GeoDataFrame,
    column: str,
    *,
    year: int | Sequence[int] | None = None,
    scheme: str | None = None,
    k: int = 7,
    breaks: Sequence[float] | None = None,
    palette: str | None = None,
    diverging: bool | None = None,
    title: str | None = None,
    unit: str = "",
    source: str = "",
    lang: str = "en",
    ax: "Ax" = None,
) -> "Figure":
    """Draw a map of one column for print, or a map for each of several years.

    Parameters
    ----------
    data : geopandas.GeoDataFrame
        The areas, with a row for each, or for each `code` and `year`.
    column : str
        The column to map, of numbers or categories.
    year : int or sequence of int, optional
        The year, or the years to draw side by side. By default it is the last.
    scheme : str, optional
        One of mapclassify's schemes, such as "quantiles" or "fisher-jenks". By default the
        classes are quantiles at round numbers.
    k : int, default 7
        The number of classes, from 2 to 12.
    breaks : sequence of float, optional
        Your own class limits, in rising order. A class includes its upper limit.
    palette : str, optional
        The name of a matplotlib colour map.
    diverging : bool, optional
        Whether the colours diverge from zero. By default they do for values of both signs.
    title : str, optional
        The heading. By default it is the column's name.
    unit : str, optional
        The heading of the legend.
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.
    ax : matplotlib.axes.Axes or a sequence of them, optional
        The axes to draw on, one for each year. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` writes a file.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(9).boundaries
    >>> figure = geoproj.plot_choropleth(areas.assign(schools=range(9)), "schools", k=3)
    """
    from geoproj.present.maps.printed import choropleth_figure

    canvas = Canvas.of(drawn_shapes(data))
    words = Words(lang)
    layer = _layer(data, column, unit)
    classes = classify(layer, words, scheme, k, breaks, palette, diverging)
    years = years_of(layer, year)
    return choropleth_figure(canvas, layer, classes, years, words, title or layer.title, source, ax)


@errors_translated
def plot_neighbours(
    boundaries: gpd.GeoDataFrame,
    weights: "Weights | Graph | W",
    *,
    source: str = "",
    lang: str = "en",
    ax: "Ax" = None,
) -> "Figure":
    """Draw a line between every pair of neighbours.

    Parameters
    ----------
    boundaries : geopandas.GeoDataFrame
        The areas, with their codes.
    weights : Weights, libpysal.graph.Graph or libpysal.weights.W
        The weights, as from `build_weights`.
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` writes a file.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(9).boundaries
    >>> figure = geoproj.plot_neighbours(areas, geoproj.build_weights(areas))
    """
    from geoproj.present.maps.lines import graph_figure

    canvas = Canvas.of(drawn_shapes(boundaries))
    links = as_weights(weights).to_frame()
    title = Words(lang)("neighbours")
    return graph_figure(canvas, links, legend=title, title=title, source=source, ax=ax)


@errors_translated
def plot_moran(
    local: pd.DataFrame, *, source: str = "", lang: str = "en", ax: "Ax" = None
) -> "Figure":
    """Draw the Moran scatter plot: each area's value against the mean of its neighbours'.

    The slope of the line, sum(z * lag) / sum(z ** 2), is Moran's I when each row of the weights
    adds up to one (Anselin 1996, "The Moran scatterplot as an ESDA tool").

    Parameters
    ----------
    local : pandas.DataFrame
        What `spatial.local_moran` returned: a table with `z`, `lag` and `cluster`.
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` writes a file.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(9).boundaries
    >>> weights = geoproj.build_weights(areas)
    >>> local = geoproj.spatial.local_moran("schools", areas.assign(schools=range(9)), weights)
    >>> figure = geoproj.plot_moran(local)
    """
    from geoproj.present.charts.moran import moran_scatter

    return moran_scatter(local, Words(lang), source, ax, labels="quadrants")
