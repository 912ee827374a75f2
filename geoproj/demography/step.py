"""The one yearly step. Arrays are ([group,] area, sex, cohort), and rates broadcast to them.

    P' = P + I - (m + e - n) M + arrivals - departures + s,    M = (P + P') / 2

Births are the sum of fertility times the mean women, so the newborn are moved last.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.moves import Destinations
from geoproj.messages import Message

# The axis of the areas, counted from the end since groups may come before it.
AREA = -3
# The usual share of boys among births: 106 boys to 100 girls.
BOYS = 0.515
# A rate of 2 on the mean stock empties a cohort. One of -2 would make it infinite.
HIGHEST_LOSS = 2.0
HIGHEST_GAIN = 1.9
NEWBORN = slice(0, 1)
# The event under which a field of `Rates` is booked, where their names differ.
EVENT_OF = {"emigrants": "emigration", "mortality": "deaths"}
# Moves are iterated until no cohort changes by this share of the largest: a float's precision.
SETTLED = 1e-15
MOST_ROUNDS = 200
# The share of a year's mortality that movers bear, in the Swiss form.
MOVERS_EXPOSURE = 1 / 2
NEWBORN_MOVERS_EXPOSURE = 2 / 3


def sex_shares(boys: float | np.ndarray, sexes: int) -> np.ndarray:
    """The shares of births by sex, on a new last axis.

    >>> sex_shares(0.75, 2).tolist(), sex_shares(0.75, 1).tolist()
    ([0.75, 0.25], [1.0])
    """
    return np.stack([boys, 1 - boys], axis=-1) if sexes == 2 else np.ones(1)


def _in_figures(event: str, cell: tuple[int, ...]) -> str:
    return Message("'{event}' at {cell}", event=event, cell=cell)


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
    mothers
        All the areas' births by the mother's cohort. Those reported are fitted to these ages.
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
    mothers: np.ndarray | None = None


@dataclass
class Year:
    """A year's stocks and events by cohort. `start` holds the births in cohort 0.

    If `end` has been replaced, `stepped` is the one to which the rates led.
    """

    start: np.ndarray
    end: np.ndarray
    events: dict[str, np.ndarray]
    births_by_mother: np.ndarray
    stepped: np.ndarray | None = None

    @property
    def mean(self) -> np.ndarray:
        return (self.start + self.end) / 2

    def move_to(self, end: np.ndarray, component: str) -> None:
        """Replace the final stock, and book the difference under a component."""
        self.events[component] = self.events.get(component, 0) + (end - self.end)
        if self.stepped is None:
            self.stepped = self.end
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
    if population.shape[-1] == 1:
        # With no ages there are no newborn: the net rates hold all of the change.
        return Year(start, end, events, np.zeros_like(women_of(start)))
    by_mother = women_of(start) + women_of(end)
    by_mother *= rates.fertility / 2
    if total_births is not None:
        by_mother *= ratio(total_births, by_mother.sum())
    births = by_mother.sum(axis=-1) if rates.births is None else rates.births
    if rates.newborn_group is not None:
        births = np.tensordot(rates.newborn_group, births, axes=(0, 0))
    if start.shape[-2] == 2:
        boys = births * rates.boys
        start[..., 0, 0] = boys
        start[..., 1, 0] = births - boys
    else:
        start[..., 0] = births[..., None]
    end[..., NEWBORN], of_newborn = advance(start[..., NEWBORN], rates, NEWBORN)
    for name, values in of_newborn.items():
        events[name][..., NEWBORN] = values
    return Year(start, end, events, by_mother)


def _given(rates: Rates, cohorts: slice, *names: str) -> dict[str, np.ndarray]:
    """Return those of the named rates that are set, for these cohorts."""
    found = {name: getattr(rates, name) for name in names}
    return {name: values[..., cohorts] for name, values in found.items() if values is not None}


def _by_rates(
    start: np.ndarray, rates: Rates, cohorts: slice
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the final stock and the events, with rates on the mean stock.

    With a net rate of loss l, the final stock is ((1 - l / 2) start + migrants) / (1 + l / 2).
    Arrays are reused where they can be: new memory costs more than the arithmetic.
    """
    losses = _given(rates, cohorts, "mortality", "emigration", "departure")
    gains = _given(rates, cohorts, "external", "unsplit")
    passing = {pair: rate[..., cohorts] for pair, rate in rates.transitions.items()}
    loss = np.asarray(sum(losses.values()) - sum(gains.values()), dtype=float)
    if passing:
        loss = np.broadcast_to(loss, start.shape).copy()
        for (origin, _), rate in passing.items():
            loss[origin] += rate
    # Rates that would more than empty a cohort are all cut in the same proportion.
    half_loss = loss.clip(-HIGHEST_GAIN, HIGHEST_LOSS) / 2
    cut = ratio(2 * half_loss, loss, 1.0)

    stayers, events = _with_counts((1 - half_loss) * start, rates, cohorts)
    if "departure" in losses or passing:
        leaving = {"departure": losses.pop("departure") * cut} if "departure" in losses else {}
        passing = {pair: rate * cut[pair[0]] for pair, rate in passing.items()}
        end, moves = _with_exchanges(
            start,
            stayers,
            half_loss,
            lambda mean: _exchanges(mean, leaving, passing, rates, cohorts),
        )
        events |= moves
    else:
        end = np.multiply(stayers, 1 / (1 + half_loss), out=stayers)

    twice_mean = start + end
    on_mean = losses | gains
    for number, (name, rate) in enumerate(on_mean.items(), 1):
        is_last = number == len(on_mean)
        count = np.multiply(twice_mean, rate * cut / 2, out=twice_mean if is_last else None)
        event = EVENT_OF.get(name, name)
        events[event] = events[event] + count if event in events else count
    return end, events


def _with_counts(
    stayers: np.ndarray, rates: Rates, cohorts: slice
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Add the events given as counts, and the internal balance. `stayers` is overwritten.

    No more people leave a cohort than it has.
    """
    events = {}
    for name, count in _given(rates, cohorts, "immigration", "net_migrants").items():
        events[name] = np.maximum(count, -stayers)
        stayers += events[name]
    for name, count in _given(rates, cohorts, "emigrants", "deaths").items():
        leavers = np.minimum(count, stayers)
        events[EVENT_OF.get(name, name)] = leavers
        stayers -= leavers
    if rates.balance is None:
        return stayers, events
    with_balance = _recentred(stayers, rates.balance[..., cohorts])
    events["internal"] = np.subtract(with_balance, stayers, out=stayers)
    return with_balance, events


def _with_exchanges(
    start: np.ndarray,
    stayers: np.ndarray,
    half_loss: np.ndarray,
    moves_from: Callable[[np.ndarray], dict[str, np.ndarray]],
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the final stock and the moves, which depend on each other through the mean stock.

    Each round moves those who arrived in the last. It shrinks the error by half the rate of
    moving or more, and is cheaper than a dense solve per cohort at any number of areas.
    """
    end = stayers * (1 / (1 + half_loss))
    for _ in range(MOST_ROUNDS):
        moves = moves_from((start + end) / 2)
        arriving = moves.get("arrivals", 0) + moves.get("group_entries", 0)
        before = end
        end = (stayers + arriving) / (1 + half_loss)
        if np.abs(end - before).max() <= SETTLED * end.max():
            break
    return end, moves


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
        events[EVENT_OF.get(name, name)] = count + np.zeros(start.shape)
    moved = net_change(events)
    dying = _given(rates, cohorts, "mortality").get("mortality", 0)
    exposure = NEWBORN_MOVERS_EXPOSURE if cohorts == NEWBORN else MOVERS_EXPOSURE
    events["deaths"] = dying * (start + moved * exposure)
    end = start + moved - events["deaths"]
    events["adjustment"] = np.maximum(-end, 0)
    return end + events["adjustment"], events


def net_change(events: dict[str, np.ndarray]) -> np.ndarray:
    """Return the people that the events add to each cohort, less those that they remove."""
    leaving = ("deaths", "emigration", "departures", "group_exits")
    return np.asarray(sum(-count if name in leaving else count for name, count in events.items()))
