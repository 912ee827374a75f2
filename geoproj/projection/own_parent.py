"""Forecast a parent from the past of its areas' sum, with the user's rates where there are any."""

from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.schedules import line_through, over_years, standard_fertility
from geoproj.demography.step import BOYS, sex_shares
from geoproj.demography.survival import cohort_mortality, person_years, standard_mortality
from geoproj.prepare.cubes import Cube
from geoproj.prepare.territory import ParentData
from geoproj.projection.old_age import smoothed_net_rates
from geoproj.projection.parent import ParentRates, migration_shape

# The weight that a year keeps as it recedes: in age patterns, and in the latest levels.
PATTERN_MEMORY, LEVEL_MEMORY = 0.85, 0.5
# The share of a migration boom or slump that is left a year later.
MIGRATION_PERSISTENCE = 0.6
# A mean over this many years is trusted as much as the default: no net migration in the long run.
YEARS_TO_TRUST = 10
# Below this age, cohorts change by migration far more than by death.
MIGRANT_AGES = 60
USUAL_FERTILITY, USUAL_DECLINE = 1.3, 0.015
MORTALITY_BANDS = np.array([0, 50, 65, 80, 90])


@dataclass(frozen=True)
class ParentPast:
    """The areas' sum `before` and `after` each usable year, as (year, sex, age).

    `group_width` is that of the age groups from which the single ages were split.
    """

    years: np.ndarray
    before: np.ndarray
    after: np.ndarray
    group_width: int = 1


def death_rates(cube: Cube, years: np.ndarray, jump_off: int, decline: float | None) -> np.ndarray:
    """By single age, as given; after the last year given they go on falling."""
    cube = cube.dated(jump_off - 1)
    last, ages = cube.years[-1], np.arange(cube.values.shape[-1])
    # Observed years are noisy, so the last three set the level. A forecast's last year is not.
    base = cube.during(cube.years > last - (3 if last < jump_off else 1))
    pace = pace_of_decline(cube.during(cube.years > last - 20)) if decline is None else decline
    pace = pace * np.interp(ages, [90, 110], [1, 0])
    beyond = base.values.mean(axis=0) * np.exp(-pace * (years - base.years.mean())[:, None, None])
    return np.where(
        (years > last)[:, None, None], beyond, over_years(cube.years, cube.values, years)
    )


def pace_of_decline(cube: Cube) -> np.ndarray:
    """The yearly fall by (sex, age): each broad band's own, shrunk to the usual one."""
    exposure = person_years(cube.values.mean(axis=0))
    deaths = np.log(np.add.reduceat(cube.values * exposure, MORTALITY_BANDS, axis=-1))
    now, later = line_through(cube.years, deaths, np.array([0, 1]))
    span = cube.years[-1] - cube.years[0]
    trust = span / (span + YEARS_TO_TRUST)
    pace = np.clip(trust * (now - later) + (1 - trust) * USUAL_DECLINE, 0.003, 0.04)
    ages = np.arange(cube.values.shape[-1])
    return np.array([np.interp(ages, [30, 58, 73, 85, 93], row) for row in pace])


def cohort_death_rates(
    cube: Cube, years: np.ndarray, jump_off: int, shape: tuple[int, ...], decline: float | None
) -> np.ndarray:
    """(year, sex, cohort) for a population of this shape."""
    rates = death_rates(cube, years, jump_off, decline)
    if rates.shape[1] > shape[0]:
        lived = person_years(rates)
        rates = ratio((rates * lived).sum(axis=1), lived.sum(axis=1), 1.0)[:, None]
    return np.broadcast_to(cohort_mortality(rates, shape[-1] - 1), (len(years), *shape))


def birth_rates(cube: Cube, years: np.ndarray, jump_off: int) -> np.ndarray:
    """(year, cohort), as given; then the mean of the last three years, or a forecast's last."""
    cube = cube.dated(jump_off - 1)
    last = cube.years[-1]
    held = cube.values[cube.years > last - (3 if last < jump_off else 1), 0].mean(axis=0)
    return np.where((years > last)[:, None], held, over_years(cube.years, cube.values[:, 0], years))


def own_rates(
    past: ParentPast,
    start: np.ndarray,
    data: ParentData,
    years: np.ndarray,
    decline: float | None = None,
) -> ParentRates:
    """Rates for the `years` that start at the jump-off."""
    sexes, top, jump_off = len(start), start.shape[-1] - 1, int(years[0])
    standard = cohort_mortality(standard_mortality(sexes), top)
    mortality, past_mortality = None, np.broadcast_to(standard, past.before.shape)
    if data.mortality is not None:
        mortality, past_mortality = (
            cohort_death_rates(data.mortality, span, jump_off, start.shape, decline)
            for span in (years, past.years)
        )
    before, after = aged(past.before), past.after
    women, back = (women_of(before) + women_of(after)) / 2, jump_off - 1 - past.years
    latest = LEVEL_MEMORY**back
    if data.fertility is not None:
        fertility = birth_rates(data.fertility, years, jump_off)
        births = (birth_rates(data.fertility, past.years, jump_off) * women).sum(axis=1)
        boys = BOYS
        before[..., 0] = births[:, None] * sex_shares(boys, sexes)
    else:
        infant = past_mortality[..., 0] / 2 if mortality is not None else 0
        before[..., 0] = after[..., 0] * (1 + infant) / (1 - infant)
        shape = standard_fertility(top)
        total = ratio(latest @ before[..., 0].sum(axis=1), latest @ women @ shape, USUAL_FERTILITY)
        fertility = np.tile(total * shape, (len(years), 1))
        newborn = before[..., 0].sum(axis=0)
        boys = (newborn[0] + 2000 * BOYS) / (newborn.sum() + 2000) if sexes == 2 else BOYS
    mean = (before + after) / 2
    migrants = after - before + past_mortality * mean
    weights = PATTERN_MEMORY ** (back - back.min(initial=0))
    exposure = np.tensordot(weights, mean, 1)
    net = smoothed_net_rates(
        np.tensordot(weights, migrants, 1),
        exposure,
        standard if mortality is None else mortality[0],
        past.group_width,
    )
    shift = _migration_shift(migrants, mean, back, weights, len(years))
    shape = migration_shape(start)
    shape *= ratio(start.sum(), (start * shape)[:, 1:MIGRANT_AGES].sum())
    shape[0] = 0
    net = net + shift[:, None, None] * shape - (standard if mortality is None else 0)
    return ParentRates(fertility, np.full(len(years), boys), net, mortality)


def _migration_shift(
    migrants: np.ndarray, mean: np.ndarray, back: np.ndarray, weights: np.ndarray, horizon: int
) -> np.ndarray:
    """How far each year's rate lies from the pattern's, on its way to the long-run mean."""
    if not len(back):
        return np.zeros(horizon)
    rates = ratio(migrants[..., 1:MIGRANT_AGES].sum(axis=(1, 2)), mean.sum(axis=(1, 2)))
    latest = np.average(rates, weights=LEVEL_MEMORY ** (back - back.min()))
    long_run = rates.sum() / (len(rates) + YEARS_TO_TRUST)
    path = long_run + (latest - long_run) * MIGRATION_PERSISTENCE ** np.arange(1, horizon + 1)
    return path - np.average(rates, weights=weights)
