"""Maps for print, as matplotlib figures: choropleths, and lines between areas."""

import io
import textwrap
from collections.abc import Sequence
from pathlib import Path as FilePath
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle
from matplotlib.path import Path

from geoproj.present.findings import Layer
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import DISTINCT, MISSING, Classes
from geoproj.present.words import Words

INK, FAINT, LAND = "#1d2530", "#5a6472", "#f3f1ea"
LEGEND_INCHES, TITLE_INCHES, SOURCE_INCHES, MARGIN_INCHES = 2.5, 0.65, 0.5, 0.25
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

    def __init__(self, canvas: Canvas, title: str, source: str, panels: int = 1) -> None:
        self.canvas, aspect = canvas, float(np.clip(canvas.size[1] / canvas.size[0], 0.35, 1.7))
        across = min(panels, 2 if panels == 4 else 3)
        down, width = -(-panels // across), min(7.0, 7.5 / aspect) if panels == 1 else 8.4 / across
        height = width * aspect + (0.3 if panels > 1 else 0.0)
        page = np.array(
            [
                across * width + LEGEND_INCHES + 2 * MARGIN_INCHES,
                down * height + TITLE_INCHES + SOURCE_INCHES + 0.25,
            ]
        )
        self.figure, self._page = Picture(figsize=tuple(page), dpi=200), page
        self.axes = []
        for at in range(panels):
            left, bottom = (
                MARGIN_INCHES + at % across * width,
                page[1] - TITLE_INCHES - (at // across + 1) * height,
            )
            axes = self.figure.add_axes(
                (left / page[0], bottom / page[1], width / page[0], width * aspect / page[1])
            )
            axes.set(xlim=canvas.bounds[[0, 2]], ylim=canvas.bounds[[1, 3]], aspect="equal")
            axes.set_axis_off()
            self.axes.append(axes)
        self._paths = [
            Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            for rings in canvas.rings()
        ]
        left = MARGIN_INCHES / page[0]
        size = min(15.0, 110 * page[0] / max(len(title), 1))
        self.figure.text(
            left,
            1 - 0.22 / page[1],
            title,
            size=size,
            weight="bold",
            va="top",
            color=INK,
            **AS_TYPED,
        )
        self.figure.text(
            left,
            0.12 / page[1],
            textwrap.fill(source, int(16 * page[0])),
            size=7.5,
            color=FAINT,
            **AS_TYPED,
        )
        self._scale_bar(self.axes[(down - 1) * across])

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

    def legend(self, handles: Sequence[Any], labels: Sequence[str], title: str) -> None:
        corner = (
            1 - (LEGEND_INCHES + 0.1) / self._page[0],
            1 - (TITLE_INCHES + 0.1) / self._page[1],
        )
        legend = self.figure.legend(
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
    years: Sequence[int | None],
    words: Words,
    title: str,
    source: str,
) -> Figure:
    sheet = Sheet(canvas, title, source, len(years))
    members = classes.members.reindex(canvas.codes, fill_value=-1)
    for axes, year in zip(sheet.axes, years, strict=True):
        sheet.fill(axes, np.array([*classes.colours, MISSING])[members[year]])
        if len(years) > 1:
            axes.set_title(str(year), size=11, color=INK, pad=2)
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


def graph_figure(
    canvas: Canvas, links: pd.DataFrame, legend: str, title: str, source: str
) -> Figure:
    """`links` has `code` and `neighbour`."""
    sheet, centres = Sheet(canvas, title, source), canvas.centres
    sheet.fill(sheet.axes[0], [LAND])
    links = links[links["code"].isin(centres.index) & links["neighbour"].isin(centres.index)]
    lines = np.stack([centres.loc[links[end]].to_numpy() for end in ("code", "neighbour")], axis=1)
    width = float(np.clip(8 / np.sqrt(len(centres)), 0.1, 0.8))
    sheet.axes[0].add_collection(
        LineCollection(list(lines), colors=DISTINCT[0], linewidths=width), autolim=False
    )
    sheet.axes[0].scatter(centres[0], centres[1], s=8 * width**2, color=INK, linewidths=0, zorder=3)
    sheet.legend([Line2D([], [], color=DISTINCT[0], marker="o", markersize=3)], [legend], "")
    return sheet.figure


def flow_figure(
    canvas: Canvas, flows: pd.DataFrame, words: Words, title: str, source: str, unit: str, top: int
) -> Figure:
    """The `top` largest of `origin, destination, flow`. Negative ones take another colour."""
    sheet, centres = Sheet(canvas, title, source), canvas.centres
    sheet.fill(sheet.axes[0], [LAND])
    drawn = (
        flows["origin"].isin(centres.index)
        & flows["destination"].isin(centres.index)
        & (flows["origin"] != flows["destination"])
    )
    flows = (
        flows[drawn & (flows["flow"] != 0)]
        .sort_values(["origin", "destination"])
        .sort_values("flow", key=abs, kind="stable")
        .tail(top)
    )
    largest = flows["flow"].abs().max()

    def style(flow: float) -> dict[str, Any]:
        return {
            "color": DISTINCT[0] if flow > 0 else DISTINCT[5],
            "linewidth": 0.3 + 5 * abs(flow) / largest,
            "alpha": 0.75,
        }

    for origin, destination, flow in zip(
        flows["origin"], flows["destination"], flows["flow"], strict=True
    ):
        ends = (tuple(centres.loc[code]) for code in (origin, destination))
        sheet.axes[0].add_patch(
            FancyArrowPatch(
                *ends,
                connectionstyle="arc3,rad=0.15",
                arrowstyle="-|>",
                mutation_scale=8,
                shrinkA=3,
                shrinkB=3,
                joinstyle="miter",
                **style(flow),
            )
        )
    samples = [float(f"{largest * share:.1g}") for share in (1, 0.5, 0.1)] if len(flows) else []
    samples += [-sample for sample in samples[::-1]] if (flows["flow"] < 0).any() else []
    sheet.legend(
        [Line2D([], [], **style(sample)) for sample in samples],
        [words.number(sample, 0 if largest > 20 else 2) for sample in samples],
        unit,
    )
    return sheet.figure


def save_figure(figure: Figure, path: FilePath) -> None:
    # Drawn in memory first: on a full disk, matplotlib's PDF writer hides the cause of its failure.
    figure.savefig(image := io.BytesIO(), format=path.suffix.lower()[1:], facecolor="white")
    path.write_bytes(image.getvalue())
