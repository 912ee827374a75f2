"""How many people move between areas, and how much that redistributes them."""

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.errors import InputError, listing
from geoproj.mobility.flows import flows_between_areas
from geoproj.spatial.alignment import as_codes


def _mean_population(population: pd.DataFrame, index: pd.MultiIndex) -> np.ndarray:
    """Average the population at the year's two ends, or take its start if the end is unknown."""
    if absent := [name for name in ("code", "population") if name not in population]:
        raise InputError(
            f"The population has no column {listing(absent)}. Read it with read_population."
        )
    codes, years = index.get_level_values("code"), index.get_level_values("year")
    counted = (
        population["year"].to_numpy()
        if "year" in population
        else np.zeros(len(population), dtype=int)
    )
    stocks = population["population"].groupby([as_codes(population["code"]), counted]).sum()
    if len(unknown := codes.difference(stocks.index.levels[0])):
        raise InputError(
            f"The population lacks the flows' areas {listing(unknown)}. Use the same codes in both."
        )
    if not years.any() or not counted.any():
        return stocks.groupby(level=0).last()[codes].to_numpy()
    start = stocks.reindex(pd.MultiIndex.from_arrays([codes, years])).to_numpy()
    end = stocks.reindex(pd.MultiIndex.from_arrays([codes, years + 1])).to_numpy()
    return np.where(np.isnan(end), start, (start + end) / 2)


def rates(flows: pd.DataFrame, population: pd.DataFrame | None = None) -> pd.DataFrame:
    """Count each area's arrivals and departures, year by year.

        effectiveness = 100 (arrivals - departures) / (arrivals + departures)

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year`. Moves within
        an area are left out.
    population : DataFrame, optional
        The columns `code`, `population` and perhaps `year`. Rates use the mean of the year's two
        ends, or its start alone if the next year is not counted.

    Returns
    -------
    DataFrame
        A row for each area and year, with `arrivals`, `departures`, `net`, `turnover` and
        `effectiveness`. With a population it also has `population`, and per 1,000 people `in_rate`,
        `out_rate`, `net_rate` and `turnover_rate`.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": ["a", "b"], "destination": ["b", "a"], "flow": [30, 10]})
    >>> rates(flows)["effectiveness"].tolist()
    [-50.0, 50.0]
    """
    table = flows_between_areas(flows)
    index = pd.MultiIndex.from_product(
        [np.union1d(table["origin"], table["destination"]), np.unique(table["year"])],
        names=["code", "year"],
    )

    def moves_by(end: str) -> np.ndarray:
        return table.groupby([end, "year"])["flow"].sum().reindex(index, fill_value=0).to_numpy()

    arrivals = moves_by("destination")
    departures = moves_by("origin")
    net = arrivals - departures
    turnover = arrivals + departures
    counts = {"arrivals": arrivals, "departures": departures, "net": net, "turnover": turnover}
    found = pd.DataFrame(counts, index)
    found["effectiveness"] = 100 * ratio(net, turnover, np.nan)
    if population is not None:
        people = _mean_population(population, index)
        found["population"] = people
        found["in_rate"] = 1000 * ratio(arrivals, people, np.nan)
        found["out_rate"] = 1000 * ratio(departures, people, np.nan)
        found["net_rate"] = 1000 * ratio(net, people, np.nan)
        found["turnover_rate"] = 1000 * ratio(turnover, people, np.nan)
    found = found.reset_index()
    return found if "year" in flows else found.drop(columns="year")


def intensity(flows: pd.DataFrame, population: pd.DataFrame | None = None) -> pd.DataFrame:
    """Measure the mobility of the whole territory, in percent (Bell et al. 2002).

        effectiveness = 100 sum |net| / sum turnover
        crude_intensity = 100 moves / population
        aggregate_net_rate = 100 (sum |net| / 2) / population

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year`. Moves within
        an area are left out.
    population : DataFrame, optional
        The columns `code`, `population` and perhaps `year`. Rates use the mean of the year's two
        ends, or its start alone if the next year is not counted.

    Returns
    -------
    DataFrame
        A row for each year, with `moves` and `effectiveness`, and with a population the other two.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": ["a", "b"], "destination": ["b", "a"], "flow": [30, 10]})
    >>> intensity(flows)["effectiveness"].tolist()
    [50.0]
    """
    areas = rates(flows, population)
    areas["net"] = areas["net"].abs()
    years = areas.get("year", np.zeros(len(areas), dtype=int))
    sums = areas.groupby(years).sum(numeric_only=True, min_count=1)
    found = pd.DataFrame(
        {"moves": sums["arrivals"], "effectiveness": 100 * sums["net"] / sums["turnover"]}
    )
    if population is not None:
        found = found.assign(
            crude_intensity=100 * sums["arrivals"] / sums["population"],
            # One area's gain is another's loss, so half the absolute balances is what shifted.
            aggregate_net_rate=50 * sums["net"] / sums["population"],
        )
    return found.reset_index(drop="year" not in flows)


def main_flows(flows: pd.DataFrame, top: int = 20, year: int | None = None) -> pd.DataFrame:
    """List the largest flows, each with the flow back.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year`. Moves within
        an area are left out.
    top : int
        The number of flows to list.
    year : int, optional
        The year to use. By default all years are added up.

    Returns
    -------
    DataFrame
        `origin`, `destination`, `flow`, `counterflow`, their difference `net`, and
        `share_of_origin`, the percentage of the origin's departures.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": ["a", "b"], "destination": ["b", "a"], "flow": [30, 10]})
    >>> main_flows(flows, top=1)["net"].tolist()
    [20.0]
    """
    pairs = flows_between_areas(flows, year).groupby(["origin", "destination"])["flow"].sum()
    back = pairs.reindex(pairs.index.swaplevel(), fill_value=0).to_numpy()
    share = 100 * pairs / pairs.groupby("origin").transform("sum")
    table = pd.DataFrame(
        {"flow": pairs, "counterflow": back, "net": pairs - back, "share_of_origin": share}
    )
    return table.sort_values("flow", ascending=False, kind="stable").head(top).reset_index()
