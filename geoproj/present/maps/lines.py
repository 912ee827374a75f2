"""The map for print of which areas are neighbours."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geoproj.present.maps.axes import Ax
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import DISTINCT
from geoproj.present.maps.printed import INK, LAND, Sheet

LINE_COLOUR = DISTINCT[0]


def graph_figure(
    canvas: Canvas, links: pd.DataFrame, legend: str, title: str, source: str, ax: Ax = None
) -> Figure:
    """Draw a line for each row of a table of `code` and `neighbour`."""
    sheet = Sheet(canvas, title, source, ax=ax)
    (axes,) = sheet.axes
    sheet.fill(axes, [LAND])
    centres = canvas.centres
    links = links[links["code"].isin(centres.index) & links["neighbour"].isin(centres.index)]
    lines = np.stack([centres.loc[links[end]].to_numpy() for end in ("code", "neighbour")], axis=1)
    # The more areas there are, the finer the lines must be.
    width = float(np.clip(8 / np.sqrt(len(centres)), 0.1, 0.8))
    network = LineCollection(list(lines), colors=LINE_COLOUR, linewidths=width)
    axes.add_collection(network, autolim=False)
    axes.scatter(centres[0], centres[1], s=8 * width**2, color=INK, linewidths=0, zorder=3)
    sheet.legend([Line2D([], [], color=LINE_COLOUR, marker="o", markersize=3)], [legend], "")
    return sheet.figure
