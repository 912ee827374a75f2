"""The roles stage: settle the one column that plays each role, and what is left over."""

from dataclasses import dataclass

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.terms import the
from geoproj.tables.cures import label_flag, offer
from geoproj.tables.kinds import KEYS, Kind
from geoproj.tables.levels.columns import area_columns, kind_columns
from geoproj.tables.meaning.areas import join_province_and_number
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.context import take_from_context
from geoproj.tables.phrases.labels import date_within
from geoproj.tables.phrases.words import is_total
from geoproj.tables.raw import unused
from geoproj.tables.roles.columns import find_roles
from geoproj.tables.roles.ends import find_ends


@dataclass
class Plan:
    """What each column of labels is.

    `key` identifies the finest areas, and is `labelled` if it may hold their names too. `wider`
    are columns of larger areas. `ends` has the origin and the destination of flows, `described`
    the areas' name and parent, and `single` the year, sex, age and group. `extras` have no role,
    and a table of covariates keeps those in `kept_text`.
    """

    key: str | None
    labelled: bool
    wider: list[str]
    ends: dict[str, str]
    described: dict[str, str]
    single: dict[str, str]
    extras: list[str]
    kept_text: list[str]
    by_cohort: bool


def plan_of(cells: Cells, kind: Kind, *, one_of_many: bool) -> Plan:
    raw, options = cells.raw, cells.options
    roles = find_roles(raw, options, strict=kind.strict)
    _drop_grand_total_row(cells)
    take_from_context(cells, roles, one_of_many)
    ends = find_ends(cells, roles) if kind.flows else {}
    key, name, wider = (
        (None, None, [])
        if ends
        else area_columns(raw, roles, "code" in options.columns, options.level)
    )
    if key and "code" not in options.columns:
        join_province_and_number(cells, [key, *wider])
    if key:
        with_role = {column for columns in roles.values() for column in columns}
        wider += kind_columns(raw, key, [c for c in cells.keys if c not in with_role])
    parent = roles["parent"][0] if roles["parent"] and key else None
    described = {role: column for role, column in [("name", name), ("parent", parent)] if column}
    single = {role: roles[role][0] for role in ("year", "sex", "age", "group") if roles[role]}
    if roles["cohort"] and "age" not in single and "year" in single:
        single["age"] = _ages_from_cohorts(cells, roles["cohort"][0], single["year"], kind.stocks)
    _require_own_names(cells, single, key)
    resolved = {key, *wider, *single.values(), *ends.values()}
    for column in {*described.values(), *roles["cohort"], *roles["year"][1:]} - resolved:
        cells.drop(column)
    extras = [column for column in cells.keys if column not in resolved]
    # Roles take their own names, which an unrelated column may have.
    for column in [column for column in extras if column in KEYS]:
        extras[extras.index(column)] = renamed = unused(column, cells.keys)
        cells.relabel(column, cells.labels[column], renamed)
    return Plan(
        key=key,
        labelled=key not in roles["code"],
        wider=wider,
        ends=ends,
        described=described,
        single=single,
        extras=extras,
        kept_text=[] if kind.measures else [column for column in extras if column in raw.labels],
        by_cohort=bool(roles["cohort"]),
    )


def _require_own_names(cells: Cells, single: dict[str, str], key: str | None) -> None:
    """A role that is resolved takes its own name, which must not be that of a later column."""
    in_order = [(role, single[role]) for role in ("year", "group", "sex", "age") if role in single]
    taken = set()
    for role, column in [*in_order, ("code", key or "")]:
        if column in taken:
            cures = {Message("If it is {role}", role=the(role)): [label_flag(column, role)]}
            raise InputError(
                Message(
                    "{source}: the column '{column}' seems to hold {role}, while {namesake} "
                    "is given elsewhere. Rename it.{offer}",
                    source=cells.source,
                    column=column,
                    role=the(role),
                    namesake=the(column),
                    offer=offer(cells.options, cures),
                )
            )
        taken.add(role)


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


def _ages_from_cohorts(cells: Cells, cohort: str, year: str, stocks: bool) -> str:
    dates = [[date_within(label) for label in cells.labels[column]] for column in (cohort, year)]
    if not all(dates[0]) or not all(dates[1]):
        raise InputError(
            Message(
                "{source}: '{cohort}' and '{year}' must be years. Or give ages.",
                source=cells.source,
                cohort=cohort,
                year=year,
            )
        )
    born, now = (np.array([date.year for date in found if date]) for found in dates)
    ages, cells.keys[cohort] = np.unique(
        now[cells.keys[year]] - born[cells.keys[cohort]] - stocks, return_inverse=True
    )
    cells.labels[cohort] = [str(age) for age in ages]
    return cohort
