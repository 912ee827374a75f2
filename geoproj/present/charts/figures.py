"""Charts for print: the Moran scatter plot, pyramids, back-test errors and hypotheses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from geoproj.present.maps.classes import CLUSTERS, DISTINCT
from geoproj.present.maps.printed import AS_TYPED, FAINT, INK, Picture
from geoproj.present.words import Words


def _panels(title: str, source: str = "", count: int = 1) -> tuple[Figure, list[Axes]]:
    across = min(count, 3)
    down = -(-count // across)
    size = (7, 4.8) if count == 1 else (3.9 * across, 3.1 * down + 0.6)
    figure = Picture(figsize=size, dpi=150, layout="constrained")
    figure.suptitle(title, x=0.015, ha="left", weight="bold", color=INK, **AS_TYPED)
    if source:
        figure.supxlabel(source, x=0.015, ha="left", size=7, color=FAINT, wrap=True, **AS_TYPED)
    panels = [figure.add_subplot(down, across, at + 1) for at in range(count)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def moran_scatter(local: pd.DataFrame, words: Words, source: str = "") -> Figure:
    """`local` has `z`, `lag` and `cluster`. The line's slope is Moran's I."""
    local = local.dropna(subset=["z", "lag"])
    slope = (local["z"] * local["lag"]).sum() / (local["z"] ** 2).sum()
    figure, (axes,) = _panels(f"{words('moran_title')}: I = {words.number(slope, 3)}", source)
    for cluster, rows in local.groupby("cluster"):
        label = words.section("clusters").get(cluster, cluster)
        axes.scatter(
            rows["z"],
            rows["lag"],
            s=22,
            color=CLUSTERS[cluster],
            edgecolors=FAINT,
            linewidths=0.5,
            label=label,
        )
    axes.axhline(0, color=FAINT, linewidth=0.7)
    axes.axvline(0, color=FAINT, linewidth=0.7)
    axes.axline((0, 0), slope=slope, color=INK)
    axes.set(xlabel=words("moran_x"), ylabel=words("moran_y"))
    axes.legend(frameon=False, fontsize=8)
    return figure


def pyramids(table: pd.DataFrame, words: Words, title: str, source: str) -> Figure:
    """`table` has `year, [sex,] age, population` for two dates: bars, then an outline."""
    figure, (axes,) = _panels(title, source)
    for at, (year, rows) in enumerate(table.groupby("year")):
        sides = rows.groupby("sex") if "sex" in rows else [("female", rows)]
        for sex, side in sides:
            counts = side.groupby("age")["population"].sum()
            edges = np.append(counts.index, 2 * counts.index[-1] - counts.index[-2])
            look: dict[str, Any] = (
                {"color": DISTINCT[5], "linewidth": 1.6}
                if at
                else {"color": "#a9c9e2", "fill": True}
            )
            people = counts / np.diff(edges) * (-1 if sex == "male" else 1)
            axes.stairs(
                people,
                edges,
                orientation="horizontal",
                label=str(year) if sex == "female" else None,
                **look,
            )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(abs(value))))
    axes.set(
        ylabel=words("age"), xlabel=f"{words('men')}  |  {words('women')}" if "sex" in table else ""
    )
    if "sex" in table:
        axes.set_xlim(np.abs(axes.get_xlim()).max() * np.array([-1, 1]))
    axes.legend(frameon=False)
    return figure


def error_chart(by_horizon: pd.DataFrame, words: Words, source: str) -> Figure:
    measures = ("mean_error", "median_error", "cell_error")
    figure, panels = _panels(words("backtest"), source, len(measures))
    for axes, measure in zip(panels, measures, strict=True):
        for (method, rows), colour in zip(
            by_horizon.groupby("method", sort=False), DISTINCT, strict=False
        ):
            axes.plot(
                rows["horizon"],
                rows[measure],
                color=colour,
                marker="o",
                markersize=3,
                zorder=3 if method == "spatial" else 2,
                label=words.section("methods")[method],
            )
        # One wild method must not flatten the others.
        worst = by_horizon.groupby("method")[measure].max()
        axes.set(
            title=f"{words(measure)}, %",
            xlabel=words.section("units")["years"],
            ylim=(0, 1.1 * min(worst.max(), 2 * worst.median()) or 1),
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].legend(frameon=False, fontsize=7)
    return figure


def observed_and_projected(
    title: str, series: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]
) -> Figure:
    """A panel for each pair of tables, which have the x axis as their index and a column a line."""
    figure, panels = _panels(title, "Dots are observed, and lines projected.", len(series))
    for axes, (name, (observed, projected)) in zip(panels, series.items(), strict=True):
        columns = list(dict.fromkeys([*projected.columns, *observed.columns]))
        for at, column in enumerate(columns):
            look: dict[str, Any] = {
                "color": DISTINCT[at % len(DISTINCT)],
                "linewidth": 1.6 if len(columns) < 8 else 0.6,
            }
            if column in projected:
                axes.plot(projected.index, projected[column], label=str(column), **look)
            if column in observed:
                axes.plot(
                    observed.index,
                    observed[column],
                    "o",
                    markersize=2.5,
                    label=None if column in projected else str(column),
                    **look,
                )
        axes.set_title(name, size=10, **AS_TYPED)
        axes.set_xlabel(projected.index.name or "")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if 1 < len(columns) < 8:
            for text in axes.legend(frameon=False, fontsize=8).get_texts():
                text.set_parse_math(False)
    return figure
