"""Everything that the methods know of the areas on the jump-off date, and nothing later."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.constants import Constants
from geoproj.spatial import Weights
from geoproj.territory.panels import Axes, Panel
from geoproj.territory.register import Register

if TYPE_CHECKING:
    from geoproj.hypotheses.rules.evidence import Evidence

ONE_PARENT = "all"
# Years. Trends come from so many before the jump-off, unless the user says otherwise.
BASE_YEARS = 10
# Applies a function to independent tasks, as `map` does, here or elsewhere.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
Found = TypeVar("Found")


@dataclass(frozen=True)
class Plan:
    """What a planner knows of one area: `people` who move in each year, a cap, an institution."""

    code: str
    people: tuple[tuple[int, float], ...] = ()
    cap: float | None = None
    institutional: float = 0.0
    ages: tuple[int, int] = (0, 200)


@dataclass(frozen=True)
class GroupChanges:
    """The stated rates of changing group, and shares of the newborn, by two groups' positions."""

    transitions: Mapping[tuple[int, int], Panel] = field(default_factory=dict)
    newborn: Mapping[tuple[int, int], Panel] = field(default_factory=dict)


@dataclass(frozen=True)
class ParentData:
    """What the user holds on one parent. Rates are by single age.

    `by_group` has its projected stocks and events where they come in the population's groups.
    `past_group_changes` are the study's own, since a scenario cannot change the past.
    """

    population: Panel | None = None
    births: Panel | None = None
    deaths: Panel | None = None
    migration: Panel | None = None
    emigration: Panel | None = None
    fertility: Panel | None = None
    mortality: Panel | None = None
    mortality_decline: float | None = None
    by_group: Mapping[str, Panel] = field(default_factory=dict)
    hypotheses: "Evidence | None" = None
    group_changes: GroupChanges = field(default_factory=GroupChanges)
    past_group_changes: GroupChanges = field(default_factory=GroupChanges)

    def known_in(self, year: int) -> "ParentData":
        """Without its projection and hypotheses, and without the rates of that year and after."""
        return ParentData(
            fertility=None if self.fertility is None else self.fertility.before(year),
            mortality=None if self.mortality is None else self.mortality.before(year),
            mortality_decline=self.mortality_decline,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Territory:
    """All that is known at the jump-off, which is what a method's `fit` is given.

    The past is on the jump-off's borders, and on its level if the series has a break.

    Parameters
    ----------
    register
        The counts. `counts` and `totals` give them as an array and as a table.
    areas
        `name`, `parent` and `parent_name`, by code.
    parents
        What the user holds on each parent: its rates, its projection and its hypotheses.
    last_year
        The last year to project.
    base_from
        The first year of the base period, if the user chose it.
    exclude_years
        The years whose change is to be ignored.
    weights
        Who neighbours whom, if there is a map.
    covariates
        The user's explanatory columns, by code.
    earlier_totals
        A longer history with no ages.
    events
        Observed `births`, `deaths` and net `moves`, each as codes by years.
    groups
        The counts of each population group. The engine shares a method's totals out among them.
    institutions
        The plans that hold a fixed population, which is no part of an area's migration.
    is_hindcast
        Whether later years have been counted, and are hidden, as in a back-test.
    mapper
        Runs independent tasks, in parallel if the run is.
    whole
        In one parent's part, the sum of all the parents' counts, if there are several.
    constants
        The fitted constants of the built-in forecast.
    """

    register: Register
    areas: pd.DataFrame
    parents: Mapping[str, ParentData]
    last_year: int
    base_from: int | None = None
    exclude_years: tuple[int, ...] = ()
    weights: Weights | None = None
    covariates: pd.DataFrame | None = None
    earlier_totals: Register | None = None
    events: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    groups: Mapping[str, Register] = field(default_factory=dict)
    institutions: tuple[Plan, ...] = ()
    is_hindcast: bool = False
    mapper: Mapper = map
    whole: Register | None = None
    constants: Constants = field(default_factory=Constants)

    @property
    def codes(self) -> pd.Index:
        """The areas, in the order of every array."""
        return self.register.codes

    @property
    def counts(self) -> xr.DataArray:
        """The people by code, year, sex and age group; NaN before an area exists.

        A table with no ages has one age group, and so has every array of its projection.
        """
        return self.register.counts

    @property
    def totals(self) -> pd.DataFrame:
        """The people in all, as codes by years."""
        return pd.DataFrame(self.register.totals, self.codes, self.register.years)

    @property
    def jump_off(self) -> int:
        """The last year counted, from which the projection starts."""
        return int(self.register.years[-1])

    @property
    def years(self) -> np.ndarray:
        """The jump-off and every projected year."""
        return np.arange(self.jump_off, self.last_year + 1)

    @property
    def past_years(self) -> np.ndarray:
        """The years between the first count and the last."""
        return np.arange(self.register.years[0], self.jump_off)

    @property
    def first_base_year(self) -> int:
        """The year from which trends are measured. The counts may start later."""
        return self.jump_off - BASE_YEARS if self.base_from is None else self.base_from

    @property
    def axes(self) -> Axes:
        """The labels of the projected population."""
        top = int(self.register.bounds[-1])
        return Axes(tuple(self.groups), self.codes, self.register.sexes, top)

    @cached_property
    def _rows_by_parent(self) -> dict[str, np.ndarray]:
        rows = self.areas.groupby("parent").indices
        return {str(parent): rows[parent] for parent in sorted(rows)}

    @cached_property
    def _sum_of_parents(self) -> Register | None:
        """Of the areas that are counted in every year, on the same borders."""
        register = self.register
        if len(self._rows_by_parent) == 1:
            return self.whole
        steady = ~(np.isnan(register.totals) | register.broken).any(axis=1)
        if not steady.any():
            return None
        sums = register.counts.to_numpy().sum(axis=0, where=steady[:, None, None, None])
        counts = register.counts.isel(code=[0]).copy(data=sums[None])
        return Register(counts, np.zeros((1, len(register.years)), dtype=bool), register.source)

    @cached_property
    def _found(self) -> dict[Callable[..., Any], list[Any]]:
        return {}

    def families(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each parent in turn.

        Returns
        -------
        Iterator
            Its name, and the positions of its areas among `codes`.
        """
        return iter(self._rows_by_parent.items())

    def of_parent(self, name: str) -> "Territory":
        """One parent's part, without the weights, covariates and totals of the whole map.

        Parameters
        ----------
        name
            The parent.

        Returns
        -------
        Territory
        """
        rows = self._rows_by_parent[name]
        areas = self.areas.iloc[rows]
        return replace(
            self,
            register=self.register.take(rows),
            areas=areas,
            parents={name: self.parents[name]},
            weights=None,
            covariates=None,
            earlier_totals=None,
            events={event: table.reindex(areas.index) for event, table in self.events.items()},
            groups={group: counts.take(rows) for group, counts in self.groups.items()},
            mapper=map,
            whole=self._sum_of_parents,
        )

    def for_each_parent(self, function: Callable[["Territory"], Found]) -> list[Found]:
        """Apply a function to each parent's part, in parallel, and only once.

        Parameters
        ----------
        function
            Takes what `of_parent` gives.

        Returns
        -------
        list
            Its results, in the order of `families`.
        """
        if function not in self._found:
            parts = map(self.of_parent, self._rows_by_parent)
            self._found[function] = list(self.mapper(function, parts))
        return self._found[function]

    def as_of(self, year: int) -> "Territory":
        """The territory as it could have been known earlier, on the same borders.

        Parameters
        ----------
        year
            A year that was counted.

        Returns
        -------
        Territory
        """
        register = self.register.until(year)
        rows = np.flatnonzero(~np.isnan(register.totals[:, -1]))
        codes = register.codes[rows]
        totals = self.earlier_totals
        return replace(
            self,
            register=register if len(rows) == len(self.codes) else register.take(rows),
            areas=self.areas.loc[codes],
            parents={name: data.known_in(year) for name, data in self.parents.items()},
            weights=None if self.weights is None else self.weights.subset(codes),
            covariates=None if self.covariates is None else self.covariates.loc[codes],
            earlier_totals=None if totals is None else totals.until(year),
            events={name: each.loc[:, each.columns < year] for name, each in self.events.items()},
            groups={name: each.until(year).take(rows) for name, each in self.groups.items()},
            is_hindcast=True,
        )

    def __getstate__(self) -> dict[str, Any]:
        """A user's fitted method may hold the territory, and a worker has no use for the mapper."""
        return {name: value for name, value in vars(self).items() if name != "_found"} | {
            "mapper": map
        }

    def __repr__(self) -> str:
        first = self.register.years[0]
        return f"<Territory: {len(self.codes):,} areas, counted from {first} to {self.jump_off}>"
