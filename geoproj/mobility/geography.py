"""How far people move, and whether they move towards dense areas or away from them."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from geoproj.demography.ages import ratio
from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.mobility.flows import check_areas
from geoproj.mobility.strata import Strata, explained
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import Centres, in_metres, mend, shapes_by_code

# With fewer areas, their own totals leave nothing for distance to explain.
FEWEST_AREAS = 4
# The decay holds every pair of areas in memory: so many areas make nine million pairs.
MOST_AREAS = 3000
# Two areas may share a centre, and a distance of zero has no logarithm.
SHORTEST_KM = 0.01
# Real exponents lie between 0.5 and 3. The search for one gives up at this size.
STEEPEST_DECAY = 8
# Balancing stops when it has converged. This limit only ends one that never will.
MOST_BALANCING_ROUNDS = 5000
# A projection of the whole Earth that keeps surfaces true.
EQUAL_AREA = "EPSG:6933"


def distances(
    flows: pd.DataFrame, boundaries: gpd.GeoDataFrame, *, by_age: bool = False
) -> pd.DataFrame:
    """Measure the mean and the median distance moved, between centroids (Bell et al. 2002).

        mean_km = sum(flow km) / sum(flow)

    Moves within an area are not counted, so larger areas give longer distances.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year` and `age`.
        Moves within an area are left out.
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

    Returns
    -------
    DataFrame
        A row for each year, with `mean_km` and `median_km`. `attrs["notes"]` has the notes.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> flows = pd.DataFrame({"origin": [0, 0], "destination": [1, 3], "flow": [30, 10]})
    >>> distances(flows, areas)
       mean_km  median_km
    0      1.5        1.0
    """
    strata = Strata(flows, by_age)
    centres = Centres(_shapes(strata, boundaries))

    def of_stratum(pairs: pd.DataFrame) -> dict[str, float]:
        moves = pairs["flow"].to_numpy()
        if not moves.any():
            return {"mean_km": np.nan, "median_km": np.nan}
        km = centres.distance(pairs["origin"].to_numpy(), pairs["destination"].to_numpy()) / 1000
        return {"mean_km": np.average(km, weights=moves), "median_km": _median(km, moves)}

    return strata.measure(of_stratum)


def distance_decay(
    flows: pd.DataFrame, boundaries: gpd.GeoDataFrame, *, by_age: bool = False
) -> pd.DataFrame:
    """Measure how fast flows fall with distance (Bell et al. 2002; Stillwell et al. 2016).

        E[flow] = A(origin) B(destination) km ^ -decay

    This is the doubly constrained model, fitted by Poisson likelihood. A pair with no row had no
    moves. Unlike `gravity`, it has no term for contiguity, and the sign is turned.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year` and `age`.
        Moves within an area are left out.
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

    Returns
    -------
    DataFrame
        A row for each year, with `decay`. At 1, twice the distance halves a flow. It is blank where
        the flows do not determine it. `attrs["notes"]` has the notes.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> made_up = [(i, j, 36 / (i - j) ** 2) for i in range(4) for j in range(4) if i != j]
    >>> flows = pd.DataFrame(made_up, columns=["origin", "destination", "flow"])
    >>> distance_decay(flows, areas)["decay"].round(3).tolist()
    [2.0]
    """
    strata = Strata(flows, by_age)
    centres = Centres(_shapes(strata, boundaries))
    n = len(strata.codes)
    if not FEWEST_AREAS <= n <= MOST_AREAS:
        raise ModelError(
            Message(
                "Distance decay takes {fewest_areas} to {most_areas:,} areas, not {n:,}. For more "
                "areas, use gravity.",
                fewest_areas=FEWEST_AREAS,
                most_areas=MOST_AREAS,
                n=n,
            )
        )
    metres = centres.distance(*np.indices((n, n)).reshape(2, -1)).reshape(n, n)
    log_km = np.log(np.maximum(metres / 1000, SHORTEST_KM))

    def of_stratum(pairs: pd.DataFrame) -> dict[str, float]:
        decay = _decay(pairs, log_km)
        if np.isnan(decay):
            strata.notes.add(
                "decay_undetermined",
                Message("The distance decay is blank where too few pairs of areas have moves."),
            )
        return {"decay": decay}

    return strata.measure(of_stratum)


def density_slope(
    flows: pd.DataFrame,
    population: pd.DataFrame,
    boundaries: gpd.GeoDataFrame,
    *,
    by_age: bool = False,
) -> pd.DataFrame:
    """Regress the areas' net migration on their density (Rees et al. 2017).

        100 net / population = a + density_slope log10(people per square km)

    Each area weighs as its population. A positive slope is urbanisation, and a negative one its
    reverse. By age, the rates and the weights are the group's, and the density is of all ages.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year` and `age`.
        Moves within an area are left out.
    population : DataFrame
        The columns `code`, `population` and perhaps `year` and `age`. Rates use the mean of the
        year's two ends, or its start alone if the next year is not counted.
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    by_age : bool
        Whether to measure each age group of the flows apart. The result then has `age`.

    Returns
    -------
    DataFrame
        A row for each year, with `density_slope`, in points of percent for a tenfold density, and
        `density_r_squared`. `attrs["notes"]` has the notes.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> flows = pd.DataFrame({"origin": [0, 0], "destination": [1, 3], "flow": [30, 10]})
    >>> people = pd.DataFrame({"code": [0, 1, 2, 3], "population": [100, 1000, 100, 100]})
    >>> density_slope(flows, people, areas)["density_slope"].round(1).tolist()
    [18.0]
    """
    strata = Strata(flows, by_age)
    shapes = _shapes(strata, boundaries)
    is_on_earth = shapes.crs is not None and shapes.crs.geodetic_crs is not None
    plane = shapes.to_crs(EQUAL_AREA) if is_on_earth else in_metres(shapes)
    square_km = gpd.GeoSeries(plane).area / 1e6
    if len(points := square_km.index[square_km == 0]):
        raise ModelError(
            Message(
                "The areas {points} have no surface on the map, and so no density. Give a map of "
                "polygons.",
                points=listing(points),
            )
        )
    areas = strata.by_area(population)
    all_ages = strata.mean_population(population, areas[["code", "year"]])
    areas["density"] = all_ages / square_km[areas["code"]].to_numpy()
    return strata.tabulate(areas, _slope)


def _shapes(strata: Strata, boundaries: gpd.GeoDataFrame) -> gpd.GeoSeries:
    shapes = mend(shapes_by_code(boundaries, Notes()), Notes())
    check_areas(strata.table, shapes.index[~shapes.is_empty], Message("the map"), strata.notes)
    return shapes.loc[strata.codes]


def _median(km: np.ndarray, moves: np.ndarray) -> float:
    """Find the middle mover's distance, or the mean of two if the movers split evenly."""
    shortest = np.quantile(km, 0.5, weights=moves, method="inverted_cdf")
    longest = -np.quantile(-km, 0.5, weights=moves, method="inverted_cdf")
    return float(shortest + longest) / 2


def _decay(pairs: pd.DataFrame, log_km: np.ndarray) -> float:
    """Find the exponent at which the model's mean log distance is the observed one."""
    if not pairs["flow"].any():
        return np.nan
    shares = pairs["flow"].to_numpy() / pairs["flow"].sum()
    departures = np.bincount(pairs["origin"], shares, len(log_km))
    arrivals = np.bincount(pairs["destination"], shares, len(log_km))
    observed = shares @ log_km[pairs["origin"], pairs["destination"]]

    def excess(decay: float) -> float:
        deterrence = np.exp(-decay * log_km)
        np.fill_diagonal(deterrence, 0)
        pull = arrivals
        for _ in range(MOST_BALANCING_ROUNDS):
            push = ratio(departures, deterrence @ pull)
            reach = push @ deterrence
            if np.abs(reach * pull - arrivals).sum() < 1e-11:
                return float(push @ (deterrence * log_km) @ pull - observed)
            pull = ratio(arrivals, reach)
        return np.nan

    # The excess falls as the decay grows. If it stays level, the margins alone fix the flows.
    without_decay = excess(0)
    if not without_decay - excess(1) > 1e-8:
        return np.nan
    direction = 1 if without_decay > 0 else -1
    for size in range(1, STEEPEST_DECAY + 1):
        if direction * excess(direction * size) < -1e-9:
            return float(brentq(excess, 0, direction * size, xtol=1e-9))
    return np.nan


def _slope(areas: pd.DataFrame) -> dict[str, float]:
    peopled = areas[areas["population"] > 0]
    people = peopled["population"].to_numpy()
    log_density = np.log10(peopled["density"].to_numpy())
    if areas["population"].isna().any() or not len(people) or np.ptp(log_density) < 1e-6:
        return {"density_slope": np.nan, "density_r_squared": np.nan}
    net_rate = 100 * (peopled["arrivals"] - peopled["departures"]).to_numpy() / people
    slope, intercept = np.polyfit(log_density, net_rate, 1, w=np.sqrt(people))
    fitted = intercept + slope * log_density
    return {"density_slope": slope, "density_r_squared": explained(net_rate, fitted, people)}
