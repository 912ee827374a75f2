"""Iterate correction factors until the areas add up to their parent, in stocks and in events."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.step import Rates, Totals, Year, step
from geoproj.errors import ModelError

MOST_ROUNDS = 200
# A rate of zero could not be scaled up to the parent's.
SEED = 1e-12


def summed_like(values: np.ndarray, target: np.ndarray) -> np.ndarray:
    return values.sum(
        axis=tuple(at for at, size in enumerate(target.shape) if size == 1), keepdims=True
    )


def consistent_step(
    population: np.ndarray,
    rates: Rates,
    totals: Totals,
    place: Callable[[str, tuple[int, ...]], str],
) -> Year:
    """`place` puts an event and a cell into words, should the iteration fail there."""
    scaled = {
        "fertility": ("births", totals.births),
        "mortality": ("deaths", totals.deaths),
        "emigration": ("emigration", totals.emigration),
    }
    targets = {
        name: pair
        for name, pair in scaled.items()
        if pair[1] is not None and getattr(rates, name) is not None
    }
    rates = replace(rates, **{name: getattr(rates, name) + SEED for name in targets})
    tolerance, closing = 1e-9 + 1e-14 * population.sum(), np.zeros(1)
    for _ in range(MOST_ROUNDS):
        year, gaps, factors = step(population, _closed(population, rates, closing, totals)), {}, {}
        for name, (event, wanted) in targets.items():
            assert wanted is not None
            found = summed_like(
                year.births_by_mother if event == "births" else year.events[event], wanted
            )
            gaps[event], factors[name] = wanted - found, np.minimum(ratio(wanted, found, 1.0), 1e12)
        if totals.end is not None:
            gaps["population"] = totals.end - summed_like(year.end, totals.end)
        if all(np.abs(gap).max() <= tolerance for gap in gaps.values()):
            return year
        rates = replace(
            rates,
            **{
                name: np.minimum(getattr(rates, name) * factor + SEED**2, 1e6)
                for name, factor in factors.items()
            },
        )
        if totals.end is not None:
            closing = closing + gaps["population"] + _pending(gaps, totals.end)
    event = max(gaps, key=lambda name: np.abs(gaps[name]).max())
    cell = tuple(
        int(at) for at in np.unravel_index(np.abs(gaps[event]).argmax(), gaps[event].shape)
    )
    raise ModelError(
        f"The areas cannot be made to add up: after {MOST_ROUNDS} rounds, {place(event, cell)} is "
        f"still {abs(gaps[event][cell]):,.3g} from its target. Check that the areas have people "
        "there, and that the target can be met."
    )


def _pending(gaps: dict[str, np.ndarray], end: np.ndarray) -> np.ndarray:
    """The deaths and emigrants that the factors are about to add, which the closing must offset."""
    return np.asarray(
        sum(
            gap
            for event, gap in gaps.items()
            if event in ("deaths", "emigration") and gap.shape == end.shape
        )
    )


def _closed(population: np.ndarray, rates: Rates, closing: np.ndarray, totals: Totals) -> Rates:
    """Add so many people to each cohort: as immigrants where there are any, or as a balance."""
    if totals.end is None:
        return rates
    cohorts = np.roll(population, 1, axis=-1)
    cohorts[..., -1] += cohorts[..., 0]
    cohorts[..., 0] = population[..., 0]
    sizes = cohorts + SEED * (population.sum(axis=(-1, -2), keepdims=True) + 1)
    shares = sizes / summed_like(sizes, totals.end)
    if rates.immigration is None:
        return replace(
            rates,
            net_migrants=closing * shares
            + (0 if rates.net_migrants is None else rates.net_migrants),
        )
    arriving = rates.immigration + SEED * shares
    wanted = summed_like(arriving, totals.end) + closing
    # Where fewer than no immigrants would be needed, more people leave instead.
    leaving = np.maximum(-wanted, 0) * shares
    immigration = arriving * np.maximum(wanted, 0) / summed_like(arriving, totals.end)
    if totals.emigration is not None:
        return replace(rates, immigration=immigration, net_migrants=-leaving)
    return replace(
        rates,
        immigration=immigration,
        emigrants=leaving + (0 if rates.emigrants is None else rates.emigrants),
    )
