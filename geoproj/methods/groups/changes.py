"""The changes of group that a study states, and the groups into which babies are born."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geoproj.demography.schedules import over_years
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.territory.panels import Axes, Panel

# Nearly two in three would change group each year. So much or more is a percentage.
HIGHEST_RATE = 1.0
# Shares that add up to 1 may pass it by this much in floating point.
SHARE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Changes:
    """Both are keyed by the positions of two groups. A table is held before and after its years."""

    axes: Axes
    transitions: Mapping[tuple[int, int], Panel]
    newborn: Mapping[tuple[int, int], Panel]

    def check(self) -> None:
        """Refuse rates in percent, and shares of the newborn that add up to more than all."""
        years = [year for panel in self.newborn.values() for year in panel.years]
        if years:
            newborn_shares(self.newborn, self.axes.groups, np.unique(years))
        for panel in self.transitions.values():
            if panel.values.max() >= HIGHEST_RATE:
                raise InputError(
                    Message(
                        "{source}: a rate of changing group of {most:.6g} a year is absurd. Give "
                        "rates per person, such as 0.03 for 3%.",
                        source=panel.source,
                        most=panel.values.max(),
                    )
                )

    def passing(self, mean: np.ndarray, year: int) -> tuple[np.ndarray, np.ndarray]:
        """Those who leave and enter each group, from a mean stock of (group, area, sex, cohort)."""
        exits, entries = np.zeros((2, *mean.shape))
        for (origin, destination), panel in self.transitions.items():
            rates = _in_year(panel, panel.single_rates(self.axes.top), origin, year)
            if len(rates) > mean.shape[1]:
                rates = rates.mean(axis=0)  # for the parent as a whole
            exits[origin] += rates * mean[origin]
            entries[destination] += rates * mean[origin]
        return exits, entries

    def born_into(self, year: int) -> np.ndarray:
        """At [a, b], the share of group a's babies who are born into group b."""
        return newborn_shares(self.newborn, self.axes.groups, np.array([year]))[0]


def _in_year(panel: Panel, values: np.ndarray, group: int, year: int) -> np.ndarray:
    return over_years(panel.years, of_group(values, group), np.array([year]))[0]


def of_group(values: np.ndarray, group: int) -> np.ndarray:
    """Take one group from (year, group, ...). A table without groups serves them all."""
    return values[:, min(group, values.shape[1] - 1)]


def newborn_shares(
    stated: Mapping[tuple[int, int], Panel], groups: Sequence[str], years: np.ndarray
) -> np.ndarray:
    """By (year, mother's group, baby's group). By default the two are the same."""
    born = np.tile(np.eye(len(groups)), (len(years), 1, 1))
    for (mother, child), panel in stated.items():
        by_year = of_group(panel.values, mother).mean(axis=(1, 2, 3))
        shares = over_years(panel.years, by_year, years)
        born[:, mother, child] += shares
        born[:, mother, mother] -= shares
        if born.min() < -SHARE_TOLERANCE:
            raise InputError(
                Message(
                    "{source}: the shares of the newborn of '{groups}' add up to more than 1. "
                    "Lower them.",
                    source=panel.source,
                    groups=groups[mother],
                )
            )
    return np.maximum(born, 0)
