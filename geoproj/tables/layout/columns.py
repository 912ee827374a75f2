"""Tell the columns of labels from those of counts, and both from rates that stand beside them."""

import re
from itertools import pairwise

import numpy as np

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.footnotes import is_flagged_figure
from geoproj.tables.layout.grid import Grid
from geoproj.tables.layout.numbers import EMPTY, MISSING, NUMBER, TEXT
from geoproj.tables.layout.parts import Layout
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import ages_of, date_of
from geoproj.tables.phrases.words import (
    ATTRIBUTES,
    GENERIC_VALUE,
    end_headings,
    fold,
    measure_of,
    phrases,
    role_of,
    says,
)
from geoproj.tables.roles.packed import spread_headings

_PADDED = re.compile(r"0\d+")
_THOUSAND = re.compile(r"x? ?(1 ?)?000s?")


def sort_columns(grid: Grid, layout: Layout, options: ReadOptions) -> None:
    """Tell labels from values, by each column's name and else by its cells."""
    forced_labels = {fold(name) for name in options.label_columns}
    if options.flows:
        headings = [layout.name(position) for position in range(len(grid.columns))]
        forced_labels |= set(map(fold, end_headings(headings)))
    forced_value = fold(options.columns.get("value", ""))
    sample = layout.sample()
    # Notes and headings of blocks must not outvote the figures of a small table.
    with_figures = sample[(layout.kinds[sample, 1:] == NUMBER).any(axis=1)]
    spread = spread_headings([layout.name(position) for position in range(len(grid.columns))])
    for position, column in enumerate(grid.columns):
        name, kinds = layout.name(position), layout.kinds[sample, position]
        word, figures = fold(name), ((kinds == NUMBER) | (kinds == MISSING)).sum()
        if not name and (layout.values or not (kinds != EMPTY).any()):
            continue
        if (name and word == forced_value) or (name in spread and word not in forced_labels):
            is_value = True
        elif (
            not name
            or word in forced_labels
            or ATTRIBUTES.fullmatch(word)
            or (role_of(name) and not _is_measurement(grid, position, name, sample))
        ):
            is_value = False
        elif measure_of(name) or GENERIC_VALUE.fullmatch(word):
            is_value = figures > 0 or not (kinds == TEXT).any()
        else:
            padded = any(map(_PADDED.fullmatch, column.texts_at(sample[:50])))
            is_empty = not (kinds != EMPTY).any()
            voters = layout.kinds[with_figures, position] if position else kinds
            words = ((voters if len(voters) else kinds) == TEXT).sum()
            if words >= figures > 0:
                words -= sum(is_flagged_figure(column.text(row)) for row in sample[:50])
            is_value = figures > words and not padded
            is_value |= is_empty and bool(date_of(name) or ages_of(name))
        (layout.values if is_value else layout.labels).append(position)


def _is_measurement(grid: Grid, position: int, name: str, sample: np.ndarray) -> bool:
    """A column called `area` may hold square kilometres."""
    texts = (grid.columns[position].text(row) for row in sample[:50])
    return fold(name).startswith("area") and any(re.fullmatch(r"\d+[.,]\d+", t) for t in texts)


def is_unit(text: str) -> bool:
    """Whether a heading says only what the figures are measured in."""
    word = fold(text)
    return text.strip("() ") == "%" or word in phrases("unit_row") or _is_thousand(text)


def _is_thousand(text: str) -> bool:
    return bool(_THOUSAND.fullmatch(fold(text)))


def settle_headers(grid: Grid, layout: Layout, options: ReadOptions) -> None:
    """Give each column of counts its whole heading, in rows that each say something of it."""
    if not layout.values:
        return
    for depth in range(len(layout.headers) - 1):
        _spread(layout, depth)
    if options.counts and not grid.across:
        _leave_out_rates(grid, layout, options)
    for depth in reversed(range(len(layout.headers))):
        cells = [layout.headers[depth][column] for column in layout.values]
        filled = set(filter(None, cells))
        if len(layout.headers) == 1:
            break
        if len(filled) == 1 and is_unit(unit := filled.pop()) and _is_unit_row(layout, depth):
            layout.titles.append(Message("In thousands") if _is_thousand(unit) else unit)
            _drop_level(layout, depth)
        elif not any(cells) or _is_code_row(layout, depth):
            _drop_level(layout, depth)


def _is_unit_row(layout: Layout, depth: int) -> bool:
    """A unit cannot be spared if it is the only heading of some column."""
    others = [level for at, level in enumerate(layout.headers) if at != depth]
    return all(any(level[column] for level in others) for column in layout.values)


def _is_code_row(layout: Layout, depth: int) -> bool:
    """Whether a row holds only codes for the labels in the row under it."""
    if depth + 1 == len(layout.headers):
        return False
    codes, labels = ([level[c] for c in layout.values] for level in layout.headers[depth:][:2])
    distinct = list(dict.fromkeys(labels))
    if not 1 < len(distinct) == len(set(codes)) == len(set(zip(codes, labels, strict=True))):
        return False
    role = role_by_content(distinct)
    is_identifier = all(re.fullmatch(r"\w+_\w+", code) for code in codes)
    return is_identifier or (bool(role) and role_by_content(sorted(set(codes))) in (role, None))


def _drop_level(layout: Layout, depth: int) -> None:
    names = {column: layout.name(column) for column in layout.labels}
    del layout.headers[depth]
    for column, name in names.items():
        layout.headers[-1][column] = name


def _spread(layout: Layout, depth: int) -> None:
    """Repeat a heading over the columns that it spans, as a merged cell does."""
    level, columns = layout.headers[depth], layout.values
    leaves = [layout.headers[-1][column] for column in columns]
    texts = [level[column] for column in columns if level[column]]
    if texts and not level[columns[0]] and len(columns) % len(texts) == 0:
        # A heading may stand in the middle of its block, or at the end.
        width = len(columns) // len(texts)
        blocks = [columns[start : start + width] for start in range(0, len(columns), width)]
        one_each = all(any(level[column] for column in block) for block in blocks)
        if len(texts) > 1 and one_each and leaves == leaves[:width] * len(texts):
            for at, column in enumerate(columns):
                level[column] = texts[at // width]
    for before, column in pairwise(columns):
        if all(above[column] == above[before] for above in layout.headers[:depth]):
            level[column] = level[column] or level[before]


def is_rate(heading: str, *, flows: bool = False) -> bool:
    if "%" in heading or "‰" in heading:
        return True
    # The headings of a matrix of flows are the names of places.
    return not flows and says("not_a_count", heading) and not measure_of(heading)


def _leave_out_rates(grid: Grid, layout: Layout, options: ReadOptions) -> None:
    """Where counts are wanted, percentages, changes and densities are of no use."""
    rates: set[int] = set()
    for level in layout.headers:
        found = {column for column in layout.values if is_rate(level[column], flows=options.flows)}
        # What stands over every column is a title.
        if len(found) < len(layout.values):
            rates |= found
    if "value" in options.columns or not 0 < len(rates) < len(layout.values):
        return
    names = dict.fromkeys(
        "'" + " ".join(filter(None, (level[column] for level in layout.headers))) + "'"
        for column in sorted(rates)
    )
    layout.values = [column for column in layout.values if column not in rates]
    layout.remarks.append(
        (
            "columns_ignored",
            Message(
                "{source}: left out {names}, as rates or changes and not counts.",
                source=grid.source,
                names=listing(names, 3),
            ),
        )
    )
