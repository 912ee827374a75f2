"""A table of rates or counts as an array by year, group, area, sex and age."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import events_by_cohort, group_ages, group_of, rates_by_cohort, ratio
from geoproj.demography.schedules import over_years
from geoproj.errors import InputError, listing

DIMENSIONS = ("year", "group", "code", "sex", "age")
# The year of a table that names none.
UNDATED = 0


@dataclass(frozen=True)
class Axes:
    """The labels of a population. With no groups, there is one, unnamed."""

    groups: tuple[str, ...]
    codes: pd.Index
    sexes: tuple[str, ...]
    top: int

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return max(len(self.groups), 1), len(self.codes), len(self.sexes), self.top + 1


@dataclass(frozen=True, eq=False)
class Panel:
    """Rates or counts by year, group, code, sex and age.

    A dimension that the table lacks has a length of one. Rates then apply to all, and counts are
    the sum of all.

    Attributes
    ----------
    figures
        The labelled array. `age` holds the lower bounds of the age groups. Groups, codes and sexes
        are in the order of the population's `Axes`.
    source
        The name by which messages call the table.
    by_cohort
        Whether ages are those reached by the end of the year.
    observed
        Whether the figures were observed. Those may stop in any year, whereas a hypothesis that
        stops early has lost some years.
    """

    figures: xr.DataArray
    source: str
    by_cohort: bool = False
    observed: bool = False

    @classmethod
    def of(
        cls,
        years: np.ndarray,
        bounds: np.ndarray,
        values: np.ndarray,
        source: str,
        by_cohort: bool = False,
    ) -> "Panel":
        """Label `values` that are by (year, group, code, sex, age)."""
        return cls(_labelled(years, bounds, values), source, by_cohort)

    @classmethod
    def of_whole(
        cls,
        years: np.ndarray,
        bounds: np.ndarray,
        values: np.ndarray,
        source: str,
        by_cohort: bool = False,
    ) -> "Panel":
        """Label the `values` of one area, which are by (year, sex, age)."""
        return cls.of(years, bounds, values[:, None, None], source, by_cohort)

    @cached_property
    def years(self) -> np.ndarray:
        """The years, in order."""
        return self.figures.coords.variables["year"].values

    @cached_property
    def bounds(self) -> np.ndarray:
        """The lower bounds of the age groups."""
        return self.figures.coords.variables["age"].values

    @cached_property
    def values(self) -> np.ndarray:
        """The figures by (year, group, code, sex, age)."""
        return self.figures.data

    @property
    def whole(self) -> np.ndarray:
        """The figures of a one-area table, by (year, sex, age)."""
        return self.values.squeeze(axis=(1, 2))

    @property
    def has_ages(self) -> bool:
        """Whether the figures are by age."""
        return len(self.bounds) > 1

    @property
    def has_areas(self) -> bool:
        """Whether the figures are by area."""
        return self.figures.sizes["code"] > 1

    def with_values(
        self,
        values: np.ndarray,
        *,
        years: np.ndarray | None = None,
        bounds: np.ndarray | None = None,
    ) -> "Panel":
        """Return the same table with other figures, and with other years or ages if given."""
        years = self.years if years is None else years
        bounds = self.bounds if bounds is None else bounds
        return replace(self, figures=_labelled(years, bounds, values))

    def during(self, kept: np.ndarray | slice) -> "Panel":
        """Keep the years that a mask or a slice selects."""
        return self.with_values(self.values[kept], years=self.years[kept])

    def before(self, year: int) -> "Panel | None":
        """Keep the years before this one, if there are any."""
        return self.during(self.years < year) if self.years[0] < year else None

    def dated(self, year: int) -> "Panel":
        """Give this year to a table that names none."""
        if UNDATED not in self.years:
            return self
        return self.with_values(
            self.values, years=np.where(self.years == UNDATED, year, self.years)
        )

    def no_finer_than(self, sexes: int, top: int) -> "Panel":
        """Add counts up to what a population with so many sexes and this open age can use."""
        kept = np.flatnonzero(self.bounds <= top)
        counts = group_ages(self.values, kept)
        if sexes == 1:
            counts = counts.sum(axis=DIMENSIONS.index("sex"), keepdims=True)
        return self.with_values(counts, bounds=self.bounds[kept])

    def continued(
        self,
        years: np.ndarray,
        values: np.ndarray,
        beyond: Callable[[np.ndarray], np.ndarray],
        *,
        steered: bool,
    ) -> np.ndarray:
        """`values`, by this table's years, for the projected `years`. `beyond` gives later ones.

        A table of future years must cover them all, unless targets steer the rest.
        """
        later = years[years > self.years[-1]]
        ahead = self.years[self.years >= years[0]]
        missing = list(years[years < self.years[0]]) + (
            list(later) if len(ahead) > 1 and not (steered or self.observed) else []
        )
        if len(set(np.diff(ahead))) > 1 and np.median(np.diff(ahead)) == 1:
            missing += [year for year in years[years < ahead[-1]] if year not in ahead]
        if missing:
            raise InputError(
                f"{self.source}: the year {listing(sorted(set(missing)))} is missing. Add it, end "
                "the projection earlier with --to, or give targets for the later years."
            )
        given = over_years(self.years, values, years[: len(years) - len(later)])
        if not len(later):
            return given
        rest = beyond(later)
        shape = np.broadcast_shapes(given.shape[1:], rest.shape[1:])
        return np.concatenate(
            [np.broadcast_to(part, (len(part), *shape)) for part in (given, rest)]
        )

    def single_rates(self, top: int) -> np.ndarray:
        """Rates by cohort. Ages below the first group have none."""
        group = group_of(self.bounds, top)
        single = self.values[..., group] * (group >= 0)
        return single if self.by_cohort else rates_by_cohort(single)

    def spread(self, pattern: np.ndarray) -> np.ndarray:
        """Counts by single age, in the detail of a (group, area, sex, age) pattern."""
        kept = np.flatnonzero(self.bounds < pattern.shape[-1])
        values, bounds = group_ages(self.values, kept), self.bounds[kept]
        group = group_of(bounds, pattern.shape[-1] - 1)
        pattern = (pattern + 1e-12) * (group >= 0)
        lacking = tuple(axis for axis in range(3) if values.shape[axis + 1] == 1)
        return (
            pattern
            * ratio(values, group_ages(pattern, bounds).sum(axis=lacking, keepdims=True))[
                ..., group
            ]
        )

    def as_cohorts(self, counts: np.ndarray, lexis: float = 0.5) -> np.ndarray:
        return counts if self.by_cohort else events_by_cohort(counts, lexis)


def _labelled(years: np.ndarray, bounds: np.ndarray, values: np.ndarray) -> xr.DataArray:
    return xr.DataArray(values, {"year": years, "age": bounds}, DIMENSIONS)


@dataclass(frozen=True)
class Pairs:
    """Figures for the pairs of areas that have any. The panel's area axis runs over the pairs."""

    origin: np.ndarray
    destination: np.ndarray
    panel: Panel
