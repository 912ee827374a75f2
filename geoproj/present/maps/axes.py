"""Draw on the user's own axes, and leave the rest of their figure alone."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geoproj.errors import StudyError, counted
from geoproj.messages import Message

# One set of axes, or one for each panel, as `subplots` returns them.
Ax = Axes | Sequence[Axes] | np.ndarray | None
# The characters of a source line that fit in an inch.
SOURCE_PER_INCH = 18


def given_axes(ax: Ax, count: int) -> list[Axes]:
    """List the user's axes, which must be one for each of `count` panels."""
    found = list(np.ravel(np.array(ax, dtype=object)))
    if not all(isinstance(axes, Axes) for axes in found):
        raise StudyError(Message("ax takes matplotlib axes, such as those from pyplot.subplots()."))
    if len(found) != count:
        raise StudyError(
            Message(
                "This plot has {panels}, and ax holds {count}. Pass the axes of "
                "pyplot.subplots(1, {other_count}).",
                panels=counted(count, "panel", "panels"),
                count=len(found),
                other_count=count,
            )
        )
    return found


def figure_around(axes: Axes) -> Figure:
    """Find the whole figure, even of axes that lie in a subfigure."""
    return axes.figure.figure


def add_captions(panels: Sequence[Axes], title: str, source: str, drop: float) -> None:
    """Put the title over the first panel, and the source `drop` points under it."""
    first = panels[0]
    # Each of several panels has a heading of its own, which the title must clear.
    heading = title if len(panels) == 1 else f"{title}\n"
    first.set_title(heading, loc="left", size=10, weight="bold", parse_math=False)
    if source:
        inches = first.bbox.width / figure_around(first).dpi
        first.annotate(
            textwrap.fill(source, max(int(SOURCE_PER_INCH * inches), SOURCE_PER_INCH)),
            (0, 0),
            (0, -drop),
            xycoords="axes fraction",
            textcoords="offset points",
            va="top",
            size=7,
            parse_math=False,
        )
