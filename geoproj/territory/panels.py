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
from geoproj.messages import Message

DIMENSIONS = ("year", "group", "code", "sex", "age")
# The year of a table that names none.
UNDATED = 0
# In people. Where a pattern has nobody, this spreads the counts evenly instead of losing them.
LEAST_WEIGHT = 1e-12


@dataclass(frozen=True)
class Axes:
    """A population's labels and its open age, `top`. With no groups, there is one, unnamed."""

    groups: tuple[str, ...]
    codes: pd.Index
    sexes: tuple[str, ...]
    top: int

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The lengths of (group, area, sex, single age)."""
        return max(len(self.groups), 1), len(self.codes), len(self.sexes), self.top + 1


@dataclass(frozen=True, eq=False)
class Panel:
    """Rates or counts by year, group, code, sex and age.

    A dimension that the table lacks has a length of one. Rates then apply to all, and counts are
    the sum of all.

    Attributes
    ----------
    years
        The years, in order.
    bounds
        The lower bounds of the age groups.
    values
        The figures by (year, group, code, sex, age). Groups, codes and sexes are in the order of
        the population's `Axes`.
    source
        The name by which messages call the table.
    by_cohort
        Whether ages are those reached by the end of the year.
    observed
        Whether the figures were observed. Those may stop in any year, whereas a hypothesis that
        stops early has lost some years.
    """

    years: np.ndarray
    bounds: np.ndarray
    values: np.ndarray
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
        return cls(np.asarray(years), np.asarray(bounds), values, source, by_cohort)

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

    def __post_init__(self) -> None:
        shape = self.values.shape
        if len(shape) != len(DIMENSIONS) or (shape[0], shape[-1]) != (
            len(self.years),
            len(self.bounds),
        ):
            raise ValueError("The figures' shape does not suit their years and ages.")

    @cached_property
    def figures(self) -> xr.DataArray:
        """The labelled array, in which `age` holds the lower bounds."""
        return xr.DataArray(self.values, {"year": self.years, "age": self.bounds}, DIMENSIONS)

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
        return self.values.shape[DIMENSIONS.index("code")] > 1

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
        return replace(self, years=np.asarray(years), bounds=np.asarray(bounds), values=values)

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
        """Bring `values`, which are by this table's years, to the projected `years`.

        `beyond` gives the figures of the years after the table's last. A table of future years
        must cover them all, unless it is `steered` by targets from there on.
        """
        if missing := self._missing_years(years, steered=steered):
            raise InputError(
                Message(
                    "{source}: the year {missing} is missing. Add it, end the projection earlier "
                    "with --to, or give targets for the later years.",
                    source=self.source,
                    missing=listing(missing),
                )
            )
        is_covered = years <= self.years[-1]
        given = over_years(self.years, values, years[is_covered])
        if is_covered.all():
            return given
        later = beyond(years[~is_covered])
        shape = np.broadcast_shapes(given.shape[1:], later.shape[1:])
        return np.concatenate(
            [np.broadcast_to(part, (len(part), *shape)) for part in (given, later)]
        )

    def _missing_years(self, projected: np.ndarray, *, steered: bool) -> list[int]:
        missing = set(projected[projected < self.years[0]])
        ahead = self.years[self.years >= projected[0]]
        is_forecast = len(ahead) > 1 and not self.observed
        if is_forecast and not steered:
            missing.update(projected[projected > self.years[-1]])
        # Every fifth year is a choice. A gap in a yearly table is a slip.
        gaps = np.diff(ahead)
        if len(set(gaps)) > 1 and np.median(gaps) == 1:
            missing.update(np.setdiff1d(projected[projected < ahead[-1]], ahead))
        return sorted(missing)

    def single_rates(self, top: int) -> np.ndarray:
        """Return rates by cohort, up to the open age. Ages below the first age group have none."""
        age_group = group_of(self.bounds, top)
        single = self.values[..., age_group] * (age_group >= 0)
        return single if self.by_cohort else rates_by_cohort(single)

    def spread(self, pattern: np.ndarray) -> np.ndarray:
        """Share the counts out by single age, following a (group, area, sex, age) pattern."""
        top = pattern.shape[-1] - 1
        kept = np.flatnonzero(self.bounds <= top)
        counts = group_ages(self.values, kept)
        bounds = self.bounds[kept]
        age_group = group_of(bounds, top)
        weights = (pattern + LEAST_WEIGHT) * (age_group >= 0)
        lacking = tuple(axis for axis, size in enumerate(counts.shape[1:-1]) if size == 1)
        weight_by_cell = group_ages(weights, bounds).sum(axis=lacking, keepdims=True)
        return weights * ratio(counts, weight_by_cell)[..., age_group]

    def as_cohorts(self, counts: np.ndarray, lexis: float = 0.5) -> np.ndarray:
        """Return events by cohort, sharing those of each age between its two Lexis triangles."""
        return counts if self.by_cohort else events_by_cohort(counts, lexis)


@dataclass(frozen=True)
class Pairs:
    """Figures for the pairs of areas that have any.

    `origin` and `destination` are positions among the areas. The panel has a pair in place of
    each area.
    """

    origin: np.ndarray
    destination: np.ndarray
    panel: Panel
