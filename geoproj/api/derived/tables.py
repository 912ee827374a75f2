"""Read the tables of a derived figure: rates and shares as schedules, and observed counts."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geoproj.api.derived.ages import by_single_age, wanted_ages
from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.tables import options_of
from geoproj.errors import InputError, StudyError, listing, suggestion
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.result.derived.record import BY_AREA, BY_PARENT, FOR_ALL, Schedule
from geoproj.tables.formats.detect import raw_tables
from geoproj.tables.record import Tidy
from geoproj.tables.roles.columns import named_column
from geoproj.tables.tidy import Kind, read_tidy
from geoproj.territory.codes import aligned
from geoproj.territory.record import Territory
from geoproj.territory.register import SEXES

VALUE = "figure"
PERCENT = re.compile(
    r"[%‰]|per.?cent|porcent|(per|por).(100|1.000|thousand|mil|cien)", re.IGNORECASE
)


@dataclass(frozen=True)
class Reader:
    """Reads the tables of the section `[derived.name]`, for the areas of a territory."""

    name: str
    inputs: Inputs
    territory: Territory
    notes: Notes

    def table(self, given: Any, key: str, column: str | None = None) -> Tidy:
        """The figures of the table that a key names, in the column `VALUE`."""
        options = options_of(self.inputs.study)
        columns = {role: name for role, name in options.columns.items() if role != "group"}
        if (heading := self._heading(given, key, column)) is not None:
            columns["value"] = heading
        kind = Kind(f"derived.{self.name}.{key}", (VALUE,), counts=key == "observed")
        return read_tidy(given, kind, replace(options, columns=columns), self.notes)

    def _heading(self, given: Any, key: str, column: str | None) -> str | None:
        """The heading of the figures: the one asked for, the figure's name, or the only one."""
        options = options_of(self.inputs.study)
        raw = raw_tables(given, options, Notes(), f"derived.{self.name}.{key}")[0]
        headings = list(raw.values)
        if column is not None and named_column(raw, column) not in headings:
            raise InputError(
                Message(
                    "{source}: it has no column of figures '{column}', which [derived.{name}] "
                    "asks for. {suggestion}",
                    source=raw.source,
                    column=column,
                    name=self.name,
                    suggestion=suggestion(column, headings),
                )
            )
        if column is not None:
            return column
        if self.name in headings:
            return self.name
        return headings[0] if len(headings) == 1 else None

    def says_percent(self, given: Any, key: str, column: str | None = None) -> bool:
        """Whether the heading states such a unit. Small rates in percent look like shares."""
        heading = None if isinstance(given, float) else self._heading(given, key, column)
        return PERCENT.search(heading or "") is not None

    def schedule(
        self, given: Any, key: str, ages: tuple[int, int], column: str | None = None
    ) -> Schedule:
        """A number or a table, with zeros outside `ages`. Every area must have its values."""
        top = self.territory.axes.top
        section = f"[derived.{self.name}]"
        wanted = wanted_ages(ages, top, section)
        if isinstance(given, float):
            return replace(Schedule.constant(given), values=given * wanted[None, None, None])
        table = self.table(given, key, column)
        self._require_dimensions(table)
        level, keys, table = self._placed(table)
        rows = table.rows.assign(code=table["code"].astype(str) if level != FOR_ALL else FOR_ALL)
        rows = rows.assign(sex=rows["sex"].astype(str) if "sex" in rows else FOR_ALL)
        rows = rows if "year" in rows else rows.assign(year=0)
        series = pd.MultiIndex.from_product([keys, SEXES if "sex" in table else [FOR_ALL]])
        by_year = []
        for year, own in rows.groupby("year"):
            if "age" in own:
                groups = own.pivot(index=["code", "sex"], columns="age", values=VALUE)
                values = by_single_age(
                    groups.reindex(series), table, ages, top, section, self.notes
                )
            else:
                values = own.set_index(["code", "sex"])[[VALUE]].reindex(series).to_numpy() * wanted
            _require_complete(values, series, table, int(year))
            by_year.append(values.reshape(len(keys), -1, values.shape[-1]))
        return Schedule(level, keys, np.unique(rows["year"]), np.stack(by_year, axis=1))

    def _require_dimensions(self, table: Tidy) -> None:
        register = self.territory.register
        if "age" in table:
            register.require_ages(f"[derived.{self.name}]")
        if "sex" in table and len(register.sexes) == 1:
            raise InputError(
                Message(
                    "{source}: it is by sex, and the population is not. Give the rates of both "
                    "sexes together.",
                    source=table.source,
                )
            )

    def _placed(self, table: Tidy) -> tuple[str, pd.Index, Tidy]:
        """Whether the table's codes are of areas or of parents, and the codes that it must have."""
        if "code" not in table:
            return FOR_ALL, pd.Index([FOR_ALL]), table
        areas = self.territory.areas
        of_areas = self.inputs.areas.recoded(table, ["code"], counts=False)
        known = areas.index.isin(of_areas["code"])
        parents = areas.groupby("parent")["parent_name"].first()
        of_parents = aligned(table, parents.to_dict())
        if not known.all() and parents.index.isin(of_parents["code"]).all():
            return BY_PARENT, parents.index, of_parents
        if not known.any() and table["code"].nunique() == 1:
            self.notes.add(
                "derived_assumed",
                Message(
                    "{source}: its one area, {first_code}, is not among those projected. Its "
                    "figures were applied to every area.",
                    source=table.source,
                    first_code=table["code"].iloc[0],
                ),
            )
            return FOR_ALL, pd.Index([FOR_ALL]), table
        if not known.all():
            raise InputError(
                Message(
                    "{source}: it has no rows for {areas}. Give rows for every area or for every "
                    "parent, or leave out the column of codes.",
                    source=table.source,
                    areas=listing(areas.index[~known]),
                )
            )
        if len(of_areas) < len(table) and self.inputs.areas.members is not None:
            self.notes.add(
                "derived_assumed",
                Message(
                    "{source}: each grouping takes the plain mean of its members' figures. Give "
                    "rows for the groupings themselves to avoid that.",
                    source=table.source,
                ),
            )
        return BY_AREA, areas.index, of_areas

    def shares(self, given: Any, key: str, ages: tuple[int, int]) -> Schedule:
        """A schedule of shares, which cannot be in percent."""
        schedule = self.schedule(given, key, ages)
        if schedule.values.max() > 1 or self.says_percent(given, key):
            raise StudyError(
                Message(
                    "[derived.{name}]: '{key}' seems to be in percent, by its figures or its "
                    "heading. Give shares from 0 to 1, such as 0.12 for 12%.",
                    name=self.name,
                    key=key,
                )
            )
        return schedule


def _require_complete(values: np.ndarray, series: pd.MultiIndex, table: Tidy, year: int) -> None:
    if not np.isnan(values).any():
        return
    row, age = np.argwhere(np.isnan(values))[0]
    cell = {"code": series[row][0], "year": year, "sex": series[row][1], "age": age}
    where = ", ".join(f"{key} {value}" for key, value in cell.items() if key in table)
    raise InputError(
        Message(
            "{source}: it has no figure for {where}. Add it, as 0 if nobody there is counted.",
            source=table.source,
            where=where or Message("its one cell"),
        )
    )
