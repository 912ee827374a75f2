"""A study's population table on its map, with each area's name and parent."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.api.inputs.boundaries import find_map
from geoproj.api.inputs.labels import (
    labels_in_table,
    map_attributes,
    with_listed_parents,
    with_map_names,
    with_parents,
)
from geoproj.api.inputs.packing import FEWEST_ROWS, PackedTable
from geoproj.api.inputs.tables import options_of
from geoproj.errors import InputError, StudyError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import shapes_by_code
from geoproj.study import Study
from geoproj.study.limits import MOST_YEARS
from geoproj.tables.formats.maps import SPAIN_CREDIT
from geoproj.tables.lookups import read_changes, read_lookup
from geoproj.tables.options import ReadOptions
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import KEYS, POPULATION, read_tidy
from geoproj.territory.codes import aligned, with_codes
from geoproj.territory.register import ONE_AREA, with_zeros

# The years projected when the study names no last year.
HORIZON = 20


@dataclass(frozen=True)
class Areas:
    """A population table with its labels and its map.

    `labels` has `name`, `parent` and `parent_name` for every code that the table ever has. Where
    the areas are unions of smaller ones, `members` names the union of each of those.
    """

    stored: Tidy | PackedTable
    labels: pd.DataFrame
    shapes: gpd.GeoSeries | None = None
    changes: Tidy | None = None
    credit: str | None = None
    members: pd.Series | None = None

    @property
    def table(self) -> Tidy:
        """The population table."""
        return self.stored if isinstance(self.stored, Tidy) else self.stored.unpacked()

    @property
    def heading(self) -> Tidy:
        """The table, for what it says apart from its rows."""
        return self.stored if isinstance(self.stored, Tidy) else self.stored.heading

    @cached_property
    def years(self) -> np.ndarray:
        """The years in the table."""
        return np.sort(self.table["year"].unique())

    def packed(self) -> "Areas":
        """Return the same areas, with a large table compressed to make room for the projection."""
        table = self.table
        return self if len(table) < FEWEST_ROWS else replace(self, stored=PackedTable.of(table))

    def recoded(self, table: Tidy, columns: Sequence[str], *, counts: bool) -> Tidy:
        """Put a further table under these areas' codes.

        The members' figures become their union's: counts add up, and anything else is averaged.
        """
        columns = [column for column in columns if column in table]
        table = aligned(table, self.labels["name"].to_dict(), columns)
        if self.members is None or not columns or table[columns[0]].isin(self.labels.index).all():
            return table
        by_member = aligned(table, {code: code for code in self.members.index}, columns)
        if not by_member[columns[0]].isin(self.members.index).any():
            return table
        by_union = with_codes(by_member, self.members.to_dict(), columns)
        keys = [key for key in KEYS if key in table]
        grouped = by_union.rows.groupby(keys, observed=True, as_index=False)
        united = grouped.sum(numeric_only=True) if counts else grouped.mean(numeric_only=True)
        return table.with_rows(united)


def read_population(study: Study, notes: Notes) -> Tidy:
    """Read the population, keeping the areas and years that the study asks for."""
    if not study.population:
        raise StudyError(Message('The study names no table. Add population = "FILE".'))
    options = options_of(study, main=True)
    if isinstance(study.parent_by, str) and study.parent_by:
        options = replace(options, columns={**options.columns, "parent": study.parent_by})
    table = _with_its_groups(study, options, notes)
    source = table.source
    if "year" not in table and study.from_ is not None:
        table = table.with_rows(table.rows.assign(year=study.from_))
        notes.add(
            "year_inferred",
            Message(
                "{source}: it names no year, so it was taken as {value}.",
                source=source,
                value=study.from_,
            ),
        )
    if "year" not in table:
        raise InputError(
            Message(
                "{source}: there is no column 'year', and no year in its title or name. Add the "
                "column, name it with --column year=NAME, or give --from.",
                source=source,
            )
        )
    if "code" not in table:
        table = table.with_rows(table.rows.assign(code=pd.Categorical([ONE_AREA] * len(table))))
    if study.only:
        chosen = [code for code in table["code"].cat.categories if code.startswith(study.only)]
        table = replace(table.where(table["code"].isin(chosen)), whole=None)
        if not len(table):
            raise InputError(
                Message(
                    "{source}: no code starts with {only}. Correct 'only'.",
                    source=source,
                    only=listing(study.only),
                )
            )
    if study.base_from is not None:
        if study.base_from > table["year"].max():
            raise StudyError(
                Message(
                    "--base-from is {base_from}, but {source} ends in {most}.",
                    base_from=study.base_from,
                    source=source,
                    most=table["year"].max(),
                )
            )
        table = table.where(table["year"] >= study.base_from)
    return with_zeros(table) if options.blanks == "zero" else table


def _with_its_groups(study: Study, options: ReadOptions, notes: Notes) -> Tidy:
    """A column called `group` holds the population's groups, unless it is its ages or the like."""
    if "group" in (*options.columns, *options.columns.values(), *options.add_up, *options.select):
        return read_tidy(study.population, POPULATION, options, notes)
    named = replace(options, columns={**options.columns, "group": "group"})
    its_notes = Notes()
    table = read_tidy(study.population, POPULATION, named, its_notes)
    if "group" in table and not {"code", "year", "sex", "age"} <= set(table):
        other_notes = Notes()
        with suppress(InputError):
            other = read_tidy(study.population, POPULATION, options, other_notes)
            if set(other) - set(table):
                table, its_notes = other, other_notes
    notes.extend(its_notes)
    return table


def years_counted(table: Tidy) -> np.ndarray:
    """Return the years for which a population table has figures."""
    people = table["population"]
    return np.sort((table["year"][people.notna()] if people.hasnans else table["year"]).unique())


def span_of(study: Study, table: Tidy) -> tuple[int, int]:
    """Return the jump-off and the last year to project."""
    years = years_counted(table)
    jump_off = int(years.max(initial=0)) if study.from_ is None else study.from_
    # Whether the totals do reach such a year is checked once they have been read.
    may_be_in_totals = bool(study.totals) and (years < jump_off).any()
    if jump_off not in years and not may_be_in_totals:
        raise StudyError(
            Message(
                "--from is {jump_off}, but {source} has counts for {years}. Choose one of those.",
                jump_off=jump_off,
                source=table.source,
                years=listing(years, 30) or Message("no year"),
            )
        )
    last = jump_off + HORIZON if study.to is None else study.to
    if not jump_off < last <= jump_off + MOST_YEARS:
        raise StudyError(
            Message(
                "--to is {last}, but it must come after --from, {jump_off}, and by no more than "
                "the limit of {most_years} years.",
                last=last,
                jump_off=jump_off,
                most_years=MOST_YEARS,
            )
        )
    return jump_off, last


def place_areas(study: Study, table: Tidy, notes: Notes) -> Areas:
    """Find the table's areas on the map, and give each its name and its parent."""
    labels = labels_in_table(table)
    current = _current_codes(table, study.from_) or [list(labels.index)]
    match = find_map(study, labels["name"].to_dict(), current, table.source, notes)
    shapes = None
    on_map = pd.DataFrame()
    if match is not None:
        table = with_codes(table, match.renamed)
        shapes = shapes_by_code(match.rows, notes)
        on_map = map_attributes(match)
        labels = with_map_names(labels.rename(match.renamed).sort_index(), on_map, match.renamed)
    if study.parent_by is None or isinstance(study.parent_by, str):
        labels = with_parents(labels, on_map, study.parent_by, notes)
    else:
        lookup = read_lookup(study.parent_by, options_of(study))
        labels = with_listed_parents(labels, lookup, _peopled(table, study.from_), notes)
    if study.within is not None:
        labels = labels.assign(parent=study.within, parent_name=study.within)
    is_bundled_map = match is not None and study.boundaries is None
    credit = SPAIN_CREDIT if is_bundled_map else None
    return Areas(table, labels, shapes, _changes(study, labels, notes), credit)


def _current_codes(table: Tidy, jump_off: int | None) -> list[list[str]]:
    """List the areas peopled in the last year, and in the jump-off. A map may show either."""
    is_peopled = table["population"] > 0
    last = table["year"].to_numpy().max(where=is_peopled.to_numpy(), initial=0)
    years = dict.fromkeys([last, jump_off or last])
    by_year = [list(table["code"][is_peopled & (table["year"] == year)].unique()) for year in years]
    return [codes for codes in by_year if codes]


def _peopled(table: Tidy, jump_off: int | None) -> list[str]:
    """List the areas peopled in the jump-off, which is by default the last year."""
    by_year = _current_codes(table, jump_off)
    return by_year[-1] if by_year else []


def _changes(study: Study, labels: pd.DataFrame, notes: Notes) -> Tidy | None:
    if study.changes is None:
        return None
    stated = read_changes(study.changes, options_of(study))
    changes = aligned(stated, labels["name"].to_dict(), ["old", "new"])
    unknown = changes.where(~changes["old"].isin(labels.index) & ~changes["new"].isin(labels.index))
    if len(unknown):
        notes.add(
            "changes_ignored",
            Message(
                "{source}: the table has none of {old}.",
                source=changes.source,
                old=listing(unknown["old"].unique()),
            ),
        )
    return changes
