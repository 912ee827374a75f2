"""Carry a whole territory's fertility and death rates on, past the last year given."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import over_years
from geoproj.demography.survival import cohort_mortality, person_years
from geoproj.demography.trends import yearly_slope
from geoproj.territory.panels import Panel

# The last years observed whose mean sets the level, because one year's rates are noisy.
RECENT_YEARS = 3
# The last years whose death rates set the pace of their decline.
PACE_YEARS = 20
# The yearly fall of death rates that is usual in rich countries, and the range that is credible.
USUAL_DECLINE = 0.015
SLOWEST_DECLINE = 0.003
FASTEST_DECLINE = 0.04
# A series that spans this many years counts for as much as the usual decline does.
YEARS_TO_TRUST = 10
# Single ages are too noisy to have a pace each, so five bands have one. These are the bands' lowest
# ages, and the ages at which their paces apply. Other ages are interpolated.
MORTALITY_BANDS = np.array([0, 50, 65, 80, 90])
BAND_CENTRES = (30, 58, 73, 85, 93)
# The decline tapers off between these ages, since the very oldest have gained little.
TAPER_AGES = (90, 110)


def extend_fertility(given: Panel, years: np.ndarray, jump_off: int) -> np.ndarray:
    """Return births per woman by (year, cohort): as given, and held level after that."""
    given = given.dated(jump_off - 1)
    level = _level_years(given, jump_off).whole[:, 0].mean(axis=0)
    interpolated = over_years(given.years, given.whole[:, 0], years)
    is_given = years <= given.years[-1]
    return np.where(is_given[:, None], interpolated, level)


def extend_mortality(
    given: Panel, years: np.ndarray, jump_off: int, decline: float | None
) -> np.ndarray:
    """Return death rates by (year, sex, single age): as given, and falling after that.

    `decline` is the yearly fall. Without one, the rates keep the pace of their own past.
    """
    given = given.dated(jump_off - 1)
    base = _level_years(given, jump_off)
    level = base.whole.mean(axis=0)
    years_since = years - base.years.mean()

    pace = pace_of_decline(given) if decline is None else decline
    taper = np.interp(np.arange(level.shape[-1]), TAPER_AGES, [1, 0])
    falling = level * np.exp(-pace * taper * years_since[:, None, None])

    interpolated = over_years(given.years, given.whole, years)
    is_given = years <= given.years[-1]
    return np.where(is_given[:, None, None], interpolated, falling)


def _level_years(given: Panel, jump_off: int) -> Panel:
    """Keep the years whose mean sets the level of the later ones.

    Observed rates are noisy, so their last few years are kept. Of a forecast, only the last is.
    """
    last_given = given.years[-1]
    is_forecast = last_given >= jump_off
    years_averaged = 1 if is_forecast else RECENT_YEARS
    return given.during(given.years > last_given - years_averaged)


def pace_of_decline(given: Panel) -> np.ndarray:
    """Return the yearly fall of death rates by (sex, age), over the last 20 years given.

    Each broad band of ages has its own pace, shrunk to the usual one.
    """
    recent = given.during(given.years > given.years[-1] - PACE_YEARS)
    # Every year's rates are applied to the same people, so that only the rates change.
    standard_population = person_years(recent.whole.mean(axis=0))
    deaths = np.add.reduceat(recent.whole * standard_population, MORTALITY_BANDS, axis=-1)
    own_pace = -yearly_slope(recent.years, np.log(deaths))

    span = recent.years[-1] - recent.years[0]
    trust = span / (span + YEARS_TO_TRUST)
    pace = trust * own_pace + (1 - trust) * USUAL_DECLINE
    pace = np.clip(pace, SLOWEST_DECLINE, FASTEST_DECLINE)
    ages = np.arange(recent.whole.shape[-1])
    return np.array([np.interp(ages, BAND_CENTRES, of_sex) for of_sex in pace])


def cohort_death_rates(
    panel: Panel, years: np.ndarray, jump_off: int, shape: tuple[int, ...], decline: float | None
) -> np.ndarray:
    """Return death rates by (year, sex, cohort), for a population of this (sex, age) shape."""
    sexes, ages = shape
    rates = extend_mortality(panel, years, jump_off, decline)
    if rates.shape[1] > sexes:
        # The population has no sexes, so men and women are weighted by how many survive.
        lived = person_years(rates)
        rates = ratio((rates * lived).sum(axis=1), lived.sum(axis=1), 1.0)[:, None]
    return np.broadcast_to(cohort_mortality(rates, ages - 1), (len(years), *shape))
