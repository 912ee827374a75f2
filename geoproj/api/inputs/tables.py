"""Read a study's tables with its options."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.tables.formats.detect import Sources, each_source, raw_tables
from geoproj.tables.meaning.words import measure_of, role_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import KEYS, Kind, joined, read_tidy
from geoproj.territory.codes import aligned
from geoproj.territory.record import ONE_PARENT

EVENTS = ("births", "deaths", "net_migration", "immigration", "emigration")
PARENT = Kind("parent", ("population", *EVENTS), counts=True, stocks=True)


def options_of(study: Study, *, main: bool = False) -> ReadOptions:
    """The sheet, the column of values and blanks are said of the population table alone."""
    options = study.read.options()
    if study.method == "multiregional":
        options = replace(options, columns={"group": "group", **options.columns})
    if main:
        return options
    columns = {role: name for role, name in options.columns.items() if role != "value"}
    return replace(options, columns=columns, sheet=None, blanks="missing")


def without_groups(table: Tidy, measure: str) -> Tidy:
    if "group" not in table:
        return table
    keys = [key for key in KEYS if key in table and key != "group"]
    summed = table.rows.groupby(keys, observed=True)[measure].agg(["sum", "count"])
    found = (
        summed["sum"]
        .where(summed["count"] == table["group"].nunique())
        .rename(measure)
        .reset_index()
    )
    return table.with_rows(found)


def counts_of(measure: str) -> Kind:
    return Kind(measure.replace("_", " "), (measure,), counts=True)


def has_flows(sources: Sources, options: ReadOptions) -> bool:
    return "origin" in map(role_of, raw_tables(sources, options, Notes(), "moves")[0].labels)


def parent_tables(study: Study, notes: Notes) -> dict[str, Tidy]:
    """The parent's stocks and events by measure, from any number of files, folders and results."""
    found: dict[str, list[Tidy]] = {}
    for table in _parent_frames(study, notes):
        for measure in set(PARENT.measures) & set(table):
            others = [name for name in PARENT.measures if name != measure]
            found.setdefault(measure, []).append(table.without(*others))
    if "population" not in found:
        raise InputError(
            f"{listing(map(name_of, study.parent))}: the parent has no 'population'. Give its "
            "projection by year, with or without sex and age."
        )
    tables = {}
    for measure, frames in found.items():
        exact = [frame for frame in frames if frame.by_cohort]
        frames = exact if exact and measure != "population" else frames
        tables[measure] = frames[0] if len(frames) == 1 else joined(frames)
    return tables


def _parent_frames(study: Study, notes: Notes) -> Iterator[Tidy]:
    options = options_of(study)
    for given in study.parent:
        if hasattr(given, "as_parent"):
            for rows in given.as_parent():
                yield Tidy(rows, "The parent's result", by_cohort="population" not in rows)
            continue
        in_folder = isinstance(given, Path) and given.is_dir()
        for source in each_source(given):
            columns = {
                measure_of(name)
                for raw in raw_tables(source, options, Notes(), "parent")
                for name in raw.values
            }
            measures = tuple(measure for measure in PARENT.measures if measure in columns)
            words = name_of(source).lower()
            if not measures and in_folder:
                continue
            stocks = "population" in measures or not measures
            kind = replace(PARENT, measures=measures or ("population",), stocks=stocks)
            table = read_tidy(source, kind, options, notes)
            # Beside the stocks, a row's events are those of the age group in that year.
            named_cohort = not stocks and "cohort" in Path(words).name
            yield replace(table, by_cohort=table.by_cohort or named_cohort)


def name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | Path) else "the table"


def by_parent(table: Tidy, parents: Mapping[str, str], *, shared: bool) -> dict[str, Tidy]:
    """Each parent's rows. `parents` maps codes to names. Rates with no code are `shared` by all."""
    source = table.source
    several = "code" in table and table["code"].nunique() > 1
    if not several and (len(parents) == 1 or (shared and "code" not in table)):
        return dict.fromkeys(parents, table)
    if list(parents) == [ONE_PARENT]:
        raise InputError(
            f"{source}: it holds several areas ({listing(table['code'].unique(), 4)}), and there "
            "is one parent. Say which is whose with --parent-by, name the one with 'within', or "
            "keep that parent's rows alone."
        )
    if "code" not in table:
        raise InputError(
            f"{source}: there are {len(parents)} parents, so it needs a column 'code'."
        )
    rows = dict(list(aligned(table, parents).rows.groupby("code", observed=True)))
    if absent := [parent for parent in parents if parent not in rows]:
        raise InputError(f"{source}: it has no rows for the parent {listing(absent)}. Add them.")
    return {parent: table.with_rows(rows[parent]) for parent in parents}


def by_area_and_year(table: Tidy, measure: str, area: str = "code") -> pd.DataFrame:
    if absent := [column for column in (area, "year") if column not in table]:
        raise InputError(f"{table.source}: there is no column {listing(absent)}. Add it.")
    keys: Sequence[Any] = [table[area].astype(str), table["year"]]
    return table[measure].groupby(keys).sum(min_count=1).unstack()
