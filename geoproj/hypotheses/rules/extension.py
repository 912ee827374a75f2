"""Carry a whole territory's fertility and death rates on, past the last year given."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import line_through, over_years
from geoproj.demography.survival import cohort_mortality, person_years
from geoproj.territory.cubes import Cube

USUAL_DECLINE = 0.015
YEARS_TO_TRUST = 10
MORTALITY_BANDS = np.array([0, 50, 65, 80, 90])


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
