"""Read the tables and targets of a study's hypotheses, for one parent."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geoproj.api.inputs.checking import base_period
from geoproj.api.inputs.reader import NET_MOVES
from geoproj.api.inputs.sources import StatedTables, rates_from
from geoproj.api.inputs.tables import counts_of, has_flows, options_of
from geoproj.demography.ages import group_of, ratio
from geoproj.demography.migration import socioeconomic_index
from geoproj.demography.schedules import RogersCastro
from geoproj.errors import InputError, ProblemList, StudyError, listing, suggestion
from geoproj.evaluate.intervals import series_of
from geoproj.hypotheses.rules.evidence import (
    Evidence,
    FertilityEvidence,
    MigrationEvidence,
    MortalityEvidence,
    MoveEvidence,
)
from geoproj.messages import Message
from geoproj.study.hypotheses import Emigration, Immigration, NumberOrTable, TableSpec
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import FERTILITY, FLOWS, MORTALITY, Kind
from geoproj.territory.checks.coverage import note_rates_outside, note_unknown_codes
from geoproj.territory.panel_reading import pairs_of, panel_of, schedules_of
from geoproj.territory.panels import Axes, Pairs, Panel
from geoproj.territory.record import GroupChanges, Territory
from geoproj.territory.vital_rates import (
    cohort_mortality_of,
    fertility_by_age,
    life_tables_of,
    of_women,
)

# The observed years that are read. No rule looks further back.
OBSERVED_YEARS = 30
FLOW_FIGURES = replace(FLOWS, counts=False)


@dataclass(frozen=True)
class EvidenceReader:
    """Reads one parent's evidence.

    The `observed` tables are cut at the jump-off. Those that the hypotheses name are not.
    """

    sources: StatedTables
    observed: dict[str, TableSpec]
    parent: str
    axes: Axes
    territory: Territory

    def evidence(self) -> Evidence:
        """Read every hypothesis, and report all their errors together."""
        stated = self.sources.study.hypotheses
        net = stated.net_migration
        readers: dict[str, Any] = {
            "fertility": self._fertility,
            "mortality": self._mortality,
            "immigration": lambda: [
                self._migration(stream, "immigration") for stream in stated.immigration
            ],
            "emigration": lambda: self._migration(stated.emigration, "emigration"),
            "net_migration": lambda: MigrationEvidence(
                self._panel(net.counts, "net_migration", counts=True), total=net.total
            ),
            "moves": self._moves,
            "transitions": lambda: self._between_groups("rates"),
            "newborn": self._newborn,
        }
        found = {}
        problems = ProblemList()
        for name, read in readers.items():
            with problems.gather():
                found[name] = read()
        problems.raise_any()
        return Evidence(
            **found,
            boys=stated.boys,
            on_start=stated.exposure == "start",
            follow_growth=stated.follow == "growth",
        )

    def group_changes(self) -> GroupChanges:
        """Read only the changes of group, and the groups of the newborn."""
        return GroupChanges(self._between_groups("rates"), self._newborn())

    def _stated(self, source: TableSpec | None, kind: Kind) -> Tidy | None:
        return None if source is None else self.sources.table(source, kind, self.parent)

    def _observed(self, name: str, kind: Kind) -> Tidy | None:
        if name not in self.observed:
            return None
        table = self.sources.table(self.observed[name], kind, self.parent)
        study = self.sources.study
        notes = self.sources.notes
        if kind.counts:
            note_unknown_codes(table, self.sources.areas.labels.index, study.only, notes)
        else:
            note_rates_outside(table, name, base_period(self.territory), notes)
        if "year" not in table:
            return table

        jump_off = self.territory.jump_off
        kept = table["year"] >= jump_off - OBSERVED_YEARS
        # Rates for later years are a forecast, unless the counts show that those years are past.
        if kind.counts or jump_off < self.sources.areas.years[-1]:
            kept &= table["year"] < jump_off
        if not kept.any():
            raise InputError(
                Message(
                    "{source}: it has no figures in the years before {jump_off}. Leave it out, or "
                    "choose another --from.",
                    source=table.source,
                    jump_off=jump_off,
                )
            )
        return replace(table.where(kept), observed=True)

    def _arranged(self, table: Tidy, measure: str, *, counts: bool) -> Panel:
        return panel_of(table, measure, self.axes, self.territory.jump_off, counts=counts)

    def _panel(self, source: TableSpec | None, measure: str, *, counts: bool) -> Panel | None:
        table = self._stated(source, Kind(measure.replace("_", " "), (measure,), counts=counts))
        return None if table is None else self._arranged(table, measure, counts=counts)

    def _events(self, name: str) -> Panel | None:
        table = self._observed(name, counts_of(name))
        return None if table is None else self._arranged(table, name, counts=True)

    def _level(self, level: NumberOrTable | None, measure: str = "index") -> Panel | None:
        if level is None:
            return None
        if level.table is not None:
            return self._panel(level.table, measure, counts=False)
        years = np.array([self.territory.jump_off])
        all_ages = np.zeros(1, dtype=int)
        return Panel.of_whole(
            years, all_ages, np.full((1, 1, 1), level.value), Message("The study")
        )

    def _rates(self, source: TableSpec | None, kind: Kind, events: str) -> Tidy | None:
        """Return the stated rates, or else the observed ones, or else those of observed events."""
        if source is not None:
            return self._stated(source, kind)
        if kind.what in self.observed:
            return self._observed(kind.what, kind)
        counts = self._observed(events, counts_of(events))
        if counts is None or "age" not in counts:
            return None
        return rates_from(counts, events, self.sources.areas.table, kind.measures[0])

    def _fertility(self) -> FertilityEvidence:
        stated = self.sources.study.hypotheses.fertility
        rate_table = self._rates(stated.rates, FERTILITY, "births")
        index_table = self._stated(stated.index, Kind(Message("fertility index"), ("index",)))
        rates = index = None
        if rate_table is not None:
            by_single_age = partial(fertility_by_age, top=self.axes.top, notes=self.sources.notes)
            rates = schedules_of(
                of_women(rate_table), self.axes, self.territory.jump_off, by_single_age
            )
        if index_table is not None:
            index = self._arranged(index_table.without("sex"), "index", counts=False)
        births = self._events("births")
        return FertilityEvidence(rates, index, births, stated.total, stated.mean_age, stated.areas)

    def _life_tables(self, table: Tidy | None) -> Panel | None:
        if table is None:
            return None
        jump_off = self.territory.jump_off
        on_start = self.sources.study.hypotheses.exposure == "start"
        if table.by_cohort or on_start:
            return cohort_mortality_of(table, self.axes, jump_off, on_start=on_start)
        return life_tables_of(table, self.axes, jump_off, self.sources.notes)

    def _mortality(self) -> MortalityEvidence:
        stated = self.sources.study.hypotheses.mortality
        return MortalityEvidence(
            self._life_tables(self._rates(stated.rates, MORTALITY, "deaths")),
            self._life_tables(self._stated(stated.model_table, MORTALITY)),
            self._events("deaths"),
            stated.life_expectancy,
            stated.areas,
            self.sources.study.mortality_decline,
        )

    def _migration(self, stated: Immigration | Emigration, measure: str) -> MigrationEvidence:
        return MigrationEvidence(
            self._panel(stated.counts, measure, counts=True),
            self._panel(stated.rates, measure, counts=False),
            self._level(stated.index) if isinstance(stated, Emigration) else None,
            self._panel(stated.shares, "share", counts=False)
            if isinstance(stated, Immigration)
            else None,
            stated.total,
            RogersCastro(**dict(stated.calendar)),
            stated.years,
            self._appeal(stated),
        )

    def _appeal(self, stated: Immigration | Emigration) -> np.ndarray | None:
        """Return the socio-economic index by (area, age), if the hypothesis weighs indicators."""
        if not stated.weights:
            return None
        known = _indicators(self.territory)
        if absent := [name for name in stated.weights if name not in known]:
            raise StudyError(
                Message(
                    "There is no indicator '{first_absent}' to weigh. Give it under 'covariates'. "
                    "{suggestion}",
                    first_absent=absent[0],
                    suggestion=suggestion(absent[0], known.columns),
                )
            )
        indicators = known.loc[self.axes.codes, list(stated.weights)].to_numpy(float)
        index = socioeconomic_index(indicators, np.array(list(stated.weights.values())))
        if (index <= 0).any():
            raise StudyError(
                Message(
                    "The socio-economic index is not positive for {codes}. Use smaller weights.",
                    codes=listing(self.axes.codes[(index <= 0).any(axis=1)]),
                )
            )
        return index[:, group_of(stated.ages, self.axes.top)]

    def _pairs(self, table: Tidy | None) -> Pairs | None:
        return None if table is None else pairs_of(table, self.axes, self.territory.jump_off)

    def _moves(self) -> MoveEvidence:
        study = self.sources.study
        counts = margins = None
        if study.moves and has_flows(study.moves, options_of(study)):
            counts = self._pairs(self._observed("moves", FLOWS))
        elif (table := self._observed("moves", NET_MOVES)) is not None:
            if not {"emigration", "immigration"} <= set(table):
                raise InputError(
                    Message(
                        "{source}: give flows, or both arrivals and departures.",
                        source=table.source,
                    )
                )
            leaving = self._arranged(table, "emigration", counts=True)
            arriving = self._arranged(table, "immigration", counts=True)
            margins = leaving, arriving
        stated = study.hypotheses.moves
        rates = self._pairs(self._stated(stated.rates, FLOW_FIGURES))
        shares = self._pairs(self._stated(stated.shares, FLOW_FIGURES))
        return MoveEvidence(
            counts,
            rates,
            shares,
            self._level(stated.index),
            margins,
            RogersCastro(**dict(stated.calendar)),
        )

    def _group(self, name: str) -> int:
        if name not in self.axes.groups:
            cure = (
                suggestion(name, self.axes.groups)
                if self.axes.groups
                else Message('Name its column with columns = {{ group = "..." }} under [read].')
            )
            raise StudyError(
                Message("The population has no group '{name}'. {cure}", name=name, cure=cure)
            )
        return self.axes.groups.index(name)

    def _between_groups(self, what: str) -> dict[tuple[int, int], Panel]:
        found = {
            (self._group(each.from_), self._group(each.to)): self._level(
                getattr(each, what), "rate"
            )
            for each in self.sources.study.hypotheses.transitions
        }
        return {pair: panel for pair, panel in found.items() if panel is not None}

    def _newborn(self) -> dict[tuple[int, int], Panel]:
        home = self.sources.study.hypotheses.newborn_group
        always = self._level(NumberOrTable(value=1))
        if home is None or always is None:
            return self._between_groups("newborn")
        return {(mother, self._group(home)): always for mother in range(len(self.axes.groups) or 1)}


def _indicators(territory: Territory) -> pd.DataFrame:
    """Return the covariates, with the indicators that the last count gives."""
    register = territory.register
    by_age = register.counts.to_numpy()[:, -1].sum(axis=1)
    total, young, working, old = series_of(by_age, register.bounds).T
    from_counts = {
        "ageing": ratio(old, total),
        "dependency": ratio(young + old, working),
        "log_population": np.log1p(total),
    }
    known = pd.DataFrame(from_counts, register.codes)
    return known if territory.covariates is None else territory.covariates.combine_first(known)
