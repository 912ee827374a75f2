"""Estimate the flows between areas from each area's arrivals and departures."""

import warnings
from numbers import Real

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.demography.ages import ratio
from geoproj.errors import InputError, ModelError, listing
from geoproj.messages import Message, joined
from geoproj.mobility.flows import areas_of, flows_between_areas
from geoproj.notes import Notes
from geoproj.spatial.alignment import as_codes
from geoproj.spatial.weights.geometry import Centres, mend, shapes_by_code

# The margins may be split by these columns. Each part gets a table of its own.
PARTS = ("year", "sex", "age")
# A share of all moves. Rounding and late records explain a gap this wide between the two totals.
WIDEST_GAP = 0.01
# A share of an area's moves. The fit stops when every margin is this close.
TOLERANCE = 1e-9
# Margins that can be met take tens or hundreds of rounds. This ends a fit that never will.
MOST_ROUNDS = 5000
# Distance gives every pair a flow: so many areas make nine million rows.
MOST_AREAS = 3000
# Two areas may share a centre, and a distance of zero would draw all their moves.
SHORTEST_KM = 0.1
# Flows fall in proportion to distance, as in Zipf (1946).
USUAL_DECAY = 1.0
# A power of distance. No migration falls off faster, and the seed would underflow.
STEEPEST_DECAY = 10


def estimate_flows(
    margins: pd.DataFrame,
    seed: pd.DataFrame | None = None,
    *,
    boundaries: gpd.GeoDataFrame | None = None,
    decay: float | None = None,
) -> pd.DataFrame:
    """Estimate flows from their margins, by proportional fitting (Deming and Stephan 1940).

        flow(i, j) = a(i) b(j) seed(i, j)

    The factors make the flows add up to each area's departures and arrivals. The seed is an earlier
    table, or else distance to the power of `-decay`. If the two totals differ by up to 1%, the
    arrivals are scaled to the departures, with a warning. A wider gap is an error.

    Parameters
    ----------
    margins : DataFrame
        The columns `code`, `arrivals` and `departures`, which count only moves between these areas.
        Each `year`, `sex` and `age`, if there are such columns, is fitted on its own.
    seed : DataFrame, optional
        Earlier flows, with `origin`, `destination` and `flow`. Its years are added up, and moves
        within an area are left out. A pair with no moves in it gets none.
    boundaries : GeoDataFrame, optional
        The map, for a seed from the distances between centroids. Give this or `seed`.
    decay : float, optional
        The power of distance, 1 by default. With 0, distance does not matter.

    Returns
    -------
    DataFrame
        The columns `origin`, `destination` and `flow`, and the margins' `year`, `sex` and `age`.
        It serves as `moves`.

    Examples
    --------
    >>> margins = pd.DataFrame({"departures": [6, 2, 2], "arrivals": [4, 3, 3], "code": [*"abc"]})
    >>> earlier = pd.DataFrame({"origin": list("aabc"), "destination": list("bcaa"), "flow": 1})
    >>> estimate_flows(margins, earlier)["flow"].round(3).tolist()
    [3.0, 3.0, 2.0, 2.0]
    """
    table = _checked(margins)
    codes = pd.Index(np.unique(table["code"]))
    if seed is not None and boundaries is None and decay is None:
        pattern = _earlier_pattern(seed, codes)
    elif seed is None and boundaries is not None:
        pattern = _distance_pattern(boundaries, codes, USUAL_DECAY if decay is None else decay)
    else:
        raise InputError(
            Message(
                "Give one seed: either seed=, a table of earlier flows, or boundaries= with any "
                "decay=."
            )
        )
    keys = [key for key in PARTS if key in table]
    parts = table.groupby(keys, observed=True) if keys else [((), table)]
    estimates = []
    for values, rows in parts:
        labels = dict(zip(keys, values, strict=True))
        place = joined(
            "",
            [Message(" for {key} {value}", key=key, value=value) for key, value in labels.items()],
        )
        if len(absent := codes.difference(rows["code"])):
            raise InputError(
                Message(
                    "The margins{place} lack {absent}. Add their rows, with 0 for no moves.",
                    place=place,
                    absent=listing(absent),
                )
            )
        counts = _balanced(rows.set_index("code").reindex(codes), place)
        fitted = _fitted(pattern, counts, place)
        ends = {"origin": codes[fitted.row], "destination": codes[fitted.col]}
        estimates.append(pd.DataFrame(ends | labels | {"flow": fitted.data}))
    return pd.concat(estimates, ignore_index=True)


def _checked(margins: pd.DataFrame) -> pd.DataFrame:
    """Return the margins with their codes as text, once they have passed the checks."""
    if absent := [name for name in ("code", "arrivals", "departures") if name not in margins]:
        raise InputError(
            Message(
                "The margins have no column {absent}. Add or rename it.", absent=listing(absent)
            )
        )
    keys = ["code", *(key for key in PARTS if key in margins)]
    if not len(margins) or margins[keys].isna().any(axis=None):
        raise InputError(
            Message(
                "The margins are empty or have blanks in {keys}. Fill them.", keys=listing(keys)
            )
        )
    table = margins[keys].reset_index(drop=True).assign(code=as_codes(margins["code"]))
    for name in ("arrivals", "departures"):
        counts = pd.to_numeric(margins[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if (is_bad := ~np.isfinite(counts) | (counts < 0)).any():
            raise InputError(
                Message(
                    "The {name} of {code} are missing or negative. Give every row a count of "
                    "moves.",
                    name=name,
                    code=listing(table["code"][is_bad].unique()),
                )
            )
        table[name] = counts
    if (is_repeated := table.duplicated(keys)).any():
        raise InputError(
            Message(
                "The margins have several rows for {code}. Add them up, or tell them apart by "
                "year, sex or age.",
                code=listing(table["code"][is_repeated].unique()),
            )
        )
    return table


def _earlier_pattern(seed: pd.DataFrame, codes: pd.Index) -> sparse.csr_array:
    notes = Notes()
    pairs = flows_between_areas(seed, notes=notes)
    for note in notes:
        warnings.warn(Message("The seed: {message}", message=note.message), stacklevel=3)
    if len(unknown := areas_of(pairs).difference(codes)):
        raise InputError(
            Message(
                "The margins lack the seed's areas {unknown}. Use the same codes in both, or take "
                "those areas out of the seed.",
                unknown=listing(unknown),
            )
        )
    cells = codes.get_indexer(pairs["origin"]), codes.get_indexer(pairs["destination"])
    return sparse.csr_array((pairs["flow"].to_numpy(), cells), shape=(len(codes), len(codes)))


def _distance_pattern(
    boundaries: gpd.GeoDataFrame, codes: pd.Index, decay: float
) -> sparse.csr_array:
    if not (isinstance(decay, Real) and 0 <= decay <= STEEPEST_DECAY):
        raise InputError(
            Message(
                "decay is {decay!r}. Give a power from 0 to {steepest_decay}, such as 1.",
                decay=decay,
                steepest_decay=STEEPEST_DECAY,
            )
        )
    if len(codes) > MOST_AREAS:
        raise ModelError(
            Message(
                "A seed from distance takes up to {most_areas:,} areas, not {count:,}. Group "
                "them, or give earlier flows as seed=.",
                most_areas=MOST_AREAS,
                count=len(codes),
            )
        )
    shapes = mend(shapes_by_code(boundaries, Notes()), Notes())
    if len(absent := codes.difference(shapes.index[~shapes.is_empty])):
        raise InputError(
            Message(
                "The map lacks the margins' areas {absent}. Use the same codes in both.",
                absent=listing(absent),
            )
        )
    origin, destination = np.nonzero(~np.eye(len(codes), dtype=bool))
    kilometres = Centres(shapes[codes]).distance(origin, destination) / 1000
    attraction = np.maximum(kilometres, SHORTEST_KM) ** -float(decay)
    return sparse.csr_array((attraction, (origin, destination)), shape=(len(codes), len(codes)))


def _balanced(counts: pd.DataFrame, place: str) -> pd.DataFrame:
    """Scale the arrivals to the departures, if their totals are close."""
    arrived = counts["arrivals"].sum()
    departed = counts["departures"].sum()
    gap = abs(arrived - departed)
    totals = Message(
        "The margins{place} have {arrived:,.10g} arrivals and {departed:,.10g} departures.",
        place=place,
        arrived=arrived,
        departed=departed,
    )
    if gap > WIDEST_GAP * departed:
        raise InputError(
            Message(
                "{totals} Each move is one of each, so leave out the moves to and from other "
                "places.",
                totals=totals,
            )
        )
    if gap > TOLERANCE * departed:
        warnings.warn(
            Message("{totals} The arrivals were scaled to the departures.", totals=totals),
            stacklevel=3,
        )
    return counts.assign(arrivals=counts["arrivals"] * ratio(departed, arrived))


def _fitted(pattern: sparse.csr_array, counts: pd.DataFrame, place: str) -> sparse.coo_array:
    """Scale the pattern's rows and columns in turn, until they meet the margins."""
    departures = counts["departures"].to_numpy()
    arrivals = counts["arrivals"].to_numpy()
    share_of_moves = ratio(departures + arrivals, departures.sum())
    if (is_excessive := share_of_moves > 1 + TOLERANCE).any():
        raise InputError(
            Message(
                "No table can meet the margins{place}: more people leave {counts} than arrive in "
                "all other areas. Leave out the moves within an area.",
                place=place,
                counts=listing(counts.index[is_excessive]),
            )
        )
    cells = pattern.tocoo()
    flow = cells.data.copy()
    # If an area takes part in every move, fitting would only creep towards the others' zeros.
    for hub in np.flatnonzero(share_of_moves > 1 - TOLERANCE):
        flow[(cells.row != hub) & (cells.col != hub)] = 0

    def sums(end: np.ndarray) -> np.ndarray:
        return np.bincount(end, flow, minlength=len(counts))

    for _ in range(MOST_ROUNDS):
        flow *= ratio(departures, sums(cells.row))[cells.row]
        flow *= ratio(arrivals, sums(cells.col))[cells.col]
        misses = ratio(abs(sums(cells.row) - departures), departures)
        misses += ratio(abs(sums(cells.col) - arrivals), arrivals)
        if misses.max() < TOLERANCE:
            return sparse.coo_array((flow, (cells.row, cells.col)), shape=pattern.shape)
    worst = counts.index[np.argsort(-misses, kind="stable")[:3]]
    raise ModelError(
        Message(
            "The seed's pairs of areas cannot meet the margins{place}, least of all those of "
            "{worst}. Give a seed with more pairs, such as several years, or use boundaries=.",
            place=place,
            worst=listing(worst),
        )
    )
