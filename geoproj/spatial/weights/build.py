"""Spatial weights from boundaries or from flows."""

from collections.abc import Iterable
from typing import Literal, get_args

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.errors import InputError, counted, listing, suggestion
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.alignment import as_codes, codes_of
from geoproj.spatial.weights import distance as by_distance
from geoproj.spatial.weights.contiguity import contiguity
from geoproj.spatial.weights.core import Weights
from geoproj.spatial.weights.foreign import warn
from geoproj.spatial.weights.geometry import Centres, has_area, mend, shapes_by_code
from geoproj.spatial.weights.islands import add_links, attach_islands, connect_groups
from geoproj.spatial.weights.lost import Lost, find_lost

Rule = Literal["queen", "rook", "border", "knn", "band", "inverse", "kernel"]
Kernel = Literal["triangular", "parabolic", "bisquare", "gaussian", "exponential"]
Islands = Literal["keep", "attach", "connect"]
CONTIGUITY_RULES = ("queen", "rook", "border")


def build_weights(
    boundaries: gpd.GeoDataFrame,
    rule: Rule = "queen",
    *,
    order: int = 1,
    k: int = 5,
    distance: float | None = None,
    power: float = 1.0,
    kernel: Kernel = "triangular",
    snap: float | None = None,
    islands: Islands = "keep",
    links: Iterable[tuple[object, object]] = (),
) -> Weights:
    """Build row-standardised weights from a map.

    Contiguity needs shared vertices, as in R's spdep. Where polygons run side by side without
    them, a warning and a note name the `snap` that joins them.

    Parameters
    ----------
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    rule : {"queen", "rook", "border", "knn", "band", "inverse", "kernel"}
        Neighbours share a vertex (`queen`) or an edge (`rook`), or weigh by their metres of shared
        border (`border`). Or they are the `k` nearest centroids (`knn`), the centroids within
        `distance` (`band`), or those weighted by distance ** -`power` (`inverse`) or by a
        `kernel` of it.
    order : int
        Neighbours of neighbours are included, up to this many steps.
    k : int
        The number of neighbours under `knn`, and the fewest under a `kernel` with no `distance`.
    distance : float, optional
        The reach of `band` and `inverse`, in metres. By default it is the least that gives every
        area a neighbour. It is also the bandwidth of `kernel`.
    power : float
        How fast the weight falls with distance under `inverse`.
    kernel : {"triangular", "parabolic", "bisquare", "gaussian", "exponential"}
        libpysal's function of distance / bandwidth under the rule `kernel`. It is cut off at the
        bandwidth, and no area is its own neighbour.
    snap : float, optional
        Polygons that overlap or lie within so many metres are neighbours too.
    islands : {"keep", "attach", "connect"}
        `attach` joins each area that is still alone to the nearest border, and `connect` joins
        detached groups too.
    links : iterable of pairs
        Codes to join both ways, as a bridge or a ferry does.

    Returns
    -------
    Weights
        The weights, whose `notes` say what was mended or joined.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, y, x + 1, y + 1) for x in (0, 1) for y in (0, 1)]
    >>> grid = gpd.GeoDataFrame({"code": list("abcd")}, geometry=squares, crs=25830)
    >>> build_weights(grid).links, build_weights(grid, "rook").links
    (12, 8)
    """
    weights, lost = weights_and_losses(
        boundaries,
        rule,
        order=order,
        k=k,
        distance=distance,
        power=power,
        kernel=kernel,
        snap=snap,
        islands=islands,
        links=links,
    )
    if lost is None:
        return weights
    warn(lost.note())
    return weights.with_raw(weights.raw, [lost.note()])


def queen_weights(boundaries: gpd.GeoDataFrame, islands: Islands = "keep") -> Weights:
    """With no warning of lost neighbours, for a caller whose user cannot give a `snap`."""
    weights, _ = weights_and_losses(
        boundaries,
        "queen",
        order=1,
        k=1,
        distance=None,
        power=1.0,
        kernel="triangular",
        snap=None,
        islands=islands,
        links=(),
    )
    return weights


def weights_and_losses(
    boundaries: gpd.GeoDataFrame,
    rule: Rule,
    *,
    order: int,
    k: int,
    distance: float | None,
    power: float,
    kernel: Kernel,
    snap: float | None,
    islands: Islands,
    links: Iterable[tuple[object, object]],
) -> tuple[Weights, Lost | None]:
    """Build the weights of `build_weights`, and leave the lost neighbours to the caller."""
    _check_options(rule, islands, kernel, snap=snap, distance=distance, power=power)
    notes = Notes()
    original = shapes_by_code(boundaries, notes)
    mended = mend(original, notes)
    n = len(mended)
    if rule in CONTIGUITY_RULES:
        raw = contiguity(original, mended, rule, snap)
        unplaced = ~has_area(mended)
    else:
        centres = Centres(mended)
        unplaced = mended.is_empty.to_numpy()
        if len(centres.points) < 2:
            raise InputError(
                Message("Weights by distance need at least two areas with a position.")
            )
        if rule == "knn":
            raw = by_distance.nearest(centres, n, k)
        elif rule == "kernel":
            raw = by_distance.kernel_weights(centres, n, kernel, distance, k)
        else:
            metres = by_distance.shortest_band(centres) if distance is None else distance
            raw = by_distance.within(centres, n, metres, power if rule == "inverse" else 0.0)
    if unplaced.any():
        codes = mended.index[unplaced]
        notes.add(
            "no_polygon",
            Message(
                "No usable polygon, and so no neighbours, for {areas}: {codes}.",
                areas=counted(len(codes), "area", "areas"),
                codes=listing(codes, 15),
            ),
            codes,
        )
    as_given = codes_of(boundaries).unique()
    weights = add_links(Weights(mended.index, raw, notes=notes, order=as_given), links)
    lost = find_lost(mended, weights.raw, rule) if rule in CONTIGUITY_RULES else None
    if lost is not None and snap is not None and lost.snap <= snap:
        lost = None
    if islands != "keep":
        weights = attach_islands(weights, mended)
    if islands == "connect":
        weights = connect_groups(weights, mended)
    if order != 1:
        weights = weights.higher_order(order, include_lower=True)
    return weights, lost


def _check_options(rule: str, islands: str, kernel: str, **lengths: float | None) -> None:
    named = [
        (Message("rule"), rule, Rule),
        (Message("islands option"), islands, Islands),
        ("kernel", kernel, Kernel),
    ]
    for name, value, choices in named:
        if value not in get_args(choices):
            raise InputError(
                Message(
                    "Unknown {name} '{value}'. {suggestion}",
                    name=name,
                    value=value,
                    suggestion=suggestion(value, get_args(choices)),
                )
            )
    for name, length in lengths.items():
        if length is not None and not 0 <= length < np.inf:
            raise InputError(
                Message(
                    "{name} must be a number of zero or more, not {length}.",
                    name=name,
                    length=length,
                )
            )


def flow_weights(
    flows: pd.DataFrame,
    codes: Iterable[object] | None = None,
    *,
    direction: Literal["both", "out", "in"] = "both",
) -> Weights:
    """Build weights in proportion to the moves between areas.

    Parameters
    ----------
    flows : DataFrame
        The columns `origin`, `destination` and `flow`. Rows for the same pair are added up, and
        moves within an area are ignored.
    codes : iterable, optional
        Every area. By default they are those that appear in `flows`.
    direction : {"both", "out", "in"}
        An area's neighbours are those that it sends people to (`out`), gets them from (`in`), or
        both.

    Returns
    -------
    Weights
        The row-standardised weights.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": ["a", "a"], "destination": ["b", "c"], "flow": [30, 10]})
    >>> flow_weights(flows, direction="out").to_frame()["weight"].tolist()
    [0.75, 0.25]
    """
    names = {"origin": "code", "destination": "neighbour", "flow": "weight"}
    if absent := [name for name in names if name not in flows]:
        raise InputError(
            Message(
                "The flows have no column {absent}. Name them origin, destination and flow.",
                absent=listing(absent),
            )
        )
    if direction not in ("both", "out", "in"):
        raise InputError(
            Message(
                "direction must be 'both', 'out' or 'in', not {direction!r}.", direction=direction
            )
        )
    if not (pd.to_numeric(flows["flow"], errors="coerce") >= 0).all():
        raise InputError(
            Message("Some flows are missing or negative. Give every row a count of moves.")
        )
    if codes is None:
        codes = as_codes(flows["origin"]).union(as_codes(flows["destination"])).unique()
    out = Weights.from_links(flows[list(names)].rename(columns=names), codes)
    return out.with_raw({"out": out.raw, "in": out.raw.T, "both": out.raw + out.raw.T}[direction])
