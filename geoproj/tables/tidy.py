"""From any table to a tidy one: `code, name, year, sex, age`, then the values, with no totals."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from geoproj.errors import InputError, ProblemList, listing
from geoproj.notes import Notes
from geoproj.tables.formats.detect import Sources, raw_tables
from geoproj.tables.levels.columns import area_columns
from geoproj.tables.meaning.agegroups import resolve_ages
from geoproj.tables.meaning.areas import join_province_and_number, resolve_areas
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.codes import standard_codes
from geoproj.tables.meaning.context import take_from_context
from geoproj.tables.meaning.dimensions import resolve_extra, resolve_sexes, resolve_years, select
from geoproj.tables.meaning.ends import find_ends
from geoproj.tables.meaning.labels import code_and_name, date_within
from geoproj.tables.meaning.roles import find_roles, value_columns
from geoproj.tables.meaning.spellings import usual_spellings, with_one_spelling
from geoproj.tables.meaning.words import is_total
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import RawTable, occurring, unused
from geoproj.tables.record import Tidy

KEYS = ("code", "origin", "destination", "group", "year", "sex", "age")
SIGNED = ("net_migration",)


@dataclass(frozen=True)
class Kind:
    """What a table is expected to hold. With no `measures`, every column of numbers is kept.

    `stocks` are counts on a date, over all ages. `counts` can be added up. `strict` tables must
    have every column that the options name.
    """

    what: str
    measures: tuple[str, ...] = ()
    counts: bool = False
    stocks: bool = False
    strict: bool = False
    flows: bool = False


POPULATION = Kind("population", ("population",), counts=True, stocks=True, strict=True)
FERTILITY = Kind("fertility", ("fertility_rate",))
MORTALITY = Kind("mortality", ("mx", "qx"))
COVARIATES = Kind("covariates")
FLOWS = Kind("flows", ("flow",), counts=True, flows=True)


def read_tidy(sources: Sources, kind: Kind, options: ReadOptions, notes: Notes) -> Tidy:
    """One tidy table from all sources. Its `source` names them, for later messages."""
    options = replace(options, counts=kind.counts, flows=kind.flows)
    problems, frames = ProblemList(), []
    tables = raw_tables(sources, options, notes, kind.what)
    for raw in tables:
        with problems.gather():
            frames.append(tidy(raw, kind, options, notes, one_of_many=len(tables) > 1))
    problems.raise_any()
    return with_one_spelling(frames[0] if len(frames) == 1 else joined(frames), notes)


def tidy(
    raw: RawTable, kind: Kind, options: ReadOptions, notes: Notes, *, one_of_many: bool = False
) -> Tidy:
    measures = value_columns(raw, kind.measures, options)
    cells = Cells(
        raw,
        {name: np.asarray(column.codes) for name, column in raw.labels.items()},
        {name: list(column.categories) for name, column in raw.labels.items()},
        np.column_stack(
            [raw.values[column] for column in measures.values()] or [np.zeros(len(raw))]
        ),
        np.arange(len(raw)),
        kind.counts,
        options,
        notes,
    )
    if options.blanks == "zero":
        cells.values = np.where(np.isnan(cells.values), 0, cells.values)
    select(cells, strict=kind.strict)
    roles = find_roles(raw, options, strict=kind.strict)
    _drop_grand_total_row(cells)
    take_from_context(cells, roles, one_of_many)
    described, extras = _resolve_dimensions(cells, roles, kind, list(measures))
    if not len(cells.rows):
        raise InputError(
            f"{raw.source}: no rows are left once totals are taken out. Check the file."
        )
    _require_sound(cells, list(measures), kind)

    frame = pd.DataFrame(
        {key: _column(cells, key) for key in KEYS if key in cells.keys}, copy=False
    )
    for position, (name, by_code) in enumerate(described.items(), 1):
        texts = pd.Categorical(list(map(by_code.get, frame["code"].cat.categories.tolist())))
        frame.insert(position, name, texts[frame["code"].cat.codes.to_numpy()])
    for position, measure in enumerate(measures):
        frame[unused(measure, list(frame.columns))] = cells.values[:, position]
    for name in extras:
        frame[unused(name, list(frame.columns))] = np.asarray(raw.labels[name][cells.rows])
    return Tidy(frame, raw.source, cells.day, by_cohort=bool(roles["cohort"]))


def _drop_grand_total_row(cells: Cells) -> None:
    """A spreadsheet's last line: Total in one column, and little or nothing in the others."""
    if len(cells.keys) < 3 or not len(cells.rows):
        return
    last = [cells.labels[name][keys[-1]] for name, keys in cells.keys.items()]
    if cells.raw.lines is not None and is_total(last[0]) and last.count("") >= 2:
        cells.keep(cells.raw.lines[cells.rows] != cells.raw.lines[cells.rows[-1]])
    blanks = sum(
        cells.where(name, [not x for x in labels]).astype(np.int8)
        for name, labels in cells.labels.items()
        if "" in labels
    )
    if np.any(blanks == len(cells.keys) - 1):
        totals = sum(
            cells.where(name, list(map(is_total, labels))) for name, labels in cells.labels.items()
        )
        cells.keep(np.logical_or(blanks < len(cells.keys) - 1, totals == 0))


def _resolve_dimensions(
    cells: Cells, roles: dict[str, list[str]], kind: Kind, measures: list[str]
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Returns each code's name and parent, and the text columns that covariates keep."""
    raw, options = cells.raw, cells.options
    ends = find_ends(cells, roles) if kind.flows else {}
    key, name, wider = (
        (None, None, []) if ends else area_columns(raw, roles, "code" in options.columns)
    )
    if key and "code" not in options.columns:
        join_province_and_number(cells, [key, *wider])
    parent = roles["parent"][0] if roles["parent"] and key else None
    described = {role: column for role, column in [("name", name), ("parent", parent)] if column}
    single = {role: roles[role][0] for role in ("year", "sex", "age", "group") if roles[role]}
    if roles["cohort"] and "age" not in single and "year" in single:
        single["age"] = _ages_from_cohorts(cells, roles["cohort"][0], single["year"], kind.stocks)
    resolved = {key, *wider, *single.values(), *ends.values()}
    for column in {*described.values(), *roles["cohort"], *roles["year"][1:]} - resolved:
        cells.drop(column)
    extras = [column for column in cells.keys if column not in resolved]
    # Roles take their own names, which an unrelated column may have.
    for column in [column for column in extras if column in KEYS]:
        extras[extras.index(column)] = renamed = unused(column, cells.keys)
        cells.relabel(column, cells.labels[column], renamed)
    if "year" in single:
        resolve_years(cells, single["year"], stocks=kind.stocks)
    for position, column in enumerate(extras):
        if column in cells.keys and len(cells.rows):
            resolve_extra(cells, column, extras[position + 1 :], measures[0] if measures else "")
    if "group" in single:
        cells.keep(
            ~cells.where(single["group"], list(map(is_total, cells.labels[single["group"]])))
        )
        cells.relabel(single["group"], cells.labels[single["group"]], "group")
    if "sex" in single and len(cells.rows):
        resolve_sexes(cells, single["sex"], both_needed=kind.stocks)
    if "age" in single and len(cells.rows):
        resolve_ages(cells, single["age"], whole_life=kind.stocks)
    found = {}
    if len(cells.rows):
        for role, column in ends.items():
            resolve_areas(cells, column, role, [], labelled=True)
        if key and (
            names := resolve_areas(cells, key, "code", wider, labelled=key not in roles["code"])
        ):
            found["name"] = names
    for role, column in described.items():
        found[role] = _by_code(cells, column, role) if len(cells.rows) else {}
    kept_text = [c for c in extras if c in raw.labels] if not kind.measures else []
    return found, kept_text


def _ages_from_cohorts(cells: Cells, cohort: str, year: str, stocks: bool) -> str:
    dates = [[date_within(label) for label in cells.labels[column]] for column in (cohort, year)]
    if not all(dates[0]) or not all(dates[1]):
        raise InputError(f"{cells.source}: '{cohort}' and '{year}' must be years. Or give ages.")
    born, now = (np.array([date.year for date in found if date]) for found in dates)
    ages, cells.keys[cohort] = np.unique(
        now[cells.keys[year]] - born[cells.keys[cohort]] - stocks, return_inverse=True
    )
    cells.labels[cohort] = [str(age) for age in ages]
    return cohort


def _by_code(cells: Cells, column: str, role: str) -> dict[str, str]:
    """Each area's label in a column. Where it changes, the latest year's."""
    labels = cells.raw.labels[column]
    texts = np.array(labels.categories, dtype=object)
    if role == "parent":
        texts = np.array([code_and_name(text)[0] or text for text in texts], dtype=object)
    usual = usual_spellings(texts)
    texts = np.array([usual.get(text, text) for text in texts], dtype=object)
    order = np.argsort(texts)
    label = labels.codes[cells.rows]
    keys = [label, *(cells.keys[key] for key in ("code", "year") if key in cells.keys)]
    # A row that repeats the one above says nothing new.
    new = np.r_[True, np.any([key[1:] != key[:-1] for key in keys], axis=0)]
    rank = np.argsort(order)[label[new]]
    year = np.take(cells.labels["year"], cells.keys["year"][new]) if "year" in cells.keys else 0
    best = np.full(len(cells.labels["code"]), -1)
    np.maximum.at(
        best,
        cells.keys["code"][new],
        np.where(texts[order][rank] if "" in texts else True, year * len(texts) + rank, -1),
    )
    pairs = zip(cells.labels["code"], best, strict=True)
    return {code: texts[order[at % len(texts)]] for code, at in pairs if at >= 0}


def _column(cells: Cells, key: str) -> pd.Categorical | np.ndarray:
    labels = np.array(cells.labels[key], dtype=int if key in ("year", "age") else object)
    if key in ("year", "age"):
        return labels[cells.keys[key]]
    used = cells.used(key)
    categories = pd.Index(sorted(labels[used]))
    return pd.Categorical.from_codes(categories.get_indexer(labels), categories)[cells.keys[key]]


def _require_sound(cells: Cells, measures: list[str], kind: Kind) -> None:
    problems = ProblemList()

    def described(at: int) -> str:
        return ", ".join(f"{key} {cells.labels[key][cells.keys[key][at]]}" for key in cells.keys)

    groups = cells.groups()
    if np.count_nonzero(occurring(groups, groups.max() + 1)) < len(groups):
        repeated = np.flatnonzero(np.bincount(groups) > 1)
        first, second = np.flatnonzero(groups == groups[np.isin(groups, repeated).argmax()])[:2]
        needed = ("code", "year", "sex", "age") if kind.stocks else ()
        absent = [f"'{key}'" for key in needed if key not in cells.keys]
        if absent and 2 * len(repeated) > len(np.unique(groups)):
            lacking = " or ".join(absent)
            cure = f"A column seems to be missing: {lacking}. Add it, or name it with --column."
        else:
            cure = f"Keep one row for each; {len(repeated):,} are repeated in all."
        where = cells.place(second).removeprefix(f"{cells.source}, ")
        problems.add(
            InputError(
                f"{cells.place(first)} and {where}: duplicate rows for "
                f"{described(first) or 'the one cell'}. {cure}"
            )
        )
    for measure, values in zip(measures, cells.values.T, strict=False):
        signed = not kind.measures or measure in SIGNED
        if (bad := np.isinf(values) | ((values < 0) & (not signed))).any():
            at = int(bad.argmax())
            more = f" {bad.sum() - 1:,} more are too." if bad.sum() > 1 else ""
            fault = "negative" if values[at] < 0 else "infinite"
            problems.add(
                InputError(
                    f"{cells.place(at)}: the {measure} is {fault}, {values[at]:g}, for "
                    f"{described(at)}. Correct it.{more}"
                )
            )
    problems.raise_any()


def joined(frames: list[Tidy]) -> Tidy:
    """Several files as one table."""
    first = frames[0]
    keys = [key for key in KEYS if key in first]
    for frame in frames[1:]:
        sources = f"{first.source} and {frame.source}"
        if differing := [key for key in KEYS if (key in first) != (key in frame)]:
            raise InputError(
                f"{sources}: only one of them has {listing(differing)}. Give both the same columns."
            )
        if frame.day != first.day:
            raise InputError(
                f"{sources} count on different days of the year. Give counts of one day."
            )
    table = pd.concat([frame.rows for frame in frames], ignore_index=True)
    for key in keys:
        if isinstance(first[key].dtype, pd.CategoricalDtype):
            column = union_categoricals([frame[key] for frame in frames])
            labels = list(column.categories)
            table[key] = pd.Categorical(standard_codes(labels) if key == "code" else labels)[
                column.codes
            ]
    if (
        repeats := table.duplicated(keys, keep=False).to_numpy()
        if keys
        else np.ones(len(table), dtype=bool)
    ).any():
        row = table.loc[repeats.argmax(), keys]
        same = np.flatnonzero((table[keys] == row).all(axis=1))[:2]
        owners = np.searchsorted(np.cumsum([len(frame) for frame in frames]), same, side="right")
        raise InputError(
            f"{' and '.join(frames[owner].source for owner in owners)}: duplicate rows "
            f"for {', '.join(f'{key} {value}' for key, value in row.items())}. Keep each row in "
            "one file."
        )
    if "name" in table and (usual := usual_spellings(table["name"].dropna().unique())):
        table["name"] = table["name"].astype(object).replace(usual).astype("category")
    return replace(first, rows=table, source=listing((frame.source for frame in frames), 3))
