"""From any table to a tidy one: `code, name, year, sex, age`, then the values, with no totals.

A table goes through six stages. `raw_tables` does the first two, and `tidy` the rest.

1. Cells: `formats` reads the file's cells, whatever its format.
2. Header: `layout` finds the headings, and gives each figure its labels.
3. Roles: which column is the area, the year, the sex, the age and the value.
4. Labels: what each label means. Totals and further dimensions go.
5. Levels: the areas of one level are kept.
6. Checks: each cell is there once, and its figure is possible.
"""

from dataclasses import replace

from geoproj.errors import ProblemList
from geoproj.notes import Notes
from geoproj.tables.checks import require_sound
from geoproj.tables.formats.detect import Sources, raw_tables
from geoproj.tables.frame import frame_of
from geoproj.tables.joining import joined_tables
from geoproj.tables.kinds import COVARIATES, FERTILITY, FLOWS, KEYS, MORTALITY, POPULATION, Kind
from geoproj.tables.levels.choice import require_no_level
from geoproj.tables.meaning.agegroups import resolve_ages
from geoproj.tables.meaning.areas import resolve_areas
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.context import apply_day, apply_scale
from geoproj.tables.meaning.declared import read_declarations
from geoproj.tables.meaning.dimensions import resolve_sexes, resolve_years, select
from geoproj.tables.meaning.further import (
    name_declared_totals,
    note_uncrossed,
    require_columns_to_add_up,
    resolve_extra,
)
from geoproj.tables.meaning.spellings import with_one_spelling
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.words import is_total
from geoproj.tables.raw import RawTable
from geoproj.tables.record import Tidy
from geoproj.tables.roles.plan import Plan, plan_of
from geoproj.tables.roles.questions import ask_about_unknown
from geoproj.tables.roles.values import value_columns, with_numeric_labels
from geoproj.tables.understood import showing_columns

__all__ = [
    "COVARIATES", "FERTILITY", "FLOWS", "KEYS", "MORTALITY", "POPULATION", "Kind", "joined_tables",
    "read_tidy", "tidy",
]  # fmt: skip


def read_tidy(sources: Sources, kind: Kind, options: ReadOptions, notes: Notes) -> Tidy:
    """One tidy table from all sources. Its `source` names them, for later messages."""
    options = options_for_kind(options, kind)
    return tidy_of_all(raw_tables(sources, options, notes, kind.what), kind, options, notes)


def options_for_kind(options: ReadOptions, kind: Kind) -> ReadOptions:
    return replace(options, counts=kind.counts, flows=kind.flows, measures=kind.measures)


def tidy_of_all(tables: list[RawTable], kind: Kind, options: ReadOptions, notes: Notes) -> Tidy:
    problems, frames = ProblemList(), []
    for raw in tables:
        with problems.gather():
            frames.append(tidy(raw, kind, options, notes, one_of_many=len(tables) > 1))
    problems.raise_any()
    return with_one_spelling(frames[0] if len(frames) == 1 else joined_tables(frames), notes)


def tidy(
    raw: RawTable, kind: Kind, options: ReadOptions, notes: Notes, *, one_of_many: bool = False
) -> Tidy:
    options = options.for_source(raw.source)
    if kind.measures:
        raw = with_numeric_labels(raw, options)
    with showing_columns(raw, options):
        measures = value_columns(raw, kind.measures, options)
        cells = Cells.of(raw, list(measures.values()), kind.counts, options, notes)
        plan = _resolve_roles(cells, kind, one_of_many)
        read_declarations(cells, plan.single, next(iter(measures), ""), stocks=kind.stocks)
        if kind.counts:
            apply_scale(cells, list(measures.values()))
        if kind.stocks and "year" in plan.single:
            apply_day(cells, plan.single["year"], list(measures.values()))
        _resolve_labels(cells, plan, kind, next(iter(measures), ""))
        described = _resolve_levels(cells, plan)
        require_sound(cells, list(measures), kind)
    frame = frame_of(cells, plan, list(measures), described)
    return Tidy(
        frame,
        raw.source,
        cells.day,
        by_cohort=plan.by_cohort,
        age_ends=cells.age_ends,
        whole=cells.whole,
    )


def _resolve_roles(cells: Cells, kind: Kind, one_of_many: bool) -> Plan:
    select(cells, strict=kind.strict)
    if kind.strict:
        require_columns_to_add_up(cells)
    plan = plan_of(cells, kind, one_of_many=one_of_many)
    name_declared_totals(cells, [*plan.extras, *(c for r, c in plan.single.items() if r != "year")])
    ask_about_unknown(cells, plan, kind)
    return plan


def _resolve_labels(cells: Cells, plan: Plan, kind: Kind, measure: str) -> None:
    single, extras = plan.single, plan.extras
    if "year" in single:
        resolve_years(cells, single["year"], stocks=kind.stocks)
    for position, column in enumerate(extras):
        if column in cells.keys and len(cells.rows):
            resolve_extra(cells, column, extras[position + 1 :], measure)
    if "group" in single:
        cells.keep(
            ~cells.where(single["group"], list(map(is_total, cells.labels[single["group"]])))
        )
        cells.relabel(single["group"], cells.labels[single["group"]], "group")
    if "sex" in single and len(cells.rows):
        if "age" in single:
            note_uncrossed(cells, single["sex"], single["age"])
        resolve_sexes(cells, single["sex"], both_needed=kind.stocks)
    if "age" in single and len(cells.rows):
        resolve_ages(cells, single["age"], whole_life=kind.stocks)


def _resolve_levels(cells: Cells, plan: Plan) -> dict[str, dict[str, str]]:
    """Returns each code's name and parent, where the areas' own labels give them."""
    if not len(cells.rows):
        return {}
    for role, column in plan.ends.items():
        resolve_areas(cells, column, role, [], labelled=True)
    if plan.key is None:
        if not plan.ends:
            require_no_level(cells)
        return {}
    return resolve_areas(
        cells,
        plan.key,
        "code",
        plan.wider,
        labelled=plan.labelled,
        name_column=plan.described.get("name"),
    )
