"""Read the tables that hypotheses name, each once, and cut them to one parent's areas."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from geoproj.api.inputs.areas import Areas
from geoproj.api.inputs.tables import options_of
from geoproj.errors import InputError, listing
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.study.hypotheses import Table
from geoproj.tables.lookups import read_lookup
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import KEYS, POPULATION, Kind, read_tidy
from geoproj.territory.codes import aligned

STOCKS_BY_PART = replace(POPULATION, strict=False)


@dataclass
class Sources:
    study: Study
    areas: Areas
    notes: Notes
    _read: dict[tuple[int, Kind], tuple[Table, Tidy]] = field(default_factory=dict)

    def table(self, source: Table, kind: Kind, parent: str) -> Tidy:
        """Rows that are the parent's own, and not its areas', lose their code."""
        if (id(source), kind) not in self._read:
            self._read[id(source), kind] = source, self._whole(source, kind)
        table, labels = self._read[id(source), kind][1], self.areas.labels
        if "code" not in table or table["code"].isin(labels.index).any():
            return table
        if table["code"].nunique() > 1:
            rows = aligned(table, dict(zip(labels["parent"], labels["parent_name"], strict=True)))
            if not len(rows := rows.where(rows["code"] == parent)):
                raise InputError(
                    f"{table.source}: its codes ({listing(table['code'].unique(), 4)}) do "
                    f"not match the population's ({listing(labels.index, 4)}). Use the same codes, "
                    "or choose one with 'select'."
                )
            table = rows
        return table.without("code")

    def _tidy(self, file: Any, kind: Kind, source: Table, column: str | None) -> Tidy:
        options = options_of(self.study)
        columns = {**options.columns, **({"value": column} if column else {})}
        select = {**options.select, **source.select}
        kind = replace(
            kind, strict=bool(column) and not options.select and set(options.columns) <= {"group"}
        )
        return read_tidy(
            file,
            kind,
            replace(options, columns=columns, select=select, sheet=source.sheet),
            self.notes,
        )

    def _whole(self, source: Table, kind: Kind) -> Tidy:
        events = {"fertility_rate": "births", "mx": "deaths"}.get(
            kind.measures[0], kind.measures[0]
        )
        read_as = Kind(kind.what, (events,), counts=True) if source.per is not None else kind
        table, *others = (
            self._tidy(source.file, read_as, source, column) for column in source.column or [None]
        )
        for other in others:
            table.rows[table.rows.columns[-1]] += other.rows.iloc[:, -1]
        table = replace(table, by_cohort=table.by_cohort or source.cohort)
        if source.until is not None and "year" in table:
            table = table.where(table["year"] <= source.until)
        if source.per is not None:
            stocks = self._tidy(source.per, STOCKS_BY_PART, Table(file=source.per), None)
            table = rates_from(table, events, stocks, kind.measures[0])
        if source.lookup is not None:
            table = self._for_members(table, source)
        return self.areas.recoded(table, ["code", "origin", "destination"], counts=kind.counts)

    def _for_members(self, table: Tidy, source: Table) -> Tidy:
        lookup = read_lookup(source.lookup, options_of(self.study), source.by).rows
        wider = aligned(
            table, dict(zip(lookup["group"], lookup["group"], strict=True))
        ).rows.astype({"code": str})
        found = lookup[["code", "group"]].set_axis(["member", "code"], axis=1).merge(wider)
        found = found.assign(code=found.pop("member"))
        return table.with_rows(found)


def rates_from(events: Tidy, measure: str, population: Tidy, name: str) -> Tidy:
    """Events over the mean of the stocks at both ends of their year, where both are known."""
    source, by_cohort = events.source, events.by_cohort
    if "year" not in events or "age" not in events:
        raise InputError(f"{source}: counts become rates only by year and age. Add those columns.")
    stocks = population.rows
    if measure == "births":
        stocks = (
            stocks[stocks["sex"] == "female"]
            if "sex" in stocks
            else stocks.assign(population=stocks["population"] / 2)
        )
    keys = [
        key
        for key in KEYS
        if key in events and key in stocks and (key, measure) != ("sex", "births")
    ]
    bounds = sorted(events["age"].unique())
    last = 2 * bounds[-1] - bounds[-2] if measure == "births" and len(bounds) > 1 else 1000
    counts = events.rows.groupby(keys, observed=True)[measure].sum()

    def stock(years_later: int, years_older: int) -> pd.Series:
        group = pd.cut(
            stocks["age"] + years_older, [*bounds, last], right=False, labels=bounds
        ).astype(float)
        rows = (
            stocks.assign(year=stocks["year"] - years_later, age=group)
            .dropna(subset="age")
            .astype({"age": int})
        )
        return rows.groupby(keys, observed=True)["population"].sum().reindex(counts.index)

    start, end = stock(0, by_cohort), stock(1, 0)
    if by_cohort:
        # The newborn start as those left at the year's end, and those who died.
        start = start.where(
            counts.index.get_level_values("age") > 0, end + counts * (measure == "deaths")
        )
    rates = (
        (2 * counts / (start + end)).mask(start + end == 0, 0).dropna().rename(name).reset_index()
    )
    if not len(rates):
        raise InputError(
            f"{source}: no year of it has stocks at both its ends. Give them with 'per'."
        )
    return events.with_rows(rates)
