"""Carry a whole territory's fertility and death rates on, past the last year given."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import line_through, over_years
from geoproj.demography.survival import cohort_mortality, person_years
from geoproj.territory.panels import Panel

USUAL_DECLINE = 0.015
YEARS_TO_TRUST = 10
MORTALITY_BANDS = np.array([0, 50, 65, 80, 90])


def death_rates(
    panel: Panel, years: np.ndarray, jump_off: int, decline: float | None
) -> np.ndarray:
    """By single age, as given; after the last year given they go on falling."""
    panel = panel.dated(jump_off - 1)
    last, ages = panel.years[-1], np.arange(panel.whole.shape[-1])
    # Observed years are noisy, so the last three set the level. A forecast's last year is not.
    base = panel.during(panel.years > last - (3 if last < jump_off else 1))
    pace = pace_of_decline(panel.during(panel.years > last - 20)) if decline is None else decline
    pace = pace * np.interp(ages, [90, 110], [1, 0])
    beyond = base.whole.mean(axis=0) * np.exp(-pace * (years - base.years.mean())[:, None, None])
    return np.where(
        (years > last)[:, None, None], beyond, over_years(panel.years, panel.whole, years)
    )


def pace_of_decline(panel: Panel) -> np.ndarray:
    """The yearly fall by (sex, age): each broad band's own, shrunk to the usual one."""
    exposure = person_years(panel.whole.mean(axis=0))
    deaths = np.log(np.add.reduceat(panel.whole * exposure, MORTALITY_BANDS, axis=-1))
    now, later = line_through(panel.years, deaths, np.array([0, 1]))
    span = panel.years[-1] - panel.years[0]
    trust = span / (span + YEARS_TO_TRUST)
    pace = np.clip(trust * (now - later) + (1 - trust) * USUAL_DECLINE, 0.003, 0.04)
    ages = np.arange(panel.whole.shape[-1])
    return np.array([np.interp(ages, [30, 58, 73, 85, 93], row) for row in pace])


def cohort_death_rates(
    panel: Panel, years: np.ndarray, jump_off: int, shape: tuple[int, ...], decline: float | None
) -> np.ndarray:
    """(year, sex, cohort) for a population of this shape."""
    rates = death_rates(panel, years, jump_off, decline)
    if rates.shape[1] > shape[0]:
        lived = person_years(rates)
        rates = ratio((rates * lived).sum(axis=1), lived.sum(axis=1), 1.0)[:, None]
    return np.broadcast_to(cohort_mortality(rates, shape[-1] - 1), (len(years), *shape))


def birth_rates(panel: Panel, years: np.ndarray, jump_off: int) -> np.ndarray:
    """(year, cohort), as given; then the mean of the last three years, or a forecast's last."""
    panel = panel.dated(jump_off - 1)
    last = panel.years[-1]
    held = panel.whole[panel.years > last - (3 if last < jump_off else 1), 0].mean(axis=0)
    return np.where(
        (years > last)[:, None], held, over_years(panel.years, panel.whole[:, 0], years)
    )
