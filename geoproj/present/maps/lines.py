"""Maps for print of what joins areas: their neighbours, and the flows between them."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from geoproj.present.maps.axes import Ax
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import DISTINCT
from geoproj.present.maps.printed import INK, LAND, Sheet
from geoproj.present.words import Words

LINE_COLOUR = DISTINCT[0]
NEGATIVE_COLOUR = DISTINCT[5]
# Points. The smallest flow stays visible, and the largest is this much wider.
THINNEST_ARROW = 0.3
ARROW_RANGE = 5
ARROW_OPACITY = 0.75
# The legend shows arrows of about these shares of the largest flow.
LEGEND_SHARES = (1, 0.5, 0.1)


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


def flow_figure(
    canvas: Canvas,
    flows: pd.DataFrame,
    words: Words,
    title: str,
    source: str,
    unit: str,
    top: int,
    ax: Ax = None,
) -> Figure:
    """Draw the `top` largest of `origin, destination, flow`. Negative ones take another colour."""
    sheet = Sheet(canvas, title, source, ax=ax)
    (axes,) = sheet.axes
    sheet.fill(axes, [LAND])
    centres = canvas.centres
    flows = _largest(flows, centres.index, top)
    largest = flows["flow"].abs().max()
    for origin, destination, flow in flows[["origin", "destination", "flow"]].to_numpy():
        arrow = FancyArrowPatch(
            tuple(centres.loc[origin]),
            tuple(centres.loc[destination]),
            connectionstyle="arc3,rad=0.15",
            arrowstyle="-|>",
            mutation_scale=8,
            shrinkA=3,
            shrinkB=3,
            joinstyle="miter",
            color=_colour(flow),
            linewidth=_width(flow, largest),
            alpha=ARROW_OPACITY,
        )
        axes.add_patch(arrow)
    samples = _legend_samples(flows["flow"])
    handles = [
        Line2D([], [], color=_colour(flow), linewidth=_width(flow, largest), alpha=ARROW_OPACITY)
        for flow in samples
    ]
    decimals = 0 if largest > 20 else 2
    sheet.legend(handles, [words.number(flow, decimals) for flow in samples], unit)
    return sheet.figure


def _largest(flows: pd.DataFrame, codes: pd.Index, top: int) -> pd.DataFrame:
    """Keep the largest flows between areas on the map, in rising order, so they lie on top."""
    on_the_map = flows["origin"].isin(codes) & flows["destination"].isin(codes)
    is_a_move = (flows["origin"] != flows["destination"]) & (flows["flow"] != 0)
    # Sorting by code first settles ties alike in any order of the rows.
    by_code = flows[on_the_map & is_a_move].sort_values(["origin", "destination"])
    return by_code.sort_values("flow", key=abs, kind="stable").tail(top)


def _legend_samples(flows: pd.Series) -> list[float]:
    if flows.empty:
        return []
    largest = flows.abs().max()
    samples = [float(f"{largest * share:.1g}") for share in LEGEND_SHARES]
    if (flows < 0).any():
        samples += [-sample for sample in reversed(samples)]
    return samples


def _colour(flow: float) -> str:
    return LINE_COLOUR if flow > 0 else NEGATIVE_COLOUR


def _width(flow: float, largest: float) -> float:
    return THINNEST_ARROW + ARROW_RANGE * abs(flow) / largest
