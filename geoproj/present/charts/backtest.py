"""A back-test's errors, by method and years ahead."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoproj.present.charts.panels import LocalNumbers, add_legend, blank_panels
from geoproj.present.maps.axes import Ax
from geoproj.present.maps.classes import DISTINCT
from geoproj.present.maps.printed import FAINT
from geoproj.present.words import Words

MEASURES = ("mean_error", "median_error", "cell_error", "bias", "coverage", "interval_score")
# The axis stops at this multiple of the typical method's error, so that a wild one cannot
# flatten the others.
TALLEST = 2
HEADROOM = 1.1
# Percent, with room for the markers of a method that covers everything.
FULL_COVERAGE = 103


def error_chart(by_horizon: pd.DataFrame, words: Words, source: str, ax: Ax = None) -> Figure:
    """Draw a panel for each measure and a line for each method. The first method stands out."""
    measures = [measure for measure in MEASURES if by_horizon[measure].notna().any()]
    figure, panels = blank_panels(words("backtest"), source, len(measures), ax=ax)
    by_method = by_horizon.groupby("method", sort=False)
    colours = _colours(by_method.ngroups)
    for axes, measure in zip(panels, measures, strict=True):
        for at, (_, rows) in enumerate(by_method):
            is_first = at == 0
            axes.plot(
                rows["horizon"],
                rows[measure],
                color=colours[at],
                marker="o",
                markersize=3,
                linewidth=2.4 if is_first else 1.3,
                zorder=3 if is_first else 2,
            )
        worst = by_horizon[measure].abs().groupby(by_horizon["method"], sort=False).max()
        _set_range(axes, measure, worst)
        axes.set_title(f"{words(measure)}, %")
        axes.set_xlabel(words.section("units")["years"])
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(LocalNumbers(words.lang))
    names = [words.method(method) for method, _ in by_method]
    add_legend(panels[0], panels[0].get_lines(), names, size=7)
    return figure


def _set_range(axes: Axes, measure: str, worst: pd.Series) -> None:
    """`worst` is each method's largest figure, without its sign. The first is never cut off."""
    highest = np.fmax(min(worst.max(), TALLEST * worst.median()), worst.iloc[0])
    top = HEADROOM * highest if highest > 0 else 1
    if measure == "bias":
        axes.set_ylim(-top, top)
        axes.axhline(0, color=FAINT, linewidth=0.8, zorder=1)
    else:
        axes.set_ylim(0, FULL_COVERAGE if measure == "coverage" else top)


def _colours(count: int) -> list[str]:
    """Take the colours that are safe for colour-blind readers first, and then a rainbow's."""
    missing = max(count - len(DISTINCT), 0)
    more = colormaps["turbo"](np.linspace(0, 1, missing))
    return [*DISTINCT[:count], *(to_hex(colour) for colour in more)]
