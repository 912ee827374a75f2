"""Follow each group through the years, within the totals that a method has projected."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geoproj.demography.ages import aged, ratio, women_of
from geoproj.demography.step import Year
from geoproj.methods.groups.booking import booked_events
from geoproj.methods.groups.changes import Changes
from geoproj.methods.groups.given import GivenGroups
from geoproj.methods.groups.past import (
    GroupPattern,
    mothers_of,
    newborn_of,
    pattern_of,
    survival,
    yearly_groups,
)
from geoproj.methods.groups.shares import fitted_to_age_groups, fitted_to_cells, shares_of
from geoproj.methods.parent.rates import migration_shape
from geoproj.methods.parent.record import Parent
from geoproj.notes import Note, Notes
from geoproj.territory.record import Territory

# Changes of group depend on the mean stock, and each round at least halves the error in it.
MOST_ROUNDS = 40
SETTLED = 1e-9


@dataclass(frozen=True)
class Groups:
    """One parent's groups. `counted` is the jump-off's (group, area, sex, age group)."""

    changes: Changes
    pattern: GroupPattern
    counted: np.ndarray
    bounds: np.ndarray
    by_age: np.ndarray
    given: GivenGroups | None
    damping: float
    notes: tuple[Note, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.changes.axes.groups

    def start(self, cells: np.ndarray) -> np.ndarray:
        """The jump-off's groups within a method's single ages, and as they were counted."""
        return fitted_to_age_groups(self.by_age, cells, self.counted, self.bounds)


def groups_of(territory: Territory) -> Groups:
    """Of a territory with one parent."""
    (data,) = territory.parents.values()
    stated = data.group_changes
    changes = Changes(territory.axes, stated.transitions, stated.newborn)
    counts, usable = yearly_groups(territory)
    notes = Notes()
    earlier = data.past_group_changes
    past = Changes(territory.axes, earlier.transitions, earlier.newborn)
    pattern = pattern_of(counts, usable, territory.past_years, past, notes)
    counted = np.array([part.counts.to_numpy()[:, -1] for part in territory.groups.values()])
    given = None
    if (panel := data.by_group.get("population")) is not None:
        given = GivenGroups.of(panel, counts[-1], territory.jump_off)
    damping = territory.constants.areas.usual_damping
    bounds = territory.register.bounds
    return Groups(changes, pattern, counted, bounds, counts[-1], given, damping, tuple(notes))


class Splitter:
    """Turns each year of one parent's areas into the same year by group."""

    def __init__(self, groups: Groups, parent: Parent) -> None:
        self.groups = groups
        self.jump_off = int(parent.years[0])
        self.people = groups.start(parent.start)
        self._effects = self._scenario_effects(parent, self.people.sum(axis=1, keepdims=True))

    def split(self, moved: Year, year: int) -> Year:
        groups = self.groups
        start = self._with_newborn(self.people, moved.start, year)
        expected, of_groups = self._a_year_on(start, moved.end, year)
        if groups.given is not None and year < groups.given.years[-1]:
            given = groups.given.bind(of_groups, year + 1) * next(self._effects)
            of_groups = shares_of(given) * of_groups.sum(axis=0)
        local = groups.pattern.local * groups.damping ** (year + 1 - self.jump_off)
        if start.shape[-1] > 1:
            local = local * migration_shape(moved.end.sum(axis=0))
        self.people = end = fitted_to_cells(expected * np.exp(local), moved.end, of_groups)

        changes = {}
        if groups.changes.transitions:
            exits, entries = groups.changes.passing((start + end) / 2, year)
            changes = {"group_exits": exits, "group_entries": entries}
        mothers = women_of(start + end)[:, :, None] * groups.pattern.fertility[:, None, None, None]
        by_mother = shares_of(mothers)[:, :, 0] * moved.births_by_mother
        events = booked_events(moved, start, end, changes)
        stepped = None if moved.stepped is None else shares_of(end) * moved.stepped
        return replace(
            moved, start=start, end=end, events=events, births_by_mother=by_mother, stepped=stepped
        )

    def _with_newborn(self, people: np.ndarray, of_all: np.ndarray, year: int) -> np.ndarray:
        """The groups by cohort, with the births that `of_all` holds in cohort 0."""
        start = aged(people)
        if start.shape[-1] > 1:
            born_into = self.groups.changes.born_into(year)
            shares = newborn_of(mothers_of(start), self.groups.pattern.fertility, born_into)
            start[..., 0] = shares * of_all[..., 0]
        return start

    def _a_year_on(
        self, start: np.ndarray, end_of_all: np.ndarray, year: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The groups by area, and their sums over the areas, which add up to all the people."""
        pattern = self.groups.pattern
        survivors = start * survival(start.sum(axis=0), end_of_all)
        expected = survivors + pattern.migrants(survivors)
        wanted = end_of_all.sum(axis=0)

        # The projection's migration is not the past's. The groups that move most take the gap.
        of_groups = expected.sum(axis=1, keepdims=True)
        gap = wanted - of_groups.sum(axis=0)
        of_groups = np.maximum(of_groups + gap * shares_of(pattern.mobility(survivors)), 0)
        of_groups = shares_of(of_groups) * wanted
        seeds = expected + 1e-9 * expected.sum(axis=(2, 3), keepdims=True) + 1e-100
        expected = seeds * ratio(of_groups, seeds.sum(axis=1, keepdims=True))
        expected = self._with_changes(start, expected, year)
        return expected, shares_of(expected.sum(axis=1, keepdims=True)) * wanted

    def _with_changes(self, start: np.ndarray, unchanged: np.ndarray, year: int) -> np.ndarray:
        end = unchanged
        for _ in range(MOST_ROUNDS if self.groups.changes.transitions else 0):
            exits, entries = self.groups.changes.passing((start + end) / 2, year)
            before, end = end, np.maximum(unchanged - exits + entries, 0)
            if np.abs(end - before).max() < SETTLED:
                break
        return end

    def _scenario_effects(self, parent: Parent, start: np.ndarray) -> Iterator[np.ndarray]:
        """Year by year, the factor by which a scenario moves each group of a given parent."""
        varied = usual = start
        for year in map(int, parent.years[:-1]):
            varied = self._of_whole(varied, parent.population(year + 1), year)
            usual = self._of_whole(usual, parent.usual_population(year + 1), year)
            yield ratio(varied, usual, 1.0)

    def _of_whole(self, people: np.ndarray, end: np.ndarray, year: int) -> np.ndarray:
        start = self._with_newborn(people, end[None], year)
        return self._a_year_on(start, end[None], year)[1]
