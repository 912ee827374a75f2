"""Functional regions: neighbouring areas grouped by the moves between them."""

from collections import deque
from dataclasses import dataclass
from numbers import Integral, Real

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.errors import InputError, ModelError, counted, listing
from geoproj.messages import Message, joined
from geoproj.mobility.flows import check_areas, flows_between_areas
from geoproj.mobility.intramax import Merger
from geoproj.notes import Note, Notes
from geoproj.spatial.alignment import as_codes
from geoproj.spatial.weights.build import queen_weights
from geoproj.spatial.weights.geometry import Centres, has_area, mend, shapes_by_code
from geoproj.spatial.weights.islands import connect_groups


@dataclass(frozen=True, repr=False, eq=False)
class FunctionalRegions:
    """Areas grouped by their flows. Give it as `parent_by`, `groupings` or to `block_weights`.

    Attributes
    ----------
    groups : Series
        Each area's region, by code. Regions are numbered in the order of their first codes.
    regions : DataFrame
        For each `group`, its number of `areas`, the moves `within` it, the `departures` and
        `arrivals` that cross its border, its `self_containment`, and any `population`.
    notes : tuple of Note
        What was done about islands, areas with no moves, and moves within an area.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> made_up = [(0, 1, 9), (1, 0, 9), (1, 2, 1), (2, 3, 9), (3, 2, 9)]
    >>> flows = pd.DataFrame(made_up, columns=["origin", "destination", "flow"])
    >>> functional_regions(flows, areas, regions=2).regions["areas"].tolist()
    [2, 2]
    """

    groups: pd.Series
    regions: pd.DataFrame
    notes: tuple[Note, ...]

    def to_frame(self) -> pd.DataFrame:
        """List each area's region. Saved as CSV, this serves the command line.

        Returns
        -------
        DataFrame
            The columns `code` and `group`.

        Examples
        --------
        >>> FunctionalRegions(pd.Series({"a": "R1"}), pd.DataFrame(), ()).to_frame()
          code group
        0    a    R1
        """
        return self.groups.rename("group").rename_axis("code").reset_index()

    def __repr__(self) -> str:
        table = self.regions.round(3).to_string(index=False, max_rows=30)
        return joined("\n", [table, *(note.message for note in self.notes)])


def functional_regions(
    flows: pd.DataFrame,
    boundaries: gpd.GeoDataFrame,
    *,
    regions: int | None = None,
    least_size: float | None = None,
    self_containment: float | None = None,
    population: pd.DataFrame | None = None,
    year: int | None = None,
) -> FunctionalRegions:
    """Group neighbouring areas by their flows, with Intramax (Masser and Brown 1975).

    Each step merges the two touching regions with the greatest

        flow(i, j) / (departures(i) arrivals(j)) + flow(j, i) / (departures(j) arrivals(i))

    Regions that are too small or too open are merged first, and then any, down to `regions`.
    Islands count as touching the nearest land. An area with no moves joins a neighbour.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year`. Moves within
        an area are left out.
    boundaries : GeoDataFrame
        The map. Each of its areas gets a region.
    regions : int, optional
        The number of regions. Give at least one of this and the next two.
    least_size : float, optional
        The fewest people in a region. It needs `population`.
    self_containment : float, optional
        The least share, from 0 to 1, of the moves from a region's areas that end in the region, and
        of the moves to its areas that start in it.
    population : DataFrame, optional
        The columns `code`, `population` and perhaps `year`. Its last year is used, up to `year`.
    year : int, optional
        The year of the flows. By default all years are added up.

    Returns
    -------
    FunctionalRegions
        Each area's region, and a table of the regions.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> made_up = [(0, 1, 9), (1, 0, 9), (1, 2, 1), (2, 3, 9), (3, 2, 9)]
    >>> flows = pd.DataFrame(made_up, columns=["origin", "destination", "flow"])
    >>> functional_regions(flows, areas, regions=2).groups.tolist()
    ['R1', 'R1', 'R2', 'R2']
    """
    _check_aims(regions, least_size, self_containment)
    if least_size is not None and population is None:
        raise InputError(Message("least_size is a number of people. Give population= too."))
    notes = Notes()
    shapes = mend(shapes_by_code(boundaries, notes), notes)
    moves = _matrix(flows, shapes.index, year, notes)
    people = _people(population, shapes.index, year, notes)
    if least_size is not None and least_size > people.sum():
        raise InputError(
            Message(
                "least_size is {least_size:,.0f}, but all the areas have {count:,.0f} people. "
                "Lower it.",
                least_size=least_size,
                count=people.sum(),
            )
        )
    merger = Merger(moves, _links(shapes, moves, notes), people)
    _place_areas_without_moves(merger, shapes, notes)

    def falls_short(region: int) -> bool:
        is_small = merger.people[region] < (least_size or 0)
        return is_small or merger.self_containment(region) < (self_containment or 0)

    merger.merge_while(falls_short)
    if regions is not None:
        if len(merger.members) < regions:
            raise ModelError(
                Message(
                    "The areas with moves make only {regions} on these terms, not "
                    "{other_regions}. Lower regions, least_size or self_containment.",
                    regions=counted(len(merger.members), "region", "regions"),
                    other_regions=regions,
                )
            )
        merger.merge_while(lambda _: True, regions)
    groups, table = _described(merger, shapes.index)
    if len(strays := groups.index[groups.isin(table["group"][table["within"] == 0])]):
        notes.add(
            "regions_without_moves",
            Message(
                "Nobody moves within the regions of {strays}. To merge them, give least_size or a "
                "low self_containment, such as 0.01.",
                strays=listing(strays),
            ),
            strays,
        )
    if population is None:
        table = table.drop(columns="population")
    return FunctionalRegions(groups, table, tuple(notes))


def _check_aims(regions: int | None, least_size: float | None, share: float | None) -> None:
    if regions is None and least_size is None and share is None:
        raise InputError(
            Message("Say when to stop merging: give regions, least_size or self_containment.")
        )
    if regions is not None and not (isinstance(regions, Integral) and regions >= 1):
        raise InputError(
            Message("regions is {regions!r}. Give a whole number, 1 or more.", regions=regions)
        )
    if least_size is not None and not (isinstance(least_size, Real) and least_size > 0):
        raise InputError(
            Message(
                "least_size is {least_size!r}. Give a number of people above 0.",
                least_size=least_size,
            )
        )
    if share is not None and not (isinstance(share, Real) and 0 < share < 1):
        raise InputError(
            Message(
                "self_containment is {share!r}. Give a share between 0 and 1, as 0.6.", share=share
            )
        )


def _matrix(
    flows: pd.DataFrame, codes: pd.Index, year: int | None, notes: Notes
) -> sparse.csr_array:
    """Return the moves by origin and destination."""
    pairs = flows_between_areas(flows, year, notes)
    # Areas with no moves get a note of their own, which says where they went.
    check_areas(pairs, codes, Message("the map"), Notes())
    if not pairs["flow"].any():
        raise InputError(
            Message("The flows have no moves between areas. Check the column of counts.")
        )
    cells = codes.get_indexer(pairs["origin"]), codes.get_indexer(pairs["destination"])
    return sparse.csr_array((pairs["flow"].to_numpy(), cells), shape=(len(codes), len(codes)))


def _people(
    population: pd.DataFrame | None, codes: pd.Index, year: int | None, notes: Notes
) -> np.ndarray:
    """Return each area's population, which is zero where none is given."""
    if population is None:
        return np.zeros(len(codes))
    if absent := [name for name in ("code", "population") if name not in population]:
        raise InputError(
            Message(
                "The population has no column {absent}. Read it with read_population.",
                absent=listing(absent),
            )
        )
    if "year" in population:
        years = population["year"]
        latest = years.max() if year is None else years.where(years <= year, years.min()).max()
        population = population[years == latest]
    counts = pd.to_numeric(population["population"], errors="coerce")
    if not (counts >= 0).all():
        raise InputError(
            Message("Some populations are missing or negative. Give every row a count.")
        )
    people = counts.groupby(as_codes(population["code"]).to_numpy()).sum()
    uncounted = codes.difference(people.index)
    if len(uncounted) == len(codes):
        raise InputError(
            Message(
                "The population lacks the map's areas {uncounted}. Use the same codes.",
                uncounted=listing(uncounted),
            )
        )
    if len(uncounted):
        message = Message(
            "The population lacks {uncounted}, so they count as empty.",
            uncounted=listing(uncounted),
        )
        notes.add("areas_uncounted", message, uncounted)
    return people.reindex(codes, fill_value=0).to_numpy(float)


def _links(shapes: gpd.GeoSeries, moves: sparse.csr_array, notes: Notes) -> sparse.csr_array:
    """Say which areas count as touching, so that all of them are connected."""
    drawn = np.flatnonzero(has_area(shapes))
    undrawn = np.flatnonzero(~has_area(shapes))
    if not len(drawn):
        raise InputError(
            Message("The map has no polygons, so no areas touch. Give their boundaries.")
        )
    polygons = shapes.iloc[drawn]
    weights = connect_groups(queen_weights(gpd.GeoDataFrame(geometry=polygons)), polygons)
    notes.extend(weights.notes)
    first, second = (drawn[ends] for ends in weights.raw.nonzero())
    if len(undrawn):
        exchanges = (moves + moves.T)[undrawn][:, drawn].toarray()
        # With no moves either, the nearest code is the only hint of where an area lies.
        by_code = drawn[(np.searchsorted(drawn, undrawn) - 1).clip(min=0)]
        partners = np.where(exchanges.any(axis=1), drawn[exchanges.argmax(axis=1)], by_code)
        first = np.concatenate([first, undrawn, partners])
        second = np.concatenate([second, partners, undrawn])
        notes.add(
            "areas_without_polygons",
            Message(
                "The map has no polygon for {shapes}. Each counts as touching the area with which "
                "it exchanges most people, or else the code before its own.",
                shapes=listing(shapes.index[undrawn]),
            ),
            shapes.index[undrawn],
        )
    return sparse.csr_array((np.ones(len(first)), (first, second)), shape=moves.shape)


def _place_areas_without_moves(merger: Merger, shapes: gpd.GeoSeries, notes: Notes) -> None:
    """Join each to its nearest neighbour with moves, or it would be left as a region of its own."""
    waiting = {
        area for area in merger.members if not (merger.departures[area] or merger.arrivals[area])
    }
    if not waiting:
        return
    codes = shapes.index[sorted(waiting)]
    notes.add(
        "areas_without_moves",
        Message(
            "Joined {areas} with no moves to a neighbour: {codes}. Take them off the map to leave "
            "them out.",
            areas=counted(len(codes), "area", "areas"),
            codes=listing(codes),
        ),
        codes,
    )
    centres = Centres(shapes)
    points = np.full((len(shapes), centres.points.shape[1]), np.nan)
    points[centres.positions] = centres.points
    queue = deque(area for area in sorted(waiting) if merger.neighbours[area] - waiting)
    while queue:
        area = queue.popleft()
        if area not in waiting:
            continue
        hosts = sorted(merger.neighbours[area] - waiting)
        metres = np.linalg.norm(points[hosts] - points[area], axis=1)
        queue.extend(sorted(merger.neighbours[area] & waiting))
        merger.merge(hosts[np.nan_to_num(metres, nan=np.inf).argmin()], area)
        waiting.remove(area)


def _described(merger: Merger, codes: pd.Index) -> tuple[pd.Series, pd.DataFrame]:
    """Name the regions, and return each area's region and the table of regions."""
    in_order = sorted(merger.members, key=lambda region: min(merger.members[region]))
    digits = len(str(len(in_order)))
    names = np.empty(len(codes), dtype=object)
    rows = []
    for number, region in enumerate(in_order, start=1):
        name = f"R{number:0{digits}}"
        names[merger.members[region]] = name
        rows.append(
            {
                "group": name,
                "areas": len(merger.members[region]),
                "population": merger.people[region],
                "within": merger.within[region],
                "departures": float(merger.sent[region].total()),
                "arrivals": float(merger.received[region].total()),
                "self_containment": merger.self_containment(region),
            }
        )
    return pd.Series(names, codes, name="group"), pd.DataFrame(rows)
