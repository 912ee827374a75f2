"""How many people move between areas, and how much that redistributes them."""

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.mobility.flows import flows_between_areas
from geoproj.mobility.strata import Strata

COUNT_OF_RATE = {
    "in_rate": "arrivals",
    "out_rate": "departures",
    "net_rate": "net",
    "turnover_rate": "turnover",
}


def rates(
    flows: pd.DataFrame, population: pd.DataFrame | None = None, *, by_age: bool = False
) -> pd.DataFrame:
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
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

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
    strata = Strata(flows, by_age)
    found = strata.by_area(population)
    found["net"] = found["arrivals"] - found["departures"]
    found["turnover"] = found["arrivals"] + found["departures"]
    found["effectiveness"] = 100 * ratio(
        found["net"].to_numpy(), found["turnover"].to_numpy(), np.nan
    )
    if population is not None:
        found["population"] = found.pop("population")  # It goes beside the rates.
        people = found["population"].to_numpy()
        for rate, count in COUNT_OF_RATE.items():
            found[rate] = 1000 * ratio(found[count].to_numpy(), people, np.nan)
    return strata.finished(found)


def intensity(
    flows: pd.DataFrame, population: pd.DataFrame | None = None, *, by_age: bool = False
) -> pd.DataFrame:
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
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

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
    strata = Strata(flows, by_age)
    return strata.tabulate(strata.by_area(population), _intensity)


def _intensity(areas: pd.DataFrame) -> dict[str, float]:
    moves = areas["arrivals"].sum()
    # One area's gain is another's loss, so half the absolute balances is what shifted.
    shifted = (areas["arrivals"] - areas["departures"]).abs().sum() / 2
    found = {"moves": moves, "effectiveness": 100 * shifted / moves if moves else np.nan}
    if "population" in areas:
        # With an area uncounted, the moves of all would be divided by the people of some.
        people = areas["population"].sum(skipna=False) or np.nan
        found["crude_intensity"] = 100 * moves / people
        found["aggregate_net_rate"] = 100 * shifted / people
    return found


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
