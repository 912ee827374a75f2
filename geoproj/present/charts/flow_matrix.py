"""The table of flows as a coloured matrix, with each region's areas side by side."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from geoproj.errors import InputError, errors_translated, listing
from geoproj.messages import Message
from geoproj.present.maps.axes import add_captions, figure_around, given_axes
from geoproj.present.maps.flows.pairs import ENDS, dated, default_unit, pairs_of, round_number
from geoproj.present.maps.printed import AS_TYPED, FAINT, INK, Picture
from geoproj.present.words import Words
from geoproj.spatial.alignment import as_codes, codes_of

if TYPE_CHECKING:
    from geoproj.present.maps.axes import Ax

DIAGONAL = "#c9ccd1"
# With more areas than this, a cell is finer than print can show.
MOST_AREAS = 3000
# Points. Names that would have to be smaller than the least size are left out.
LABEL_SIZE = 8
LEAST_LABEL_SIZE = 4
# The colours change at 1, 3, 10, 30 and so on, down this many steps from the largest flow.
STEPS = 8
STEPS_EACH_SIGN = 5


@errors_translated
def plot_flow_matrix(
    flows: pd.DataFrame,
    regions: pd.DataFrame | pd.Series | Mapping[str, str] | None = None,
    *,
    names: pd.DataFrame | pd.Series | Mapping[str, str] | None = None,
    column: str = "flow",
    year: int | None = None,
    net: bool = False,
    title: str | None = None,
    unit: str | None = None,
    source: str = "",
    lang: str = "en",
    ax: "Ax" = None,
) -> Figure:
    """Draw the flows as a matrix, with origins down and destinations across, ordered by region.

    Regions that keep their movers show as dark blocks on the diagonal. The diagonal itself, of
    those who stay within an area, is grey and left out of the scale. A pair with no flow is white.

    Parameters
    ----------
    flows : pandas.DataFrame
        A table with `origin`, `destination` and the column to draw, as from `read_flows`.
    regions : pandas.DataFrame, pandas.Series or mapping, optional
        Each area's region, by code. A table has `code` and one of `group`, `region_name` or
        `region`, as `spain("province")` does. The result of `mobility.functional_regions` serves
        too. By default the areas go in the order of their codes.
    names : pandas.DataFrame, pandas.Series or mapping, optional
        Each area's name, by code, or a table with `code` and `name`, such as the boundaries. By
        default they are those in the table of regions, or else the codes.
    column : str, default "flow"
        The column to draw. If it has negative values, the colours diverge from zero.
    year : int, optional
        The year to draw. By default all years are added up.
    net : bool, default False
        Whether each cell is its flow less the one against it: what the destination gains.
    title : str, optional
        The heading.
    unit : str, optional
        The heading of the legend. By default it says "people".
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` writes a file.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> flows = pd.DataFrame({"origin": ["a", "c"], "destination": ["c", "b"], "flow": [40, 5]})
    >>> figure = geoproj.plot_flow_matrix(flows, {"a": "North", "b": "South", "c": "North"})
    """
    words = Words(lang)
    phrases = words.section("flows")
    pairs = pairs_of(flows, column, year)
    areas = _ordered_areas(pairs, regions, names)
    cells = _cells(pairs, areas.index, net)
    subject = phrases["net_matrix_title" if net else "matrix_title"]
    title = title or dated(subject, flows, year)
    if unit is None:
        unit = default_unit(words, net=net)
    axes = _own_page(len(areas), title, source) if ax is None else given_axes(ax, 1)[0]
    _colour(axes, cells, unit, words)
    depth = _label(axes, areas, phrases)
    if ax is not None:
        add_captions([axes], title, source, drop=depth)
    return figure_around(axes)


def _by_code(given: object, columns: tuple[str, ...], argument: str) -> pd.Series:
    """Read a label for each code from a mapping, or from the first of a table's `columns`."""
    if not isinstance(given, pd.Series | pd.DataFrame) and hasattr(given, "to_frame"):
        given = given.to_frame()
    if isinstance(given, pd.DataFrame):
        found = [name for name in columns if name in given]
        if not found:
            raise InputError(
                Message(
                    "{argument} needs one of the columns {columns}.",
                    argument=argument,
                    columns=listing(columns),
                )
            )
        given = pd.Series(given[found[0]].to_numpy(), codes_of(given))
    if not isinstance(given, pd.Series | Mapping):
        raise InputError(
            Message(
                "{argument} takes a table, or a mapping from each area's code.", argument=argument
            )
        )
    labels = pd.Series(given).dropna()
    return labels.groupby(np.asarray(as_codes(labels.index.to_series()))).last()


def _ordered_areas(pairs: pd.DataFrame, regions: object, names: object) -> pd.DataFrame:
    """List the areas of the flows with their `region` and `name`, by region and then by code."""
    areas = pd.DataFrame(index=pd.Index(np.unique(pairs[ENDS])))
    if not 0 < len(areas) <= MOST_AREAS:
        raise InputError(
            Message(
                "The flows have {count:,} areas, and a matrix shows from 1 to {most_areas:,}. "
                "Choose other rows, or add the flows up by region.",
                count=len(areas),
                most_areas=MOST_AREAS,
            )
        )
    areas["region"] = ""
    if regions is not None:
        areas["region"] = _by_code(regions, ("group", "region_name", "region"), "regions")
    if len(lacking := areas.index[areas["region"].isna()]):
        raise InputError(
            Message(
                "regions has no region for {lacking}. Give every area one.",
                lacking=listing(lacking),
            )
        )
    if names is None and isinstance(regions, pd.DataFrame) and "name" in regions:
        names = regions
    known = {} if names is None else _by_code(names, ("name",), "names")
    areas["name"] = [str(known.get(code, code)) for code in areas.index]
    return areas.sort_values("region", kind="stable")


def _cells(pairs: pd.DataFrame, codes: pd.Index, net: bool) -> np.ndarray:
    cells = np.zeros((len(codes), len(codes)))
    rows, columns = (codes.get_indexer(pd.Index(pairs[end])) for end in ENDS)
    cells[rows, columns] = pairs["flow"]
    np.fill_diagonal(cells, 0)
    return cells - cells.T if net else cells


def _own_page(count: int, title: str, source: str) -> Axes:
    inches = float(np.clip(4 + count / 8, 6.5, 10))
    figure = Picture(figsize=(inches + 1, inches), dpi=200, layout="compressed")
    heading = textwrap.fill(title, int(8 * inches))
    figure.suptitle(heading, x=0.02, ha="left", size=14, weight="bold", color=INK, **AS_TYPED)
    credit = textwrap.fill(source, int(16 * inches))
    figure.supxlabel(credit, x=0.02, ha="left", size=7.5, color=FAINT, **AS_TYPED)
    return figure.add_subplot()


def _limits(cells: np.ndarray) -> np.ndarray:
    """Choose round class limits that grow about threefold, since flows differ by powers of ten."""
    sizes = np.abs(cells[cells != 0]) if cells.any() else np.ones(1)
    lowest, highest = np.floor(np.log10([sizes.min(), sizes.max()]))
    ladder = np.outer(10 ** np.arange(lowest, highest + 2), [1, 3]).ravel()
    ladder = ladder[(ladder > sizes.min()) & (ladder <= ladder[ladder > sizes.max()][0])]
    if (cells < 0).any():
        ladder = ladder[-STEPS_EACH_SIGN:]
        return np.concatenate([-ladder[::-1], ladder])
    return np.concatenate([[0], ladder[-STEPS:]])


def _colour(axes: Axes, cells: np.ndarray, unit: str, words: Words) -> None:
    limits = _limits(cells)
    palette = colormaps["RdBu" if limits[0] < 0 else "YlGnBu"]
    classes = BoundaryNorm(limits, palette.N)
    shown = np.ma.masked_equal(cells, 0)
    image = axes.imshow(shown, cmap=palette, norm=classes, interpolation="none")
    edges = np.arange(len(cells) + 1) - 0.5
    axes.fill_between(edges, edges, edges + 1, step="post", color=DIAGONAL, linewidth=0)
    axes.set(xlim=edges[[0, -1]], ylim=edges[[-1, 0]])
    bar = axes.figure.colorbar(image, ax=axes, shrink=0.45, aspect=22, pad=0.03)
    bar.set_ticks(list(limits), labels=[round_number(limit, words) for limit in limits], size=8)
    bar.set_label(unit, size=8, **AS_TYPED)


def _label(axes: Axes, areas: pd.DataFrame, phrases: dict[str, str]) -> float:
    """Name the areas and rule off the regions. Return the points that the names take below."""
    # The names and the legend will take about a quarter of the room.
    side = 0.75 * min(axes.bbox.size) * 72 / axes.figure.dpi
    row_height = side / len(areas)
    size = min(LABEL_SIZE, 0.9 * row_height)
    names = areas["name"].tolist() if size >= LEAST_LABEL_SIZE else []
    axes.set_xticks(range(len(names)), names, size=size, rotation=90, **AS_TYPED)
    axes.set_yticks(range(len(names)), names, size=size, **AS_TYPED)
    axes.tick_params(length=0, pad=2)
    axes.set_xlabel(phrases["destination"], size=9, weight="bold")
    axes.set_ylabel(phrases["origin"], size=9, weight="bold")
    counts = areas.groupby("region", sort=False, observed=True).size()
    if len(counts) > 1:
        _rule_regions(axes, counts, row_height, max(size, LEAST_LABEL_SIZE + 2))
    # A letter is about 0.6 of its size wide, and the axis's own label takes two lines.
    return 0.6 * size * max(map(len, names), default=0) + 2 * LABEL_SIZE + 6


def _rule_regions(axes: Axes, counts: pd.Series, row_height: float, size: float) -> None:
    """Draw lines between the regions, and name on the right those that have the room."""
    ends = counts.cumsum() - 0.5
    for end in ends.iloc[:-1]:
        axes.axhline(end, color=INK, linewidth=0.4)
        axes.axvline(end, color=INK, linewidth=0.4)
    middles = (ends - counts / 2)[counts * row_height >= size]
    right = axes.secondary_yaxis("right")
    right.set_yticks(middles, list(map(str, middles.index)), size=size, color=FAINT, **AS_TYPED)
    right.tick_params(length=0, pad=3)
