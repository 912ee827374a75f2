"""The one yearly step. Arrays are ([group,] area, sex, cohort), and rates broadcast to them.

    P' = P + I - (m + e - n) M + arrivals - departures + s,    M = (P + P') / 2

Births are the sum of fertility times the mean women, so the newborn are moved last.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.moves import Destinations

AREA = -3
BOYS = 0.515
# A rate of 2 on the mean stock empties a cohort. One of -2 would make it infinite.
HIGHEST_LOSS, HIGHEST_GAIN = 2.0, 1.9
NEWBORN = slice(0, 1)
LEAVERS = {"emigrants": "emigration", "deaths": "deaths", "mortality": "deaths"}


def sex_shares(boys: float | np.ndarray, sexes: int) -> np.ndarray:
    """The shares of births by sex, on a new last axis.

    >>> sex_shares(0.75, 2).tolist(), sex_shares(0.75, 1).tolist()
    ([0.75, 0.25], [1.0])
    """
    return np.stack([boys, 1 - boys], axis=-1) if sexes == 2 else np.ones(1)


def _in_figures(event: str, cell: tuple[int, ...]) -> str:
    return f"'{event}' at {cell}"


@dataclass(frozen=True)
class Totals:
    """What the areas must add up to in one year. None is left free.

    Arrays are (group, 1, sex, cohort), and `births` is (1, 1, cohort). An axis of length one is
    summed over. Immigration, or else net outside migration, closes the stocks.
    `place` puts an event and a cell into words, should they not add up there.
    """

    end: np.ndarray | None = None
    births: np.ndarray | None = None
    deaths: np.ndarray | None = None
    emigration: np.ndarray | None = None
    place: Callable[[str, tuple[int, ...]], str] = _in_figures


@dataclass(frozen=True)
class Rates:
    """One year's rates for some areas. What is None does not happen.

    Arrays broadcast to (area, sex, cohort), where a cohort is the age reached by the year's end. A
    rate is events over the mean of the stocks at the year's start and end. Start from
    `Parent.rates`, and change it with `dataclasses.replace`.

    Parameters
    ----------
    fertility
        Births per woman, with no axis for sex.
    boys
        The share of boys among births.
    mortality, emigration
        The rates of dying, and of leaving the parent.
    immigration, net_migrants, emigrants, deaths
        Counts of people, in place of rates.
    births
        Counts by area, which stand in for fertility's level.
    external
        The net rate of outside migration.
    unsplit
        That rate less mortality, where no life table tells them apart.
    balance
        The net rate of internal migration. It is re-centred, to cancel over the areas.
    departure, destinations
        The rate of leaving for the parent's other areas, and where the leavers go.
    transitions, newborn_group
        At `[a, b]`, the rate of passing from group a to b, and the share of a's babies born in b.
    on_start
        Take all rates as probabilities on the starting stock.
    total_births
        Scale fertility to give so many births in all.
    totals
        Iterate the rates until the areas add up to these stocks and events.
    destination
        From the population that the rates lead to, the one that the areas are to have instead.
    booked
        Parts of `external` that are reported as other components.
    """

    fertility: np.ndarray
    boys: float | np.ndarray = BOYS
    mortality: np.ndarray | None = None
    emigration: np.ndarray | None = None
    immigration: np.ndarray | None = None
    net_migrants: np.ndarray | None = None
    emigrants: np.ndarray | None = None
    deaths: np.ndarray | None = None
    births: np.ndarray | None = None
    external: np.ndarray | None = None
    unsplit: np.ndarray | None = None
    balance: np.ndarray | None = None
    departure: np.ndarray | None = None
    destinations: Destinations | None = None
    transitions: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    newborn_group: np.ndarray | None = None
    on_start: bool = False
    total_births: float | None = None
    totals: Totals | None = None
    destination: Callable[[np.ndarray], np.ndarray] | None = None
    booked: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass
class Year:
    """A year's stocks and events by cohort. `start` holds the births in cohort 0."""

    start: np.ndarray
    end: np.ndarray
    events: dict[str, np.ndarray]
    births_by_mother: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        return (self.start + self.end) / 2

    def move_to(self, end: np.ndarray, component: str) -> None:
        """Replace the final stock, and book the difference under a component."""
        self.events[component] = self.events.get(component, 0) + (end - self.end)
        self.end = end


def step(population: np.ndarray, rates: Rates, total_births: float | None = None) -> Year:
    """Move a population one year on. With `total_births`, fertility is scaled to give them.

    >>> rates = Rates(fertility=np.zeros(3), mortality=np.array([0, 0, 0.5]))
    >>> step(np.array([[[10.0, 20.0, 30.0]]]), rates).end.tolist()
    [[[0.0, 10.0, 30.0]]]
    """
    advance = _by_probabilities if rates.on_start else _by_rates
    start = aged(population)
    # Cohort 0 rides along empty: whole rows are faster than slices of them.
    end, events = advance(start, rates, slice(None))
    by_mother = women_of(start) + women_of(end)
    by_mother *= rates.fertility / 2
    if total_births is not None:
        by_mother *= ratio(total_births, by_mother.sum())
    births = by_mother.sum(axis=-1) if rates.births is None else rates.births
    if rates.newborn_group is not None:
        births = np.tensordot(rates.newborn_group, births, axes=(0, 0))
    boys = births * rates.boys
    start[..., 0] = (
        np.stack([boys, births - boys], -1) if start.shape[-2] == 2 else births[..., None]
    )
    end[..., NEWBORN], of_newborn = advance(start[..., NEWBORN], rates, NEWBORN)
    for name, values in of_newborn.items():
        events[name][..., NEWBORN] = values
    return Year(start, end, events, by_mother)


def _given(rates: Rates, cohorts: slice, *names: str) -> dict[str, np.ndarray]:
    found = {name: getattr(rates, name) for name in names}
    return {name: values[..., cohorts] for name, values in found.items() if values is not None}


def _by_rates(
    start: np.ndarray, rates: Rates, cohorts: slice
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    losses = _given(rates, cohorts, "mortality", "emigration", "departure")
    gains = _given(rates, cohorts, "external", "unsplit")
    counts = _given(rates, cohorts, "immigration", "net_migrants")
    passing = {pair: rate[..., cohorts] for pair, rate in rates.transitions.items()}
    loss = np.asarray(sum(losses.values()) - sum(gains.values()), dtype=float)
    if passing:
        loss = np.broadcast_to(loss, start.shape).copy()
        for (origin, _), rate in passing.items():
            loss[origin] += rate
    # Rates that would more than empty a cohort are all cut in the same proportion.
    cut = ratio(np.clip(loss, -HIGHEST_GAIN, HIGHEST_LOSS), loss, 1.0)
    half = np.clip(loss, -HIGHEST_GAIN, HIGHEST_LOSS) / 2
    stayers, events = (1 - half) * start, {}
    for name, count in counts.items():
        events[name] = np.maximum(count, -stayers)
        stayers += events[name]
    for name, count in _given(rates, cohorts, "emigrants", "deaths").items():
        events[LEAVERS[name]] = np.minimum(count, stayers)
        stayers -= events[LEAVERS[name]]
    if rates.balance is not None:
        with_balance = _recentred(stayers, rates.balance[..., cohorts])
        events["internal"], stayers = np.subtract(with_balance, stayers, out=stayers), with_balance
    # Arrays are reused where they can be: new memory costs more than the arithmetic.
    exchanging = "departure" in losses or passing
    end = np.multiply(stayers, 1 / (1 + half), out=None if exchanging else stayers)
    if exchanging:
        losses, passing = (
            {name: rate * cut for name, rate in losses.items()},
            {pair: rate * cut[pair[0]] for pair, rate in passing.items()},
        )
        gains, cut = {name: rate * cut for name, rate in gains.items()}, np.ones(1)
        # Each round moves those who arrived in the last. It shrinks the error by half the rate of
        # moving or more, and is cheaper than a dense solve per cohort at any number of areas.
        for _ in range(200):
            moved = _exchanges((start + end) / 2, losses, passing, rates, cohorts)
            arriving = moved.get("arrivals", 0) + moved.get("group_entries", 0)
            end, before = (stayers + arriving) / (1 + half), end
            if np.abs(end - before).max() <= 1e-15 * end.max():
                break
        events |= moved
    twice_mean = start + end
    rest = [
        (LEAVERS.get(name, name), rate)
        for name, rate in (losses | gains).items()
        if name != "departure"
    ]
    for number, (event, rate) in enumerate(rest, 1):
        count = np.multiply(
            twice_mean, rate * cut / 2, out=twice_mean if number == len(rest) else None
        )
        events[event] = events[event] + count if event in events else count
    return end, events


def growth_from(rate: np.ndarray) -> np.ndarray:
    """The factor by which a net rate on the mean stock multiplies a cohort."""
    growth = np.clip(rate, -HIGHEST_GAIN, HIGHEST_GAIN)
    # (1 + rate / 2) / (1 - rate / 2), in place.
    np.divide(4, np.subtract(2, growth, out=growth), out=growth)
    return np.subtract(growth, 1, out=growth)


def _recentred(stayers: np.ndarray, balance: np.ndarray) -> np.ndarray:
    """Apply net rates, then scale every area alike so that the sum is as before."""
    moved = stayers * growth_from(balance)
    moved *= ratio(stayers.sum(AREA, keepdims=True), moved.sum(AREA, keepdims=True))
    return moved


def _exchanges(
    exposed: np.ndarray,
    losses: dict[str, np.ndarray],
    passing: dict[tuple[int, int], np.ndarray],
    rates: Rates,
    cohorts: slice,
) -> dict[str, np.ndarray]:
    """Moves between areas and between groups."""
    events = {}
    if "departure" in losses and rates.destinations is not None:
        events["departures"] = losses["departure"] * exposed
        events["arrivals"] = rates.destinations.arrivals(events["departures"], cohorts)
    if passing:
        events["group_exits"], events["group_entries"] = np.zeros((2, *exposed.shape))
        for (origin, destination), rate in passing.items():
            events["group_exits"][origin] += rate * exposed[origin]
            events["group_entries"][destination] += rate * exposed[origin]
    return events


def _by_probabilities(
    start: np.ndarray, rates: Rates, cohorts: slice
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The Swiss Federal Statistical Office's form: movers bear half a year's mortality."""
    losses = _given(rates, cohorts, "emigration", "departure")
    passing = {pair: rate[..., cohorts] for pair, rate in rates.transitions.items()}
    events = _exchanges(start, losses, passing, rates, cohorts)
    for name, rate in _given(rates, cohorts, "emigration", "external", "unsplit").items():
        events[name] = rate * start
    for name, count in _given(rates, cohorts, "immigration", "net_migrants", "emigrants").items():
        events[LEAVERS.get(name, name)] = count + np.zeros(start.shape)
    moved = net_change(events)
    dying = _given(rates, cohorts, "mortality").get("mortality", 0)
    events["deaths"] = dying * (start + moved * (2 / 3 if cohorts == NEWBORN else 1 / 2))
    end = start + moved - events["deaths"]
    events["adjustment"] = np.maximum(-end, 0)
    return end + events["adjustment"], events


def net_change(events: dict[str, np.ndarray]) -> np.ndarray:
    leaving = ("deaths", "emigration", "departures", "group_exits")
    return np.asarray(sum(-count if name in leaving else count for name, count in events.items()))
