"""Iterate correction factors until the areas add up to their parent, in stocks and in events."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.step import Rates, Totals, Year, step
from geoproj.errors import ModelError
from geoproj.messages import Message

# Targets that are still unmet after this many rounds are taken to be out of reach.
MOST_ROUNDS = 200
# A rate of zero could not be scaled up to the parent's.
SEED = 1e-12
# A target is met within this many people, plus this share of all: the error of a float's sum.
CLOSE_PEOPLE = 1e-9
CLOSE_SHARE = 1e-14
# These keep the rates finite where a target is out of reach.
HIGHEST_FACTOR = 1e12
HIGHEST_RATE = 1e6
# The rate that is scaled to meet each event's total.
RATE_OF = {"births": "fertility", "deaths": "mortality", "emigration": "emigration"}


def summed_like(values: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Sum the values over each axis on which the target has length one."""
    axes = tuple(axis for axis, size in enumerate(target.shape) if size == 1)
    return values.sum(axis=axes, keepdims=True)


def consistent_step(
    population: np.ndarray,
    rates: Rates,
    totals: Totals,
    place: Callable[[str, tuple[int, ...]], str],
) -> Year:
    """Move the areas one year on, so that they add up to the totals.

    Each round scales the rates by the ratio of their target to their events, and closes the
    stocks with migrants. `place` puts an event and a cell into words, should that fail there.
    """
    targets = {
        event: getattr(totals, event)
        for event, rate in RATE_OF.items()
        if getattr(totals, event) is not None and getattr(rates, rate) is not None
    }
    scaled = {RATE_OF[event]: getattr(rates, RATE_OF[event]) + SEED for event in targets}
    tolerance = CLOSE_PEOPLE + CLOSE_SHARE * population.sum()
    closing = np.zeros(1)
    for _ in range(MOST_ROUNDS):
        year = step(population, _closed(population, replace(rates, **scaled), closing, totals))
        events = year.events | {"births": year.births_by_mother}
        found = {event: summed_like(events[event], wanted) for event, wanted in targets.items()}
        gaps = {event: wanted - found[event] for event, wanted in targets.items()}
        if totals.end is not None:
            gaps["population"] = totals.end - summed_like(year.end, totals.end)
        if all(np.abs(gap).max() <= tolerance for gap in gaps.values()):
            return year

        for event, wanted in targets.items():
            factor = np.minimum(ratio(wanted, found[event], 1.0), HIGHEST_FACTOR)
            rate = RATE_OF[event]
            scaled[rate] = np.minimum(scaled[rate] * factor + SEED**2, HIGHEST_RATE)
        if totals.end is not None:
            closing = closing + gaps["population"] + _pending(gaps, totals.end)
    raise _failure(gaps, place)


def _failure(
    gaps: dict[str, np.ndarray], place: Callable[[str, tuple[int, ...]], str]
) -> ModelError:
    """Name the event and the cell that are furthest from their target."""
    event = max(gaps, key=lambda name: np.abs(gaps[name]).max())
    sizes = np.abs(gaps[event])
    cell = tuple(int(at) for at in np.unravel_index(sizes.argmax(), sizes.shape))
    return ModelError(
        Message(
            "The areas cannot be made to add up: after {most_rounds} rounds, {place} is still "
            "{sizes:,.3g} from its target. Check that the areas have people there, and that the "
            "target can be met.",
            most_rounds=MOST_ROUNDS,
            place=place(event, cell),
            sizes=sizes[cell],
        )
    )


def _pending(gaps: dict[str, np.ndarray], end: np.ndarray) -> np.ndarray:
    """The deaths and emigrants that the factors are about to add, which the closing must offset."""
    losses = [gaps[event] for event in ("deaths", "emigration") if event in gaps]
    return np.asarray(sum(gap for gap in losses if gap.shape == end.shape))


def _shares_of_cohorts(population: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return each cohort's share of its cell of the target. Infants stand in for the newborn."""
    cohorts = np.roll(population, 1, axis=-1)
    cohorts[..., -1] += cohorts[..., 0]
    cohorts[..., 0] = population[..., 0]
    area_sizes = population.sum(axis=(-1, -2), keepdims=True)
    sizes = cohorts + SEED * (area_sizes + 1)
    return sizes / summed_like(sizes, target)


def _closed(population: np.ndarray, rates: Rates, closing: np.ndarray, totals: Totals) -> Rates:
    """Add so many people to each cohort: as immigrants where there are any, or as a balance."""
    if totals.end is None:
        return rates
    shares = _shares_of_cohorts(population, totals.end)
    if rates.immigration is None:
        stated = 0 if rates.net_migrants is None else rates.net_migrants
        return replace(rates, net_migrants=closing * shares + stated)

    arriving = rates.immigration + SEED * shares
    all_arriving = summed_like(arriving, totals.end)
    wanted = all_arriving + closing
    immigration = arriving * np.maximum(wanted, 0) / all_arriving
    # Where fewer than no immigrants would be needed, more people leave instead.
    leaving = np.maximum(-wanted, 0) * shares
    if totals.emigration is not None:
        return replace(rates, immigration=immigration, net_migrants=-leaving)
    stated = 0 if rates.emigrants is None else rates.emigrants
    return replace(rates, immigration=immigration, emigrants=leaving + stated)
