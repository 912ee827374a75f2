"""Zones as shares of areas, and the sums that those shares make."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.evaluate.paths.limits import summed_paths

# The column of the zones' table with the percentage of their people that is interpolated.
ESTIMATED = "estimated_share"


@dataclass(frozen=True)
class Zoning:
    """A new division of a result's areas.

    `shares` has `code, zone, share`, and each area's shares add up to 1. `labels` has each zone's
    `name`, `parent` and `parent_name`. A zone that holds nobody may have no shares.
    """

    shares: pd.DataFrame
    labels: pd.DataFrame
    shapes: gpd.GeoSeries | None


def whole_shares(zones: pd.Series) -> pd.DataFrame:
    """The shares of areas that each lie in one zone, which `zones` names by code."""
    return pd.DataFrame({"code": zones.index, "zone": zones.to_numpy(), "share": 1.0})


def chained(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """The areas' shares in zones that are made of their zones."""
    onward = second.rename(columns={"code": "via", "share": "onward"})
    both = first[["code", "zone", "share"]].rename(columns={"zone": "via"}).merge(onward, on="via")
    both["share"] *= both["onward"]
    return both.groupby(["code", "zone"], as_index=False, sort=False)[["share"]].sum()


def share_matrix(shares: pd.DataFrame, codes: pd.Index) -> tuple[pd.Index, sparse.csr_array]:
    """The zones that these areas reach, and the shares by (zone, area)."""
    own = shares[shares["code"].isin(codes)]
    rows, zones = pd.factorize(own["zone"], sort=True)
    places = (rows, codes.get_indexer(own["code"]))
    return zones, sparse.csr_array((own["share"].to_numpy(), places), (len(zones), len(codes)))


def shared_out(table: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Turn a table with a row for each area into one with a row for each zone that they reach."""
    zones, matrix = share_matrix(shares, table.index)
    sums = matrix @ table.fillna(0).to_numpy(dtype=float)
    return pd.DataFrame(sums, zones.rename("code"), table.columns)


def zone_paths(
    sources: Iterable[tuple[pd.Index, Iterator[np.ndarray]]], shares: pd.DataFrame, order: pd.Index
) -> Iterator[np.ndarray]:
    """Share the areas' paths out among the zones in `order`, year by year.

    A source is one parent's codes and its yearly arrays, areas first.
    """
    wanted = shares[shares["zone"].isin(order)]
    parts = []
    for codes, years in sources:
        zones, matrix = share_matrix(wanted, codes)
        if len(zones):
            parts.append((zones, _multiplied(matrix, years)))
    return summed_paths(parts, order.to_series(), order)


def _multiplied(matrix: sparse.csr_array, years: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    for values in years:
        yield (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
