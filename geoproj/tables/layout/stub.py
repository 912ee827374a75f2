"""The labels of a table's rows: one full column for each dimension, however they were written."""

import re

import numpy as np
import pandas as pd

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.tables.layout import nesting
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.columns import is_rate, is_unit
from geoproj.tables.layout.footnotes import unmarked_labels
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.numbers import EMPTY, EXACT
from geoproj.tables.layout.pairs import Named, with_codes_paired
from geoproj.tables.layout.parts import Layout
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import blocks, categorical, recoded, unused

# With two categories under each label, half of the cells are blank.
LEAST_SHARE_BLANK = 0.45
MOST_AGES = 200


def row_labels(grid: Grid, layout: Layout, options: ReadOptions) -> dict[str, pd.Categorical]:
    """Label the rows of figures. Rows that only head others are taken out of the layout's body."""
    found = _written(grid, layout)
    found = [("", _of_sections(starts, layout.body)) for starts in layout.sections] + found
    if not grid.has_header:
        found = [(name, _unmarked(grid, column, layout)) for name, column in found]
    if len(layout.labels) == 1 and layout.values and (split := nesting.by_kind(found[-1][1])):
        found[-1:] = [("", column) for column in split]
    if len(layout.headers) > 1:
        # A column may be there only to name the rows of the header.
        found = [(name, column) for name, column in found if any(column.categories)]
    found = with_codes_paired(found, options)
    if options.counts and not options.flows:
        found = _without_rates(grid, layout, found)
    labels: dict[str, pd.Categorical] = {}
    for depth, (name, column) in enumerate(found):
        texts = list(column.categories)
        is_row_number = len(texts) == len(column) and all(text.isdigit() for text in texts[:50])
        if not name and is_row_number and depth == 0 and len(found) > 1:
            continue
        labels[unused(name or role_by_content(texts) or f"row {depth + 1}", labels)] = column
    return labels


def _without_rates(grid: Grid, layout: Layout, found: list[Named]) -> list[Named]:
    """Leave out a median age among the ages, and a block of percentages beside one of numbers."""
    for at, (name, column) in enumerate(found):
        texts = list(column.categories)
        if len(texts) > MOST_AGES or not (rates := [text for text in texts if is_rate(text)]):
            continue
        others = [text for text in texts if text not in rates]
        are_units = not name and len(others) == 1 and is_unit(others[0])
        if are_units or role_by_content(others) == "age":
            kept = ~np.asarray(column.isin(rates))
            layout.body = layout.body[kept]
            layout.titles += others if are_units else []
            said = Message(
                "{source}: left out the rows of {rates}: no counts.",
                source=grid.source,
                rates=listing(map(repr, rates), 3),
            )
            layout.remarks.append(("rows_ignored", said))
            rest = found[:at] + found[at + 1 :] if are_units else found
            return [(heading, labels[kept].remove_unused_categories()) for heading, labels in rest]
    return found


def _written(grid: Grid, layout: Layout) -> list[Named]:
    columns = [grid.columns[position] for position in layout.labels]
    if (
        len(columns) == 1
        and layout.values
        and (levels := nesting.under_headings(columns[0], layout))
    ):
        return [("", _labels_of(columns[0], positions)) for positions in levels]
    names = [layout.name(position) for position in layout.labels]
    return list(zip(names, _filled_down(columns, layout), strict=True))


def _of_sections(starts: dict[int, str], body: np.ndarray) -> pd.Categorical:
    block = np.searchsorted(list(starts), body, "right") - 1
    return categorical(list(starts.values()), np.maximum(block, 0))


def _unmarked(grid: Grid, column: pd.Categorical, layout: Layout) -> pd.Categorical:
    texts = list(column.categories)
    bare = unmarked_labels(grid.source, texts, layout)
    return column if bare == texts else categorical(bare, column.codes)


def _labels_of(column: Column, positions: np.ndarray) -> pd.Categorical:
    distinct = _in_order_met(positions, len(column.trimmed))
    texts = [_plain(text.removesuffix(EXACT)) for text in column.trimmed.take(distinct).to_pylist()]
    order = np.zeros(len(column.trimmed), dtype=np.int32)
    order[distinct] = np.arange(len(distinct))
    of_text = categorical(texts or [""], order)
    codes = recoded(positions, of_text.codes)
    return pd.Categorical.from_codes(codes, of_text.categories[: len(texts)], validate=False)


def _in_order_met(positions: np.ndarray, size: int) -> np.ndarray:
    """The distinct positions. Most blocks of rows bring none that is new, or few."""
    is_new, found = np.ones(size, dtype=bool), [np.zeros(0, dtype=np.intp)]
    for rows in blocks(len(positions)):
        block = positions[rows]
        starts_run = np.r_[True, block[1:] != block[:-1]]
        block = block if starts_run.all() else block[starts_run]
        new = pd.unique(block[is_new.take(block)]).astype(np.intp) % size
        is_new[new] = False
        found.append(new)
    return np.concatenate(found)


def _plain(label: str) -> str:
    """A whole number that a spreadsheet wrote with an exponent, as it was typed."""
    if "E+" in label and re.fullmatch(r"\d([.,]\d+)?E\+0\d", label):
        return f"{float(label.replace(',', '.')):.10g}"
    return label


def _filled_down(columns: list[Column], layout: Layout) -> list[pd.Categorical]:
    """Labels, repeated under merged cells. Rows that only head a group are then left out."""
    body, filled = layout.body, []
    inherits = np.ones(len(body), dtype=bool)
    merged = False
    for at, column in enumerate(columns):
        positions = column.at(body)
        may_inherit = inherits.any() or (layout.kinds[body[1:3], layout.labels[at]] == EMPTY).any()
        if may_inherit and column is not columns[-1]:
            blank = recoded(positions, column.kinds == EMPTY)
            inherits &= blank
            if inherits.mean() < LEAST_SHARE_BLANK and _is_given_once(columns, at, body, blank):
                inherits = blank
            # In a staircase of headings, the first row has the outermost label alone.
            is_step = merged and _starts_bare(layout) and inherits[-1] and not blank.all()
            # Under merged outer labels, a few blanks are enough if none of them starts a block.
            is_inner = merged and blank.any() and (inherits == blank).all()
            is_given_once = is_inner or inherits.mean() >= LEAST_SHARE_BLANK
            if is_step or (not blank[0] and is_given_once):
                latest = np.maximum.accumulate(np.where(inherits, 0, np.arange(len(body))))
                positions, merged = positions[latest], True
        filled.append(positions)
    kept: np.ndarray | slice = slice(None)
    if merged and layout.values:
        kept = (layout.kinds[body][:, [layout.labels[-1], *layout.values]] != EMPTY).any(axis=1)
        layout.body = body[kept]
    return [_labels_of(column, rows[kept]) for column, rows in zip(columns, filled, strict=True)]


def _starts_bare(layout: Layout) -> bool:
    return bool(layout.values) and bool(
        (layout.kinds[layout.body[0], layout.values] == EMPTY).all()
    )


def _is_given_once(columns: list[Column], at: int, body: np.ndarray, blank: np.ndarray) -> bool:
    """Whether a column's labels each start a block, beside outer ones that fill every row."""
    if blank[0] or blank.mean() < LEAST_SHARE_BLANK or (~blank[1:] & ~blank[:-1]).any():
        return False
    keys = pd.DataFrame({key: column.at(body[blank]) for key, column in enumerate(columns)})
    return bool(keys.duplicated().mean() >= LEAST_SHARE_BLANK)
