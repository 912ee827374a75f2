"""How often people move in a lifetime, and at what ages."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import RogersCastro
from geoproj.errors import InputError, ModelError, listing
from geoproj.messages import Message
from geoproj.mobility.strata import Strata, explained

# The schedule has seven parameters, and a fit needs more groups than that.
FEWEST_GROUPS = 8
# Exact ages at which the young adults' peak is sought. Infants often move as much.
ADULT_AGES = np.arange(150, 601) / 10
SCHEDULE_COLUMNS = [
    *(field.name for field in fields(RogersCastro)),
    "peak_age",
    "peak_rate",
    "r_squared",
]


def expectancy(
    flows: pd.DataFrame, population: pd.DataFrame, mortality: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Count the moves of a lifetime at each year's rates (Long 1973; Bell et al. 2002).

        migraproduction = sum(rate x the age group's width)
        expectancy = sum(rate x the years that a person lives in the age group)

    The first ignores death, and takes the last group to be as wide as the one before it. The second
    follows those alive at the first age until all have died.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `age`, `flow` and perhaps `year`.
    population : DataFrame
        The columns `code`, `age`, `population` and perhaps `year`.
    mortality : DataFrame, optional
        The whole territory's death rates, as `age`, `mx` and perhaps `year`. Each is taken to be
        constant within its age group.

    Returns
    -------
    DataFrame
        A row for each year, with the gross rate `migraproduction`, and with `mortality` also
        `expectancy`. Both are in moves per person. `attrs["notes"]` has the notes.

    Examples
    --------
    >>> flows = pd.DataFrame({"origin": "a", "destination": "b", "age": [0, 40], "flow": [10, 2]})
    >>> people = pd.DataFrame({"code": list("aabb"), "age": [0, 40] * 2, "population": 100})
    >>> expectancy(flows, people)["migraproduction"].round(1).tolist()
    [2.4]
    """
    strata = Strata(flows, by_age=True)
    rates = _rates_by_age(strata, population)
    bounds = np.unique(rates["age"])
    if mortality is not None:
        _check_mortality(mortality, bounds[0], has_years="year" in flows)

    def of_year(groups: pd.DataFrame) -> dict[str, float]:
        rate = groups["rate"].to_numpy()
        found = {"migraproduction": rate @ _widths(bounds)}
        if mortality is None:
            return found
        deaths = mortality
        if "year" in mortality and "year" in flows:
            deaths = mortality[mortality["year"] == groups["year"].iloc[0]]
        if not (deaths["age"] <= bounds[0]).any():
            strata.notes.add(
                "mortality_lacks_years",
                Message("The expectancy is blank in years with no death rates."),
            )
            return found | {"expectancy": np.nan}
        return found | {"expectancy": rate @ _years_lived(deaths.sort_values("age"), bounds)}

    return strata.tabulate(rates, of_year, ["year"])


def schedule(flows: pd.DataFrame, population: pd.DataFrame) -> pd.DataFrame:
    """Fit the schedule of Rogers and Castro (1981) to each year's rates of moving by age.

        m(x) = a1 exp(-alpha1 x) + a2 exp(-alpha2 (x - mu2) - exp(-lambda2 (x - mu2))) + c

    The fit is by least squares at the middles of the age groups, of which it needs eight. The last
    group is taken to be as wide as the one before it. There is no peak at retirement.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `age`, `flow` and perhaps `year`.
    population : DataFrame
        The columns `code`, `age`, `population` and perhaps `year`.

    Returns
    -------
    DataFrame
        A row for each year, with the seven parameters of `hypotheses.RogersCastro`, the adults'
        `peak_age`, its `peak_rate` in moves per person, and the fit's `r_squared`.
        `attrs["notes"]` has the notes.

    Examples
    --------
    >>> ages = np.arange(0, 90, 5)
    >>> moves = 2000 * RogersCastro()(ages + 2.5)
    >>> flows = pd.DataFrame({"origin": "a", "destination": "b", "age": ages, "flow": moves})
    >>> people = pd.DataFrame({"code": ["a", "b"], "population": 1000}).merge(
    ...     flows[["age"]], how="cross"
    ... )
    >>> schedule(flows, people)["mu2"].round(1).tolist()
    [25.0]
    """
    strata = Strata(flows, by_age=True)
    rates = _rates_by_age(strata, population)
    bounds = np.unique(rates["age"])
    if len(bounds) < FEWEST_GROUPS:
        raise ModelError(
            Message(
                "A schedule needs {fewest_groups} age groups, and the flows have {count}. Give "
                "narrower groups.",
                fewest_groups=FEWEST_GROUPS,
                count=len(bounds),
            )
        )
    middles = bounds + _widths(bounds) / 2

    def of_year(groups: pd.DataFrame) -> dict[str, float]:
        rate = groups["rate"].to_numpy()
        if np.isnan(rate).any() or not rate.any():
            return dict.fromkeys(SCHEDULE_COLUMNS, np.nan)
        fitted = RogersCastro.fit(middles, rate)
        curve = fitted(ADULT_AGES)
        return asdict(fitted) | {
            "peak_age": ADULT_AGES[curve.argmax()],
            "peak_rate": curve.max(),
            "r_squared": explained(rate, fitted(middles)),
        }

    return strata.tabulate(rates, of_year, ["year"])


def _rates_by_age(strata: Strata, population: pd.DataFrame) -> pd.DataFrame:
    """Find the whole territory's moves per person, by year and age group."""
    if strata.table["age"].nunique() < 2:
        raise ModelError(Message("The flows have a single age group. Give moves at all ages."))
    if (youngest := strata.table["age"].min()) > 0:
        strata.notes.add(
            "flows_lack_ages",
            Message("Moves before the age of {youngest} are not counted.", youngest=youngest),
        )
    groups = strata.by_area(population).groupby(strata.keys)
    moves = groups["departures"].sum()
    people = groups["population"].agg(lambda counts: counts.sum(skipna=False))
    return (moves / people.where(people > 0)).rename("rate").reset_index()


def _widths(bounds: np.ndarray) -> np.ndarray:
    widths = np.diff(bounds)
    return np.append(widths, widths[-1])


def _check_mortality(mortality: pd.DataFrame, youngest: float, has_years: bool) -> None:
    if absent := [name for name in ("age", "mx") if name not in mortality]:
        raise InputError(
            Message(
                "The mortality has no column {absent}. Give death rates by age.",
                absent=listing(absent),
            )
        )
    keys = ["year", "age"] if has_years and "year" in mortality else ["age"]
    if mortality.duplicated(keys).any():
        raise InputError(
            Message(
                "The mortality has several rows for one {keys}. Give one set of rates, for the "
                "whole territory and both sexes.",
                keys=Message("year and age") if "year" in keys else Message("age"),
            )
        )
    oldest = mortality["age"] == mortality["age"].max()
    if not mortality["mx"].between(0, 2).all() or not mortality["mx"][oldest].all():
        raise InputError(
            Message(
                "Some death rates are missing or out of range. Give deaths per person, not per "
                "1,000, and a rate above zero at the last age."
            )
        )
    if mortality["age"].min() > youngest:
        raise InputError(
            Message(
                "The mortality has no rate for the age of {youngest}. Give all ages.",
                youngest=youngest,
            )
        )


def _years_lived(deaths: pd.DataFrame, bounds: np.ndarray) -> np.ndarray:
    """Find the years lived in each age group by a person who is alive at the first bound."""
    ages = deaths["age"].to_numpy()
    starts = np.union1d(bounds, ages[ages > bounds[0]])
    hazard = deaths["mx"].to_numpy()[np.searchsorted(ages, starts, side="right") - 1]
    widths = np.diff(starts)
    alive = np.exp(-np.cumsum(np.append(0, hazard[:-1] * widths)))
    dying = alive - np.append(alive[1:], 0)
    with_no_deaths = alive * np.append(widths, np.nan)
    lived = np.where(hazard > 0, ratio(dying, hazard), with_no_deaths)
    return np.add.reduceat(lived, np.searchsorted(starts, bounds))
