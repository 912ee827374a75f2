"""The multiregional method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from geoproj.errors import InputError
from geoproj.hypotheses.rules.evidence import Basis, Evidence
from geoproj.messages import Message
from geoproj.methods.multiregional.build import build_system
from geoproj.methods.multiregional.system import System
from geoproj.methods.parent.forecast import in_parents_shape
from geoproj.methods.parent.notes import attributed
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import Examination, Fitted, FittedByParent
from geoproj.notes import Note, Notes
from geoproj.territory.record import Territory

# For each of the parent's measures that can bind a group, the field of `Totals` that it sets.
BINDING = {"population": "end", "deaths": "deaths", "emigration": "emigration"}


@dataclass(frozen=True)
class Multiregional:
    """All areas at once, from stated hypotheses of fertility, mortality and migration.

    This is INE's accounting (2018), with moves between areas as flows. The hypotheses are tables
    and targets, which `project` takes as `hypotheses`. The counts give what they leave out.

    Parameters
    ----------
    exposure
        "mean": the tables hold rates on the mean stock. "start": probabilities on the starting one.
    aged
        The population's ages are those reached by the year's end.
    boys
        The share of boys among births; 0.515 by default.
    lexis
        The share of an age's migrants who are in its younger cohort.
    follow
        "level": the areas must add up to a given parent's count. "growth": they follow its growth.
    name
        What results and back-tests call it.
    """

    exposure: Literal["mean", "start"] = "mean"
    aged: bool = False
    boys: float | None = None
    lexis: float = 0.5
    follow: Literal["level", "growth"] = "level"
    name: str = "multiregional"
    uses: ClassVar[frozenset[str]] = frozenset(
        {"parent_rates", "hypotheses", "groups", "covariates", "births", "deaths", "moves"}
    )

    def fit(self, territory: Territory) -> Fitted:
        """Turn each parent's hypotheses into rates for every projected year.

        Parameters
        ----------
        territory
            All that was known at the jump-off, with the hypotheses.

        Returns
        -------
        Fitted
        """
        notes = {name: Notes() for name, _ in territory.families()}
        systems = {name: self._system(territory.of_parent(name), notes[name]) for name in notes}
        return _Systems(systems, tuple(attributed(notes, territory.areas)))

    def _for_calibration(self) -> "Multiregional | None":
        """Hypotheses are of the future, so earlier jump-offs have only the counts to go by.

        Counts that are already aged cannot be compared with its forecasts.
        """
        return None if self.aged else self

    def _system(self, territory: Territory, notes: Notes) -> System:
        ((name, data),) = territory.parents.items()
        register = territory.register
        yearly = [part.yearly() for part in territory.groups.values() or [register]]
        counts = np.stack([of_group for of_group, _ in yearly], axis=1)
        usable = yearly[0][1] & ~np.isin(territory.past_years, territory.exclude_years)[:, None]
        if self.aged:
            counts = _a_year_younger(counts, register.source, notes)
        elif not territory.groups:
            start = counts[-1, 0]
            counts[-1, 0] = in_parents_shape(start, register.bounds, data, territory.jump_off)
        basis = Basis(
            territory.axes,
            counts,
            usable,
            territory.years[:-1],
            notes,
            self.lexis,
            int(np.diff(register.bounds).max()),
            territory.constants.parent,
        )
        evidence = replace(
            data.hypotheses or Evidence(),
            boys=self.boys,
            on_start=self.exposure == "start",
            follow_growth=self.follow == "growth",
        )
        system = build_system(name, basis, evidence, data)
        if self.follow == "growth":
            return system
        return replace(system, totals=system.totals | _totals_by_group(territory))


def _a_year_younger(counts: np.ndarray, source: str, notes: Notes) -> np.ndarray:
    if counts[..., 0].any():
        raise InputError(
            Message(
                "{source}: it has people aged 0, so it is not already aged. Remove 'aged'.",
                source=source,
            )
        )
    notes.add(
        "aged",
        Message(
            "{source}: ages were taken as those reached by the year's end, and moved back one "
            "year.",
            source=source,
        ),
    )
    return np.roll(counts, -1, axis=-1)


def _totals_by_group(territory: Territory) -> dict[str, np.ndarray]:
    """A parent that was projected with the same groups and ages binds each group."""
    (data,) = territory.parents.values()
    totals = {}
    for measure, panel in data.by_group.items():
        is_stock = measure == "population"
        years = territory.years[1:] if is_stock else territory.years[:-1]
        covers_years = set(years) <= set(panel.years)
        has_same_cells = panel.values.shape[3:] == territory.axes.shape[2:]
        if covers_years and has_same_cells and (is_stock or panel.by_cohort):
            totals[BINDING[measure]] = panel.values[np.searchsorted(panel.years, years)]
    return totals


@dataclass(frozen=True)
class _Systems(FittedByParent):
    systems: dict[str, System]
    notes: tuple[Note, ...]

    def _parents(self, territory: Territory) -> Sequence[Parent]:
        return [system.as_parent() for system in self.systems.values()]

    def _for_parent(self, parent: Parent) -> Fitted:
        return self.systems[parent.name].under(parent.variant)

    def _summary(self) -> Examination:
        return Examination(notes=self.notes)

    def _examination(self, territory: Territory) -> Examination:
        """Its moves are flows, so it has no balances to show."""
        return Examination()
