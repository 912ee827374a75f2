"""Maps for print, as matplotlib figures: the page, and the choropleth on it."""

import io
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path as FilePath
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path

from geoproj.present.findings import Layer
from geoproj.present.maps.axes import Ax, add_captions, figure_around, given_axes
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import MISSING, Classes
from geoproj.present.words import Words

INK = "#1d2530"
FAINT = "#5a6472"
LAND = "#f3f1ea"
# The room around the maps.
LEGEND_INCHES = 2.5
TITLE_INCHES = 0.65
SOURCE_INCHES = 0.5
MARGIN_INCHES = 0.25
# The room that the scale bar takes under a map.
SCALE_BAR_POINTS = 14
FIGURE_FORMATS = (".png", ".svg", ".pdf")
# With this, a $ in a user's text is not taken for the start of a formula.
AS_TYPED: dict[str, Any] = {"parse_math": False}


class Picture(Figure):
    """A figure that shows in a notebook even if pyplot was never used there."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


class Sheet:
    """A page with a title, one or more maps, a legend to their right and a source line."""

    def __init__(
        self, canvas: Canvas, title: str, source: str, panels: int = 1, ax: Ax = None
    ) -> None:
        self.canvas = canvas
        self._paths = [
            Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            for rings in canvas.rings()
        ]
        self._is_own_page = ax is None
        if ax is None:
            self._lay_out(title, source, panels)
            return
        self.axes = given_axes(ax, panels)
        self.figure = figure_around(self.axes[0])
        for axes in self.axes:
            self._frame(axes)
        add_captions(self.axes, title, source, drop=SCALE_BAR_POINTS)
        self._scale_bar(self.axes[0])

    def _lay_out(self, title: str, source: str, panels: int) -> None:
        canvas = self.canvas
        # A very flat or very tall territory is padded, to leave room for the title and legend.
        aspect = float(np.clip(canvas.size[1] / canvas.size[0], 0.35, 1.7))
        across = 2 if panels == 4 else min(panels, 3)
        down = math.ceil(panels / across)
        # From here on, every length is in inches.
        map_width = min(7.0, 7.5 / aspect) if panels == 1 else 8.4 / across
        map_height = map_width * aspect
        caption_height = 0.3 if panels > 1 else 0.0
        row_height = map_height + caption_height
        self._width = across * map_width + LEGEND_INCHES + 2 * MARGIN_INCHES
        self._height = down * row_height + TITLE_INCHES + SOURCE_INCHES + MARGIN_INCHES
        self.figure = Picture(figsize=(self._width, self._height), dpi=200)
        self.axes = []
        for at in range(panels):
            row, column = divmod(at, across)
            left = MARGIN_INCHES + column * map_width
            bottom = self._height - TITLE_INCHES - (row + 1) * row_height
            self._add_map(left, bottom, map_width, map_height)
        self._add_texts(title, source)
        bottom_left = self.axes[(down - 1) * across]
        self._scale_bar(bottom_left)

    def _as_shares(self, across: float, up: float) -> tuple[float, float]:
        """Turn inches into shares of the page, by which matplotlib places things."""
        return across / self._width, up / self._height

    def _add_map(self, left: float, bottom: float, width: float, height: float) -> None:
        axes = self.figure.add_axes(
            (*self._as_shares(left, bottom), *self._as_shares(width, height))
        )
        self._frame(axes)
        self.axes.append(axes)

    def _frame(self, axes: Axes) -> None:
        west, south, east, north = self.canvas.bounds
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        axes.set_axis_off()

    def _add_texts(self, title: str, source: str) -> None:
        # A long title shrinks to fit the page, and a long source line wraps.
        size = min(15.0, 110 * self._width / max(len(title), 1))
        x, y = self._as_shares(MARGIN_INCHES, self._height - 0.22)
        self.figure.text(x, y, title, size=size, weight="bold", va="top", color=INK, **AS_TYPED)
        wrapped = textwrap.fill(source, int(16 * self._width))
        x, y = self._as_shares(MARGIN_INCHES, 0.12)
        self.figure.text(x, y, wrapped, size=7.5, color=FAINT, **AS_TYPED)

    def _scale_bar(self, axes: Axes) -> None:
        length, label = self.canvas.scale_bar()
        x, y = self.canvas.bounds[:2] + self.canvas.size.max() * np.array([0.015, -0.012])
        axes.add_line(
            Line2D([x, x + length], [y, y], color=INK, linewidth=1.5, marker="|", clip_on=False)
        )
        axes.annotate(
            label,
            (x + length, y),
            (6, 0),
            textcoords="offset points",
            size=8,
            va="center",
            annotation_clip=False,
        )

    def fill(self, axes: Axes, colours: Sequence[str] | np.ndarray) -> None:
        line = float(np.clip(4 / np.sqrt(len(self._paths)), 0.03, 0.4))
        axes.add_collection(
            PathCollection(
                self._paths,
                facecolors=colours,
                edgecolors="#555",
                linewidths=line,
                transform=axes.transData,
            ),
            autolim=False,
        )
        if self.canvas.inset:
            west, south, east, north = self.canvas.inset
            axes.add_patch(
                Rectangle(
                    (west, south),
                    east - west,
                    north - south,
                    fill=False,
                    color=FAINT,
                    linewidth=0.5,
                )
            )

    def legend(self, handles: Sequence[Artist], labels: Sequence[str], title: str) -> None:
        owner: Figure | Axes
        if self._is_own_page:
            owner = self.figure
            corner = self._as_shares(
                self._width - LEGEND_INCHES - 0.1, self._height - TITLE_INCHES - 0.1
            )
        else:
            owner = self.axes[-1]
            corner = (1, 1)
        legend = owner.legend(
            handles,
            [textwrap.fill(label, 28) for label in labels],
            loc="upper left",
            bbox_to_anchor=corner,
            frameon=False,
            fontsize=9,
            title=textwrap.fill(title, 30),
            title_fontsize=9,
            alignment="left",
        )
        for text in (*legend.get_texts(), legend.get_title()):
            text.set_parse_math(False)


def choropleth_figure(
    canvas: Canvas,
    layer: Layer,
    classes: Classes,
    years: Sequence[int | str | None],
    words: Words,
    title: str,
    source: str,
    ax: Ax = None,
) -> Figure:
    sheet = Sheet(canvas, title, source, len(years), ax)
    members = classes.members.reindex(canvas.codes, fill_value=-1)
    for axes, year in zip(sheet.axes, years, strict=True):
        sheet.fill(axes, np.array([*classes.colours, MISSING])[members[year]])
        if len(years) > 1 or isinstance(year, str):
            axes.set_title(str(year), size=11, color=INK, pad=2, **AS_TYPED)
    entries = list(zip(classes.colours, classes.labels, strict=True))
    entries = entries[::-1] if layer.values.dtypes.iloc[0].kind in "iuf" else entries
    if (members[list(years)] < 0).any(axis=None):
        entries.append((MISSING, words("missing")))
    sheet.legend(
        [Patch(facecolor=colour, edgecolor="#777", linewidth=0.4) for colour, _ in entries],
        [label for _, label in entries],
        layer.unit,
    )
    return sheet.figure


def save_figure(figure: Figure, path: FilePath) -> None:
    # Drawn in memory first: on a full disk, matplotlib's PDF writer hides the cause of its failure.
    figure.savefig(image := io.BytesIO(), format=path.suffix.lower()[1:], facecolor="white")
    path.write_bytes(image.getvalue())
