"""Where those who leave an area go."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

# With more patterns than this, one pass over all pairs beats a product for each pattern.
FEW_PATTERNS = 16


@dataclass(frozen=True)
class Destinations:
    """Shares of each origin's leavers, for the pairs of areas that have any.

    `shares` is (pair, pattern). `pattern` is (group, sex, cohort), and says which column of shares
    applies there. One pattern serves all ages; one for every cell gives the flows in full.
    """

    areas: int
    origin: np.ndarray
    destination: np.ndarray
    shares: np.ndarray
    pattern: np.ndarray

    @cached_property
    def _matrices(self) -> list[sparse.csr_array]:
        """One (destination, origin) matrix of shares for each pattern."""
        places = (self.destination, self.origin)
        shape = (self.areas, self.areas)
        return [sparse.csr_array((column, places), shape=shape) for column in self.shares.T]

    @cached_property
    def _gather(self) -> sparse.csr_array:
        """The (destination, pair) matrix that adds up the pairs by where they end."""
        pairs = np.arange(len(self.origin))
        places = (self.destination, pairs)
        return sparse.csr_array((np.ones(len(pairs)), places), shape=(self.areas, len(pairs)))

    @cached_property
    def _by_cell(self) -> np.ndarray:
        """The shares by (pair, group, sex, cohort)."""
        return np.take(self.shares, self.pattern, axis=1)

    def arrivals(self, departures: np.ndarray, cohorts: slice = slice(None)) -> np.ndarray:
        """Send the leavers to their destinations. Both are (group, area, sex, cohort)."""
        by_area = np.moveaxis(departures, 1, 0)
        leavers = by_area.reshape(self.areas, -1)
        pattern = self.pattern[..., cohorts].ravel()
        if self.shares.shape[1] > FEW_PATTERNS:
            moving = leavers[self.origin]
            moving *= self._by_cell[..., cohorts].reshape(moving.shape)
            arrived = self._gather @ moving
        else:
            arrived = np.empty(leavers.shape)
            for number, matrix in enumerate(self._matrices):
                cells = pattern == number
                arrived[:, cells] = matrix @ leavers[:, cells]
        return np.moveaxis(arrived.reshape(by_area.shape), 0, 1)

    def flows(self, departures: np.ndarray) -> np.ndarray:
        """Count the people who move along each pair."""
        leavers = np.moveaxis(departures, 1, 0).reshape(self.areas, -1)
        cells = np.arange(self.pattern.size)
        shape = (len(cells), self.shares.shape[1])
        members = sparse.csr_array(
            (np.ones(len(cells)), (cells, self.pattern.ravel())), shape=shape
        )
        leavers_by_pattern = leavers @ members
        return (self.shares * leavers_by_pattern[self.origin]).sum(axis=1)
