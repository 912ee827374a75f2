"""The flow map for print."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from geoproj.present.maps.axes import Ax
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.flows.arrows import BLUE, RED, Arrow, anchors, closed_path, outline
from geoproj.present.maps.flows.pairs import ENDS, View, moves_on_map, round_number
from geoproj.present.maps.printed import AS_TYPED, FAINT, INK, LAND, Sheet
from geoproj.present.words import Words

BORDER = "#b9b6ab"
CHOSEN_LAND = "#fbe7a8"
# Points, on a map of FULL_SIZE points across. A smaller map has them in proportion.
FULL_SIZE = 500
WIDEST = 8
LABEL_SIZE = 7
# Arrows stop this short of an area's centre, and further for each one that arrives there.
LEAST_GAP = 3
GAP_PER_ARRIVAL = 1.2
MOST_GAP = 26
# The legend shows arrows of this many points' length, for about these shares of the largest flow.
LEGEND_LENGTH = 26
LEGEND_SHARES = (1, 0.5, 0.1)
# At most this many of the busiest areas are named.
LABELS = 40
# Each side of the inset's frame is checked against the names at this many places.
FRAME_STEPS = 40


def flow_figure(
    canvas: Canvas,
    names: pd.Series,
    pairs: pd.DataFrame,
    view: View,
    words: Words,
    *,
    title: str,
    source: str,
    unit: str,
    ax: Ax = None,
) -> Figure:
    """Draw a view of a table of `origin, destination, flow`."""
    moves, remarks = moves_on_map(pairs, canvas.codes, words)
    candidates = view.candidates(moves)
    drawn = candidates.head(view.top)
    credit = " ".join([*_coverage(drawn, candidates, words), *remarks, source]).strip()
    sheet = Sheet(canvas, title, credit, ax=ax)
    (axes,) = sheet.axes
    sheet.fill(axes, np.where(canvas.codes == view.area, CHOSEN_LAND, LAND))
    # Pale borders leave the arrows as the only strong lines.
    axes.collections[-1].set_edgecolor(BORDER)
    if drawn.empty:
        return sheet.figure
    axes.apply_aspect()
    longer_side = max(axes.bbox.size) * 72 / sheet.figure.dpi
    scale = float(np.clip(longer_side / FULL_SIZE, 0.5, 1))
    points_per_unit = scale * WIDEST / drawn["flow"].abs().max()
    places = anchors(canvas)
    arrivals = drawn["destination"].value_counts()
    gaps = scale * (LEAST_GAP + GAP_PER_ARRIVAL * arrivals).clip(upper=MOST_GAP)
    for origin, destination, flow in drawn.itertuples(index=False):
        is_red = flow < 0 or (origin == view.area and (drawn["flow"] > 0).all())
        ends = places.loc[[origin, destination]].to_numpy()
        width = abs(flow) * points_per_unit
        arrow = Arrow(ends, axes.transData, width, gaps[destination], RED if is_red else BLUE)
        # Shorter arrows lie higher, and all lie between the land and the names.
        arrow.set_zorder(3 - math.dist(*ends) / math.hypot(*canvas.size))
        axes.add_artist(arrow)
    _name_areas(axes, places.loc[_busiest(drawn)], names, scale)
    sheet.legend(*_legend(drawn, view, points_per_unit, words), unit)
    return sheet.figure


def _coverage(drawn: pd.DataFrame, candidates: pd.DataFrame, words: Words) -> list[str]:
    """Say how much of the whole the arrows show, if not all of it."""
    phrases = words.section("flows")
    if candidates.empty:
        return [phrases["nothing"]]
    if len(drawn) == len(candidates):
        return []
    counts = {"shown": words.number(len(drawn)), "count": words.number(len(candidates))}
    sentences = [phrases["shown"].format(**counts)]
    if (candidates["flow"] > 0).all():
        share = 100 * drawn["flow"].sum() / candidates["flow"].sum()
        sentences.append(phrases["share"].format(share=words.percent(share)))
    return sentences


def _busiest(drawn: pd.DataFrame) -> pd.Index:
    """List the areas that the arrows join, those with the most movement first."""
    ends = drawn.melt("flow", ENDS, value_name="code")
    movement = ends["flow"].abs().groupby(ends["code"]).sum()
    return movement.sort_values(ascending=False, kind="stable").index


def _name_areas(axes: Axes, places: pd.DataFrame, names: pd.Series, scale: float) -> None:
    """Mark each place, and name the first ones where the name covers no other."""
    axes.scatter(places[0], places[1], s=7 * scale, color=INK, edgecolors="white", lw=0.4, zorder=4)
    size = LABEL_SIZE * np.sqrt(scale)
    font = FontProperties(size=size)
    pixels_per_point = axes.figure.dpi / 72
    in_points = axes.transData.transform(places.to_numpy()) / pixels_per_point
    ink = _inked(axes) / pixels_per_point
    taken = [Bbox([point - 1, point + 1]) for point in in_points]
    for code, point in zip(places.index[: int(LABELS * scale)], in_points, strict=False):
        name = textwrap.shorten(str(names.get(code, code)), 40, placeholder="…")
        width, _, _ = text_to_path.get_text_width_height_descent(name, font, ismath=False)
        half = np.array([width, size * 1.1]) / 2
        free = [box for box in _boxes_around(point, half) if not box.count_overlaps(taken)]
        if not free:
            continue
        box = min(free, key=lambda box: box.padded(1.5).count_contains(ink))
        taken.append(box)
        axes.annotate(
            name,
            tuple(places.loc[code]),
            tuple(box.min + half - point),
            textcoords="offset points",
            ha="center",
            va="center",
            size=size,
            color=INK,
            zorder=5,
            path_effects=[withStroke(linewidth=1.8, foreground="white")],
            **AS_TYPED,
        )


def _inked(axes: Axes) -> np.ndarray:
    """List pixels along the arrows and the inset's frame, which a name had better not cover."""
    pixels = []
    for patch in axes.patches:
        path = patch.get_transform().transform_path(patch.get_path())
        pixels.append(path.interpolated(2 if isinstance(patch, Arrow) else FRAME_STEPS).vertices)
    return np.vstack(pixels)


def _boxes_around(point: np.ndarray, half: np.ndarray) -> list[Bbox]:
    """List where a name may go: over its place, under it, to either side, or at a corner."""
    sides = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
    clearance = 2.5
    return [Bbox([middle - half, middle + half]) for middle in point + sides * (half + clearance)]


def _legend(
    drawn: pd.DataFrame, view: View, points_per_unit: float, words: Words
) -> tuple[list[Line2D], list[str]]:
    """Make the legend's arrows and their labels: the widths, and what the colours mean."""
    largest = drawn["flow"].abs().max()
    power = 10 ** np.floor(np.log10(largest))
    rounded_down = power * (largest // power)
    samples = [float(f"{rounded_down * share:.1g}") for share in LEGEND_SHARES]
    has_signs = (drawn["flow"] < 0).any()
    colours_directions = view.area is not None and not has_signs
    if has_signs:
        samples += [-sample for sample in reversed(samples)]
    positive = FAINT if colours_directions else BLUE
    handles = [
        _sample(abs(flow) * points_per_unit, positive if flow > 0 else RED) for flow in samples
    ]
    labels = [round_number(flow, words) for flow in samples]
    if colours_directions:
        keys = ("gains", "losses") if view.net else ("arrivals", "departures")
        for end, key, colour in zip(("destination", "origin"), keys, (BLUE, RED), strict=True):
            if (drawn[end] == view.area).any():
                handles.append(_sample(WIDEST / 3, colour))
                labels.append(words.section("flows")[key])
    return handles, labels


def _sample(width: float, colour: str) -> Line2D:
    """Make a straight arrow as a marker, which a legend draws at its true size."""
    end = np.array([LEGEND_LENGTH / 2, 0])
    shape = closed_path(outline(-end, end, width, curved=False))
    return Line2D([], [], ls="", marker=shape, markersize=LEGEND_LENGTH, color=colour, mew=0)
