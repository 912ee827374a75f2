"""The simple methods that a forecast has to beat."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import ClassVar

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages, group_of, ratio, women_of
from geoproj.demography.schedules import FIRST_FERTILE, PAST_FERTILE, over_years
from geoproj.demography.step import Rates
from geoproj.messages import Message
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import Fitted, FittedByParent
from geoproj.methods.totals import FromTotals
from geoproj.territory.record import Territory

# Years. The width of Hamilton and Perry's age groups, and the span of their ratios.
COHORT_YEARS = 5
# A handful of people can multiply by chance, and a cohort must not go on doing so.
HIGHEST_RATIO = 3.0


@dataclass(frozen=True)
class ConstantShare:
    """Every area keeps its share of the parent.

    Parameters
    ----------
    name
        What results and back-tests call it.
    """

    name: str = "constant-share"
    uses: ClassVar[frozenset[str]] = frozenset({"parent_rates"})

    def fit(self, territory: Territory) -> Fitted:
        """Take each area's share at the jump-off.

        Parameters
        ----------
        territory
            All that was known at the jump-off.

        Returns
        -------
        Fitted
        """
        last = territory.totals[territory.jump_off]
        return FromTotals(pd.DataFrame(dict.fromkeys(territory.years, last)), as_shares=True)


@dataclass(frozen=True)
class LinearExponential:
    """Growth goes on by its yearly amount, and decline by its yearly rate.

    Both are measured over the base period. So no town grows at compound interest, and no village
    falls below zero.

    Parameters
    ----------
    name
        What results and back-tests call it.
    """

    name: str = "linear-exponential"
    uses: ClassVar[frozenset[str]] = frozenset({"parent_rates"})

    def fit(self, territory: Territory) -> Fitted:
        """Extend each area's total.

        Parameters
        ----------
        territory
            All that was known at the jump-off.

        Returns
        -------
        Fitted
        """
        then, base_years = _start_of_base_period(territory)
        now = territory.register.totals[:, -1:]
        base_periods_ahead = ratio(territory.years - territory.jump_off, base_years)
        linear = now + (now - then) * base_periods_ahead
        exponential = now * np.minimum(ratio(now, then), 1) ** base_periods_ahead
        totals = np.where(now > then, linear, exponential)
        return FromTotals(pd.DataFrame(totals, territory.codes, territory.years))


def _start_of_base_period(territory: Territory) -> tuple[np.ndarray, np.ndarray]:
    """Each area's total when its base period starts, and that period's years, as columns.

    An excluded step is taken out of the period, with its change.
    """
    totals = territory.register.totals
    years = territory.register.years
    base_from = min(territory.first_base_year, years[-2:][0])
    first = (~np.isnan(totals) & (years >= base_from)).argmax(axis=1)
    is_excluded = [np.isin(range(*step), territory.exclude_years).any() for step in pairwise(years)]
    left_out = np.array(is_excluded, dtype=bool) & (np.arange(len(years) - 1) >= first[:, None])
    change_left_out = np.where(left_out, np.diff(totals), 0).sum(axis=1)
    years_left_out = (left_out * np.diff(years)).sum(axis=1)
    then = totals[np.arange(len(totals)), first] + change_left_out
    base_years = years[-1] - years[first] - years_left_out
    return then[:, None], base_years[:, None]


@dataclass(frozen=True)
class HamiltonPerry:
    """Each cohort changes as that of its age did in the last five years.

    Children come from the last ratio of children to women (Hamilton and Perry 1962).

    Parameters
    ----------
    name
        What results and back-tests call it.
    """

    name: str = "hamilton-perry"
    uses: ClassVar[frozenset[str]] = frozenset()

    def fit(self, territory: Territory) -> Fitted:
        """Measure each area's cohort-change ratios.

        Parameters
        ----------
        territory
            All that was known at the jump-off.

        Returns
        -------
        Fitted
        """
        territory.register.require_ages(Message("The method {name}", name=self.name))
        return _CohortChange(territory)


@dataclass(frozen=True)
class _CohortChange(FittedByParent):
    territory: Territory

    def _for_parent(self, parent: Parent) -> Fitted:
        return _Stages(*cohort_change_stages(self.territory.of_parent(parent.name)))


@dataclass(frozen=True)
class _Stages(Fitted):
    """`populations` are those of every fifth year or so, as (stage, area, sex, age)."""

    years: np.ndarray
    populations: np.ndarray

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        cells = over_years(self.years, self.populations, np.array([year + 1]))[0]
        scenario_effect = ratio(parent.population(year + 1), parent.usual_population(year + 1), 1.0)
        destination = partial(_instead, cells * scenario_effect)
        return replace(parent.rates(year), destination=destination)


def _instead(wanted: np.ndarray, _: np.ndarray) -> np.ndarray:
    return wanted


def cohort_change_stages(territory: Territory) -> tuple[np.ndarray, np.ndarray]:
    """The years of the stages, and one parent's areas in each of them."""
    counts, usable = territory.register.yearly()
    first, last = _latest_stretch(np.isin(territory.past_years, territory.exclude_years))
    span = max(last - first, 1)
    top = counts.shape[-1] - 1
    bounds = np.append(np.arange(span, top, COHORT_YEARS), top)

    def older(population: np.ndarray) -> np.ndarray:
        moved = np.pad(population, [(0, 0), (0, 0), (span, 0)])
        return group_ages(moved, np.arange(top + 1))

    def mothers(population: np.ndarray) -> np.ndarray:
        women = women_of(population)[:, None, FIRST_FERTILE:PAST_FERTILE]
        return women.sum(axis=-1, keepdims=True)

    before = group_ages(older(counts[first]), bounds)
    after = group_ages(counts[last], bounds)
    has_history = np.reshape(usable[first:last].all(axis=0), (-1, 1, 1)) & (last > first)
    of_parent = ratio((after * has_history).sum(axis=0), (before * has_history).sum(axis=0), 1.0)
    of_area = np.minimum(ratio(after, before), HIGHEST_RATIO)
    change = np.where(has_history & (before >= 1), of_area, of_parent)
    change_by_age = change[..., group_of(bounds, top)[span:]]
    children_per_woman = ratio(counts[-1][..., :span], mothers(counts[-1]))
    stages = [counts[-1]]
    for _ in range(territory.jump_off, territory.last_year, span):
        stage = older(stages[-1])
        stage[..., span:] *= change_by_age
        stage[..., :span] = children_per_woman * mothers(stage)
        stages.append(stage)
    return territory.jump_off + span * np.arange(len(stages)), np.array(stages)


def _latest_stretch(excluded: np.ndarray) -> tuple[int, int]:
    """The first and last count of the latest five steps with none excluded, or of fewer."""
    for length in range(min(COHORT_YEARS, len(excluded)), 0, -1):
        for last in range(len(excluded), length - 1, -1):
            if not excluded[last - length : last].any():
                return last - length, last
    return len(excluded), len(excluded)
