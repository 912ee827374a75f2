"""Read one side of a comparison, which is a result or a plain table, into a common form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow.compute as pc

from geoproj.api.against import JUMP_OFF_COLUMNS, PROJECTION
from geoproj.api.inputs.areas import with_zeros
from geoproj.api.inputs.tables import without_groups
from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.result import Result, load
from geoproj.result.storage.folder import MANIFEST, finish_interrupted
from geoproj.result.storage.stored import Stored
from geoproj.result.storage.tables import as_frame
from geoproj.study import Study
from geoproj.tables.formats.detect import raw_tables
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import date_of
from geoproj.tables.raw import RawTable
from geoproj.tables.record import Tidy
from geoproj.tables.roles.columns import named_column
from geoproj.tables.tidy import joined_tables, tidy

Table: TypeAlias = str | PathLike[str] | pd.DataFrame
Source: TypeAlias = Result | Table | Sequence[Table]

# The code of a table that names no area.
WHOLE = "all"
# Offices round to one of these. Among fewer figures, all could be multiples by chance.
ROUNDINGS = (1000, 100, 10)
FEWEST_ROUNDED = 6


@dataclass(frozen=True)
class Edition:
    """One projection.

    Attributes
    ----------
    source
        The name by which messages call it.
    jump_off
        The year from which it was projected, if that is known.
    areas
        `name`, `parent` and `parent_name`, by code.
    totals
        People, with a row for each code and a column for each year. An unknown total is NaN.
    cells
        Gives a year's `code`, `population`, and `sex` and `age` where it has them.
    result
        The result, unless the edition is a plain table.
    """

    source: str
    jump_off: int | None
    areas: pd.DataFrame
    totals: pd.DataFrame
    cells: Callable[[int], pd.DataFrame]
    simulated: bool
    result: Result | None = None

    @property
    def method(self) -> str | None:
        return None if self.result is None else self.result.run["options"]["method"]


def results_folder(source: Source) -> Path | None:
    """The folder of results that a path names, itself or by its run.json."""
    if not isinstance(source, str | PathLike):
        return None
    path = Path(source)
    folder = path.parent if path.name == MANIFEST else path
    if not folder.is_dir():
        return None
    finish_interrupted(folder)
    return folder if (folder / MANIFEST).exists() else None


def from_result(source: Result | Path, name: str, notes: Notes) -> Edition:
    """`name` is what messages call a result that is in memory."""
    if isinstance(source, Path):
        name = str(source)
        result = _opened(source)
    else:
        result = source
    if result.scenarios:
        notes.add(
            "scenarios_not_compared",
            Message(
                "{name}: its main projection was compared, and not its scenarios ({scenarios}). "
                "To compare one, name its folder under scenarios/.",
                name=name,
                scenarios=listing(result.scenarios),
            ),
        )
    for warning in result.warnings:
        notes.add("edition_in_doubt", name + ": " + warning)

    def cells(year: int) -> pd.DataFrame:
        pieces = result._findings.pieces("population", None)
        return as_frame(piece.filter(pc.field("year") == year) for piece in pieces)

    totals = result.indicators.pivot(index="code", columns="year", values="population")
    areas = result.table("areas").set_index("code")[["name", "parent", "parent_name"]]
    simulated = bool(result.run["options"]["simulated"])
    return Edition(name, int(totals.columns[0]), areas, totals, cells, simulated, result)


def _opened(folder: Path) -> Result:
    if "options" not in Stored(folder).run:
        raise InputError(
            Message(
                "{folder} holds the output of another command, and no projection. Name the --out "
                "of a run, or a table.",
                folder=folder,
            )
        )
    # A scenario's folder has no map of its own.
    folder = folder.resolve()
    if folder.parent.name == "scenarios" and (folder.parents[1] / MANIFEST).exists():
        main = load(folder.parents[1])
        for scenario, its_folder in main.run.get("scenarios", {}).items():
            if its_folder == folder.name:
                return main.scenarios[scenario]
    return load(folder)


def from_table(study: Study, name: str, notes: Notes, *, is_only_table: bool) -> Edition:
    """Read the study's `population`. Options shared by two tables need not fit both."""
    options = replace(study.read.options(), counts=True, measures=PROJECTION.measures)
    as_labels = {column: column for column in JUMP_OFF_COLUMNS} | dict(options.columns)
    raws = raw_tables(study.population, replace(options, columns=as_labels), notes, name)
    kind = replace(PROJECTION, what=name, strict=is_only_table)
    parts = []
    jump_offs = set()
    for raw in raws:
        stated, own_options = _stated_jump_off(raw, options.for_source(raw.source))
        jump_offs |= {stated} if stated else set()
        parts.append(tidy(raw, kind, own_options, notes, one_of_many=len(raws) > 1))
    table = parts[0] if len(parts) == 1 else joined_tables(parts)
    table = replace(table, source=listing(dict.fromkeys(part.source for part in parts)))
    if len(jump_offs) > 1:
        raise InputError(
            Message(
                "{source}: its parts start from {jump_offs}. Give the tables of one edition.",
                source=table.source,
                jump_offs=listing(sorted(jump_offs)),
            )
        )
    if "year" not in table:
        raise InputError(
            Message(
                "{source}: there is no column 'year', and no year in its title or name. Add the "
                "column, or name it with --column year=NAME.",
                source=table.source,
            )
        )
    if "sex" in table and table["sex"].nunique() == 1:
        raise InputError(
            Message(
                "{source}: it has only one sex. Give both sexes, or their total with no column of "
                "sex.",
                source=table.source,
            )
        )
    if "code" not in table:
        table = table.with_rows(table.rows.assign(code=pd.Categorical([WHOLE] * len(table))))
    areas = _areas_of(table)
    if options.for_source(raws[0].source).blanks == "zero":
        table = with_zeros(table)
    rows = without_groups(table, "population").rows
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("category"), str))
    totals = _totals_of(rows)
    _note_precision(table, totals, notes)
    return Edition(
        table.source,
        next(iter(jump_offs), None),
        areas,
        totals,
        lambda year: rows[rows["year"] == year].dropna(subset="population"),
        study.simulated,
    )


def _stated_jump_off(raw: RawTable, options: ReadOptions) -> tuple[int | None, ReadOptions]:
    """The year in a column such as `jump_off`, and the options that keep its rows."""
    column = next(filter(None, (named_column(raw, name) for name in JUMP_OFF_COLUMNS)), None)
    if column is None:
        return None, options
    others = {key: kept for key, kept in options.select.items() if named_column(raw, key) != column}
    chosen = next((kept for key, kept in options.select.items() if key not in others), None)
    labels = [chosen] if isinstance(chosen, str) else list(chosen or raw.labels[column].unique())
    if len(labels) > 1:
        raise InputError(
            Message(
                "{source}: it holds projections from {labels}. Choose one, as with --select "
                "{column}={other_labels}.",
                source=raw.source,
                labels=listing(sorted(labels)),
                column=column,
                other_labels=max(labels),
            )
        )
    if (date := date_of(labels[0])) is None:
        raise InputError(
            Message(
                "{source}: '{first_label}' in the column {column} is no year. Give each row the "
                "year from which it was projected.",
                source=raw.source,
                first_label=labels[0],
                column=column,
            )
        )
    return date.year, replace(options, select=others | {column: labels[0]}, files={})


def _areas_of(table: Tidy) -> pd.DataFrame:
    labels = table.rows.drop_duplicates("code").reindex(columns=["code", "name", "parent"])
    areas = labels.astype(object).set_index("code")
    areas.index = areas.index.astype(str)
    names = areas["name"].where(areas["name"].notna(), areas.index.to_series())
    parents = areas["parent"].where(areas["parent"].notna(), WHOLE)
    return pd.DataFrame({"name": names, "parent": parents, "parent_name": parents})


def _totals_of(rows: pd.DataFrame) -> pd.DataFrame:
    """An area that lacks a sex, or an age that the table has in that year, has no total."""
    cells = rows.groupby(["code", "year"])["population"]
    sexes = rows["sex"].nunique() if "sex" in rows else 1
    ages = rows.groupby("year")["age"].nunique() if "age" in rows else 1
    is_complete = cells.count().unstack() == sexes * ages
    return cells.sum().unstack().where(is_complete).dropna(axis=1, how="all")


def _note_precision(table: Tidy, totals: pd.DataFrame, notes: Notes) -> None:
    figures = totals.stack().dropna()
    unit = next((unit for unit in ROUNDINGS if (figures % unit == 0).all()), None)
    if unit and figures.nunique() >= FEWEST_ROUNDED:
        notes.add(
            "edition_rounded",
            Message(
                "{source}: its figures are multiples of {unit:,}, so up to {other_unit:,} people "
                "of each area's gap may be rounding.",
                source=table.source,
                unit=unit,
                other_unit=unit // 2,
            ),
        )
    if table.day not in (None, (1, 1)):
        notes.add(
            "edition_day",
            Message(
                "{source}: its figures are not for 1 January. Unless the other edition's are for "
                "the same day, the gap includes the change between the two days.",
                source=table.source,
            ),
        )
