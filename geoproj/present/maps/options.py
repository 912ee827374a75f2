"""The options that a result's maps take."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from geoproj.present.maps.axes import Ax


class ClassOptions(TypedDict, total=False):
    """How values are sorted into coloured classes.

    Attributes
    ----------
    scheme : str
        One of mapclassify's schemes. By default the classes are quantiles at round numbers.
    k : int, default 7
        The number of classes, from 2 to 12.
    breaks : sequence of float
        Your own class limits, in rising order. A class includes its upper limit.
    palette : str
        The name of a matplotlib colour map.
    diverging : bool
        Whether the colours diverge from zero. By default they do for a figure that has a sign.
    """

    scheme: str | None
    k: int
    breaks: Sequence[float] | None
    palette: str | None
    diverging: bool | None


class MapOptions(ClassOptions, total=False):
    """The options of `Result.map`: those of the classes, and these.

    Attributes
    ----------
    title : str
        The heading.
    lang : {"en", "es"}
        The language. By default it is that of the run.
    """

    title: str | None
    lang: str | None


class PlotOptions(MapOptions, total=False):
    """The options of `Result.plot`: those of `Result.map`, and these.

    Attributes
    ----------
    code : str
        The area whose pyramid to draw. By default it is the whole territory.
    top : int, default 60
        How many of the largest flows to draw.
    ax : matplotlib.axes.Axes or a sequence of them
        The axes to draw on, one for each year. By default a new figure is made.
    """

    code: str | None
    top: int
    ax: "Ax"
