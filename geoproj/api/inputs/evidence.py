"""Read the tables and targets of a study's hypotheses, for one parent."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geoproj.api.inputs.checking import base_period
from geoproj.api.inputs.reader import NET_MOVES
from geoproj.api.inputs.sources import Sources, rates_from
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
from geoproj.study.hypotheses import Emigration, Immigration, Level, Table
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import FERTILITY, FLOWS, MORTALITY, Kind
from geoproj.territory.checks.coverage import note_rates_outside, note_unknown_codes
from geoproj.territory.panel_reading import pairs_of, panel_of, schedules_of
from geoproj.territory.panels import Axes, Pairs, Panel
from geoproj.territory.record import Territory
from geoproj.territory.vital_rates import fertility_by_age, mortality_by_age

OBSERVED_YEARS = 30
FLOW_FIGURES = replace(FLOWS, counts=False)


@dataclass(frozen=True)
class EvidenceReader:
    """One parent's evidence. `observed` tables are cut at the jump-off; hypotheses' own are not."""

    sources: Sources
    observed: dict[str, Table]
    parent: str
    axes: Axes
    territory: Territory

    def evidence(self) -> Evidence:
        stated, found, problems = self.sources.study.hypotheses, {}, ProblemList()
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

    def _rows(self, source: Table | None, kind: Kind, observed: str = "") -> Tidy | None:
        if source is not None:
            return self.sources.table(source, kind, self.parent)
        if observed not in self.observed:
            return None
        table, jump_off = (
            self.sources.table(self.observed[observed], kind, self.parent),
            self.territory.jump_off,
        )
        study, notes = self.sources.study, self.sources.notes
        if kind.counts:
            note_unknown_codes(table, self.sources.areas.labels.index, study.only, notes)
        else:
            note_rates_outside(table, observed, base_period(study, self.territory), notes)
        if "year" not in table:
            return table
        hidden = jump_off < self.sources.areas.years[-1] or kind.counts
        table = table.where(
            (table["year"] >= jump_off - OBSERVED_YEARS)
            & ((table["year"] < jump_off) | (not hidden))
        )
        table = replace(table, observed=True)
        if not len(table):
            raise InputError(
                f"{table.source}: it has no figures in the years before {jump_off}. Leave "
                "it out, or choose another --from."
            )
        return table

    def _panel(
        self, source: Table | None, measure: str, *, counts: bool, observed: str = ""
    ) -> Panel | None:
        table = self._rows(
            source, Kind(measure.replace("_", " "), (measure,), counts=counts), observed
        )
        return (
            None
            if table is None
            else panel_of(table, measure, self.axes, self.territory.jump_off, counts=counts)
        )

    def _level(self, level: Level | None, measure: str = "index") -> Panel | None:
        if level is None or level.table is not None:
            return self._panel(level.table if level else None, measure, counts=False)
        return Panel.of(
            np.array([self.territory.jump_off]),
            np.zeros(1, dtype=int),
            np.full((1,) * 5, level.value),
            "The study",
        )

    def _rates(self, source: Table | None, kind: Kind, name: str, events: str) -> Tidy | None:
        """As given, or from the observed events by age."""
        table = self._rows(source, kind, name)
        if (
            table is None
            and (counts := self._rows(None, counts_of(events), events)) is not None
            and "age" in counts
        ):
            return rates_from(counts, events, self.sources.areas.table, kind.measures[0])
        return table

    def _fertility(self) -> FertilityEvidence:
        stated, jump_off = self.sources.study.hypotheses.fertility, self.territory.jump_off
        table, index = (
            self._rates(stated.rates, FERTILITY, "fertility", "births"),
            self._rows(stated.index, Kind("fertility index", ("index",))),
        )
        return FertilityEvidence(
            None
            if table is None
            else schedules_of(
                table,
                self.axes,
                jump_off,
                lambda rows: fertility_by_age(rows, self.axes.top, self.sources.notes),
            ),
            None
            if index is None
            else panel_of(
                index.without("sex"),
                "index",
                self.axes,
                jump_off,
                counts=False,
            ),
            self._panel(None, "births", counts=True, observed="births"),
            stated.total,
            stated.mean_age,
            stated.areas,
        )

    def _life_tables(self, table: Tidy | None) -> Panel | None:
        if table is None:
            return None
        probabilities = self.sources.study.hypotheses.exposure == "start"
        if not (table.by_cohort or probabilities):
            panel = schedules_of(
                table,
                self.axes,
                self.territory.jump_off,
                lambda rows: mortality_by_age(rows, self.sources.notes),
            )
            return (
                panel.with_values(panel.values.mean(axis=3, keepdims=True))
                if len(self.axes.sexes) == 1
                else panel
            )
        measure = "mx" if "mx" in table else "qx"
        panel = panel_of(table, measure, self.axes, self.territory.jump_off, counts=False)
        if (highest := panel.values.max()) > (
            1 if probabilities or measure == "qx" else 2
        ) or not panel.has_ages:
            raise InputError(
                f"{panel.source}: death rates of up to {highest:g} are absurd, or have no ages. "
                "Give them by age, per person."
            )
        values = (
            panel.values / (1 - panel.values / 2)
            if measure == "qx" and not probabilities
            else panel.values
        )
        panel = panel.with_values(values)
        single = panel.with_values(
            panel.single_rates(self.axes.top), bounds=np.arange(self.axes.top + 1)
        )
        return replace(single, by_cohort=True)

    def _mortality(self) -> MortalityEvidence:
        stated = self.sources.study.hypotheses.mortality
        return MortalityEvidence(
            self._life_tables(self._rates(stated.rates, MORTALITY, "mortality", "deaths")),
            self._life_tables(self._rows(stated.model_table, MORTALITY)),
            self._panel(None, "deaths", counts=True, observed="deaths"),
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
        if not stated.weights:
            return None
        register = self.territory.register
        total, young, working, old = series_of(
            register.counts.to_numpy()[:, -1].sum(axis=1), register.bounds
        ).T
        own = {
            "ageing": ratio(old, total),
            "dependency": ratio(young + old, working),
            "log_population": np.log1p(total),
        }
        known = pd.DataFrame(own, register.codes)
        if self.territory.covariates is not None:
            known = self.territory.covariates.combine_first(known)
        if absent := [name for name in stated.weights if name not in known]:
            raise StudyError(
                f"There is no indicator '{absent[0]}' to weigh. Give it under 'covariates'. "
                f"{suggestion(absent[0], known.columns)}"
            )
        index = socioeconomic_index(
            known.loc[self.axes.codes, list(stated.weights)].to_numpy(float),
            np.array(list(stated.weights.values())),
        )
        if (index <= 0).any():
            raise StudyError(
                "The socio-economic index is not positive for "
                f"{listing(self.axes.codes[(index <= 0).any(axis=1)])}. Use smaller weights."
            )
        return index[:, group_of(stated.ages, self.axes.top)]

    def _pairs(self, table: Tidy | None) -> Pairs | None:
        return None if table is None else pairs_of(table, self.axes, self.territory.jump_off)

    def _moves(self) -> MoveEvidence:
        study, counts, margins = self.sources.study, None, None
        if study.moves and has_flows(study.moves, options_of(study)):
            counts = self._pairs(self._rows(None, FLOWS, "moves"))
        elif (table := self._rows(None, NET_MOVES, "moves")) is not None:
            if not {"emigration", "immigration"} <= set(table):
                raise InputError(f"{table.source}: give flows, or both arrivals and departures.")
            leaving, arriving = (
                panel_of(table, name, self.axes, self.territory.jump_off, counts=True)
                for name in ("emigration", "immigration")
            )
            margins = leaving, arriving
        stated = study.hypotheses.moves
        rates, shares = (
            self._pairs(self._rows(source, FLOW_FIGURES))
            for source in (stated.rates, stated.shares)
        )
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
                else 'Name its column with columns = { group = "..." } under [read].'
            )
            raise StudyError(f"The population has no group '{name}'. {cure}")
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
        home, always = self.sources.study.hypotheses.newborn_group, self._level(Level(value=1))
        if home is None or always is None:
            return self._between_groups("newborn")
        return {(mother, self._group(home)): always for mother in range(len(self.axes.groups) or 1)}
