"""Merge neighbouring regions, those most closely tied by their flows first."""

import heapq
from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy import sparse


class Merger:
    """Regions as they grow. Each goes by the position of one of its areas.

    A merger leaves every other region's departures and arrivals as they were, so only ties of
    the new region need measuring again. That keeps the work near the number of flows.
    """

    def __init__(
        self, moves: sparse.csr_array, links: sparse.csr_array, people: np.ndarray
    ) -> None:
        count = len(people)
        self.members = {area: [area] for area in range(count)}
        self.neighbours = [set(row) for row in sparse.lil_array(links).rows]
        self.sent = _counters(moves)
        self.received = _counters(moves.T)
        self.departures = moves.sum(axis=1).tolist()
        self.arrivals = moves.sum(axis=0).tolist()
        self.within = [0.0] * count
        self.people = people.tolist()

    def self_containment(self, region: int) -> float:
        """Return the lower of the shares of departures and of arrivals that are internal."""
        moves = max(self.departures[region], self.arrivals[region])
        return self.within[region] / moves if moves else 0.0

    def tie(self, first: int, second: int) -> float:
        """Return Intramax's measure: the flows both ways, each over its expected size."""
        strength = 0.0
        for origin, destination in ((first, second), (second, first)):
            if flow := self.sent[origin][destination]:
                strength += flow / (self.departures[origin] * self.arrivals[destination])
        return strength

    def merge(self, kept: int, gone: int) -> None:
        """Make the region `gone` a part of the region `kept`."""
        between = self.sent[kept].pop(gone, 0) + self.sent[gone].pop(kept, 0)
        self.received[kept].pop(gone, 0)
        self.received[gone].pop(kept, 0)
        for forward, backward in ((self.sent, self.received), (self.received, self.sent)):
            for other, flow in forward[gone].items():
                forward[kept][other] += flow
                backward[other][kept] += backward[other].pop(gone)
            forward[gone].clear()
        for totals in (self.departures, self.arrivals, self.within, self.people):
            totals[kept] += totals[gone]
        self.within[kept] += between
        for other in self.neighbours[gone]:
            self.neighbours[other].discard(gone)
            if other != kept:
                self.neighbours[other].add(kept)
                self.neighbours[kept].add(other)
        self.members[kept] += self.members.pop(gone)

    def merge_while(self, needs_more: Callable[[int], bool], fewest: int = 1) -> None:
        """Merge the closest neighbours of which one needs more, down to `fewest` regions."""
        # A queued tie is out of date once either of its regions has changed in size.
        queue: list[tuple[float, int, int, int]] = []

        def areas_in(first: int, second: int) -> int:
            return len(self.members[first]) + len(self.members[second])

        def offer(region: int) -> None:
            for other in self.neighbours[region]:
                if needs_more(region) or needs_more(other):
                    first, second = sorted((region, other))
                    entry = (-self.tie(first, second), areas_in(first, second), first, second)
                    heapq.heappush(queue, entry)

        for region in self.members:
            offer(region)
        while queue and len(self.members) > fewest:
            _, size, kept, gone = heapq.heappop(queue)
            if kept in self.members and gone in self.members and size == areas_in(kept, gone):
                if len(self.members[kept]) < len(self.members[gone]):
                    kept, gone = gone, kept
                self.merge(kept, gone)
                offer(kept)


def _counters(moves: sparse.sparray) -> list[Counter]:
    table = sparse.lil_array(moves)
    return [
        Counter(dict(zip(others, flows, strict=True)))
        for others, flows in zip(table.rows, table.data, strict=True)
    ]
