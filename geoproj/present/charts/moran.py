"""The Moran scatter plot: each area's value against the mean of its neighbours'."""

import pandas as pd
from matplotlib.figure import Figure

from geoproj.present.charts.panels import LocalNumbers, blank_panels
from geoproj.present.maps.axes import Ax
from geoproj.present.maps.classes import CLUSTERS
from geoproj.present.maps.printed import FAINT, INK
from geoproj.present.words import Words


def moran_scatter(
    local: pd.DataFrame, words: Words, source: str = "", ax: Ax = None, labels: str = "clusters"
) -> Figure:
    """Plot a table of `z`, `lag` and `cluster`. The slope of the line is Moran's I.

    `labels` is the section of the words that names the clusters.
    """
    local = local.dropna(subset=["z", "lag"])
    slope = (local["z"] * local["lag"]).sum() / (local["z"] ** 2).sum()
    title = f"{words('moran_title')}: I = {words.number(slope, 3)}"
    figure, (axes,) = blank_panels(title, source, ax=ax)
    for cluster, rows in local.groupby("cluster"):
        axes.scatter(
            rows["z"],
            rows["lag"],
            s=22,
            color=CLUSTERS[cluster],
            edgecolors=FAINT,
            linewidths=0.5,
            label=words.section(labels).get(cluster, cluster),
        )
    axes.axhline(0, color=FAINT, linewidth=0.7)
    axes.axvline(0, color=FAINT, linewidth=0.7)
    axes.axline((0, 0), slope=slope, color=INK)
    axes.set(xlabel=words("moran_x"), ylabel=words("moran_y"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(LocalNumbers(words.lang))
    axes.legend(frameon=False, fontsize=8)
    return figure
