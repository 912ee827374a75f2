"""Every measure of mobility that the inputs allow, in one table."""

from collections.abc import Callable
from functools import partial

import geopandas as gpd
import pandas as pd

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.mobility.geography import density_slope, distance_decay, distances
from geoproj.mobility.life_course import expectancy, schedule
from geoproj.mobility.measures import intensity
from geoproj.mobility.structure import concentration, connectivity, courgeau


def summary(
    flows: pd.DataFrame,
    population: pd.DataFrame | None = None,
    boundaries: gpd.GeoDataFrame | None = None,
    *,
    levels: pd.DataFrame | None = None,
    by_age: bool = False,
) -> pd.DataFrame:
    """Gather every measure of mobility that the inputs allow (Bell et al. 2002).

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year` and `age`.
        Moves within an area are left out.
    population : DataFrame, optional
        The columns `code`, `population` and perhaps `year` and `age`. It adds the rates. If it and
        the flows have ages, each year also gets `migraproduction`, `peak_age` and `peak_rate`.
    boundaries : GeoDataFrame, optional
        The map. It adds the distances and their decay, and with a population the density slope.
    levels : DataFrame, optional
        `code`, and a column for each wider level. With a population it adds `courgeau_k`.
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

    Returns
    -------
    DataFrame
        A row for each year, with the columns of `intensity`, `connectivity`, `concentration` and
        the measures above. `attrs["notes"]` has the notes, and says why a measure was left out.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": [0, 0], "destination": [1, 3], "flow": [30, 10]})
    >>> list(summary(flows).columns)
    ['moves', 'effectiveness', 'links', 'connectivity', 'gini', 'inequality']
    """
    found = intensity(flows, population, by_age=by_age)
    notes = list(found.attrs["notes"])
    measures: dict[str, Callable[[], pd.DataFrame]] = {
        Message("connectivity"): partial(connectivity, flows, by_age=by_age),
        Message("concentration"): partial(concentration, flows, by_age=by_age),
    }
    if boundaries is not None:
        measures[Message("distances")] = partial(distances, flows, boundaries, by_age=by_age)
        measures[Message("distance decay")] = partial(
            distance_decay, flows, boundaries, by_age=by_age
        )
    if population is not None and boundaries is not None:
        measures[Message("density slope")] = partial(
            density_slope, flows, population, boundaries, by_age=by_age
        )
    if population is not None and levels is not None:
        measures[Message("Courgeau's k")] = partial(
            courgeau, flows, population, levels, by_age=by_age
        )
    elif levels is not None:
        notes.append(Message("The levels have no effect without a population."))
    if population is not None and not by_age and "age" in flows:
        if _has_ages_of(population, flows):
            measures[Message("migraproduction")] = partial(expectancy, flows, population)
            measures[Message("peak age")] = lambda: schedule(flows, population).filter(
                regex="year|peak_"
            )
        else:
            notes.append(
                Message("Left out the measures of age: the population lacks the flows' groups.")
            )

    keys = [key for key in ("year", "age") if key in found]
    for name, measure in measures.items():
        try:
            part = measure()
        except ModelError as error:
            notes.append(Message("Left out the {name}. {error}", name=name, error=error))
            continue
        notes += part.attrs["notes"]
        found = found.merge(part, how="left", on=keys) if keys else found.join(part)
    found.attrs = {"notes": list(dict.fromkeys(notes))}
    return found


def _has_ages_of(population: pd.DataFrame, flows: pd.DataFrame) -> bool:
    return "age" in population and bool(flows["age"].isin(population["age"].unique()).all())
