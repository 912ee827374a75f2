"""A fitted method, under parents that follow targets. It is not fitted again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.scaling import scaled_to
from geoproj.demography.step import Rates, Totals, sex_shares, step
from geoproj.messages import Message
from geoproj.methods.engine import checked_rates
from geoproj.methods.parent.rates import ParentForecast, ParentRates, Variant, varied
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import Examination, Fitted, FittedByParent
from geoproj.methods.targets.migration import (
    migration_on_target,
    own_migrants,
    shared_among_parents,
)
from geoproj.methods.targets.record import ParentTargets
from geoproj.methods.targets.vital import (
    fertility_on_target,
    mortality_on_target,
    with_deaths_apart,
)
from geoproj.notes import Notes
from geoproj.territory.record import Territory


def steered(
    fitted: Fitted, territory: Territory, targets: ParentTargets, variant: Variant, notes: Notes
) -> Fitted:
    """The method with every parent on target. The `variant` is applied here, on top of that."""
    years = territory.years[:-1]
    parents = fitted._parents(territory)
    starts = [each.start.reshape(-1, *each.start.shape[-2:]).sum(axis=0) for each in parents]
    rates = [
        _under(replace(variant, migration=0), _vital_rates(parent, start, targets, notes), start)
        for parent, start in zip(parents, starts, strict=True)
    ]
    emigration = {}
    if targets.has_migration:
        own = list(map(own_migrants, rates, starts))
        shared = shared_among_parents(targets, own, [start.sum() for start in starts], years)
        for at, parent in enumerate(parents):
            found = migration_on_target(rates[at], starts[at], shared[at], years)
            rates[at], emigration[parent.name] = found
    on_target = [
        _following(parent, _under(Variant(migration=variant.migration), its, start), start)
        for parent, its, start in zip(parents, rates, starts, strict=True)
    ]
    return _Steered(fitted, on_target, emigration)


def _vital_rates(
    parent: Parent, start: np.ndarray, targets: ParentTargets, notes: Notes
) -> ParentRates:
    assert parent.forecast is not None
    years = parent.years[:-1]
    rates = _exact_rates(parent.forecast) if parent.is_given else parent.forecast.rates
    if targets.total_fertility or targets.mean_age:
        fertility = fertility_on_target(
            rates.fertility, targets.total_fertility, targets.mean_age, years
        )
        rates = replace(rates, fertility=fertility)
    if rates.mortality is None and (targets.life_expectancy or targets.has_migration):
        rates = with_deaths_apart(rates, start)
        notes.add(
            "assumed",
            Message(
                "The targets need deaths apart from migration, and no death rates were given. A "
                "standard life table stands in, at the level of the losses counted in old age. "
                "Give --mortality for a sure starting level."
            ),
        )
    if targets.life_expectancy:
        assert rates.mortality is not None
        mortality = mortality_on_target(rates.mortality, targets.life_expectancy, years)
        rates = replace(rates, mortality=mortality)
    return rates


def _exact_rates(forecast: ParentForecast) -> ParentRates:
    """A given parent's rates, with as migration whatever else it takes to give its path back."""
    rates = forecast.rates
    start = aged(forecast.path[:-1])
    end = forecast.path[1:]
    births = (rates.fertility * (women_of(start) + women_of(end)) / 2).sum(axis=1)
    start[..., 0] = births[:, None] * sex_shares(rates.boys, end.shape[1])
    net = ratio(end - start, (start + end) / 2)
    return replace(rates, net=net if rates.mortality is None else net + rates.mortality)


def _under(variant: Variant, rates: ParentRates, start: np.ndarray) -> ParentRates:
    if variant == Variant():
        return rates
    return varied(ParentForecast(rates, rates.project(start)), variant).rates


def _following(parent: Parent, rates: ParentRates, start: np.ndarray) -> Parent:
    assert parent.forecast is not None
    usual = parent.forecast.path
    forecast = ParentForecast(rates, rates.project(start), binds=True, usual_path=usual)
    return replace(parent, forecast=forecast)


@dataclass(frozen=True)
class _Steered(FittedByParent):
    """`emigration` has each parent's rates by (year, sex, cohort), if gross flows were stated."""

    inner: Fitted
    parents: Sequence[Parent]
    emigration: Mapping[str, np.ndarray | None]

    def _parents(self, territory: Territory) -> Sequence[Parent]:
        return self.parents

    def _for_parent(self, parent: Parent) -> Fitted:
        return _Bound(self.inner._for_parent(parent), self.emigration.get(parent.name))

    def _summary(self) -> Examination:
        return self.inner._summary()


@dataclass(frozen=True)
class _Bound(Fitted):
    """One parent's areas. Whatever their own rates, their births and deaths add up to its own."""

    inner: Fitted
    emigration: np.ndarray | None

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        rates = checked_rates(self.inner, parent, year, population)
        common = parent.rates(year)
        summed_axes = (np.newaxis,) * (population.ndim - 2)
        whole = step(parent.population(year)[summed_axes], common)
        totals = Totals(births=whole.births_by_mother, deaths=whole.events.get("deaths"))
        rates = replace(rates, totals=totals)
        if rates.destination is not None:
            end = parent.population(year + 1)
            rates = replace(rates, destination=partial(_adding_up, rates.destination, end))
        if self.emigration is None or rates.external is None:
            return rates
        leaving = self.emigration[year - parent.years[0]]
        return replace(
            rates, booked={"immigration": common.external + leaving, "emigration": leaving}
        )


def _adding_up(
    destination: Callable[[np.ndarray], np.ndarray], parent: np.ndarray, end: np.ndarray
) -> np.ndarray:
    wanted = destination(end)
    return scaled_to(wanted.reshape(-1, *parent.shape), parent).reshape(wanted.shape)
