"""Measures of internal mobility, and a gravity model, from a table of flows between areas."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import xlogy

from geoproj.demography.ages import ratio
from geoproj.errors import InputError, ModelError, listing
from geoproj.notes import Notes
from geoproj.spatial import build_weights
from geoproj.spatial.alignment import as_codes
from geoproj.spatial.weights.geometry import Centres, mend, shapes_by_code

__all__ = ["Gravity", "gravity", "intensity", "main_flows", "rates"]
MOST_AREAS = 3000


def _flows(flows: pd.DataFrame, year: int | None = None) -> pd.DataFrame:
    """By year and pair. Moves within an area are left out. With no years, the year is 0."""
    if absent := [name for name in ("origin", "destination", "flow") if name not in flows]:
        raise InputError(f"The flows have no column {listing(absent)}. Read them with read_flows.")
    if not (pd.to_numeric(flows["flow"], errors="coerce") >= 0).all():
        raise InputError("Some flows are missing or negative. Give every row a count of moves.")
    table = pd.DataFrame({end: as_codes(flows[end]) for end in ("origin", "destination")})
    table = table.assign(
        year=flows["year"].to_numpy() if "year" in flows else 0, flow=flows["flow"].to_numpy(float)
    )
    if year is not None and year not in table["year"].to_numpy():
        raise InputError(
            f"The flows have no year {year}. Choose from {listing(np.unique(table['year']), 40)}."
        )
    kept = (table["origin"] != table["destination"]) & (year is None or table["year"] == year)
    return table[kept].groupby(["year", "origin", "destination"], as_index=False)["flow"].sum()


def _mean_population(population: pd.DataFrame, index: pd.MultiIndex) -> np.ndarray:
    """Of the year's two ends, or its start alone if the next is not counted."""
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
    start, end = (
        stocks.reindex(pd.MultiIndex.from_arrays([codes, years + later])).to_numpy()
        for later in (0, 1)
    )
    return np.where(np.isnan(end), start, (start + end) / 2)


def rates(flows: pd.DataFrame, population: pd.DataFrame | None = None) -> pd.DataFrame:
    """By area and year: `arrivals, departures, net, turnover`, and `effectiveness`, which is net
    over turnover in percent. With a population, also each as a rate per 1,000.

    >>> flows = pd.DataFrame({"origin": ["a", "b"], "destination": ["b", "a"], "flow": [30, 10]})
    >>> rates(flows)["effectiveness"].tolist()
    [-50.0, 50.0]
    """
    table = _flows(flows)
    index = pd.MultiIndex.from_product(
        [np.union1d(table["origin"], table["destination"]), np.unique(table["year"])],
        names=["code", "year"],
    )
    arrivals, departures = (
        table.groupby([end, "year"])["flow"].sum().reindex(index, fill_value=0).to_numpy()
        for end in ("destination", "origin")
    )
    counts = {
        "arrivals": arrivals,
        "departures": departures,
        "net": arrivals - departures,
        "turnover": arrivals + departures,
    }
    found = pd.DataFrame(counts, index).assign(
        effectiveness=100 * ratio(counts["net"], counts["turnover"], np.nan)
    )
    if population is not None:
        found["population"] = people = _mean_population(population, index)
        for name, count in zip(
            ("in_rate", "out_rate", "net_rate", "turnover_rate"), counts.values(), strict=True
        ):
            found[name] = 1000 * ratio(count, people, np.nan)
    return found.reset_index().drop(columns=[] if "year" in flows else ["year"])


def intensity(flows: pd.DataFrame, population: pd.DataFrame | None = None) -> pd.DataFrame:
    """By year, in percent (Bell et al. 2002): the `effectiveness` index, and with a population the
    `crude_intensity` and the `aggregate_net_rate`.
    """
    areas = rates(flows, population)
    sums = (
        areas.assign(net=areas["net"].abs())
        .groupby(areas.get("year", np.zeros(len(areas), dtype=int)))
        .sum(numeric_only=True, min_count=1)
    )
    found = pd.DataFrame(
        {"moves": sums["arrivals"], "effectiveness": 100 * sums["net"] / sums["turnover"]}
    )
    if population is not None:
        found = found.assign(
            crude_intensity=100 * sums["arrivals"] / sums["population"],
            aggregate_net_rate=50 * sums["net"] / sums["population"],
        )
    return found.reset_index(drop="year" not in flows)


def main_flows(flows: pd.DataFrame, top: int = 20, year: int | None = None) -> pd.DataFrame:
    """The largest flows of a year, or of all years together, with the flow back and the balance."""
    pairs = _flows(flows, year).groupby(["origin", "destination"])["flow"].sum()
    back = pairs.reindex(pairs.index.swaplevel(), fill_value=0).to_numpy()
    share = 100 * pairs / pairs.groupby("origin").transform("sum")
    table = pd.DataFrame(
        {"flow": pairs, "counterflow": back, "net": pairs - back, "share_of_origin": share}
    )
    return table.sort_values("flow", ascending=False, kind="stable").head(top).reset_index()


@dataclass(frozen=True, repr=False)
class Gravity:
    """`coefficients` has those of `log_distance` and `contiguity`, with robust standard errors.

    `flows` has each pair's `flow, fitted, residual` and `pearson` residual; draw them with
    `plot_flows(boundaries, model.flows, "residual")`.
    """

    coefficients: pd.DataFrame
    flows: pd.DataFrame
    deviance: float
    deviance_explained: float

    def __repr__(self) -> str:
        share = f"Deviance explained beyond the areas' own effects: {self.deviance_explained:.1%}"
        return f"{self.coefficients.round(4)}\n{share}"


def gravity(flows: pd.DataFrame, boundaries: gpd.GeoDataFrame, year: int | None = None) -> Gravity:
    """A Poisson model with an effect for each origin and destination, distance and contiguity:

        log E[flow] = origin + destination + b1 log(km between centroids) + b2 contiguous

    A pair with no row had no moves. The areas' effects are absorbed, not held as columns, so that
    thousands of areas fit.
    """
    pairs, shapes = _flows(flows, year), mend(shapes_by_code(boundaries, Notes()), Notes())
    codes = pd.Index(np.union1d(pairs["origin"], pairs["destination"]))
    if len(absent := codes.difference(shapes.index[~shapes.is_empty])):
        raise InputError(
            f"The map lacks the flows' areas {listing(absent)}. Use the same codes in both."
        )
    if not 4 <= (n := len(codes)) <= MOST_AREAS:
        raise ModelError(
            f"A gravity model takes 4 to {MOST_AREAS:,} areas, not {n:,}. Group them, or choose "
            "some."
        )
    moved, apart = np.zeros((n, n)), ~np.eye(n, dtype=bool)
    np.add.at(
        moved,
        (codes.get_indexer(pairs["origin"]), codes.get_indexer(pairs["destination"])),
        pairs["flow"],
    )
    origin, destination = np.indices((n, n)).reshape(2, -1)
    kilometres = np.maximum(
        Centres(shapes[codes]).distance(origin, destination).reshape(n, n) / 1000, 0.01
    )
    touching = build_weights(boundaries).subset(codes).raw.toarray() > 0
    terms = {"log_distance": np.log(kilometres)} | (
        {"contiguity": touching * 1.0} if 0 < touching[apart].mean() < 1 else {}
    )
    coefficients, errors, fitted = _poisson(moved, np.array(list(terms.values())))
    columns = {
        "flow": moved,
        "distance_km": kilometres,
        "contiguous": touching,
        "fitted": fitted,
        "residual": moved - fitted,
    }
    columns["pearson"] = ratio(moved - fitted, np.sqrt(fitted))
    table = pd.DataFrame(
        {"origin": codes[origin], "destination": codes[destination]}
        | {name: values.ravel() for name, values in columns.items()}
    )
    deviance, plain = (_deviance(moved, means) for means in (fitted, _balanced(apart * 1.0, moved)))
    estimates = pd.DataFrame({"estimate": coefficients, "standard_error": errors}, list(terms))
    return Gravity(
        estimates,
        table[apart.ravel()].reset_index(drop=True),
        deviance,
        float(1 - ratio(deviance, plain)),
    )


def _deviance(moved: np.ndarray, fitted: np.ndarray) -> float:
    return float(2 * (xlogy(moved, ratio(moved, fitted, 1.0)) - moved + fitted).sum())


def _balanced(means: np.ndarray, moved: np.ndarray) -> np.ndarray:
    for _ in range(5000):
        means = means * ratio(moved.sum(axis=1), means.sum(axis=1))[:, None]
        factors = ratio(moved.sum(axis=0), means.sum(axis=0), 1.0)
        means = means * factors
        if np.abs(factors - 1).max() < 1e-11:
            break
    return means


def _poisson(moved: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Newton's method on the terms, each step with the areas' effects projected out."""
    coefficients, fitted = np.zeros(len(terms)), _balanced(1 - np.eye(len(moved)), moved)
    within = terms
    for _ in range(100):
        for _ in range(2000):
            before = within
            for axis in (1, 2):
                within = within - ratio(
                    (within * fitted).sum(axis, keepdims=True), fitted.sum(axis - 1, keepdims=True)
                )
            if np.abs(within - before).max() < 1e-10:
                break
        bread = np.linalg.pinv(np.einsum("aij,bij->ab", within * fitted, within))
        change = np.clip(bread @ (within * (moved - fitted)).sum(axis=(1, 2)), -1, 1)
        coefficients, fitted = (
            coefficients + change,
            _balanced(fitted * np.exp(np.tensordot(change, terms, 1)), moved),
        )
        if np.abs(change).max() < 1e-9:
            meat = np.einsum("aij,bij->ab", within * (moved - fitted) ** 2, within)
            return coefficients, np.sqrt(np.diag(bread @ meat @ bread)), fitted
    raise ModelError(
        "The gravity model does not converge, as when only neighbours exchange people. Use more "
        "years, or larger areas."
    )
