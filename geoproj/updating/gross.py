"""Revise the gross flows that lie behind a revision's net migration."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio

# Balancing stops when no area's net figure is off by this many people, or after so many rounds.
CLOSE_PEOPLE = 1e-9
MOST_ROUNDS = 2000
# An area's pull stays within this factor of 1, should its flows be unable to give its balance.
STRONGEST_PULL = 1e6


def with_balance(
    gains: np.ndarray, losses: np.ndarray, net: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Multiply the gains and divide the losses by one factor, so that they differ by `net`.

    >>> [float(flow) for flow in with_balance(np.array(6.0), np.array(6.0), np.array(5.0))]
    [9.0, 4.0]
    """
    both = np.sqrt(net**2 + 4 * gains * losses)
    return np.maximum(both + net, 0) / 2, np.maximum(both - net, 0) / 2


class Links:
    """The pairs of areas between which people move, as positions among the areas."""

    def __init__(self, pairs: pd.MultiIndex, codes: pd.Index) -> None:
        self.origin = codes.get_indexer(pairs.get_level_values("origin"))
        self.destination = codes.get_indexer(pairs.get_level_values("destination"))
        self._areas = len(codes)

    def departures(self, flows: np.ndarray) -> np.ndarray:
        return np.bincount(self.origin, flows, self._areas)

    def arrivals(self, flows: np.ndarray) -> np.ndarray:
        return np.bincount(self.destination, flows, self._areas)

    def shares(self, flows: np.ndarray) -> np.ndarray:
        """Return each pair's share of its origin's departures."""
        return ratio(flows, self.departures(flows)[self.origin])

    def balanced(self, flows: np.ndarray, net: np.ndarray) -> np.ndarray:
        """Give each area a pull, so that its arrivals less its departures are `net`.

        Each flow is multiplied by its destination's pull, and divided by its origin's.
        """
        pull = np.ones(self._areas)
        found = flows
        for _ in range(MOST_ROUNDS):
            arrivals, departures = self.arrivals(found), self.departures(found)
            if np.abs(arrivals - departures - net).max() < CLOSE_PEOPLE:
                break
            arriving, leaving = with_balance(arrivals, departures, net)
            wanted = np.where(
                arrivals > departures,
                ratio(arriving, arrivals, 1.0),
                ratio(departures, leaving, 1.0),
            )
            # Both ends of a flow adjust at once, so each goes half of the way.
            pull = np.clip(pull * np.sqrt(wanted), 1 / STRONGEST_PULL, STRONGEST_PULL)
            found = flows * pull[self.destination] / pull[self.origin]
        return found


def outside_flows(
    old: Mapping[str, np.ndarray],
    net: np.ndarray,
    growth: np.ndarray,
    multiples: Mapping[str, np.ndarray],
) -> dict[str, np.ndarray]:
    """Return immigration and emigration by (year, area), for a revised `net` outside migration.

    `old` has the earlier components, and `growth` is the revised over the earlier population.
    Emigration is a rate, and so follows the population. Immigration is a count.
    """
    stated_as_net = old["external"] - old["immigration"] + old["emigration"]
    immigration, emigration = with_balance(
        old["immigration"] * multiples.get("immigration", 1),
        old["emigration"] * growth * multiples.get("emigration", 1),
        net - stated_as_net * growth,
    )
    return {"immigration": immigration, "emigration": emigration}


def inside_flows(
    links: Links, old: np.ndarray, net: np.ndarray, leaving: np.ndarray, shift: np.ndarray
) -> np.ndarray:
    """Return the moves by (year, pair), for a revised `net` internal migration by (year, area).

    `leaving` multiplies each origin's `old` departures, and `shift` is added to each pair's share.
    """
    revised = np.empty(old.shape)
    for at, flows in enumerate(old):
        shares = links.shares(np.maximum(links.shares(flows) + shift[at], 0))
        departures = links.departures(flows) * leaving[at]
        revised[at] = links.balanced(departures[links.origin] * shares, net[at])
    return revised
