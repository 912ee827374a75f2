"""Flow maps of the user's own tables."""

from typing import TYPE_CHECKING, Literal

import geopandas as gpd
import pandas as pd

from geoproj.errors import InputError, errors_translated, suggestion
from geoproj.messages import Message
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.flows.pairs import FLOWS_SHOWN, View, dated, default_unit, pairs_of
from geoproj.present.maps.frames import area_names, drawn_shapes
from geoproj.present.words import Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geoproj.present.maps.axes import Ax
    from geoproj.present.maps.flows.page import FlowMap


@errors_translated
def plot_flows(
    boundaries: gpd.GeoDataFrame,
    flows: pd.DataFrame,
    column: str = "flow",
    *,
    year: int | None = None,
    net: bool = False,
    area: str | None = None,
    direction: Literal["both", "in", "out"] = "both",
    top: int = FLOWS_SHOWN,
    title: str | None = None,
    unit: str | None = None,
    source: str = "",
    lang: str = "en",
    ax: "Ax" = None,
) -> "Figure":
    """Draw the largest flows between areas as curved arrows, for print.

    An arrow's width, just behind its head, is in proportion to its flow. Rows of the same pair
    are added up. Negative values, such as residuals, take another colour. A line under the map
    says what is left out: smaller flows, those who stay, and areas that are not on the map.

    Parameters
    ----------
    boundaries : geopandas.GeoDataFrame
        The areas, with their codes. The busiest are labelled, by `name` if there is that column.
    flows : pandas.DataFrame
        A table with `origin`, `destination` and the column to draw, as from `read_flows`.
    column : str, default "flow"
        The column that sets the width of the arrows.
    year : int, optional
        The year to draw. By default all years are added up.
    net : bool, default False
        Whether to draw one arrow for each pair: the larger flow less the one against it.
    area : str, optional
        The code or name of one area, to draw only its arrivals and departures, in two colours.
    direction : {"both", "in", "out"}, default "both"
        Which of that area's flows to draw.
    top : int, default 60
        How many of the largest flows to draw. For one area, about 20 read best.
    title : str, optional
        The heading.
    unit : str, optional
        The heading of the legend. By default it says "people".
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
    >>> import pandas as pd
    >>> areas = geoproj.simulate(9).boundaries
    >>> flows = pd.DataFrame({"origin": ["S000001"], "destination": ["S000009"], "flow": [40]})
    >>> figure = geoproj.plot_flows(areas, flows, net=True, area="S000009")
    """
    from geoproj.present.maps.flows.printed import flow_figure

    words = Words(lang)
    phrases = words.section("flows")
    pairs = pairs_of(flows, column, year)
    canvas = Canvas.of(drawn_shapes(boundaries))
    names = area_names(boundaries, canvas.codes).reindex(canvas.codes)
    view = View(top, net, _code_of(area, names), direction)
    subject = phrases["net_title"] if net else words("flows")
    if view.area is not None:
        subject = f"{subject}: {names[view.area]}"
    if unit is None:
        unit = default_unit(words, net=net)
    title = title or dated(subject, flows, year)
    return flow_figure(
        canvas, names, pairs, view, words, title=title, source=source, unit=unit, ax=ax
    )


@errors_translated
def flow_map(
    boundaries: gpd.GeoDataFrame,
    flows: pd.DataFrame,
    column: str = "flow",
    *,
    year: int | None = None,
    net: bool = False,
    area: str | None = None,
    top: int = 30,
    title: str | None = None,
    unit: str | None = None,
    source: str = "",
    lang: str = "en",
) -> "FlowMap":
    """Make an interactive map, where a click on an area shows its flows.

    The reader switches between gross and net flows, and a table lists those drawn. The page needs
    no network, and works by keyboard too.

    Parameters
    ----------
    boundaries : geopandas.GeoDataFrame
        The areas, with their codes, and their names in `name` if they have any.
    flows : pandas.DataFrame
        A table with `origin`, `destination` and the column to draw, as from `read_flows`.
    column : str, default "flow"
        The column that sets the width of the arrows. It may not be negative.
    year : int, optional
        The year to draw. By default all years are added up.
    net : bool, default False
        Whether the page opens on net flows.
    area : str, optional
        The code or name of the area on which the page opens. By default it opens on all.
    top : int, default 30
        How many of the largest flows to draw, of the whole map or of the chosen area.
    title : str, optional
        The heading.
    unit : str, optional
        The heading of the legend. By default it says "people".
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.

    Returns
    -------
    FlowMap
        The map. It shows in a notebook, and its `save(path)` writes a page.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> areas = geoproj.simulate(9).boundaries
    >>> flows = pd.DataFrame({"origin": ["S000001"], "destination": ["S000009"], "flow": [40]})
    >>> geoproj.flow_map(areas, flows)
    <FlowMap: Flows between areas>
    """
    from geoproj.present.maps.flows.page import flow_page

    words = Words(lang)
    pairs = pairs_of(flows, column, year)
    if (pairs["flow"] < 0).any():
        raise InputError(
            Message(
                "The flows' column '{column}' has negative values, which flow_map cannot show. "
                "Correct them, or draw them with plot_flows.",
                column=column,
            )
        )
    canvas = Canvas.of(drawn_shapes(boundaries))
    names = area_names(boundaries, canvas.codes).reindex(canvas.codes)
    view = View(top, net, _code_of(area, names))
    if unit is None:
        unit = words.section("units")["people"]
    title = title or dated(words.section("flows")["page_title"], flows, year)
    return flow_page(canvas, names, pairs, view, words, title=title, source=source, unit=unit)


def _code_of(area: str | None, names: pd.Series) -> str | None:
    """Find an area by its code, or else by a name that no other has."""
    if area is None:
        return None
    area = str(area)
    if area in names.index:
        return area
    named = names.index[names == area]
    if len(named) > 1:
        raise InputError(
            Message("Several areas are named '{area}'. Give the code of one.", area=area)
        )
    if named.empty:
        known = [*names.index, *names]
        raise InputError(
            Message(
                "The map has no area '{area}'. {suggestion}",
                area=area,
                suggestion=suggestion(area, known),
            )
        )
    return str(named[0])
