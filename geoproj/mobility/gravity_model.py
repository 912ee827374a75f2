"""A Poisson gravity model of the flows between areas.

The areas' effects are absorbed, not held as columns, so that thousands of areas fit.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import xlogy

from geoproj.demography.ages import ratio
from geoproj.errors import InputError, ModelError, listing
from geoproj.mobility.flows import flows_between_areas
from geoproj.notes import Notes
from geoproj.spatial import build_weights
from geoproj.spatial.weights.geometry import Centres, mend, shapes_by_code

# With fewer areas, their own effects leave nothing for distance to explain.
FEWEST_AREAS = 4
# Every pair of areas is held in memory: so many areas make nine million pairs.
MOST_AREAS = 3000
# Two areas may share a centre, and a distance of zero has no logarithm.
SHORTEST_KM = 0.01
# Each loop stops when it has converged. These limits only end one that never will.
MOST_NEWTON_STEPS = 100
MOST_BALANCING_ROUNDS = 5000
MOST_CENTRING_ROUNDS = 2000


@dataclass(frozen=True, repr=False)
class Gravity:
    """A fitted gravity model.

    Attributes
    ----------
    coefficients : DataFrame
        The `estimate` and robust `standard_error` of `log_distance` and `contiguity`.
    flows : DataFrame
        Each pair's `flow`, `distance_km`, `contiguous`, `fitted`, `residual` and `pearson`
        residual. Draw them with `plot_flows(boundaries, model.flows, "residual")`.
    deviance : float
        The Poisson deviance.
    deviance_explained : float
        The share of the deviance that the areas' own effects leave and the model explains.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 5000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> made_up = [(i, j, 144 / (i - j) ** 2) for i in range(5) for j in range(5) if i != j]
    >>> flows = pd.DataFrame(made_up, columns=["origin", "destination", "flow"])
    >>> round(float(gravity(flows, areas).coefficients.loc["log_distance", "estimate"]), 3)
    -2.0
    """

    coefficients: pd.DataFrame
    flows: pd.DataFrame
    deviance: float
    deviance_explained: float

    def __repr__(self) -> str:
        share = f"Deviance explained beyond the areas' own effects: {self.deviance_explained:.1%}"
        return f"{self.coefficients.round(4)}\n{share}"


def gravity(flows: pd.DataFrame, boundaries: gpd.GeoDataFrame, year: int | None = None) -> Gravity:
    """Fit a Poisson model of how flows fall with distance (Flowerdew and Aitkin 1982).

        log E[flow] = origin + destination + b1 log(km between centroids) + b2 contiguous

    Each origin and destination has its own effect. A pair with no row had no moves.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year`. Moves within
        an area are left out.
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    year : int, optional
        The year to use. By default all years are added up.

    Returns
    -------
    Gravity
        The coefficients, and each pair's fitted flow.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 5000, 1000)]
    >>> areas = gpd.GeoDataFrame(geometry=squares, crs=25830)
    >>> made_up = [(i, j, 144 / (i - j) ** 2) for i in range(5) for j in range(5) if i != j]
    >>> flows = pd.DataFrame(made_up, columns=["origin", "destination", "flow"])
    >>> round(float(gravity(flows, areas).coefficients.loc["log_distance", "estimate"]), 3)
    -2.0
    """
    pairs = flows_between_areas(flows, year)
    shapes = mend(shapes_by_code(boundaries, Notes()), Notes())
    codes = pd.Index(np.union1d(pairs["origin"], pairs["destination"]))
    _check_areas(codes, shapes)
    n = len(codes)
    moved = np.zeros((n, n))
    cells = codes.get_indexer(pairs["origin"]), codes.get_indexer(pairs["destination"])
    np.add.at(moved, cells, pairs["flow"])

    origin, destination = np.indices((n, n)).reshape(2, -1)
    metres = Centres(shapes[codes]).distance(origin, destination).reshape(n, n)
    kilometres = np.maximum(metres / 1000, SHORTEST_KM)
    touching = build_weights(boundaries).subset(codes).raw.toarray() > 0
    between_areas = ~np.eye(n, dtype=bool)
    terms = {"log_distance": np.log(kilometres)}
    # Contiguity explains nothing if all pairs touch, or none does.
    if 0 < touching[between_areas].mean() < 1:
        terms["contiguity"] = touching.astype(float)
    coefficients, errors, fitted = _poisson(moved, np.array(list(terms.values())))

    residual = moved - fitted
    table = pd.DataFrame(
        {
            "origin": codes[origin],
            "destination": codes[destination],
            "flow": moved.ravel(),
            "distance_km": kilometres.ravel(),
            "contiguous": touching.ravel(),
            "fitted": fitted.ravel(),
            "residual": residual.ravel(),
            "pearson": ratio(residual, np.sqrt(fitted)).ravel(),
        }
    )
    deviance = _deviance(moved, fitted)
    effects_alone = _balanced(between_areas.astype(float), moved)
    unexplained = ratio(deviance, _deviance(moved, effects_alone))
    return Gravity(
        coefficients=pd.DataFrame(
            {"estimate": coefficients, "standard_error": errors}, list(terms)
        ),
        flows=table[between_areas.ravel()].reset_index(drop=True),
        deviance=deviance,
        deviance_explained=float(1 - unexplained),
    )


def _check_areas(codes: pd.Index, shapes: gpd.GeoSeries) -> None:
    absent = codes.difference(shapes.index[~shapes.is_empty])
    if len(absent):
        raise InputError(
            f"The map lacks the flows' areas {listing(absent)}. Use the same codes in both."
        )
    if not FEWEST_AREAS <= len(codes) <= MOST_AREAS:
        raise ModelError(
            f"A gravity model takes {FEWEST_AREAS} to {MOST_AREAS:,} areas, not {len(codes):,}. "
            "Group them, or choose some."
        )


def _deviance(moved: np.ndarray, fitted: np.ndarray) -> float:
    return float(2 * (xlogy(moved, ratio(moved, fitted, 1.0)) - moved + fitted).sum())


def _balanced(means: np.ndarray, moved: np.ndarray) -> np.ndarray:
    """Scale rows and columns in turn, until they sum to the departures and the arrivals."""
    for _ in range(MOST_BALANCING_ROUNDS):
        means = means * ratio(moved.sum(axis=1), means.sum(axis=1))[:, None]
        factors = ratio(moved.sum(axis=0), means.sum(axis=0), 1.0)
        means = means * factors
        if np.abs(factors - 1).max() < 1e-11:
            break
    return means


def _net_of_area_effects(terms: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Take the means of each destination and origin out of the terms, weighted by `fitted`."""
    for _ in range(MOST_CENTRING_ROUNDS):
        before = terms
        for axis in (1, 2):
            weighted_sums = (terms * fitted).sum(axis, keepdims=True)
            terms = terms - ratio(weighted_sums, fitted.sum(axis - 1, keepdims=True))
        if np.abs(terms - before).max() < 1e-10:
            break
    return terms


def _poisson(moved: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the coefficients, their robust errors and the fitted flows, by Newton's method.

    `terms` has an origin-by-destination matrix for each coefficient.
    """
    coefficients = np.zeros(len(terms))
    fitted = _balanced(1 - np.eye(len(moved)), moved)
    within = terms
    for _ in range(MOST_NEWTON_STEPS):
        within = _net_of_area_effects(within, fitted)
        information = np.einsum("aij,bij->ab", within * fitted, within)
        inverse = np.linalg.pinv(information)
        score = (within * (moved - fitted)).sum(axis=(1, 2))
        # A full step from a poor start can overshoot.
        step = np.clip(inverse @ score, -1, 1)
        coefficients = coefficients + step
        fitted = _balanced(fitted * np.exp(np.tensordot(step, terms, 1)), moved)
        if np.abs(step).max() < 1e-9:
            score_variance = np.einsum("aij,bij->ab", within * (moved - fitted) ** 2, within)
            covariance = inverse @ score_variance @ inverse
            return coefficients, np.sqrt(np.diag(covariance)), fitted
    raise ModelError(
        "The gravity model does not converge, as when only neighbours exchange people. Use more "
        "years, or larger areas."
    )
