"""A hypothesis's projected figures, beside those observed."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from geoproj.messages import Message
from geoproj.present.charts.panels import add_legend, blank_panels
from geoproj.present.maps.axes import Ax
from geoproj.present.maps.classes import DISTINCT
from geoproj.present.maps.printed import AS_TYPED


def observed_and_projected(
    title: str, series: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], ax: Ax = None
) -> Figure:
    """Draw a panel for each pair of tables. The index is the x axis, and each column a line."""
    figure, panels = blank_panels(
        title, Message("Dots are observed, and lines projected."), len(series), ax=ax
    )
    for axes, (name, (observed, projected)) in zip(panels, series.items(), strict=True):
        _draw_panel(axes, observed, projected)
        axes.set_title(name, size=10, **AS_TYPED)
        axes.set_xlabel(projected.index.name or "")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def _draw_panel(axes: Axes, observed: pd.DataFrame, projected: pd.DataFrame) -> None:
    columns = list(dict.fromkeys([*projected.columns, *observed.columns]))
    # With more lines than colours, a legend could not tell them apart.
    is_crowded = len(columns) > len(DISTINCT)
    width = 0.6 if is_crowded else 1.6
    in_legend = []
    for at, column in enumerate(columns):
        colour = DISTINCT[at % len(DISTINCT)]
        drawn: list[Line2D] = []
        if column in projected:
            drawn += axes.plot(projected.index, projected[column], color=colour, linewidth=width)
        if column in observed:
            drawn += axes.plot(observed.index, observed[column], "o", color=colour, markersize=2.5)
        in_legend.append(drawn[0])
    if len(columns) > 1 and not is_crowded:
        add_legend(axes, in_legend, [str(column) for column in columns], size=8)
