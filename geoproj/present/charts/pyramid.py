"""The population pyramid, at two dates."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from geoproj.present.charts.panels import blank_panels
from geoproj.present.maps.axes import Ax
from geoproj.present.maps.classes import DISTINCT
from geoproj.present.words import Words

BAR_COLOUR = "#a9c9e2"
OUTLINE_COLOUR = DISTINCT[5]


def pyramids(table: pd.DataFrame, words: Words, title: str, source: str, ax: Ax = None) -> Figure:
    """Draw a table of `year, [sex,] age, population`: one year as bars, the next as an outline."""
    figure, (axes,) = blank_panels(title, source, ax=ax)
    has_sexes = "sex" in table
    first_year = table["year"].min()
    for year, rows in table.groupby("year"):
        sides = rows.groupby("sex") if has_sexes else [("female", rows)]
        for sex, side in sides:
            counts = side.groupby("age")["population"].sum()
            if sex == "male":
                _draw_side(axes, -counts, None, filled=year == first_year)
            else:
                _draw_side(axes, counts, str(year), filled=year == first_year)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(abs(value))))
    axes.set_ylabel(words("age"))
    if has_sexes:
        axes.set_xlabel(f"{words('men')}  |  {words('women')}")
        widest = np.abs(axes.get_xlim()).max()
        axes.set_xlim(-widest, widest)
    axes.legend(frameon=False)
    return figure


def _draw_side(axes: Axes, counts: pd.Series, label: str | None, *, filled: bool) -> None:
    """Draw people per year of age, so that groups of unequal width can be compared."""
    # The open group is drawn as wide as the group below it.
    last_width = counts.index[-1] - counts.index[-2]
    edges = np.append(counts.index, counts.index[-1] + last_width)
    axes.stairs(
        counts / np.diff(edges),
        edges,
        orientation="horizontal",
        label=label,
        fill=filled,
        color=BAR_COLOUR if filled else OUTLINE_COLOUR,
        linewidth=0 if filled else 1.6,
    )
