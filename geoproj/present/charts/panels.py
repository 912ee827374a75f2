"""The blank figure on which every chart is drawn."""

import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from geoproj.messages.catalogue import number_marks
from geoproj.present.maps.axes import Ax, add_captions, figure_around, given_axes
from geoproj.present.maps.printed import AS_TYPED, FAINT, INK, Picture

MOST_ACROSS = 3
# Width and height in inches: of a chart that stands alone, and of one panel among several.
ALONE_INCHES = (7.0, 4.8)
PANEL_INCHES = (3.9, 3.1)
HEADING_INCHES = 0.6
# The room that the ticks and the label take under a chart.
AXIS_POINTS = 36
GRID_COLOUR = "#e6e8eb"


class LocalNumbers(ScalarFormatter):
    """Writes an axis's numbers with a language's decimal mark."""

    def __init__(self, lang: str) -> None:
        super().__init__(useOffset=False, useLocale=False, useMathText=False)
        self._marks = number_marks(lang)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).translate(self._marks)


def blank_panels(
    title: str, source: str = "", count: int = 1, ax: Ax = None
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a title, a source line and so many empty panels, or take the user's."""
    if ax is not None:
        given = given_axes(ax, count)
        add_captions(given, title, source, drop=AXIS_POINTS)
        return figure_around(given[0]), given
    across = min(count, MOST_ACROSS)
    down = math.ceil(count / across)
    width, height = PANEL_INCHES
    size = ALONE_INCHES if count == 1 else (width * across, height * down + HEADING_INCHES)
    figure = Picture(figsize=size, dpi=150, layout="constrained")
    figure.suptitle(title, x=0.015, ha="left", weight="bold", color=INK, **AS_TYPED)
    if source:
        figure.supxlabel(source, x=0.015, ha="left", size=7, color=FAINT, wrap=True, **AS_TYPED)
    panels = [figure.add_subplot(down, across, at + 1) for at in range(count)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color=GRID_COLOUR, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def add_legend(axes: Axes, lines: Sequence[Artist], labels: Sequence[str], size: int) -> None:
    """Add a legend whose labels show as typed.

    Left to itself, matplotlib reads $ as a formula, and drops a label that starts with _.
    """
    legend = axes.legend(lines, ["label"] * len(lines), frameon=False, fontsize=size)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
        text.set_parse_math(False)
