"""The radiation model: a baseline for flows that has nothing to estimate."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message, joined
from geoproj.mobility.interaction.pairs import Pairs
from geoproj.notes import Note, Notes
from geoproj.spatial.alignment import codes_of

# Distances are compared to the millimetre, so that rounding errors do not break a tie.
KM_DECIMALS = 6


@dataclass(frozen=True, repr=False)
class Radiation:
    """The flows that the radiation model expects.

    Attributes
    ----------
    flows : DataFrame
        Each pair's `flow`, `distance_km`, `fitted` flow and `residual`.
    common_part : float
        The share of moves that it puts in the right pair, to set against `Gravity.common_part`.
    notes : tuple of Note
        What was left out or assumed.
    """

    flows: pd.DataFrame
    common_part: float
    notes: tuple[Note, ...] = ()

    def __repr__(self) -> str:
        fit = Message(
            "Radiation model. Common part of flows: {common_part:.1%}", common_part=self.common_part
        )
        return joined("\n", [fit, *(note.message for note in self.notes)])


def radiation(
    flows: pd.DataFrame,
    boundaries: gpd.GeoDataFrame,
    population: pd.DataFrame | pd.Series,
    year: int | None = None,
) -> Radiation:
    """Share out each area's departures by the radiation model (Simini and others 2012).

        flow from i to j is proportional to m_i m_j / ((m_i + s) (m_i + m_j + s))

    Here m is population, and s that of the other areas that are nearer to i than j is. Each
    origin's flows are scaled to its departures, as in Masucci and others (2013).

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year`.
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    population : DataFrame or Series
        A table with `code` and `population`, or a series by code. Sexes and ages are added up. Of
        several years, the mean of those that the flows have too is used.
    year : int, optional
        The year to use. By default all years are added up.

    Returns
    -------
    Radiation
        Each pair's expected flow, and the common part of flows.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> flows = pd.DataFrame({"origin": 0, "destination": [1, 2, 3], "flow": 3})
    >>> radiation(flows, areas, pd.Series([10, 10, 10, 10])).flows["fitted"][:3].round(1).tolist()
    [6.0, 2.0, 1.0]
    """
    notes = Notes()
    pairs = Pairs(flows, boundaries, None if year is None else [year], False, notes)
    people = _people(population, pairs)
    tables = []
    common = 0.0
    for block in pairs.blocks:
        moved = pairs.moved(block)
        shares = np.array([_shares(pairs, people, origin) for origin in range(pairs.n)[block]])
        fitted = shares * moved.sum(axis=2, keepdims=True)
        common += np.minimum(moved, fitted).sum()
        columns = {
            "distance_km": pairs.kilometres[block],
            "fitted": fitted,
            "residual": moved - fitted,
        }
        tables.append(pairs.listed(block, notes, columns))
    table = pd.concat(tables, ignore_index=True)
    return Radiation(table, float(common / pairs.arrivals.sum()), tuple(notes))


def _shares(pairs: Pairs, people: np.ndarray, origin: int) -> np.ndarray:
    kilometres = pairs.kilometres[origin].round(KM_DECIMALS)
    kilometres[origin] = -1
    _, ring = np.unique(kilometres, return_inverse=True)
    in_ring = np.bincount(ring, people)
    # This is m_i + s, as the origin is alone in the first ring.
    nearer = (in_ring.cumsum() - in_ring)[ring]
    nearer[origin] = np.inf
    pull = people / (nearer * (nearer + people))
    return pull / pull.sum()


def _people(population: pd.DataFrame | pd.Series, pairs: Pairs) -> np.ndarray:
    table = population.to_frame("population") if isinstance(population, pd.Series) else population
    if "population" not in table:
        raise InputError(
            Message("The population has no column 'population'. Read it with read_population.")
        )
    if "year" in table and len(pairs.years):
        table = table[table["year"].isin(pairs.years)]
        if table.empty:
            raise InputError(
                Message(
                    "The population has none of the flows' years, {years}. To use another year's, "
                    "pass its rows without the column 'year'.",
                    years=listing(pairs.years),
                )
            )
    counts = pd.to_numeric(table["population"], errors="coerce")
    years = table["year"].to_numpy() if "year" in table else np.zeros(len(table))
    by_year = counts.groupby([codes_of(table).to_numpy(), years]).sum()
    people = by_year.groupby(level=0).mean().reindex(pairs.codes)
    faulty = pairs.codes.isin(codes_of(table)[~(counts >= 0).to_numpy()]) | ~(people > 0).to_numpy()
    if faulty.any():
        raise InputError(
            Message(
                "The population of {codes} is missing, negative or zero. Give every area of the "
                "flows its population.",
                codes=listing(pairs.codes[faulty]),
            )
        )
    return people.to_numpy(float)
