"""Make the baseline and each scenario ready to project, from what was read and fitted once."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geoproj.api.inputs.checking import check_parents
from geoproj.api.inputs.groups import with_group_changes
from geoproj.api.inputs.parents import parents_of, with_hypotheses
from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.tables import parent_tables
from geoproj.api.inputs.territory import plan_of
from geoproj.api.variants.assumptions import note_late_targets, require_projected_years, targets_of
from geoproj.demography.advance import advance
from geoproj.errors import GeoprojError, StudyError
from geoproj.messages import Message
from geoproj.methods.engine import checked_rates
from geoproj.methods.parent.notes import attributed
from geoproj.methods.parent.rates import Variant
from geoproj.methods.protocol import Fitted, Method, fitted_to, with_options
from geoproj.methods.targets.record import ParentTargets
from geoproj.methods.targets.steering import steered
from geoproj.notes import Notes
from geoproj.result import load
from geoproj.result.storage.folder import MANIFEST
from geoproj.study import Study
from geoproj.study.choice import OWN_KEYS_IN_HYPOTHESES, uses
from geoproj.study.keys.scenarios import Scenario
from geoproj.study.targets import hypotheses_under, states_targets
from geoproj.territory.record import Territory


class Prepared(NamedTuple):
    """What the engine is given. `variant` holds the multipliers that it has still to apply."""

    territory: Territory
    fitted: Fitted
    variant: Variant
    targets: ParentTargets


def with_stored_parents(study: Study) -> Study:
    parents = (
        load(item) if isinstance(item, Path) and (item / MANIFEST).is_file() else item
        for item in study.parent
    )
    return study.model_copy(update={"parent": tuple(parents)})


def fitted_with_notes(method: Method, territory: Territory, notes: Notes) -> Fitted:
    fitted = fitted_to(method, territory)
    _note_parents(fitted, territory, notes)
    notes.extend(fitted._summary().notes)
    return fitted


def _note_parents(fitted: Fitted, territory: Territory, notes: Notes) -> None:
    by_parent = {parent.name: parent.notes for parent in fitted._parents(territory)}
    notes.extend(attributed(by_parent, territory.areas))


@dataclass(frozen=True)
class Fit:
    """The study as it was read, and its method as it was fitted."""

    inputs: Inputs
    territory: Territory
    method: Method
    fitted: Fitted

    def variants(self, notes: Notes) -> dict[str | None, Prepared]:
        """The baseline, under None, and each scenario. All are checked before any is projected."""
        found: dict[str | None, Prepared] = {None: self._prepared(Scenario(), notes)}
        for name, scenario in self.inputs.study.scenarios.items():
            its_notes = Notes()
            try:
                found[name] = self._prepared(scenario, its_notes)
            except GeoprojError as error:
                raise StudyError(
                    Message("In the scenario '{name}': {error}", name=name, error=error)
                ) from error
            _note_for_scenario(name, its_notes, notes)
        return found

    def _prepared(self, scenario: Scenario, notes: Notes) -> Prepared:
        study = self.inputs.study
        has_own_system = uses(study, "hypotheses")
        hypotheses = hypotheses_under(study.hypotheses, scenario, only_targets=not has_own_system)
        inputs = self.inputs
        territory = self.territory
        if scenario.parent:
            inputs, territory = self._under_own_parent(scenario, notes)
        method = self.method
        changes_system = has_own_system and bool(
            scenario.parent or scenario.hypotheses.model_fields_set
        )
        if changes_system:
            inputs = replace(inputs, study=study.model_copy(update={"hypotheses": hypotheses}))
            territory = with_hypotheses(inputs, territory, notes)
            written = scenario.hypotheses.model_fields_set & set(OWN_KEYS_IN_HYPOTHESES)
            method = with_options(method, {key: getattr(hypotheses, key) for key in written})
        if not has_own_system and (scenario.parent or scenario.hypotheses.model_fields_set):
            its_own = replace(inputs, study=study.model_copy(update={"hypotheses": hypotheses}))
            territory = with_group_changes(its_own, territory, notes, self.territory)
        if institutions := tuple(plan_of(plan) for plan in scenario.plans if plan.institutional):
            territory = replace(territory, institutions=territory.institutions + institutions)
        if scenario.damping is not None:
            method = with_options(method, {"damping": scenario.damping})

        # Targets and a parent change only the future, so the method's fit to the past stands.
        fitted = self.fitted
        if changes_system or institutions or (scenario.parent and scenario.damping is not None):
            fitted = fitted_with_notes(method, territory, notes)
        elif scenario.damping is not None:
            damped = fitted._with_damping(scenario.damping)
            fitted = damped or fitted_with_notes(method, territory, notes)
        elif scenario.parent:
            _note_parents(fitted, territory, notes)

        variant = Variant(scenario.fertility, scenario.mortality, scenario.migration)
        # A scenario's own parent outranks the targets that it inherits.
        targets = targets_of(scenario.hypotheses if scenario.parent else hypotheses)
        note_late_targets(targets, territory, notes)
        _note_multiplied_targets(scenario, targets, notes)
        if has_own_system or not targets.years:
            return Prepared(territory, fitted, variant, targets)
        require_projected_years(targets, territory)
        if any(data.population is not None for data in territory.parents.values()):
            notes.add(
                "targets_over_parent",
                Message(
                    "The targets change the parent's projection that was given, so the areas no "
                    "longer add up to it. It supplies only the rates that the targets do not "
                    "state."
                ),
            )
        elif not states_targets(study.hypotheses) and _dictates_its_sum(fitted, territory):
            notes.add(
                "targets_bind_method",
                Message(
                    "Targets make the areas add up to the parent, which the method {name} does "
                    "not do in the baseline. That is part of the difference between the two. "
                    "State a target in the baseline too.",
                    name=method.name,
                ),
            )
        fitted = steered(fitted, territory, targets, variant, notes)
        return Prepared(territory, fitted, Variant(), targets)

    def _under_own_parent(self, scenario: Scenario, notes: Notes) -> tuple[Inputs, Territory]:
        study = self.inputs.study.model_copy(update={"parent": scenario.parent})
        inputs = replace(self.inputs, parent=parent_tables(with_stored_parents(study), notes))
        territory = replace(self.territory, parents=parents_of(inputs, self.territory, notes))
        check_parents(territory, inputs.judge(notes))
        return inputs, territory


def _dictates_its_sum(fitted: Fitted, territory: Territory) -> bool:
    """Whether the method's areas leave the parent's own forecast, judged by the first year."""
    parent = fitted._parents(territory)[0]
    rates = checked_rates(fitted._for_parent(parent), parent, territory.jump_off, parent.start)
    whole = advance(parent.start, rates).end.sum()
    return rates.destination is not None and not np.isclose(
        whole, parent.population(territory.jump_off + 1).sum()
    )


def _note_multiplied_targets(scenario: Scenario, targets: ParentTargets, notes: Notes) -> None:
    stated = {
        "fertility": targets.total_fertility,
        "mortality": targets.life_expectancy,
        "migration": targets.has_migration,
    }
    for key in stated:
        if stated[key] and scenario.is_set(key):
            notes.add(
                "target_multiplied",
                Message(
                    "The key {key} applies on top of the targets of {key}, so totals departs from "
                    "them.",
                    key=key,
                ),
            )


def _note_for_scenario(name: str, its_notes: Notes, notes: Notes) -> None:
    """Add the notes that are new, and say which scenario they are about."""
    known = set(notes)
    for note in its_notes:
        if note not in known:
            notes.add(
                note.kind,
                Message("In the scenario '{name}': {message}", name=name, message=note.message),
                note.codes,
            )
