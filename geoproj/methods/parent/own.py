"""Forecast a parent from the past of its areas' sum, with the user's rates where there are any."""

from dataclasses import dataclass

import numpy as np

from geoproj.constants.parent import ParentConstants
from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import BOYS, sex_shares
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.hypotheses.rules.extension import TAPER_AGES, cohort_death_rates, extend_fertility
from geoproj.hypotheses.rules.priors import USUAL_FERTILITY
from geoproj.methods.parent.migration import MigrationPast, expected_migration
from geoproj.methods.parent.old_age import SMOOTH_FROM_AGE, smoothed_net_rates
from geoproj.methods.parent.rates import ParentRates, migration_shape
from geoproj.territory.record import ParentData

# The weight that a year keeps as it recedes: in age patterns, and in the level of fertility.
PATTERN_MEMORY = 0.85
FERTILITY_MEMORY = 0.5
# Below this age, cohorts change by migration far more than by death.
MIGRANT_AGES = 60
# Births at the usual share of boys that are added to a parent's own, since a few say little.
PRIOR_BIRTHS_BY_SEX = 2000


@dataclass(frozen=True)
class ParentPast:
    """The areas' sum `before` and `after` each usable year, as (year, sex, age).

    `group_width` is that of the age groups from which the single ages were split.
    """

    years: np.ndarray
    before: np.ndarray
    after: np.ndarray
    group_width: int = 1

    @classmethod
    def of(
        cls, years: np.ndarray, counts: np.ndarray, counted: np.ndarray, group_width: int
    ) -> "ParentPast":
        """From (year, area, sex, age), and the (year, area) steps to use."""
        steps = counted.any(axis=1)
        before = np.einsum("tasx,ta->tsx", counts[:-1], counted.astype(float))
        after = np.einsum("tasx,ta->tsx", counts[1:], counted.astype(float))
        return cls(years[steps], before[steps], after[steps], group_width)


@dataclass(frozen=True)
class _Accounts:
    """The past by (year, sex, cohort): the `newborn`, the mean stock, and the net `migrants`."""

    newborn: np.ndarray
    people: np.ndarray
    migrants: np.ndarray

    @property
    def migration(self) -> np.ndarray:
        young_migrants = self.migrants[..., 1:MIGRANT_AGES].sum(axis=(1, 2))
        return ratio(young_migrants, self.people.sum(axis=(1, 2)))


def _standard_rates(sexes: int, ages: int) -> np.ndarray:
    return cohort_mortality(standard_mortality(sexes), ages - 1)


def _accounts_of(past: ParentPast, data: ParentData, jump_off: int) -> _Accounts:
    """Migrants are what births and deaths leave unexplained. Standard rates stand in for deaths."""
    _, sexes, ages = past.before.shape
    mortality = _standard_rates(sexes, ages)
    infant_loss: np.ndarray | float = 0.0
    if data.mortality is not None:
        decline = data.mortality_decline
        mortality = cohort_death_rates(data.mortality, past.years, jump_off, (sexes, ages), decline)
        infant_loss = mortality[..., 0] / 2
    start = aged(past.before)
    if data.fertility is None:
        start[..., 0] = past.after[..., 0] * (1 + infant_loss) / (1 - infant_loss)
    else:
        women = (women_of(start) + women_of(past.after)) / 2
        births = (extend_fertility(data.fertility, past.years, jump_off) * women).sum(axis=1)
        start[..., 0] = births[:, None] * sex_shares(BOYS, sexes)
    people = (start + past.after) / 2
    return _Accounts(start[..., 0], people, past.after - start + mortality * people)


def migration_past(past: ParentPast, data: ParentData, jump_off: int) -> MigrationPast:
    before = past.before.sum(axis=(1, 2))
    after = past.after.sum(axis=(1, 2))
    rates = _accounts_of(past, data, jump_off).migration
    return MigrationPast.of(rates, ratio(after - before, before), float(after[-1]))


def own_rates(
    past: ParentPast,
    start: np.ndarray,
    data: ParentData,
    constants: ParentConstants,
    years: np.ndarray,
    whole: MigrationPast | None = None,
) -> ParentRates:
    """Rates for the `years` that start at the jump-off. `whole` is the past of all the parents."""
    jump_off = int(years[0])
    migration = np.zeros(len(years))
    if len(past.years):
        own = migration_past(past, data, jump_off)
        migration = expected_migration(own, whole or own, constants, len(years))
    return rates_with_migration(past, start, data, years, migration, constants.mortality_decline)


def rates_with_migration(
    past: ParentPast,
    start: np.ndarray,
    data: ParentData,
    years: np.ndarray,
    migration: np.ndarray,
    usual_decline: float,
) -> ParentRates:
    """The past's age patterns, brought to this level of `migration` in each year."""
    jump_off = int(years[0])
    accounts = _accounts_of(past, data, jump_off)
    years_back = jump_off - 1 - past.years
    weights = PATTERN_MEMORY ** (years_back - years_back.min(initial=0))
    standard = _standard_rates(*start.shape)
    mortality = None
    if data.mortality is not None:
        decline = data.mortality_decline
        mortality = cohort_death_rates(data.mortality, years, jump_off, start.shape, decline)
    pattern = smoothed_net_rates(
        np.tensordot(weights, accounts.migrants, 1),
        np.tensordot(weights, accounts.people, 1),
        standard if mortality is None else mortality[0],
        past.group_width,
    )
    level_of_pattern = ratio(weights @ accounts.migration, weights.sum())
    net = pattern + (migration - level_of_pattern)[:, None, None] * _rates_of_one_migrant(start)
    if mortality is None:
        years_since_pattern = years - jump_off + 1 + ratio(weights @ years_back, weights.sum())
        decline = usual_decline if data.mortality_decline is None else data.mortality_decline
        net = net - standard + _deaths_spared(standard, pattern, decline, years_since_pattern)
    fertility, boys = _fertility(accounts, data, years, FERTILITY_MEMORY**years_back)
    return ParentRates(fertility, np.full(len(years), boys), net, mortality)


def _rates_of_one_migrant(start: np.ndarray) -> np.ndarray:
    """Rates by cohort that make a level of 1: as many migrants under 60 as there are people."""
    shape = migration_shape(start)
    shape *= ratio(start.sum(), (start * shape)[:, 1:MIGRANT_AGES].sum())
    shape[0] = 0
    return shape


def _deaths_spared(
    standard: np.ndarray, pattern: np.ndarray, decline: float, years_since: np.ndarray
) -> np.ndarray:
    """How far death rates have fallen since the pattern's years, by (year, sex, cohort).

    In old age a cohort's whole loss is taken for deaths. Below it, the standard rates are.
    """
    ages = np.arange(standard.shape[-1])
    dying = np.where(ages >= SMOOTH_FROM_AGE, np.maximum(standard - pattern, 0), standard)
    pace = decline * np.interp(ages, TAPER_AGES, [1, 0])
    # The newborn are counted alive, so their deaths are already out of the births.
    pace[0] = 0
    return -dying * np.expm1(-pace * years_since[:, None, None])


def _fertility(
    accounts: _Accounts, data: ParentData, years: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """Rates by (year, cohort), and the share of boys: as given, or as the children imply."""
    if data.fertility is not None:
        return extend_fertility(data.fertility, years, int(years[0])), BOYS
    _, sexes, ages = accounts.people.shape
    calendar = standard_fertility(ages - 1)
    births = weights @ accounts.newborn.sum(axis=1)
    births_at_one_child = weights @ women_of(accounts.people) @ calendar
    total_fertility = ratio(births, births_at_one_child, USUAL_FERTILITY)
    boys = BOYS
    if sexes == 2:
        by_sex = accounts.newborn.sum(axis=0)
        boys = (by_sex[0] + PRIOR_BIRTHS_BY_SEX * BOYS) / (by_sex.sum() + PRIOR_BIRTHS_BY_SEX)
    return np.tile(total_fertility * calendar, (len(years), 1)), boys
