"""From a study's inputs to the one `Territory` that every method is given."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.api.inputs.ageless import check_study_of_totals
from geoproj.api.inputs.boundaries import note_unmatched, weights_for
from geoproj.api.inputs.checking import check_tables
from geoproj.api.inputs.groups import counts_by_group, with_group_changes
from geoproj.api.inputs.later_totals import last_count_before, with_later_totals
from geoproj.api.inputs.parents import parents_of, with_hypotheses
from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.tables import by_area_and_year
from geoproj.errors import ProblemList
from geoproj.notes import Notes
from geoproj.study.choice import uses
from geoproj.study.keys.scenarios import PlanSection
from geoproj.territory.checks.chaining import chained, note_unused_breaks, steps_into
from geoproj.territory.jumps import note_jumps
from geoproj.territory.record import Plan, Territory
from geoproj.territory.redrawing import covariates_for
from geoproj.territory.register import Register, register_from


def territory_of(inputs: Inputs, jump_off: int, last_year: int, notes: Notes) -> Territory:
    """A jump-off before the table's last year also hides the rates observed since."""
    study = inputs.study
    register = _register_at(inputs, jump_off, notes)
    if not register.has_ages:
        check_study_of_totals(study, register, notes)
    note_jumps(register, notes)
    areas = inputs.areas.labels.loc[register.codes]
    shapes = inputs.areas.shapes
    if shapes is not None:
        note_unmatched(register.codes, shapes, notes)
    territory = Territory(
        register,
        areas,
        {},
        last_year,
        study.base_from,
        study.exclude_years,
        groups=counts_by_group(inputs, register, notes),
        is_hindcast=bool(jump_off < inputs.areas.years[-1]),
    )
    problems = ProblemList()
    with problems.gather():
        territory = replace(territory, parents=parents_of(inputs, territory, notes))
    with problems.gather():
        if uses(study, "weights"):
            weights = weights_for(study, areas["name"], shapes, jump_off, notes)
            territory = replace(territory, weights=weights)
    with problems.gather():
        if (table := inputs.table("covariates")) is not None:
            covariates = covariates_for(table, register.codes, jump_off, notes)
            territory = replace(territory, covariates=covariates)
    with problems.gather():
        totals = _earlier_totals(inputs, register)
        territory = replace(territory, earlier_totals=totals, events=inputs.events(jump_off, notes))
    if territory.parents:
        with problems.gather():
            tables = dict(inputs.tables)
            if "totals" in tables:
                tables["totals"] = inputs.areas.recoded(tables["totals"], ["code"], counts=True)
            check_tables(territory, tables, inputs.judge(notes))
    longest = territory.earlier_totals or register
    note_unused_breaks(study.breaks or (), np.union1d(longest.years, register.years), notes)
    problems.raise_any()
    territory = with_group_changes(inputs, territory, notes)
    return with_hypotheses(inputs, territory, notes) if uses(study, "hypotheses") else territory


def _register_at(inputs: Inputs, jump_off: int, notes: Notes) -> Register:
    """The past up to the jump-off, which may be a year that only the totals reach."""
    if jump_off in inputs.counted_years or not inputs.study.totals:
        return inputs.redrawn(inputs.register(jump_off, notes), notes)[0]
    last_count = last_count_before(inputs, jump_off)
    register, _ = inputs.on_last_borders(inputs.register(last_count, notes), notes)
    institutions = tuple(
        replace(plan_of(plan), people=(), cap=None)
        for plan in inputs.study.plans
        if plan.institutional
    )
    counted = replace(
        territory_of(inputs, last_count, jump_off, Notes()), institutions=institutions
    )
    extended = with_later_totals(inputs, register, counted, notes)
    return chained(extended, inputs.areas.labels["parent"], inputs.study.breaks, notes)


def plan_of(section: PlanSection) -> Plan:
    people = (section.dwellings or 0) * section.persons_per_dwelling
    by_year = tuple((year, people / len(set(section.years))) for year in section.years)
    return Plan(section.code, by_year, section.cap, section.institutional or 0, section.ages)


def _earlier_totals(inputs: Inputs, register: Register) -> Register | None:
    """On the jump-off's borders."""
    if (table := inputs.table("totals")) is None:
        return None
    sums = by_area_and_year(table, "population")
    is_ours_or_abolished = sums.index.isin(inputs.areas.labels.index) | sums.iloc[:, -1].isna()
    sums = sums.loc[is_ours_or_abolished, sums.columns <= register.years[-1]]
    sums = sums.dropna(how="all").dropna(axis=1, how="all")
    if sums.shape[1] < 2:
        return None
    cells: pd.Series = sums.fillna(0).rename_axis(index="code", columns="year").stack()
    rows = table.with_rows(cells.rename("population").reset_index())
    totals, _ = inputs.on_last_borders(register_from(rows, Notes(), ages_needed=False), Notes())
    # Only each area's growth against its parent's is used, and a break says nothing of that.
    broken = totals.broken.copy()
    for step in steps_into(totals.years, [*register.breaks, *(inputs.study.breaks or ())]):
        broken[:, step + 1] = True
    return replace(totals, broken=broken)
