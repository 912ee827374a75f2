"""A Poisson gravity model of the flows between areas."""

from collections.abc import Sequence
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import xlogy

from geoproj.demography.ages import ratio
from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.mobility.interaction.covariance import GROUPS, covariance
from geoproj.mobility.interaction.design import Design, read_formula
from geoproj.mobility.interaction.pairs import Pairs
from geoproj.mobility.interaction.poisson import Poisson, divided
from geoproj.mobility.interaction.result import Gravity
from geoproj.notes import Notes

CLUSTERS = ("origin", "destination", "both", "pair")


def gravity(
    flows: pd.DataFrame,
    boundaries: gpd.GeoDataFrame,
    year: int | Sequence[int] | None = None,
    *,
    formula: str | None = None,
    effects: Literal["both", "origin", "destination", "none", "pair"] = "both",
    cluster: Literal["origin", "destination", "both", "pair"] | None = None,
    data: pd.DataFrame | None = None,
) -> Gravity:
    """Fit a Poisson model of how flows fall with distance (Flowerdew and Aitkin 1982).

        log E[flow] = origin + destination + b1 log(km between centroids) + b2 contiguous

    That is the default. A pair with no row had no moves, and counts as a zero.

    Parameters
    ----------
    flows : DataFrame
        The moves, with the columns `origin`, `destination`, `flow` and perhaps `year`. Moves within
        an area are left out.
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    year : int or list of int, optional
        The year to use, or several to keep apart in one fit. By default all years are added up,
        unless the effects are `"pair"`, the formula reads `year`, or `data` has years.
    formula : str, optional
        The terms, as in `"flow ~ log(distance_km) + log(destination_income)"`. It may read
        `distance_km`, `contiguous`, the columns of `flows`, and those of `data` as `origin_NAME`
        and `destination_NAME`. A column of `flows` needs a value for every pair. No code is run.
    effects : {"both", "origin", "destination", "none", "pair"}
        What has a level of its own, the same in all years. Add `C(year)` to the formula to give
        each year one too. A term that the effects absorb is named in `absorbed`, not estimated.
    cluster : {"origin", "destination", "both", "pair"}, optional
        The groups within which errors may be correlated, with the default correction for small
        samples of R's fixest. Otherwise errors are robust (HC0). With several years, do cluster.
    data : DataFrame, optional
        The areas' columns, with a row for each `code`, or each `code` and `year`.

    Returns
    -------
    Gravity
        The coefficients, and each pair's fitted flow.

    Examples
    --------
    >>> import shapely
    >>> squares = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 5000, 1000)]
    >>> areas = gpd.GeoDataFrame({"jobs": [1, 3, 2, 5, 4]}, geometry=squares, crs=25830)
    >>> made_up = [(i, j, 144 / (i - j) ** 2) for i in range(5) for j in range(5) if i != j]
    >>> flows = pd.DataFrame(made_up, columns=["origin", "destination", "flow"])
    >>> round(float(gravity(flows, areas).coefficients.loc["log_distance", "estimate"]), 3)
    -2.0
    >>> gravity(flows, areas, formula="flow ~ log(distance_km) + origin_jobs", data=areas).absorbed
    ('origin_jobs',)
    """
    if effects not in GROUPS:
        raise ModelError(
            Message(
                "There are no effects '{effects}'. Choose from {groups}.",
                effects=effects,
                groups=listing(list(GROUPS)),
            )
        )
    if cluster is not None and cluster not in CLUSTERS:
        raise ModelError(
            Message(
                "Errors cannot cluster by '{cluster}'. Choose from {clusters}.",
                cluster=cluster,
                clusters=listing(CLUSTERS),
            )
        )
    checked = None if formula is None else read_formula(formula)
    reads = checked.covariates if checked else []
    reads_areas = any(name.startswith(("origin_", "destination_")) for name in reads)
    data_has_years = reads_areas and data is not None and "year" in data
    lists_years = year is not None and np.ndim(year) > 0
    apart = lists_years or effects == "pair" or "year" in reads or data_has_years
    years = None if year is None else np.unique(year).tolist()
    if years == []:
        raise ModelError(Message("The list of years is empty. Name some, or leave out year=."))

    notes = Notes()
    pairs = Pairs(flows, boundaries, years, apart, notes)
    if effects == "pair" and pairs.periods < 2:
        raise ModelError(
            Message("Pair effects fit one year exactly. Give several years, or other effects.")
        )
    design = Design(pairs, checked, flows, data, constant=effects == "none")
    if data is not None and not design.of_areas:
        notes.add(
            "unused_option", Message("data= has no effect: the formula reads none of its columns.")
        )
    for name in sorted(design.own.keys() & {"distance_km", "contiguous"}):
        notes.add(
            "own_column",
            Message("The formula reads the flows' own '{name}', and not the map's.", name=name),
        )
    return _result(Poisson(pairs, design, effects), design, cluster, notes)


def _result(fit: Poisson, design: Design, cluster: str | None, notes: Notes) -> Gravity:
    names = np.array(design.names, dtype=object)
    absorbed = tuple(names[~fit.estimated])
    if absorbed:
        notes.add(
            "absorbed",
            Message(
                "Not estimated, as the effects or earlier terms absorb them: {absorbed}.",
                absorbed=listing(absorbed, 20),
            ),
        )
    errors = np.sqrt(np.diag(covariance(fit, cluster, notes)))
    table, common_part = _fitted_flows(fit, notes)
    design.forget()
    return Gravity(
        coefficients=pd.DataFrame(
            {"estimate": fit.coefficients[fit.estimated], "standard_error": errors},
            list(names[fit.estimated]),
        ),
        flows=table,
        deviance=fit.deviance,
        deviance_explained=float(1 - ratio(fit.deviance, _deviance_of_effects(fit))),
        common_part=common_part,
        absorbed=absorbed,
        notes=tuple(notes),
        _fit=fit,
    )


def _fitted_flows(fit: Poisson, notes: Notes) -> tuple[pd.DataFrame, float]:
    """Give the table of pairs, and the common part of flows."""
    pairs = fit.pairs
    tables = []
    common = total = 0.0
    for block in pairs.blocks:
        moved = pairs.moved(block)
        fitted = fit.fitted(block, moved, fit.terms(block))
        common += np.minimum(moved, fitted).sum()
        total += moved.sum() + fitted.sum()
        columns = {
            "distance_km": pairs.kilometres[block],
            "contiguous": pairs.touching[block].toarray(),
            "fitted": fitted,
        }
        tables.append(pairs.listed(block, notes, columns))
    table = pd.concat(tables, ignore_index=True)
    table["residual"] = table["flow"] - table["fitted"]
    table["pearson"] = divided(table["residual"].to_numpy(), np.sqrt(table["fitted"].to_numpy()))
    return table, float(2 * common / total)


def _deviance_of_effects(fit: Poisson) -> float:
    """Give the deviance of the model with no terms but a constant."""
    pairs = fit.pairs
    if fit.effects != "none":
        return Poisson(pairs, None, fit.effects).deviance
    mean = pairs.arrivals.sum() / (pairs.periods * pairs.n * (pairs.n - 1))
    return float(
        2 * sum(xlogy(moved, moved / mean).sum() for moved in map(pairs.moved, pairs.blocks))
    )
