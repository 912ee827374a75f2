"""Moran's I over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import ndtri

from geoproj.errors import errors_translated
from geoproj.present.charts.panels import blank_panels
from geoproj.present.maps.printed import AS_TYPED, FAINT, INK
from geoproj.present.words import Words
from geoproj.spatial.variables import require_columns


@errors_translated
def plot_moran_by_year(
    table: pd.DataFrame, *, source: str = "", lang: str = "en", ax: Axes | None = None
) -> Figure:
    """Draw Moran's I in each period, over the band that holds 95% of maps with no pattern.

    Parameters
    ----------
    table : pandas.DataFrame
        What `spatial.moran_by_year` returned.
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default there is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` writes a file.

    Examples
    --------
    >>> table = pd.DataFrame({"I": [0.2, 0.3], "expected": 0, "variance": 0.01}, index=[2020, 2021])
    >>> figure = plot_moran_by_year(table)
    """
    require_columns(table, ["I", "expected", "variance"])
    words = Words(lang)
    if ax is None:
        _, (ax,) = blank_panels(words("moran_years_title"), source)
    else:
        ax.set_title(words("moran_years_title"))
        ax.set_xlabel(source, size=7, color=FAINT, **AS_TYPED)
    margin = ndtri(0.975) * np.sqrt(table["variance"])
    lower = table["expected"] - margin
    upper = table["expected"] + margin
    ax.fill_between(
        table.index, lower, upper, color=FAINT, alpha=0.2, label=words("moran_years_band")
    )
    ax.plot(table.index, table["I"], color=INK, marker="o")
    if pd.api.types.is_integer_dtype(table.index):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.ticklabel_format(axis="x", useOffset=False)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value, 3)))
    ax.legend(frameon=False, fontsize=8)
    figure = ax.figure
    while not isinstance(figure, Figure):
        figure = figure.figure
    return figure
