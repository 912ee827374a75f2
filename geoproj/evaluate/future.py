"""What followed a jump-off, on the borders that its forecast had."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoproj.messages import Message
from geoproj.territory.changes import Changes
from geoproj.territory.panels import Panel
from geoproj.territory.record import Territory
from geoproj.territory.register import Register


@dataclass(frozen=True)
class Future:
    """Counts from the jump-off on. Areas that later merge or split form one unit.

    `units` names each area's unit by its first code. `counts` is (unit, year, sex, age), and NaN
    once an unexplained change makes the unit's count another thing.
    """

    years: np.ndarray
    bounds: np.ndarray
    units: pd.Series
    counts: np.ndarray
    parents: dict[str, np.ndarray]

    @cached_property
    def codes(self) -> pd.Index:
        return pd.Index(np.unique(self.units), name="code")

    def add_to_units(self, sums: np.ndarray, values: np.ndarray, codes: pd.Index) -> None:
        np.add.at(sums, self.codes.get_indexer(self.units[codes]), values)

    def given(self, territory: Territory) -> Territory:
        """The territory with each parent's observed future as its projection."""
        parents = {
            name: replace(
                data,
                population=Panel.of_whole(
                    self.years, self.bounds, self.parents[name], Message("The observed future")
                ),
            )
            for name, data in territory.parents.items()
        }
        return replace(territory, parents=parents)


def _summed(values: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    kept = np.flatnonzero(rows >= 0)
    members = sparse.csr_array((np.ones(len(kept)), (rows[kept], kept)), shape=(size, len(rows)))
    return (members @ values.reshape(len(rows), -1)).reshape(size, *values.shape[1:])


def future_of(
    territory: Territory, register: Register, parents: pd.Series, changes: Changes, last: int
) -> Future:
    """`register` holds every area as it was counted, and `parents` names the parent of each."""
    codes, ours, first = register.codes, territory.register.codes, territory.jump_off
    kept = (register.years >= first) & (register.years <= last)
    years, counts = register.years[kept], register.counts.to_numpy().compress(kept, axis=1)
    np.nan_to_num(counts, copy=False)
    later = [change for change in changes.known if first < change.year <= last]
    ends = [codes.get_indexer([getattr(change, end) for change in later]) for end in ("old", "new")]
    links = sparse.csr_array((np.ones(len(later)), tuple(ends)), shape=(len(codes), len(codes)))
    groups = pd.Series(connected_components(links, directed=False)[1], codes)
    leaders = ours.to_series().groupby(groups[ours]).min()
    units = groups.map(leaders)
    rows = pd.Index(np.unique(units[ours])).get_indexer(units)
    by_unit = _summed(counts, rows, len(leaders))
    doubtful = [(year, codes.get_loc(code)) for year, code in changes.unexplained]
    doubtful += [(register.years[at], row) for row, at in np.argwhere(register.broken)]
    for year, row in doubtful:
        if year > first and rows[row] >= 0:
            by_unit[rows[row], years >= year] = np.nan
    names = pd.Index(list(territory.parents))
    sums = dict(
        zip(names, _summed(counts, names.get_indexer(parents[codes]), len(names)), strict=True)
    )
    return Future(years, register.bounds, units[ours], by_unit, sums)
