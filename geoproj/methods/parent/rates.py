"""A parent's rates for every projected year, and the population that they lead to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio, women_of
from geoproj.demography.schedules import RogersCastro
from geoproj.demography.step import BOYS, Rates, Year, step
from geoproj.demography.survival import cohort_mortality, standard_mortality, standard_survivors

# The world that migrants come from is younger than a life table: ages, and shares of its people.
FEWER_OLD_ARRIVALS = ([40, 90], [1.0, 0.3])


@dataclass(frozen=True)
class Variant:
    """Multiples of fertility and mortality, and net migrants added per 1,000 people a year."""

    fertility: float = 1.0
    mortality: float = 1.0
    migration: float = 0.0


@dataclass(frozen=True)
class ParentRates:
    """By year. `fertility` is (year, cohort); the others are (year, sex, cohort).

    `net` is outside migration, or, where there is no `mortality`, that and deaths together.
    """

    fertility: np.ndarray
    boys: np.ndarray
    net: np.ndarray
    mortality: np.ndarray | None = None

    def of(self, at: int) -> Rates:
        if self.mortality is None:
            return Rates(self.fertility[at], self.boys[at], unsplit=self.net[at])
        return Rates(self.fertility[at], self.boys[at], self.mortality[at], external=self.net[at])

    def project(self, start: np.ndarray, first: int = 0) -> np.ndarray:
        """(year, sex, age), from the `first` year's stock on."""
        path = [start]
        for at in range(first, len(self.boys)):
            path.append(step(path[-1][None], self.of(at)).end[0])
        return np.array(path)

    def to_frame(self, years: np.ndarray, sexes: tuple[str, ...]) -> pd.DataFrame:
        """`age` is the one reached by the end of the year, so that 0 is the newborn."""
        shape, split = self.net.shape, self.mortality is not None
        levels = [years[: shape[0]], sexes, range(shape[2])]
        mothers = np.array([sex != "male" for sex in sexes])[:, None]
        columns = {
            "fertility": self.fertility[:, None] * mothers,
            "mortality": self.mortality if split else np.nan,
            "external": self.net if split else np.nan,
            "unsplit": np.nan if split else self.net,
            "boys": self.boys[:, None, None],
        }
        index = pd.MultiIndex.from_product(levels, names=["year", "sex", "age"])
        cells = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
        table = pd.DataFrame(cells, index).reset_index()
        return table if len(sexes) == 2 else table.drop(columns=["sex", "boys"])


@dataclass(frozen=True)
class ParentForecast:
    """`path` is (year, sex, age). If it `binds`, the areas are scaled to it.

    Under a scenario, `usual_path` is the path without it.
    """

    rates: ParentRates
    path: np.ndarray
    binds: bool = False
    usual_path: np.ndarray | None = None


def realised_rates(year: Year) -> ParentRates:
    """The rates of all groups and areas together in one year, with no axis for years."""
    start = year.start.sum(axis=(0, 1))
    end = year.end.sum(axis=(0, 1))
    mean = (start + end) / 2
    deaths = year.events.get("deaths", np.zeros((1, 1, 1, 1))).sum(axis=(0, 1))
    return ParentRates(
        fertility=ratio(year.births_by_mother.sum(axis=(0, 1)), women_of(mean)),
        boys=ratio(start[0, 0], start[:, 0].sum(), BOYS),
        net=ratio(end - start + deaths, mean),
        mortality=ratio(deaths, mean),
    )


def stacked(years: Sequence[ParentRates]) -> ParentRates:
    names = ("fertility", "boys", "net", "mortality")
    return ParentRates(*(np.array([getattr(year, name) for year in years]) for name in names))


def migration_shape(population: np.ndarray) -> np.ndarray:
    """Rates by cohort that move as many people as a flat rate of 1 would."""
    calendar = RogersCastro().calendar(population.shape[-1] - 1)
    return calendar * ratio(population.sum(), (population * calendar).sum())


def migrant_ages(population: np.ndarray, arriving: np.ndarray) -> np.ndarray:
    """How migrants are spread over (sex, cohort), in no unit. The newborn do not move.

    Those who arrive have ages of their own. Those who leave are drawn from the residents.
    """
    sexes, top = len(population), population.shape[-1] - 1
    calendar = RogersCastro().calendar(top)
    calendar[0] = 0
    outsiders = standard_survivors(sexes, top) * np.interp(np.arange(top + 1), *FEWER_OLD_ARRIVALS)
    return calendar * np.where(arriving, outsiders, population + 1e-12)


def varied(forecast: ParentForecast, variant: Variant) -> ParentForecast:
    """The forecast under a scenario. A given parent moves by as much as its rates imply."""
    if variant == Variant():
        return forecast
    rates, start = forecast.rates, forecast.path[0]
    net, mortality = rates.net + variant.migration / 1000 * migration_shape(start), rates.mortality
    if mortality is None:
        standard = cohort_mortality(standard_mortality(len(start)), start.shape[-1] - 1)
        net = net - (variant.mortality - 1) * standard
    else:
        mortality = mortality * variant.mortality
    changed = ParentRates(rates.fertility * variant.fertility, rates.boys, net, mortality)
    path = changed.project(start) * ratio(forecast.path, rates.project(start), 1.0)
    return replace(forecast, rates=changed, path=path, usual_path=forecast.path)
