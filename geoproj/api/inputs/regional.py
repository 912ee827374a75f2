"""From a study's hypotheses to the multiregional system of each parent."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.api.inputs.checking_hypotheses import check_evidence
from geoproj.api.inputs.evidence import EvidenceReader
from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.sources import Sources
from geoproj.api.inputs.tables import by_parent
from geoproj.demography.ages import ratio
from geoproj.errors import InputError
from geoproj.hypotheses.rules.evidence import (
    Basis,
)
from geoproj.methods.balances import in_parents_shape
from geoproj.methods.multiregional.build import build_system
from geoproj.methods.multiregional.system import System
from geoproj.notes import Notes
from geoproj.study.hypotheses import Table
from geoproj.territory.panel_reading import panel_of
from geoproj.territory.panels import Axes
from geoproj.territory.record import Territory
from geoproj.territory.register import Register, register_from


def regional_system(inputs: Inputs, territory: Territory, last: int, notes: Notes) -> list[System]:
    table, jump_off = inputs.areas.table, territory.jump_off
    groups = tuple(sorted(map(str, table["group"].unique()))) if "group" in table else ()
    registers = [territory.register]
    if groups:
        parts = [
            register_from(
                table.where((table["group"] == group) & (table["year"] <= jump_off)), notes
            )
            for group in groups
        ]
        registers = [_on_codes(part, territory.register) for part in parts]
    sources, systems = Sources(inputs.study, inputs.areas, notes), []
    observed = {
        name: Table(file=files[0]) if len(files) == 1 else Table.model_construct(file=files)
        for name in ("fertility", "mortality", "births", "deaths", "moves")
        if (files := getattr(inputs.study, name))
    }
    for parent, rows in territory.families():
        register, data = territory.register.take(rows), territory.parents[parent]
        counts = np.stack([part.take(rows).yearly()[0] for part in registers], axis=1)
        usable = (
            register.yearly()[1]
            & ~np.isin(np.arange(register.years[0], jump_off), inputs.study.exclude_years)[:, None]
        )
        if inputs.study.hypotheses.aged:
            counts = np.roll(counts, -1, axis=-1)
            if counts[..., -1].any():
                raise InputError(
                    f"{register.source}: it has people aged 0, so it is not already aged. Remove "
                    "'aged'."
                )
            notes.add(
                "aged",
                f"{register.source}: ages were taken as those reached by the year's end, and moved "
                "back one year.",
            )
        elif not groups:
            counts[-1, 0] = in_parents_shape(counts[-1, 0], register.bounds, data, jump_off)
        axes = Axes(groups, register.codes, register.sexes, int(register.bounds[-1]))
        setting = Basis(
            axes,
            counts,
            usable,
            np.arange(jump_off, last),
            notes,
            inputs.study.hypotheses.lexis,
            group_width=int(np.diff(register.bounds).max()),
        )
        evidence = EvidenceReader(sources, observed, parent, axes, territory).evidence()
        check_evidence(evidence, register, inputs.judge(notes))
        systems.append(
            _bound_by_group(build_system(parent, setting, evidence, data), inputs, territory)
        )
    return systems


def _on_codes(part: Register, whole: Register) -> Register:
    counts = (
        part.counts.reindex(code=whole.codes, year=whole.years)
        .fillna(0)
        .where(whole.counts.notnull())
    )
    if whole.as_counted is not None:
        # Every group takes its cell's share of a break.
        counts = counts * ratio(whole.counts.to_numpy(), whole.as_counted.to_numpy(), 1.0)
    return replace(whole, counts=counts, as_counted=None)


def _bound_by_group(system: System, inputs: Inputs, territory: Territory) -> System:
    """A parent that was projected with the same groups and ages binds each group."""
    names, totals = (
        dict(zip(territory.areas["parent"], territory.areas["parent_name"], strict=True)),
        {},
    )
    whole, steps = replace(system.axes, codes=pd.Index([])), system.years[:-1]
    for measure, field, years in [
        ("population", "end", steps + 1),
        ("deaths", "deaths", steps),
        ("emigration", "emigration", steps),
    ]:
        table = inputs.parent.get(measure)
        if (
            table is not None
            and "group" in table
            and set(table["group"]) == set(system.axes.groups)
            and inputs.study.hypotheses.follow == "level"
        ):
            panel = panel_of(
                by_parent(table, names, shared=False)[system.name],
                measure,
                whole,
                int(steps[0]),
                counts=True,
            )
            if (
                set(years) <= set(panel.years)
                and panel.values.shape[3:] == system.axes.shape[2:]
                and (panel.by_cohort or field == "end")
            ):
                totals[field] = panel.values[np.searchsorted(panel.years, years)]
    return replace(system, totals=system.totals | totals)
