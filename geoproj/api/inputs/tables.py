"""Read a study's tables with its options."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.study.choice import uses
from geoproj.tables.formats.detect import Sources, each_source, raw_tables
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.words import measure_of, role_of
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import KEYS, Kind, joined_tables, read_tidy
from geoproj.territory.codes import aligned
from geoproj.territory.record import ONE_PARENT

EVENTS = ("births", "deaths", "net_migration", "immigration", "emigration")
PARENT = Kind("parent", ("population", *EVENTS), counts=True, stocks=True)


def options_of(study: Study, *, main: bool = False) -> ReadOptions:
    """Return the reading options. Sheet, lines, value column and blanks are the `main` table's."""
    options = study.read.options()
    if uses(study, "groups"):
        options = replace(options, columns={"group": "group", **options.columns})
    if main:
        return options
    columns = {role: name for role, name in options.columns.items() if role != "value"}
    options = replace(options, header=None, skip_lines=None)
    return replace(options, columns=columns, sheet=None, blanks="missing", secondary=True)


def options_for_all_groups(study: Study) -> ReadOptions:
    """Return the options for a table that is of all the population's groups together."""
    options = options_of(study)
    columns = {role: name for role, name in options.columns.items() if role != "group"}
    return replace(options, columns=columns)


def naming_groups(study: Study) -> Study:
    """The population has groups, so a column `group` holds them in the study's other tables too."""
    read = study.read.model_copy(update={"columns": {"group": "group", **study.read.columns}})
    return study.model_copy(update={"read": read})


def without_groups(table: Tidy, measure: str) -> Tidy:
    """Add up the population's groups. A sum that lacks one of them is missing."""
    if "group" not in table:
        return table
    keys = [key for key in KEYS if key in table and key != "group"]
    cells = table.rows.groupby(keys, observed=True)[measure]
    is_complete = cells.count() == table["group"].nunique()
    return table.with_rows(cells.sum().where(is_complete).reset_index())


def counts_of(measure: str) -> Kind:
    """Describe a table that counts this measure."""
    return Kind(measure.replace("_", " "), (measure,), counts=True)


def has_flows(sources: Sources, options: ReadOptions) -> bool:
    """Tell whether a table of moves is by origin and destination."""
    return "origin" in map(role_of, raw_tables(sources, options, Notes(), "moves")[0].labels)


def parent_tables(study: Study, notes: Notes) -> dict[str, Tidy]:
    """Read the parent's stocks and events by measure, from files, folders and results."""
    found: dict[str, list[Tidy]] = {}
    for table in _each_parent_table(study, notes):
        for measure in set(PARENT.measures) & set(table):
            others = [name for name in PARENT.measures if name != measure]
            found.setdefault(measure, []).append(table.without(*others))
    if "population" not in found:
        raise InputError(
            Message(
                "{parent}: the parent has no 'population'. Give its projection by year, with or "
                "without sex and age.",
                parent=listing(map(name_of, study.parent)),
            )
        )
    tables = {}
    for measure, parts in found.items():
        # Events by cohort are exact, so they take the place of those by age.
        by_cohort = [part for part in parts if part.by_cohort]
        used = by_cohort if by_cohort and measure != "population" else parts
        tables[measure] = used[0] if len(used) == 1 else joined_tables(used)
    return tables


def _each_parent_table(study: Study, notes: Notes) -> Iterator[Tidy]:
    # A table of several levels is read at that of the parents.
    level = study.parent_by if isinstance(study.parent_by, str) else None
    options = replace(options_of(study), level=level)
    for given in study.parent:
        if hasattr(given, "as_parent"):
            for rows in given.as_parent():
                yield Tidy(rows, Message("The parent's result"), by_cohort="population" not in rows)
            continue
        in_folder = isinstance(given, Path) and given.is_dir()
        for source in each_source(given):
            measures = _parent_measures_in(source, options)
            # A folder may hold other tables. A file that was named is taken for the population.
            if measures or not in_folder:
                yield _read_parent(source, measures or ("population",), options, notes)


def _parent_measures_in(source: Sources, options: ReadOptions) -> tuple[str, ...]:
    tables = raw_tables(source, options, Notes(), "parent")
    found = {measure_of(header) for raw in tables for header in raw.values}
    return tuple(measure for measure in PARENT.measures if measure in found)


def _read_parent(
    source: Sources, measures: tuple[str, ...], options: ReadOptions, notes: Notes
) -> Tidy:
    has_stocks = "population" in measures
    table = read_tidy(source, replace(PARENT, measures=measures, stocks=has_stocks), options, notes)
    # Beside the stocks, a row's events are those of the age group in that year.
    named_cohort = not has_stocks and "cohort" in Path(name_of(source).lower()).name
    return replace(table, by_cohort=table.by_cohort or named_cohort)


def name_of(source: object) -> str:
    """Return the name by which messages call a source."""
    return str(source) if isinstance(source, str | Path) else Message("the table")


def by_parent(table: Tidy, parents: Mapping[str, str], *, shared: bool) -> dict[str, Tidy]:
    """Divide a table among the `parents`, which maps codes to names.

    If the table may be `shared` and has no codes, every parent gets all of it.
    """
    source = table.source
    several = "code" in table and table["code"].nunique() > 1
    if not several and (len(parents) == 1 or (shared and "code" not in table)):
        return dict.fromkeys(parents, table)
    if list(parents) == [ONE_PARENT]:
        raise InputError(
            Message(
                "{source}: it holds several areas ({code}), and there is one parent. Say which is "
                "whose with --parent-by, name the one with 'within', or keep that parent's rows "
                "alone.",
                source=source,
                code=listing(table["code"].unique(), 4),
            )
        )
    if "code" not in table:
        raise InputError(
            Message(
                "{source}: there are {count} parents, so it needs a column 'code'.",
                source=source,
                count=len(parents),
            )
        )
    rows = dict(list(aligned(table, parents).rows.groupby("code", observed=True)))
    if absent := [parent for parent in parents if parent not in rows]:
        raise InputError(
            Message(
                "{source}: it has no rows for the parent {absent}. Add them.",
                source=source,
                absent=listing(absent),
            )
        )
    return {parent: table.with_rows(rows[parent]) for parent in parents}


def by_area_and_year(table: Tidy, measure: str, area: str = "code") -> pd.DataFrame:
    """Add a measure up, with areas in rows and years in columns."""
    if absent := [column for column in (area, "year") if column not in table]:
        raise InputError(
            Message(
                "{source}: there is no column {absent}. Add it.",
                source=table.source,
                absent=listing(absent),
            )
        )
    keys = [table[area].astype(str), table["year"]]
    return table[measure].groupby(keys).sum(min_count=1).unstack()
