"""Everything that the municipal methods need, as it was known at a jump-off."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.api.inputs.areas import Areas, place_areas, read_population, span_of
from geoproj.api.inputs.boundaries import note_unmatched, weights_for
from geoproj.api.inputs.checking import check_tables
from geoproj.api.inputs.groupings import regrouped
from geoproj.api.inputs.tables import (
    by_area_and_year,
    by_parent,
    counts_of,
    has_flows,
    options_of,
    parent_tables,
    without_groups,
)
from geoproj.api.inputs.workbook import with_workbook
from geoproj.errors import InputError, ProblemList, listing
from geoproj.methods.settings import Plan, Settings, Variant
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import mend
from geoproj.study import Study
from geoproj.study.model import Scenario
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import COVARIATES, FERTILITY, FLOWS, MORTALITY, Kind, read_tidy
from geoproj.territory.changes import Changes, Neighbours
from geoproj.territory.checks.chaining import CHAINED, chained, note_unused_breaks, steps_into
from geoproj.territory.checks.coverage import AREA_COLUMNS, note_unknown_codes
from geoproj.territory.checks.judgement import Judge
from geoproj.territory.checks.stocks import check_population
from geoproj.territory.jumps import note_jumps
from geoproj.territory.panel_reading import whole_panel_of
from geoproj.territory.panels import Panel
from geoproj.territory.record import (
    ParentData,
    Territory,
    covariates_for,
    neighbours_on,
    on_last_borders,
)
from geoproj.territory.register import Register, register_from
from geoproj.territory.vital_rates import fertility_by_cohort, mortality_by_age

TOTALS = Kind("totals", ("population",), counts=True, stocks=True)
NET_MOVES = Kind("moves", ("net_migration", "immigration", "emigration"), counts=True)


@dataclass
class Inputs:
    """A study's files, each read once. `tables` holds the further ones, by their option's name."""

    study: Study
    areas: Areas
    tables: dict[str, Tidy]
    parent: dict[str, Tidy]

    @cached_property
    def mended(self) -> gpd.GeoSeries | None:
        return None if self.areas.shapes is None else mend(self.areas.shapes, Notes())

    @cached_property
    def neighbours(self) -> Neighbours:
        return neighbours_on(self.mended, self.areas.labels["parent"])

    def register(self, until: int, notes: Notes) -> Register:
        """The counts as they were given, once they have passed the checks."""
        table = without_groups(self.areas.table, "population")
        register = register_from(
            table if until >= table["year"].max() else table.where(table["year"] <= until), notes
        )
        steps = steps_into(register.years, self.study.breaks or ())
        stated = tuple(int(register.years[step + 1]) for step in steps)
        check_population(register, self.areas.labels["parent"], self.judge(notes), stated)
        return register

    def judge(self, notes: Notes) -> Judge:
        return Judge(self.study.trust, notes)

    def on_last_borders(self, register: Register, notes: Notes) -> tuple[Register, Changes]:
        return on_last_borders(register, self.areas.changes, self.neighbours, notes)

    def redrawn(
        self, register: Register, notes: Notes, treatment: str = CHAINED
    ) -> tuple[Register, Changes]:
        """The past on the last year's borders, and on its level. Notes state the `treatment`."""
        register, changes = self.on_last_borders(register, notes)
        parents = self.areas.labels["parent"]
        return chained(register, parents, self.study.breaks, notes, treatment), changes

    def territory(self, jump_off: int, notes: Notes) -> Territory:
        """A jump-off before the table's last year also hides the rates observed since."""
        register = self.redrawn(self.register(jump_off, notes), notes)[0]
        note_jumps(register, notes)
        labels, problems = self.areas.labels.loc[register.codes], ProblemList()
        territory = Territory(register, labels, {})
        if self.areas.shapes is not None:
            note_unmatched(register.codes, self.areas.shapes, notes)
        with problems.gather():
            territory = replace(territory, parents=self._parents(territory, notes))
        with problems.gather():
            if self.study.method in ("spatial", "icane"):
                weights = weights_for(
                    self.study, labels["name"], self.areas.shapes, jump_off, notes
                )
                territory = replace(territory, weights=weights)
        with problems.gather():
            if (table := self.table("covariates")) is not None:
                territory = replace(
                    territory, covariates=covariates_for(table, register.codes, jump_off, notes)
                )
        with problems.gather():
            territory = replace(
                territory, totals=self._totals(register), events=self.events(jump_off, notes)
            )
        if territory.parents:
            with problems.gather():
                tables = dict(self.tables)
                if "totals" in tables:
                    tables["totals"] = self.areas.recoded(tables["totals"], ["code"], counts=True)
                check_tables(self.study, territory, tables, self.judge(notes))
        history = register if territory.totals is None else territory.totals
        years = np.union1d(history.years, register.years)
        note_unused_breaks(self.study.breaks or (), years, notes)
        problems.raise_any()
        return territory

    def table(self, name: str, *columns: str) -> Tidy | None:
        if name not in self.tables:
            return None
        table = self.areas.recoded(
            self.tables[name], columns or ["code"], counts=name != "covariates"
        )
        key = (columns or ["code"])[0]
        if key in table and not table[key].isin(self.areas.labels.index).any():
            raise InputError(
                f"{table.source}: its codes ({listing(table[key].unique(), 4)}) do not "
                f"match the population's ({listing(self.areas.labels.index, 4)}). Use the same "
                "codes."
            )
        return table

    def _parents(self, territory: Territory, notes: Notes) -> dict[str, ParentData]:
        names = dict(zip(territory.areas["parent"], territory.areas["parent_name"], strict=True))
        top, jump_off = int(territory.register.bounds[-1]), territory.jump_off
        panels: dict[str, dict[str, Panel | None]] = {parent: {} for parent in names}
        rates: dict[str, Callable[[Tidy], Panel]] = {
            "fertility": lambda table: fertility_by_cohort(table, top, notes),
            "mortality": lambda table: mortality_by_age(table, notes),
        }
        for name in sorted(rates.keys() & self.tables.keys()):
            table = self.tables[name]
            if jump_off < self.areas.years[-1] and "year" in table:
                table = table.where(table["year"] < jump_off)
                if not len(table):
                    raise InputError(
                        f"{table.source}: it has no rates before {jump_off}, and later "
                        f"data is not used. Leave --{name} out, or choose a later --from."
                    )
            for parent, rows in by_parent(table, names, shared=True).items():
                panels[parent][name] = rates[name](rows)
        for measure, table in self.parent.items():
            for parent, rows in by_parent(table, names, shared=False).items():
                panels[parent][measure] = whole_panel_of(
                    without_groups(rows, measure),
                    measure,
                    counts=True,
                    sparse=measure != "population",
                )
        return {parent: _parent_data(found) for parent, found in panels.items()}

    def _totals(self, register: Register) -> Register | None:
        """Earlier totals on the jump-off's borders."""
        if (table := self.table("totals")) is None:
            return None
        sums = by_area_and_year(table, "population")
        sums = sums.loc[
            sums.index.isin(self.areas.labels.index) | sums.iloc[:, -1].isna(),
            sums.columns <= register.years[-1],
        ]
        sums = sums.dropna(how="all").dropna(axis=1, how="all")
        if sums.shape[1] < 2:
            return None
        rows = (
            sums.fillna(0)
            .rename_axis(index="code", columns="year")
            .stack()
            .rename("population")
            .reset_index()
        )
        totals = self.on_last_borders(
            register_from(table.with_rows(rows), Notes(), ages_needed=False), Notes()
        )[0]
        # Only each area's growth against its parent's is used, and a break says nothing of that.
        broken = totals.broken.copy()
        for step in steps_into(totals.years, [*register.breaks, *(self.study.breaks or ())]):
            broken[:, step + 1] = True
        return replace(totals, broken=broken)

    def events(self, jump_off: int, notes: Notes | None = None) -> dict[str, pd.DataFrame]:
        for name in ("births", "deaths", "moves"):
            if notes is not None and name in self.tables:
                table = self.areas.recoded(self.tables[name], AREA_COLUMNS, counts=True)
                note_unknown_codes(table, self.areas.labels.index, self.study.only, notes)
        events = {
            name: by_area_and_year(t, name)
            for name in ("births", "deaths")
            if (t := self.table(name)) is not None
        }
        if "flow" in self.tables.get("moves", ()):
            flows = self.table("moves", "origin", "destination")
            assert flows is not None
            parent = self.areas.labels["parent"]
            flows = flows.where(
                flows["origin"].astype(str).map(parent)
                == flows["destination"].astype(str).map(parent)
            )
            arrived, left = (
                by_area_and_year(flows, "flow", end).reindex(parent.index).fillna(0)
                for end in ("destination", "origin")
            )
            events["moves"] = arrived - left
        elif (moves := self.table("moves")) is not None:
            if "net_migration" not in moves:
                if not {"immigration", "emigration"} <= set(moves):
                    raise InputError(
                        f"{moves.source}: give both arrivals and departures, or net_migration."
                    )
                net = moves["immigration"] - moves["emigration"]
                moves = moves.with_rows(moves.rows.assign(net_migration=net))
            events["moves"] = by_area_and_year(moves, "net_migration")
        return {name: table.loc[:, table.columns < jump_off] for name, table in events.items()}


def _parent_data(panels: dict[str, Panel | None]) -> ParentData:
    migration, (arriving, leaving) = (
        panels.get("net_migration"),
        (panels.get(n) for n in ("immigration", "emigration")),
    )
    if migration is None and arriving and leaving and arriving.values.shape == leaving.values.shape:
        migration = arriving.with_values(arriving.values - leaving.values)
    names = ("population", "births", "deaths", "emigration", "fertility", "mortality")
    return ParentData(migration=migration, **{name: panels.get(name) for name in names})


def read_inputs(study: Study, notes: Notes) -> Inputs:
    """Every file is read before any error is raised, so that all are reported together."""
    study, problems, tables, parent, areas = with_workbook(study), ProblemList(), {}, {}, None
    with problems.gather():
        table = read_population(study, notes)
        with problems.gather():
            span_of(study, table)
        with problems.gather():
            areas = regrouped(study, place_areas(study, table, notes), notes)
        if problems.errors and len(known := table.where(table["year"] <= (study.from_ or np.inf))):
            register_from(without_groups(known, "population"), notes)
    kinds = {
        "fertility": FERTILITY,
        "mortality": MORTALITY,
        "covariates": COVARIATES,
        "totals": TOTALS,
    }
    kinds |= {"births": counts_of("births"), "deaths": counts_of("deaths"), "moves": NET_MOVES}
    if study.method == "multiregional":
        kinds = {"covariates": COVARIATES}  # its hypotheses read the rest, in full detail
    for name, kind in kinds.items():
        with problems.gather():
            if sources := getattr(study, name):
                if name == "moves" and has_flows(sources, options_of(study)):
                    kind = FLOWS
                tables[name] = read_tidy(sources, kind, options_of(study), notes)
    with problems.gather():
        parent = parent_tables(study, notes) if study.parent else {}
    problems.raise_any()
    assert areas is not None
    return Inputs(study, areas, tables, parent)


def settings_of(study: Study, last_year: int, scenario: Scenario | None = None) -> Settings:
    scenario = scenario or Scenario()
    plans = [
        Plan(
            plan.code,
            tuple(
                (year, (plan.dwellings or 0) * plan.persons_per_dwelling / len(set(plan.years)))
                for year in plan.years
            ),
            plan.cap,
            plan.institutional or 0,
            plan.ages,
        )
        for plan in (*study.plans, *scenario.plans)
    ]
    shared = (
        "method",
        "base_from",
        "exclude_years",
        "model",
        "formula",
        "dependence",
        "mortality_decline",
        "events",
    )
    return Settings(
        to=last_year,
        damping=study.damping if scenario.damping is None else scenario.damping,
        variant=Variant(scenario.fertility, scenario.mortality, scenario.migration),
        plans=tuple(plans),
        **{name: getattr(study, name) for name in shared},
    )
