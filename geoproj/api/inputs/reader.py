"""A study's files, each read once and put under the areas' codes."""

from dataclasses import dataclass, field
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.api.inputs.areas import Areas, place_areas, read_population, span_of, years_counted
from geoproj.api.inputs.groupings import regrouped
from geoproj.api.inputs.sources import ReadTables
from geoproj.api.inputs.tables import (
    by_area_and_year,
    counts_of,
    has_flows,
    naming_groups,
    options_for_all_groups,
    options_of,
    parent_tables,
    without_groups,
)
from geoproj.api.inputs.workbook import with_workbook
from geoproj.errors import InputError, ProblemList, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import mend
from geoproj.study import Study
from geoproj.study.choice import uses
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import COVARIATES, FERTILITY, FLOWS, MORTALITY, Kind, read_tidy
from geoproj.territory.changes import Changes, Neighbours
from geoproj.territory.checks.chaining import CHAINED, chained, steps_into
from geoproj.territory.checks.coverage import AREA_COLUMNS, note_unknown_codes
from geoproj.territory.checks.judgement import Judge
from geoproj.territory.checks.stocks import check_population
from geoproj.territory.redrawing import (
    neighbours_on,
    on_last_borders,
)
from geoproj.territory.register import Register, register_of_population

TOTALS = Kind("totals", ("population",), counts=True, stocks=True)
NET_MOVES = Kind("moves", ("net_migration", "immigration", "emigration"), counts=True)
# The kind of table that each option names.
KINDS = {
    "fertility": FERTILITY,
    "mortality": MORTALITY,
    "covariates": COVARIATES,
    "totals": TOTALS,
    "births": counts_of("births"),
    "deaths": counts_of("deaths"),
    "moves": NET_MOVES,
}


@dataclass
class Inputs:
    """A study's files, each read once. `tables` holds the further ones, by their option's name."""

    study: Study
    areas: Areas
    tables: dict[str, Tidy]
    parent: dict[str, Tidy]
    # The tables of the hypotheses, kept as they are read, for every scenario that names them.
    stated: ReadTables = field(default_factory=dict)

    @cached_property
    def mended(self) -> gpd.GeoSeries | None:
        return None if self.areas.shapes is None else mend(self.areas.shapes, Notes())

    @cached_property
    def neighbours(self) -> Neighbours:
        return neighbours_on(self.mended, self.areas.labels["parent"])

    @property
    def has_ages(self) -> bool:
        return "age" in self.areas.heading

    @cached_property
    def counted_years(self) -> np.ndarray:
        """The years for which the population table has figures."""
        return years_counted(self.areas.table)

    def register(self, until: int, notes: Notes) -> Register:
        """The counts as they were given, once they have passed the checks."""
        table = without_groups(self.areas.table, "population")
        if until < table["year"].max():
            table = table.where(table["year"] <= until)
        register = register_of_population(table, notes)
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

    def table(self, name: str, *columns: str) -> Tidy | None:
        """Return an option's table, if it was given, with the areas' codes in these columns."""
        if name not in self.tables:
            return None
        columns = columns or ("code",)
        table = self.areas.recoded(self.tables[name], columns, counts=name != "covariates")
        key = columns[0]
        if key in table and not table[key].isin(self.areas.labels.index).any():
            raise InputError(
                Message(
                    "{source}: its codes ({table}) do not match the population's ({labels}). Use "
                    "the same codes.",
                    source=table.source,
                    table=listing(table[key].unique(), 4),
                    labels=listing(self.areas.labels.index, 4),
                )
            )
        return table

    def events(self, jump_off: int, notes: Notes | None = None) -> dict[str, pd.DataFrame]:
        """Return the births, deaths and net moves before the jump-off, by area and year."""
        for name in ("births", "deaths", "moves"):
            if notes is not None and name in self.tables:
                table = self.areas.recoded(self.tables[name], AREA_COLUMNS, counts=True)
                note_unknown_codes(table, self.areas.labels.index, self.study.only, notes)
        events = {}
        for name in ("births", "deaths"):
            if (counts := self.table(name)) is not None:
                events[name] = by_area_and_year(counts, name)
        if "flow" in self.tables.get("moves", ()):
            events["moves"] = self._balance_of_flows()
        elif (moves := self.table("moves")) is not None:
            events["moves"] = by_area_and_year(_with_net_migration(moves), "net_migration")
        return {name: table.loc[:, table.columns < jump_off] for name, table in events.items()}

    def _balance_of_flows(self) -> pd.DataFrame:
        """Return each area's arrivals less its departures, within its own parent."""
        flows = self.table("moves", "origin", "destination")
        assert flows is not None
        parents = self.areas.labels["parent"]
        from_parent = flows["origin"].astype(str).map(parents)
        to_parent = flows["destination"].astype(str).map(parents)
        internal = flows.where(from_parent == to_parent)

        def summed_by(end: str) -> pd.DataFrame:
            return by_area_and_year(internal, "flow", end).reindex(parents.index).fillna(0)

        return summed_by("destination") - summed_by("origin")


def _with_net_migration(moves: Tidy) -> Tidy:
    if "net_migration" in moves:
        return moves
    if not {"immigration", "emigration"} <= set(moves):
        raise InputError(
            Message(
                "{source}: give both arrivals and departures, or net_migration.",
                source=moves.source,
            )
        )
    net = moves["immigration"] - moves["emigration"]
    return moves.with_rows(moves.rows.assign(net_migration=net))


def read_inputs(study: Study, notes: Notes) -> Inputs:
    """Read every file before raising any error, so that all are reported together."""
    study = with_workbook(study)
    problems = ProblemList()
    areas = None
    tables = {}
    parent = {}
    with problems.gather():
        table = read_population(study, notes)
        if "group" in table:
            study = naming_groups(study)
        with problems.gather():
            span_of(study, table)
        with problems.gather():
            areas = regrouped(study, place_areas(study, table, notes), notes)
        if problems.errors:
            # The run will stop, so the counts' own faults are sought now.
            known = table.where(table["year"] <= (study.from_ or np.inf))
            if len(known):
                register_of_population(without_groups(known, "population"), notes)
    # A method with hypotheses reads the other tables through them, in full detail.
    kinds = {"covariates": COVARIATES} if uses(study, "hypotheses") else KINDS
    for name, kind in kinds.items():
        with problems.gather():
            if sources := getattr(study, name):
                if name == "moves" and has_flows(sources, options_of(study)):
                    kind = FLOWS
                tables[name] = read_tidy(sources, kind, options_for_all_groups(study), notes)
    with problems.gather():
        parent = parent_tables(study, notes) if study.parent else {}
    problems.raise_any()
    assert areas is not None
    return Inputs(study, areas, tables, parent)
