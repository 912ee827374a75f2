"""How moves spread over the pairs of areas, and over the levels of a hierarchy."""

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.mobility.flows import check_areas
from geoproj.mobility.strata import Strata
from geoproj.spatial.alignment import codes_of


def connectivity(flows: pd.DataFrame, *, by_age: bool = False) -> pd.DataFrame:
    """Measure the share of the pairs of areas that have any moves (Bell et al. 2002).

        connectivity = links / (n (n - 1))

    `n` counts the areas that the table names in any year. Each direction is a pair.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year` and `age`.
        Moves within an area are left out.
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

    Returns
    -------
    DataFrame
        A row for each year, with `links` and `connectivity`, from 0 to 1. `attrs["notes"]` has the
        notes.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": [0, 0], "destination": [1, 3], "flow": [30, 10]})
    >>> connectivity(flows)["connectivity"].round(3).tolist()
    [0.333]
    """
    strata = Strata(flows, by_age)
    n = len(strata.codes)

    def of_stratum(pairs: pd.DataFrame) -> dict[str, float]:
        links = int((pairs["flow"] > 0).sum())
        return {"links": links, "connectivity": links / (n * (n - 1))}

    return strata.measure(of_stratum)


def concentration(flows: pd.DataFrame, *, by_age: bool = False) -> pd.DataFrame:
    """Measure how far moves gather in a few pairs of areas (Bell et al. 2002).

        gini = sum over every two pairs |flow - other flow| / (2 n (n - 1) moves)
        inequality = sum |flow / moves - 1 / (n (n - 1))| / 2

    The Gini index is Plane and Mulligan's (1997) for total flows. A pair with no row had no moves.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year` and `age`.
        Moves within an area are left out.
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

    Returns
    -------
    DataFrame
        A row for each year, with `gini` and `inequality`. Both are 0 if all flows are equal, and
        near 1 if one pair has them all. `attrs["notes"]` has the notes.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": [0, 0], "destination": [1, 3], "flow": [30, 10]})
    >>> concentration(flows)["gini"].round(2).tolist()
    [0.75]
    """
    strata = Strata(flows, by_age)
    n = len(strata.codes)
    possible = n * (n - 1)

    def of_stratum(pairs: pd.DataFrame) -> dict[str, float]:
        if not pairs["flow"].any():
            return {"gini": np.nan, "inequality": np.nan}
        shares = np.sort(pairs["flow"].to_numpy() / pairs["flow"].sum())
        # The pairs with no row take the lowest ranks, and need not be held.
        absent = possible - len(shares)
        ranks = absent + np.arange(1, len(shares) + 1)
        gini = (2 * ranks - possible - 1) @ shares / possible
        gaps = np.abs(shares - 1 / possible).sum() + absent / possible
        return {"gini": gini, "inequality": gaps / 2}

    return strata.measure(of_stratum)


def courgeau(
    flows: pd.DataFrame, population: pd.DataFrame, levels: pd.DataFrame, *, by_age: bool = False
) -> pd.DataFrame:
    """Measure how mobility grows as a territory is cut finer (Courgeau 1973; Bell et al. 2002).

        100 moves between a level's units / population = k ln(units ^ 2)

    The line goes through the origin, since a single unit has no moves. It is fitted by least
    squares to the flows' own areas and to each wider level.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year` and `age`.
        Moves within an area are left out.
    population : DataFrame
        The columns `code`, `population` and perhaps `year` and `age`. Rates use the mean of the
        year's two ends, or its start alone if the next year is not counted.
    levels : DataFrame
        `code`, and a column for each wider level that names the area's unit there, such as its
        region. Columns that group the areas alike count once.
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

    Returns
    -------
    DataFrame
        A row for each year, with `courgeau_k` and each level's crude intensity in percent:
        `intensity_code` for the areas, and `intensity_NAME`. `attrs["notes"]` has the notes.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": [0, 0], "destination": [1, 3], "flow": [30, 10]})
    >>> people = pd.DataFrame({"code": [0, 1, 2, 3], "population": [100, 1000, 100, 100]})
    >>> regions = pd.DataFrame({"code": [0, 1, 2, 3], "region": ["W", "W", "E", "E"]})
    >>> courgeau(flows, people, regions)["courgeau_k"].round(2).tolist()
    [1.26]
    """
    strata = Strata(flows, by_age)
    units = _units_by_level(strata, levels)
    log_pairs = np.log([len(np.unique(unit)) ** 2 for unit in units.values()])
    areas = strata.by_area(population)
    people = areas.groupby(strata.keys)["population"].agg(lambda counts: counts.sum(skipna=False))
    people = people.where(people > 0)

    def of_stratum(pairs: pd.DataFrame) -> dict[str, float]:
        at_risk = people.loc[tuple(pairs[key].iloc[0] for key in strata.keys)]
        intensities = {}
        for name, unit in units.items():
            crosses = unit[pairs["origin"]] != unit[pairs["destination"]]
            intensities[f"intensity_{name}"] = 100 * pairs["flow"][crosses].sum() / at_risk
        k = log_pairs @ list(intensities.values()) / (log_pairs @ log_pairs)
        return {"courgeau_k": k} | intensities

    return strata.measure(of_stratum)


def _units_by_level(strata: Strata, levels: pd.DataFrame) -> dict[str, np.ndarray]:
    """Number each area's unit at every distinct level, starting with the areas themselves."""
    if not isinstance(levels, pd.DataFrame):
        raise InputError(
            Message("The levels must be a DataFrame, with `code` and a column for each level.")
        )
    codes = codes_of(levels)
    if codes.has_duplicates:
        repeated = listing(codes[codes.duplicated()].unique())
        raise InputError(
            Message(
                "The levels have several rows for {repeated}. Keep one for each area.",
                repeated=repeated,
            )
        )
    check_areas(strata.table, codes, Message("the table of levels"), strata.notes)
    table = levels.drop(columns=["code", "geometry"], errors="ignore").set_axis(codes)

    units = {"code": np.arange(len(strata.codes))}
    for name, column in table.loc[strata.codes].items():
        if column.isna().any():
            blank = listing(column.index[column.isna()])
            raise InputError(
                Message(
                    "The level '{name}' is blank for {blank}. Give every area a unit.",
                    name=name,
                    blank=blank,
                )
            )
        unit, _ = pd.factorize(column)
        if unit.any() and not any(np.array_equal(unit, other) for other in units.values()):
            units[str(name)] = unit
    if len(units) == 1:
        raise InputError(
            Message(
                "No column of the levels groups the areas into two or more wider units. Add one, "
                "such as each area's region."
            )
        )
    return units
