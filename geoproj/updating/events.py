"""The births, deaths and migration observed between counts, and the accounting of a year."""

from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.schedules import RogersCastro
from geoproj.demography.step import BOYS, Rates, Year, sex_shares, step
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.territory.panels import Panel

# Births with no area are shared as the children under this age are.
YOUNG_CHILDREN = 5
# People added to each area's children, so that an area with none can still have births.
TRACE = 1e-9
# The open group dies at about the rate of those who are this many years above its lowest age.
YEARS_INTO_OPEN_GROUP = 3


@dataclass(frozen=True)
class Events:
    """Observed counts. `mortality` is (sex, age), and spreads the deaths that have no ages."""

    births: Panel | None
    deaths: Panel | None
    migration: Panel | None
    mortality: np.ndarray

    def cover(self, years: range) -> bool:
        """Say whether births and deaths, and migration if any is given, have all these years."""
        if self.births is None or self.deaths is None:
            return False
        panels = (self.births, self.deaths, self.migration)
        return all(set(years) <= set(panel.years) for panel in panels if panel is not None)

    def cover_year(self, year: int) -> bool:
        """Say whether this year's events are known."""
        return self.cover(range(year, year + 1))

    def born(self, year: int, population: np.ndarray) -> np.ndarray:
        """Return the year's births by (area, sex), sharing out those that lack either."""
        assert self.births is not None
        children = population[0, ..., :YOUNG_CHILDREN].sum(axis=(1, 2)) + TRACE
        weights = children[:, None] * sex_shares(BOYS, population.shape[-2])
        given = _of_year(self.births, year).values.sum(axis=(0, 1, 4))
        lacking = tuple(axis for axis in (0, 1) if given.shape[axis] == 1)
        return weights * given / weights.sum(axis=lacking, keepdims=True)

    def migrated(self, year: int, population: np.ndarray) -> np.ndarray:
        """Return the year's net migrants by cohort."""
        assert self.migration is not None
        ages = np.arange(population.shape[-1])
        return _by_cohort(self.migration, year, population * RogersCastro()(ages + 0.5))

    def died(self, year: int, population: np.ndarray) -> np.ndarray:
        """Return the year's deaths by cohort."""
        assert self.deaths is not None
        table_ages = np.arange(population.shape[-1])
        table_ages[-1] += YEARS_INTO_OPEN_GROUP
        death_rates = self.mortality[:, np.minimum(table_ages, self.mortality.shape[-1] - 1)]
        return _by_cohort(self.deaths, year, population * death_rates)

    def rates(self, year: int, population: np.ndarray) -> Rates:
        """Return the year's events as counts by cohort."""
        born = self.born(year, population)
        births = born.sum(axis=-1)[None]
        share_of_boys = ratio(born[:, 0], births, BOYS)
        net_migrants = None if self.migration is None else self.migrated(year, population)
        deaths = self.died(year, population)
        no_fertility = np.zeros(population.shape[-1])
        return Rates(
            no_fertility, share_of_boys, births=births, deaths=deaths, net_migrants=net_migrants
        )


def _of_year(panel: Panel, year: int) -> Panel:
    if year not in panel.years:
        raise InputError(
            Message("{source}: the year {year} is missing. Add it.", source=panel.source, year=year)
        )
    return panel.during(panel.years == year)


def _by_cohort(panel: Panel, year: int, pattern: np.ndarray) -> np.ndarray:
    """Return one year's counts by cohort. The pattern gives the detail that they lack."""
    return panel.as_cohorts(_of_year(panel, year).spread(pattern)[0])


def carried(population: np.ndarray, rates: Rates) -> Year:
    """Move the population one year on, by accounting.

    The step cuts the events that would make a cell negative. Here they are reported in full, and
    what was cut is shown as an adjustment.
    """
    year = step(population, rates)
    for name, given, sign in [
        ("deaths", rates.deaths, -1),
        ("net_migrants", rates.net_migrants, 1),
    ]:
        if given is None:
            continue
        people_kept = sign * (year.events[name] - given)
        year.events["adjustment"] = year.events.get("adjustment", 0) + people_kept
        year.events[name] = given + np.zeros(year.end.shape)
    return year
