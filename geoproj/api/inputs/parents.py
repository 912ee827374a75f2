"""What a study holds on each parent: its rates, its projection and its hypotheses."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from geoproj.api.inputs.checking_hypotheses import check_evidence
from geoproj.api.inputs.evidence import EvidenceReader
from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.sources import StatedTables
from geoproj.api.inputs.tables import by_parent, without_groups
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.study.hypotheses import TableSpec
from geoproj.tables.record import Tidy
from geoproj.territory.panel_reading import panel_of, whole_panel_of
from geoproj.territory.panels import Panel
from geoproj.territory.record import ParentData, Territory
from geoproj.territory.vital_rates import fertility_by_cohort, mortality_by_age

OBSERVED = ("fertility", "mortality", "births", "deaths", "moves")
BINDING_BY_GROUP = ("population", "deaths", "emigration")


def parents_of(inputs: Inputs, territory: Territory, notes: Notes) -> dict[str, ParentData]:
    names = dict(zip(territory.areas["parent"], territory.areas["parent_name"], strict=True))
    panels: dict[str, dict[str, Panel]] = defaultdict(dict)
    by_group: dict[str, dict[str, Panel]] = defaultdict(dict)
    for parent, rows in _rates_by_parent(inputs, "fertility", territory, names).items():
        panels[parent]["fertility"] = fertility_by_cohort(rows, territory.axes.top, notes)
    for parent, rows in _rates_by_parent(inputs, "mortality", territory, names).items():
        panels[parent]["mortality"] = mortality_by_age(rows, notes)
    whole = replace(territory.axes, codes=pd.Index([]))
    for measure, table in inputs.parent.items():
        if measure != "population" and not territory.register.has_ages:
            notes.add(
                "no_effect",
                Message(
                    "{source}: the parent's events have no effect, as the areas have no ages.",
                    source=table.source,
                ),
            )
            continue
        has_our_groups = "group" in table and set(table["group"]) == set(territory.groups)
        for parent, rows in by_parent(table, names, shared=False).items():
            panels[parent][measure] = whole_panel_of(
                without_groups(rows, measure), measure, counts=True, sparse=measure != "population"
            )
            if has_our_groups and measure in BINDING_BY_GROUP:
                panel = panel_of(rows, measure, whole, territory.jump_off, counts=True)
                by_group[parent][measure] = panel
    return {
        parent: ParentData(
            population=panels[parent].get("population"),
            births=panels[parent].get("births"),
            deaths=panels[parent].get("deaths"),
            migration=_net_migration(panels[parent]),
            emigration=panels[parent].get("emigration"),
            fertility=panels[parent].get("fertility"),
            mortality=panels[parent].get("mortality"),
            mortality_decline=inputs.study.mortality_decline,
            by_group=by_group[parent],
        )
        for parent in names
    }


def _rates_by_parent(
    inputs: Inputs, name: str, territory: Territory, names: dict[str, str]
) -> dict[str, Tidy]:
    if (table := inputs.tables.get(name)) is None:
        return {}
    if territory.is_hindcast and "year" in table:
        table = table.where(table["year"] < territory.jump_off)
        if not len(table):
            raise InputError(
                Message(
                    "{source}: it has no rates before {jump_off}, and later data is not used. "
                    "Leave --{name} out, or choose a later --from.",
                    source=table.source,
                    jump_off=territory.jump_off,
                    name=name,
                )
            )
    return by_parent(table, names, shared=True)


def _net_migration(panels: dict[str, Panel]) -> Panel | None:
    if "net_migration" in panels:
        return panels["net_migration"]
    arriving = panels.get("immigration")
    leaving = panels.get("emigration")
    if arriving is None or leaving is None or arriving.values.shape != leaving.values.shape:
        return None
    return arriving.with_values(arriving.values - leaving.values)


def with_hypotheses(inputs: Inputs, territory: Territory, notes: Notes) -> Territory:
    """Each parent with the study's hypotheses, read for its areas and checked against them."""
    sources = StatedTables(inputs.study, inputs.areas, notes, inputs.stated)
    observed = {
        name: TableSpec(file=files[0]) if len(files) == 1 else TableSpec.model_construct(file=files)
        for name in OBSERVED
        if (files := getattr(inputs.study, name))
    }
    parents = {}
    for name, _ in territory.families():
        part = territory.of_parent(name)
        evidence = EvidenceReader(sources, observed, name, part.axes, territory).evidence()
        check_evidence(evidence, part.register, inputs.judge(notes))
        parents[name] = replace(territory.parents[name], hypotheses=evidence)
    return replace(territory, parents=parents)
