"""A parent's projection that comes in the population's groups, and so binds each of them."""

from dataclasses import dataclass

import numpy as np

from geoproj.demography.ages import group_ages
from geoproj.demography.schedules import over_years
from geoproj.methods.groups.shares import fitted_to_age_groups
from geoproj.territory.panels import Panel


@dataclass(frozen=True)
class GivenGroups:
    """`people` are by (year, group, 1, sex, age group), from the jump-off or earlier."""

    years: np.ndarray
    bounds: np.ndarray
    people: np.ndarray

    @classmethod
    def of(cls, panel: Panel, start: np.ndarray, jump_off: int) -> "GivenGroups":
        """A projection that starts later is reached in a straight line from the counts."""
        sexes, ages = start.shape[-2:]
        panel = panel.no_finer_than(sexes, ages - 1)
        if panel.years[0] <= jump_off:
            return cls(panel.years, panel.bounds, panel.values)
        counted = group_ages(start.sum(axis=1, keepdims=True), panel.bounds)
        if panel.values.shape[-2] == 1:
            counted = counted.sum(axis=-2, keepdims=True)
        people = np.concatenate([counted[None], panel.values])
        return cls(np.append(jump_off, panel.years), panel.bounds, people)

    def bind(self, of_groups: np.ndarray, year: int) -> np.ndarray:
        """Give the groups their given shares of each sex and age group, while there are any."""
        if year > self.years[-1]:
            return of_groups
        given = over_years(self.years, self.people, np.array([year]))[0]
        return fitted_to_age_groups(of_groups, of_groups.sum(axis=0), given, self.bounds)
