"""Intervals as quantiles of the paths: of areas, of parents, and of any sums of areas."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.evaluate.intervals import Limits, fitted_to_total
from geoproj.evaluate.paths.areas import total_paths
from geoproj.evaluate.paths.record import Central, Simulation


def quantiles(paths: np.ndarray, level: float, *, overwrite: bool = False) -> np.ndarray:
    """The lower and the upper limit, in place of the last axis, as `numpy.quantile` gives them.

    Sorting is several times quicker than that function's partition. With `overwrite`, the paths
    themselves are sorted, which saves a copy.
    """
    ordered = paths if overwrite else paths.copy()
    ordered.sort(axis=-1)
    places = np.array([1 - level, 1 + level]) / 2 * (paths.shape[-1] - 1)
    below = ordered[..., np.floor(places).astype(int)]
    above = ordered[..., np.ceil(places).astype(int)]
    return np.asarray(below + (places % 1) * (above - below))


def around(series: np.ndarray, by_year: Sequence[np.ndarray]) -> Limits:
    """Limits like `series`, from each later year's quantiles. They always hold the projection."""
    at_jump_off = np.stack([series[:, 0], series[:, 0]], axis=-1)
    both = np.stack([at_jump_off, *by_year], axis=1)
    return fitted_to_total(np.minimum(both[..., 0], series), np.maximum(both[..., 1], series))


def summed_paths(
    sources: Iterable[tuple[pd.Index, Iterator[np.ndarray]]], zones: pd.Series, order: pd.Index
) -> Iterator[np.ndarray]:
    """Add the areas' paths up into zones, year by year.

    A source is one parent's codes and its yearly arrays, areas first. `zones` names each area's
    zone, and the sums are those of the zones in `order`. A zone may cross parents, so all the
    parents are stepped together.
    """
    parts = []
    for codes, years in sources:
        positions = order.get_indexer(zones[codes])
        kept = np.flatnonzero(positions >= 0)
        rows, place = np.unique(positions[kept], return_inverse=True)
        members = sparse.csr_array((np.ones(len(kept)), (place, kept)), (len(rows), len(codes)))
        parts.append((rows, members, years))
    while True:
        sums = None
        for rows, members, years in parts:
            if (values := next(years, None)) is None:
                return
            if sums is None:
                sums = np.zeros((len(order), *values.shape[1:]))
            sums[rows] += (members @ values.reshape(len(values), -1)).reshape(-1, *sums.shape[1:])
        if sums is None:
            return
        yield sums


@dataclass(frozen=True)
class TotalLimits:
    """The lower and upper totals, by (unit, year, 2) and by (year, 2) for each simulated parent.

    The years start at the jump-off, so a horizon is an index.
    """

    units: np.ndarray
    parents: dict[str, np.ndarray]


def total_limits(
    simulation: Simulation, centrals: Sequence[Central], units: pd.Series, order: pd.Index
) -> TotalLimits:
    """The intervals that a back-test scores. `units` names each area's unit."""
    parents = {each.parent: [np.repeat(each.series[:, 0, 0].sum(), 2)] for each in centrals}

    def totals_of(central: Central) -> Iterator[np.ndarray]:
        yield np.repeat(central.series[:, 0, :1], simulation.paths, axis=1)
        for year in total_paths(simulation, central):
            parents[central.parent].append(quantiles(year.parent[0], simulation.level))
            yield year.totals

    sums = summed_paths([(each.codes, totals_of(each)) for each in centrals], units, order)
    of_units = np.stack([quantiles(totals, simulation.level) for totals in sums], axis=1)
    return TotalLimits(of_units, {name: np.array(parents[name]) for name in simulation.volatility})
