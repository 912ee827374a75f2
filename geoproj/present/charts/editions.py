"""The chart and the map of the gap between two editions."""

import textwrap

import geopandas as gpd
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from geoproj.errors import StudyError, suggestion
from geoproj.messages import Message
from geoproj.present.charts.panels import LocalNumbers, add_legend, blank_panels
from geoproj.present.editions import Gaps
from geoproj.present.maps.axes import Ax
from geoproj.present.maps.classes import DISTINCT
from geoproj.present.maps.frames import plot_choropleth
from geoproj.present.maps.printed import FAINT, INK
from geoproj.present.words import Words

HIGHER, LOWER = DISTINCT[0], DISTINCT[5]
# Years. The open age group is drawn this wide.
OPEN_WIDTH = 5
# Characters in a line of a bar's label.
LABEL_WIDTH = 20


def editions_chart(gaps: Gaps, ax: Ax = None) -> Figure:
    has_ages = "age" in gaps.ages and len(gaps.ages) > 0
    figure, panels = blank_panels(gaps.say("title"), gaps.source, 3 if has_ages else 2, ax)
    _draw_totals(panels[0], gaps)
    _draw_parts(panels[1], gaps)
    if has_ages:
        _draw_ages(panels[2], gaps)
    return figure


def _count_people(axis: Axis, words: Words) -> None:
    axis.set_major_locator(MaxNLocator(5, integer=True))
    axis.set_major_formatter(FuncFormatter(lambda people, _: words.number(people)))


def _draw_totals(axes: Axes, gaps: Gaps) -> None:
    for side, colour in (("old", FAINT), ("new", HIGHER)):
        axes.plot(gaps.totals.index, gaps.totals[side], color=colour, marker="o", markersize=3)
    labels = [gaps.say("old"), gaps.say("new")]
    if gaps.observed:
        # Dots alone, since a line would join the two sides of a break in the series.
        axes.plot(list(gaps.observed), list(gaps.observed.values()), "o", color=INK, markersize=3)
        labels.append(gaps.words.section("charts")["observed"])
    add_legend(axes, axes.get_lines(), labels, size=8)
    axes.set_title(gaps.label("population"))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="x", useOffset=False)
    _count_people(axes.yaxis, gaps.words)


def _draw_parts(axes: Axes, gaps: Gaps) -> None:
    parts = gaps.parts
    people = [*parts.values(), gaps.totals["gap"].iloc[-1]]
    labels = [textwrap.fill(label, LABEL_WIDTH) for label in (*parts, gaps.say("whole"))]
    colours = [HIGHER if part > 0 else LOWER for part in parts.values()]
    bars = axes.barh(range(len(people)), people, color=[*colours, INK])
    figures = [gaps.words.number(part, signed=True) for part in people]
    axes.bar_label(bars, figures, padding=2, size=8)
    axes.set_yticks(range(len(people)), labels, size=8)
    axes.invert_yaxis()
    # The bars carry their figures, which need room on either side.
    lowest, highest = min(*people, 0), max(*people, 0)
    room = 0.45 * max(highest - lowest, 1)
    axes.set(xlim=(lowest - room, highest + room), xticks=[], title=gaps.say("parts"))
    axes.axvline(0, color=FAINT, linewidth=0.8)
    axes.grid(visible=False)
    axes.spines[["bottom", "left"]].set_visible(False)


def _draw_ages(axes: Axes, gaps: Gaps) -> None:
    """Heights are in percent, which does not depend on the width of a group."""
    ages = gaps.ages.groupby("age")[["old", "gap"]].sum()
    percent = 100 * ages["gap"] / ages["old"].where(ages["old"] >= 1)
    widths = np.diff(ages.index, append=ages.index[-1] + OPEN_WIDTH)
    colours = np.where(percent > 0, HIGHER, LOWER)
    axes.bar(ages.index, percent, widths, align="edge", color=colours, linewidth=0)
    axes.axhline(0, color=FAINT, linewidth=0.8)
    axes.set(title=gaps.say("ages"), xlabel=gaps.say("age"), ylabel=gaps.say("percent"))
    axes.yaxis.set_major_formatter(LocalNumbers(gaps.words.lang))


def editions_map(gaps: Gaps, shapes: gpd.GeoSeries, column: str, ax: Ax = None) -> Figure:
    known = ["gap_percent", "gap", "start", "change", *gaps.effects.index]
    if column not in known:
        raise StudyError(
            Message(
                "This comparison has no '{column}' to map. {suggestion}",
                column=column,
                suggestion=suggestion(column, known),
            )
        )
    title = gaps.say("title")
    if column not in ("gap", "gap_percent"):
        title = gaps.say("part_title", part=gaps.label(column))
    areas = gpd.GeoDataFrame({column: gaps.areas[column].reindex(shapes.index)}, geometry=shapes)
    return plot_choropleth(
        areas,
        column,
        title=title,
        unit=gaps.say("percent") if column == "gap_percent" else gaps.say("people"),
        source=gaps.source,
        lang=gaps.words.lang,
        diverging=True,
        ax=ax,
    )
