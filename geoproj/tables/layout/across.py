"""Read the dimensions that the headings of a wide table spell out."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.tables.layout.grid import Grid
from geoproj.tables.layout.parts import Layout
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import OPEN, TOTAL, Ages, ages_of, date_of, sexes_of
from geoproj.tables.phrases.statements import days_of_count, is_scaled, scale_of
from geoproj.tables.phrases.words import fold, is_total, measure_of, role_of, says
from geoproj.tables.raw import VALUE, RawTable
from geoproj.tables.roles.packed import Packed, marked_end, unpack, without_end_word

# Each dimension's name, and its label for every column of values.
Dimensions = list[tuple[str, list[str]]]
MEASURE = "measure in the heading"
SAMPLE_ROWS = 2000


def role_by_content(labels: list[str]) -> str | None:
    """`sex`, `year` or `age`, if every label is one."""
    parts = [label for label in labels if label and not is_total(label)]
    if not parts:
        return "sex" if any(re.search(r"\bsex", fold(label)) for label in labels) else None
    if len(parts) < 10 and all(sexes_of(parts)) and {"male", "female"} & set(sexes_of(parts)):
        is_coded = all(fold(part).isdigit() for part in parts)
        is_lone_letter = len(parts) == 1 and len(parts[0]) == 1
        if not (is_coded or is_lone_letter):
            return "sex"
    if all(date_of(part) for part in parts):
        return "year"
    if all(ages_of(part) for part in parts):
        lows = [ages.low for part in parts if isinstance(ages := ages_of(part), Ages)]
        # Bare numbers are ages only if they start at birth; else they may be codes.
        if lows and (min(lows) == 0 or not all(part.isdigit() for part in parts)):
            return "age"
    return None


def dimensions_across(grid: Grid, layout: Layout, options: ReadOptions) -> Dimensions:
    """Find the dimensions that the headings spell out, with a label for each column of values.

    Columns of numbers that are no part of them are taken out of the layout's values.
    """
    names = [layout.name(column) for column in layout.values]
    if not names or _is_one_chosen(names, layout, options):
        return []
    if len(layout.headers) > 1:
        return _nested(grid, layout, options)
    if grid.across:
        return [(grid.across, names)]
    if options.flows:
        if _is_matrix(grid, layout, names):
            return [("column 1", names)]
        if found := _packed_ends(grid, layout, names):
            return found
    # Other numeric columns, such as a surface or an identifier, may stand before the spread ones.
    for skipped in range(min(len(names), 4)):
        if skipped and (len(names) - skipped < 3 or not _is_aside(names[skipped - 1])):
            break
        if role := _plain_role(names[skipped:]):
            layout.labels += layout.values[:skipped]
            layout.values = layout.values[skipped:]
            return [(role, names[skipped:])]
    if found := _packed(grid, layout, names, options):
        return found
    return [("year", names)] if role_by_content(names) == "year" else []


def _is_one_chosen(names: list[str], layout: Layout, options: ReadOptions) -> bool:
    """The user's name for the values is one column's, or else what several have in common."""
    chosen = options.columns.get("value")
    return chosen is not None and (len(layout.headers) > 1 or fold(chosen) in map(fold, names))


def _is_aside(name: str) -> bool:
    return not measure_of(name) and not unpack([name], ages=False)[0].sex


def _plain_role(labels: list[str]) -> str | None:
    """The role of labels that hold one thing each. `2019 Women` is a date and more."""
    distinct = list(dict.fromkeys(labels))
    role = role_by_content(distinct)
    if role != "year":
        return role
    dated = [label for label in distinct if date_of(label)]
    parts = unpack(dated, ages=False)
    says_more = any(part.sex or measure_of(part.subject) for part in parts)
    says_more |= any(map(is_scaled, dated))
    return None if says_more or len(set(map(date_of, dated))) < len(dated) else role


def _nested(grid: Grid, layout: Layout, options: ReadOptions) -> Dimensions:
    """Read several rows of headings, each a dimension, or else together as packed headings."""
    levels = [[header[column] for column in layout.values] for header in layout.headers]
    for depth, level in enumerate(levels[:-1]):
        for column in range(1, len(level)):
            same_group = all(above[column] == above[column - 1] for above in levels[:depth])
            level[column] = level[column] or (level[column - 1] if same_group else "")
    roles = [_plain_role(level) for level in levels]
    unread = [level for level, role in zip(levels, roles, strict=True) if not role]
    if not options.flows and any(map(_is_packed, unread)):
        joined = [" | ".join(filter(None, labels)) for labels in zip(*levels, strict=True)]
        if found := _packed(grid, layout, joined, options):
            return found
    layout.titles += [level[0] for level in unread if len(set(level)) == 1]
    levels[-1] = [leaf or TOTAL for leaf in levels[-1]]
    return [
        (
            role_by_content(list(dict.fromkeys(level))) or f"column {depth + 1}",
            level,
        )
        for depth, level in enumerate(levels)
    ]


def _is_packed(level: list[str]) -> bool:
    """Say whether a row of headings holds dates, sexes or shares among other words."""
    parts = unpack(list(dict.fromkeys(level)), ages=False)
    telling = [part for part in parts if part.year or part.sex or _is_derived(part.subject)]
    return 3 * len(telling) >= len(parts)


def _is_derived(subject: str) -> bool:
    return "%" in subject or says("derived", subject)


def _is_matrix(grid: Grid, layout: Layout, names: list[str]) -> bool:
    """In a matrix of flows, most headings of the figures also label a row."""
    if len(names) < 2 or not layout.labels:
        return False
    stub = grid.columns[layout.labels[0]]
    areas = {stub.text(row) for row in layout.body[: 2 * len(names)]}
    return 2 * len(areas.intersection(names)) > len(names)


def _packed_ends(grid: Grid, layout: Layout, names: list[str]) -> Dimensions:
    """Read headings that hold one end of a move, as `1 year To West` and `2020 West` do."""
    in_rows = {
        fold(without_end_word(grid.columns[column].text(row)))
        for column in layout.labels
        for row in layout.body[:: len(layout.body) // SAMPLE_ROWS + 1]
    }
    # The number in `To 01 North` is a code, and no age.
    # Nor is the Isle of Man a sex, unless most headings have one.
    has_sexes = 2 * sum(bool(part.sex) for part in unpack(names, ages=False)) > len(names)
    for ages in (False, True):
        parts = unpack(names, ages=ages, sexes=has_sexes)
        areas = [_area_of(part) for part in parts]
        distinct = set(areas) - {TOTAL}
        known = sum(fold(without_end_word(area)) in in_rows for area in distinct)
        if len(distinct) > 1 and (2 * known > len(distinct) or (ages and marked_end(distinct))):
            labels = _labels(parts, layout)
            if labels is not None:
                return [*labels, (marked_end(distinct) or "column 1", areas)]
    return []


def _area_of(part: Packed) -> str:
    """The area in a heading, without the total of another dimension that may stand by it."""
    words = part.remainder.split()
    marked = [at for at in range(len(words) - 1) if marked_end([" ".join(words[at:])])]
    if marked and not Packed(" ".join(words[: marked[0]])).subject:
        words = words[marked[0] :]
    elif len(words) > 1 and is_total(words[0]) and part.has_labels:
        words = words[1:]
    return " ".join(words) or TOTAL


def _packed(grid: Grid, layout: Layout, names: list[str], options: ReadOptions) -> Dimensions:
    """Read packed headings, and keep the columns that count what is wanted."""
    if len(names) < 2:
        return []
    parts = unpack(names)
    subjects = [part.subject for part in parts]
    wanted = _wanted_subjects(parts, subjects, options)
    kept = [at for at, subject in enumerate(subjects) if subject in wanted]
    others = [subject for subject in subjects if subject not in wanted]
    has_plain_count = any(not parts[at].has_labels for at in kept)
    is_unsure = has_plain_count or not all(map(_is_known, others))
    if is_unsure and any(parts[at].age for at in kept) and not _spans_life(parts, kept):
        if not has_plain_count:
            return []  # The ages that are lacking may be in the headings that were not understood.
        kept = [at for at in kept if not parts[at].age]
    if has_plain_count and len({fold(parts[at].sex) for at in kept} - {""}) == 1:
        kept = [at for at in kept if not parts[at].sex]

    found = _labels([parts[at] for at in kept], layout)
    if not found:
        return []
    if wanted != {""}:
        are_measures = len(wanted) == 1 or all(map(measure_of, wanted))
        found.append((MEASURE if are_measures else "category", [subjects[at] for at in kept]))
    _keep_columns(grid, layout, names, parts, kept)
    return found


def _is_known(subject: str) -> bool:
    return bool(measure_of(subject)) or _is_derived(subject)


def _wanted_subjects(parts: list[Packed], subjects: list[str], options: ReadOptions) -> set[str]:
    """Choose among the things that the columns count. People are the empty subject."""
    distinct = set(subjects)
    if not options.measures:
        # Every column is wanted, so none may be left out.
        return distinct if distinct == {""} else set()
    if "value" in options.columns:
        return distinct & {Packed(options.columns["value"]).subject}
    if named := {subject for subject in distinct if measure_of(subject) in options.measures}:
        return named | (distinct & {""} if "population" in options.measures else set())
    if "" in distinct:
        return {""}
    labels: dict[str, set[tuple[str, str, str]]] = defaultdict(set)
    for part, subject in zip(parts, subjects, strict=True):
        if part.has_labels and not _is_known(subject):
            labels[subject].add((part.year, part.sex, part.age))
    first = next(iter(labels.values()), set())
    # Nationalities, say, are told from unlike measures by having each the same sexes.
    are_categories = options.counts and all(
        found == first and any(sex for _, sex, _ in found) for found in labels.values()
    )
    return set(labels) if len(first) > 1 and (len(labels) == 1 or are_categories) else set()


def _spans_life(parts: list[Packed], kept: list[int]) -> bool:
    spans = [ages for at in kept if isinstance(ages := ages_of(parts[at].age), Ages)]
    return any(ages.low == 0 for ages in spans) and any(ages.high == OPEN for ages in spans)


def _labels(parts: list[Packed], layout: Layout) -> Dimensions | None:
    """Gather the headings' labels by dimension. None if they do not make dimensions."""
    years = [part.year for part in parts]
    distinct_years = set(years) - {""}
    if not all(years) and distinct_years:
        if len(distinct_years) > 1 or not any(part.sex or part.age for part in parts):
            return None
        years = [*distinct_years] * len(parts)
    if len(distinct_years) == 1 and "year" in (role_of(layout.name(c)) for c in layout.labels):
        years = []
    by_role = {
        "year": years,
        "sex": [part.sex or TOTAL for part in parts],
        "age": [part.age or TOTAL for part in parts],
    }
    found = [(role, labels) for role, labels in by_role.items() if set(labels) - {"", TOTAL}]
    fits = all(role_by_content(list(dict.fromkeys(labels))) == role for role, labels in found)
    return found if fits else None


def _keep_columns(
    grid: Grid, layout: Layout, names: list[str], parts: list[Packed], kept: list[int]
) -> None:
    """Plain numbers before the spread columns may be codes. The other columns are left out."""
    leading = [at for at in range(kept[0]) if not parts[at].has_labels]
    leading = [at for at in leading if len(layout.headers) == 1 and not _is_known(names[at])]
    left_out = sorted(set(range(len(names))) - {*kept, *leading})
    if left_out:
        unread = listing(repr(names[at]) for at in left_out)
        layout.remarks.append(
            (
                "columns_ignored",
                Message(
                    "{source}: left out the columns {unread}.", source=grid.source, unread=unread
                ),
            )
        )
    # What the headings all say, such as the day or the unit, is as good as a title.
    stated = {_statement(names[at]) for at in kept}
    if len(stated) == 1:
        layout.titles.insert(0, stated.pop())
    elif any(is_scaled(names[at]) for at in kept):
        raise InputError(
            Message(
                "{source}: only some of the columns {kept} are in thousands or millions. Give "
                "them all in one unit.",
                source=grid.source,
                kept=listing(names[at] for at in kept),
            )
        )
    layout.labels += [layout.values[at] for at in leading]
    layout.values = [layout.values[at] for at in kept]


def _statement(heading: str) -> str:
    """Restate a heading's day and unit, without the labels in which headings differ."""
    days = [f"{day}.{month}." for month, day in days_of_count(heading, set())]
    return " ".join([*days, f"({scale_of(heading)})" if is_scaled(heading) else ""]).strip()


def by_measure(table: RawTable) -> RawTable:
    """Give each measure that the headings named a column of values, as in a long table."""
    if MEASURE not in table.labels:
        return table
    labels = dict(table.labels)
    measures = labels.pop(MEASURE)
    if len(measures.categories) == 1:
        return replace(table, labels=labels, values={measures[0]: table.values[VALUE]})
    assert table.lines is not None
    keys = pd.DataFrame({name: column.codes for name, column in labels.items()})
    # A heading that is given twice stays a row of its own, for the check of duplicates.
    keys[MEASURE] = keys.groupby([*labels, measures.codes]).cumcount()
    rows = keys.groupby(list(keys.columns), sort=False).ngroup().to_numpy()
    first = np.unique(rows, return_index=True)[1]
    values = {}
    for code, measure in enumerate(measures.categories):
        own = measures.codes == code
        values[measure or VALUE] = column = np.full(len(first), np.nan)
        column[rows[own]] = table.values[VALUE][own]
    labels = {name: column[first] for name, column in labels.items()}
    return replace(table, labels=labels, values=values, lines=table.lines[first])
