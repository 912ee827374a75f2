"""Read the tables that hypotheses name, each once, and cut them to one parent's areas."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from geoproj.api.inputs.areas import Areas
from geoproj.api.inputs.tables import options_of
from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.study.hypotheses import TableSpec
from geoproj.tables.lookups import read_lookup
from geoproj.tables.record import Tidy
from geoproj.tables.reuse import ColumnReader
from geoproj.tables.tidy import KEYS, POPULATION, Kind
from geoproj.territory.codes import aligned

STOCKS_BY_PART = replace(POPULATION, strict=False)
# The events that each rate counts.
EVENTS_OF_RATE = {"fertility_rate": "births", "mx": "deaths"}
ReadTables = dict[tuple[Hashable, Kind], tuple[TableSpec, Tidy]]


def _identity(value: object) -> Hashable:
    """Equal for two requests of the same table. A table in memory is known by its id."""
    if isinstance(value, TableSpec | dict):
        return tuple((key, _identity(part)) for key, part in dict(value).items())
    if isinstance(value, tuple):
        return tuple(map(_identity, value))
    return value if isinstance(value, Path | str | int | None) else id(value)


@dataclass
class StatedTables:
    """The tables that a study's hypotheses name, under its areas' codes."""

    study: Study
    areas: Areas
    notes: Notes
    # An entry keeps its `TableSpec` alive, so that no other frame can take the same id.
    _read: ReadTables = field(default_factory=dict)

    @cached_property
    def _columns(self) -> ColumnReader:
        return ColumnReader(self.notes)

    def table(self, source: TableSpec, kind: Kind, parent: str) -> Tidy:
        """Return a table for one parent. Rows of the parent itself lose their code."""
        key = _identity(source), kind
        if key not in self._read:
            self._read[key] = source, self._for_all_parents(source, kind)
        _, table = self._read[key]
        if "code" not in table or table["code"].isin(self.areas.labels.index).any():
            return table
        if table["code"].nunique() > 1:
            table = self._rows_of_parent(table, parent)
        return table.without("code")

    def _rows_of_parent(self, table: Tidy, parent: str) -> Tidy:
        labels = self.areas.labels
        by_parent = aligned(table, dict(zip(labels["parent"], labels["parent_name"], strict=True)))
        own = by_parent.where(by_parent["code"] == parent)
        if not len(own):
            raise InputError(
                Message(
                    "{source}: its codes ({code}) do not match the population's ({labels}). Use "
                    "the same codes, or choose one with 'select'.",
                    source=table.source,
                    code=listing(table["code"].unique(), 4),
                    labels=listing(labels.index, 4),
                )
            )
        return own

    def _for_all_parents(self, source: TableSpec, kind: Kind) -> Tidy:
        if source.per is None:
            table = self._sum_of_columns(source, kind)
        else:
            rate = kind.measures[0]
            measure = EVENTS_OF_RATE.get(rate, rate)
            events = self._sum_of_columns(source, Kind(kind.what, (measure,), counts=True))
            stocks = self._column(TableSpec(file=source.per), STOCKS_BY_PART, None)
            table = rates_from(events, measure, stocks, rate)
        if source.lookup is not None:
            table = self._for_members(table, source)
        return self.areas.recoded(table, ["code", "origin", "destination"], counts=kind.counts)

    def _sum_of_columns(self, source: TableSpec, kind: Kind) -> Tidy:
        table, *others = (self._column(source, kind, column) for column in source.column or [None])
        figures = table.rows.columns[-1]
        for other in others:
            summed = table[figures] + other.rows.iloc[:, -1]
            table = table.with_rows(table.rows.assign(**{figures: summed}))
        if source.until is not None and "year" in table:
            table = table.where(table["year"] <= source.until)
        return replace(table, by_cohort=table.by_cohort or source.cohort)

    def _column(self, source: TableSpec, kind: Kind, column: str | None) -> Tidy:
        shared = options_of(self.study)
        columns = {**shared.columns, "value": column} if column else shared.columns
        select = {**shared.select, **source.select}
        options = replace(shared, columns=columns, select=select, sheet=source.sheet)
        # The study's own options may name columns that only the population has.
        names_no_others = not shared.select and set(shared.columns) <= {"group"}
        kind = replace(kind, strict=bool(column) and names_no_others)
        return self._columns.read(source.file, _identity(source.file), kind, options)

    def _for_members(self, table: Tidy, source: TableSpec) -> Tidy:
        """Give each area the figures of the wider area that a lookup puts it in."""
        lookup = read_lookup(source.lookup, options_of(self.study), source.by)
        wider = aligned(table, {code: code for code in lookup["group"]}).rows.astype({"code": str})
        members = pd.DataFrame({"member": lookup["code"], "code": lookup["group"]})
        rows = members.merge(wider)
        return table.with_rows(rows.assign(code=rows["member"]).drop(columns="member"))


def rates_from(events: Tidy, measure: str, population: Tidy, name: str) -> Tidy:
    """Divide events by the mean of the stocks at both ends of their year, where both are known."""
    if "year" not in events or "age" not in events:
        raise InputError(
            Message(
                "{source}: counts become rates only by year and age. Add those columns.",
                source=events.source,
            )
        )
    stocks = population.rows
    keys = [key for key in KEYS if key in events and key in stocks]
    bounds = sorted(events["age"].unique())
    upper_bound = np.inf
    if measure == "births":
        stocks = _women(stocks)
        # The sex in a table of births is the child's, and its last age group is not open.
        keys = [key for key in keys if key != "sex"]
        if len(bounds) > 1:
            upper_bound = bounds[-1] + (bounds[-1] - bounds[-2])
    counts = events.rows.groupby(keys, observed=True)[measure].sum()

    def stock(*, years_later: int, years_older: int) -> pd.Series:
        ages = stocks["age"] + years_older
        age_group = pd.cut(ages, [*bounds, upper_bound], right=False, labels=bounds).astype(float)
        rows = stocks.assign(year=stocks["year"] - years_later, age=age_group)
        rows = rows.dropna(subset="age").astype({"age": int})
        return rows.groupby(keys, observed=True)["population"].sum().reindex(counts.index)

    start = stock(years_later=0, years_older=int(events.by_cohort))
    end = stock(years_later=1, years_older=0)
    if events.by_cohort:
        # The newborn start as those left at the year's end, and those who died.
        born = end + counts if measure == "deaths" else end
        start = start.where(counts.index.get_level_values("age") > 0, born)
    exposure = (start + end) / 2
    rates = (counts / exposure).mask(exposure == 0, 0).dropna()
    if not len(rates):
        raise InputError(
            Message(
                "{source}: no year of it has stocks at both its ends. Give them with 'per'.",
                source=events.source,
            )
        )
    return events.with_rows(rates.rename(name).reset_index())


def _women(stocks: pd.DataFrame) -> pd.DataFrame:
    if "sex" in stocks:
        return stocks[stocks["sex"] == "female"]
    return stocks.assign(population=stocks["population"] / 2)
