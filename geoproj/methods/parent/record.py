"""A parent as a method meets it: its areas, and its own future."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geoproj.demography.step import Rates
from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.methods.parent.rates import ParentForecast, Variant, migration_shape, varied
from geoproj.notes import Note

# Net migrants per person a year. More than this is a percentage, or a count of people.
HIGHEST_NET_RATE = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Parent:
    """The territory to which some areas add up. The engine makes it; a method only reads it.

    Parameters
    ----------
    name
        Its code, or "all" if there is only one.
    codes
        Its areas, in the order of every array.
    sexes
        ("male", "female"), or ("total",) for a table with no sex.
    years
        The jump-off and every projected year.
    start
        The people at the jump-off, by area, sex and single age.
    forecast
        Its own rates and path, which the methods below give year by year.
    groups
        The population's groups, for a method that keeps them apart.
    variant
        The scenario. Its rates and its path already follow it.
    notes
        What was assumed in forecasting it.
    """

    name: str
    codes: pd.Index
    sexes: tuple[str, ...]
    years: np.ndarray
    start: np.ndarray
    forecast: ParentForecast | None
    groups: tuple[str, ...] = ()
    variant: Variant = field(default_factory=Variant)
    notes: tuple[Note, ...] = ()

    @property
    def is_given(self) -> bool:
        """Whether the user gave its projection. The engine then scales the areas to it."""
        return self.forecast is not None and self.forecast.binds

    def rates(self, year: int) -> Rates:
        """Its fertility, mortality and outside migration.

        Parameters
        ----------
        year
            The year during which they apply.

        Returns
        -------
        Rates
            At these, every area changes only as its age structure makes it.
        """
        assert self.forecast is not None
        return self.forecast.rates.of(year - self.years[0])

    def with_net_migration(self, year: int, rates: pd.Series) -> Rates:
        """Its rates, and each area's net internal migration on top of them.

        The migrants get the ages at which people move, and cancel over the parent's areas.

        Parameters
        ----------
        year
            The year during which they apply.
        rates
            Net migrants per person a year, by code: 0.01 is a gain of 1%.

        Returns
        -------
        Rates
        """
        if not isinstance(rates, pd.Series) or rates.index.has_duplicates:
            raise ModelError(
                Message(
                    "The method's net migration in {year} is not a Series with one rate for each "
                    "code. Give one, indexed by code.",
                    year=year,
                )
            )
        level = rates.reindex(self.codes).to_numpy(float)
        if (faulty := ~(np.abs(level) <= HIGHEST_NET_RATE)).any():
            raise ModelError(
                Message(
                    "The method's net migration in {year} is missing, or over 100% a year, for "
                    "{codes}. Give every code a rate per person.",
                    year=year,
                    codes=listing(self.codes[faulty], 4),
                )
            )
        by_age = migration_shape(self.population(year))
        return replace(self.rates(year), balance=level[:, None, None] * by_age)

    def population(self, year: int) -> np.ndarray:
        """Its people on 1 January.

        Parameters
        ----------
        year
            The jump-off, or a projected year.

        Returns
        -------
        numpy.ndarray
            By sex and single age.
        """
        assert self.forecast is not None
        return self.forecast.path[year - self.years[0]]

    def usual_population(self, year: int) -> np.ndarray:
        """Its people on 1 January, were there no scenario.

        Parameters
        ----------
        year
            The jump-off, or a projected year.

        Returns
        -------
        numpy.ndarray
            By sex and single age.
        """
        assert self.forecast is not None
        if self.forecast.usual_path is None:
            return self.population(year)
        return self.forecast.usual_path[year - self.years[0]]

    def _under(self, variant: Variant) -> "Parent":
        forecast = None if self.forecast is None else varied(self.forecast, variant)
        return replace(self, forecast=forecast, variant=variant)

    def __repr__(self) -> str:
        return f"<Parent {self.name}: {len(self.codes):,} areas>"
