"""One parent's future: its own forecast, or the projection that the user gave."""

from functools import partial

import numpy as np

from geoproj.demography.ages import group_ages, ratio, split_like
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.methods.parent.given import SAME_COUNT, follow_parent
from geoproj.methods.parent.migration import MigrationPast
from geoproj.methods.parent.own import ParentPast, migration_past, own_rates
from geoproj.methods.parent.rates import ParentForecast
from geoproj.methods.parent.record import Parent
from geoproj.notes import Notes
from geoproj.territory.record import ONE_PARENT, ParentData, Territory

FITTING_ROUNDS = 500


def forecast_parent(territory: Territory, counts: np.ndarray, counted: np.ndarray) -> Parent:
    """`counts` are (year, area, sex, age), and `counted` marks the (year, area) steps to use."""
    ((name, data),) = territory.parents.items()
    register = territory.register
    if not counted.any():
        _require_other_evidence(territory)
    past = ParentPast.of(territory.past_years, counts, counted, int(np.diff(register.bounds).max()))
    # A copy, since a view would keep every year's counts in memory.
    start = in_parents_shape(counts[-1].copy(), register.bounds, data, territory.jump_off)
    whole = start.sum(axis=0)
    own = partial(
        own_rates, past, whole, data, territory.constants.parent, whole=_of_all(territory)
    )
    notes = Notes()
    if data.population is None:
        rates = own(territory.years[:-1])
        forecast = ParentForecast(rates, rates.project(whole))
    else:
        forecast = follow_parent(whole, data, own, territory.years, notes)
    return Parent(
        name, register.codes, register.sexes, territory.years, start, forecast, notes=tuple(notes)
    )


def _of_all(territory: Territory) -> MigrationPast | None:
    """The migration of all the run's parents together, from which each one borrows."""
    if territory.whole is None:
        return None
    counts, usable = territory.whole.yearly()
    counted = usable & ~np.isin(territory.past_years, territory.exclude_years)[:, None]
    if not counted.any():
        return None
    past = ParentPast.of(territory.past_years, counts, counted, 1)
    return migration_past(past, ParentData(), territory.jump_off)


def _require_other_evidence(territory: Territory) -> None:
    ((name, data),) = territory.parents.items()
    if data.population is not None or (data.fertility and data.mortality):
        return
    register = territory.register
    whose = "" if name == ONE_PARENT else Message(" for the parent {name}", name=name)
    what = Message("no two years that can be compared,")
    if len(register.years) == 1:
        what = Message("one year only, {last_year},", last_year=register.years[-1])
    raise InputError(
        Message(
            "{source}: it has {what}{whose} and no parent is given, so nothing says how the "
            "population changes. Add earlier years, or give --parent, or --fertility and "
            "--mortality.",
            source=register.source,
            what=what,
            whose=whose,
        )
    )


def in_parents_shape(
    start: np.ndarray, bounds: np.ndarray, data: ParentData, year: int
) -> np.ndarray:
    """Where the parent is the areas' sum in finer ages, split the groups as it does."""
    if data.population is None or year not in data.population.years:
        return start
    _, sexes, ages = start.shape
    stocks = data.population.no_finer_than(sexes, ages - 1)
    of_parent = stocks.whole[stocks.years == year][0]
    if of_parent.shape[-1] != ages or len(bounds) == ages:
        return start
    groups = group_ages(start, bounds)
    summed_axes = (0, 1) if len(of_parent) < sexes else (0,)
    misfit = np.abs(group_ages(of_parent, bounds) - groups.sum(axis=summed_axes)).sum()
    if misfit > SAME_COUNT * of_parent.sum():
        return start
    # Proportional fitting, to the parent's single ages and to each area's own groups in turn.
    for _ in range(FITTING_ROUNDS):
        before = start
        factors = ratio(of_parent, (start + 1e-12).sum(axis=summed_axes), 1.0)
        start = split_like(groups, bounds, (start + 1e-12) * factors)
        if np.abs(start - before).max() < 1e-10:
            break
    return start
