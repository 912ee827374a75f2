"""Carry the last counts by age forward, to later years of which only the totals are known."""

from collections.abc import Mapping

import numpy as np

from geoproj.demography.advance import advance
from geoproj.demography.ages import ratio
from geoproj.demography.scaling import SEED_SHARE
from geoproj.methods.engine import checked_rates
from geoproj.methods.parent.rates import migration_shape
from geoproj.methods.plans import Planner
from geoproj.methods.protocol import Method, fitted_to
from geoproj.territory.record import Territory


def carried_forward(
    territory: Territory, method: Method, totals: Mapping[int, np.ndarray], level: np.ndarray
) -> np.ndarray:
    """The people in each year of `totals`, as (area, year, sex, age).

    Each year's totals are (area, sex or 1, 1). `level`, of the same shape, first brings the
    jump-off's counts to the way in which the totals count people.
    """
    fitted = fitted_to(method, territory)
    axes = territory.axes
    years = sorted(totals)
    carried = np.zeros((len(axes.codes), len(years), len(axes.sexes), axes.top + 1))
    for parent in fitted._parents(territory):
        own = fitted._for_parent(parent)
        rows = territory.codes.get_indexer(parent.codes)
        population = parent.start * level[rows]
        planner = Planner(territory.institutions, parent.codes, population)
        for year in range(territory.jump_off, years[-1]):
            rates = checked_rates(own, parent, year, population)
            moved = advance(population, rates)
            planner.apply(moved, year, rates)
            population = moved.end
            if year + 1 in totals:
                population = fitted_to_totals(population, totals[year + 1][rows])
                carried[rows, years.index(year + 1)] = population
    return carried


def fitted_to_totals(population: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Bring (area, sex, age) to totals of (area, sex or 1, 1), by adding or removing migrants.

    Births and deaths are foreseen far better than moves, so the gap gets the ages that move.

    >>> fitted = fitted_to_totals(np.ones((1, 1, 90)), np.array([[[99.0]]]))
    >>> float(fitted.sum().round(6)), bool(fitted[0, 0, 25] > fitted[0, 0, 70])
    (99.0, True)
    """
    summed_axes = (2,) if totals.shape[1] > 1 else (1, 2)

    def summed(cells: np.ndarray) -> np.ndarray:
        return cells.sum(axis=summed_axes, keepdims=True)

    whole = population.sum(axis=0)
    # An empty area that gains people takes its parent's ages.
    population = population + SEED_SHARE * (whole + 1) / (whole + 1).sum()
    movers = population * migration_shape(whole + 1)
    gap = totals - summed(population)
    with_migrants = np.maximum(population + movers * ratio(gap, summed(movers)), 0)
    # Where more people left than some cohorts had, the others make up for it.
    return with_migrants * ratio(totals, summed(with_migrants))
