"""Turn a grid's table into labelled values, whether it is long, wide or nested."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from geoproj.errors import InputError
from geoproj.tables import limits
from geoproj.tables.layout import numbers
from geoproj.tables.layout.across import by_measure, dimensions_across, role_by_content
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.header import Layout, find_layout
from geoproj.tables.layout.numbers import EMPTY, EXACT, NUMBER, TEXT
from geoproj.tables.meaning.statements import is_in_thousands
from geoproj.tables.meaning.words import GENERIC_VALUE, fold, measure_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import VALUE, RawTable, categorical, occurring, unused
from geoproj.tables.relabel import relabelled_grid


def table_of(grid: Grid, options: ReadOptions) -> RawTable:
    grid = relabelled_grid(grid, options)
    layout = find_layout(grid, options)
    across = dimensions_across(grid, layout, options)
    if not across:
        _demote_numeric_labels(layout)
    labels = _row_labels(grid, layout)
    rows, context = layout.body, [*grid.context[:-1], *layout.titles, *grid.context[-1:]]
    lines = rows + grid.first_line
    if is_in_thousands([*layout.titles, *map(layout.name, layout.values)], labels):
        # Thousands need not be whole, so 1.234 may have decimals.
        options = replace(options, in_thousands=True)
    if not across:
        values: dict[str, np.ndarray] = {}
        for position in layout.values:
            name = unused(layout.name(position), values)
            values[name] = _numbers(grid, layout, [position], options)[:, 0]
        return RawTable(grid.source, labels, values, lines, context=context)
    width = len(layout.values)
    limits.require_within(grid.source, len(rows) * width, limits.MOST_CELLS, "cells")
    each_row = np.repeat(np.arange(len(rows), dtype=np.int32), width)
    each_column = np.tile(np.arange(width, dtype=np.int32), len(rows))
    labels = {name: column[each_row] for name, column in labels.items()}
    for name, texts in across:
        labels[unused(name, labels)] = categorical(texts, each_column)
    cells = _numbers(grid, layout, layout.values, options).ravel()
    table = RawTable(grid.source, labels, {VALUE: cells}, lines[each_row], context=context)
    table.left_out = layout.left_out
    return by_measure(table)


def _demote_numeric_labels(layout: Layout) -> None:
    """Beside a column called `value`, other columns of numbers are dimensions."""
    names = [fold(layout.name(column)) for column in layout.values]
    if names and names[-1] in ("value", "obs value", "valor") and not any(map(measure_of, names)):
        layout.labels = sorted(layout.labels + layout.values[:-1])
        layout.values = layout.values[-1:]


def _row_labels(grid: Grid, layout: Layout) -> dict[str, pd.Categorical]:
    columns = [grid.columns[position] for position in layout.labels]
    names = [layout.name(position) for position in layout.labels]
    if len(columns) == 1 and layout.values and (nested := _nested_stub(columns[0], layout)):
        names, found = [""] * len(nested), nested
    else:
        found = _filled_down(columns, layout)
    labels: dict[str, pd.Categorical] = {}
    for depth, (name, column) in enumerate(zip(names, found, strict=True)):
        texts = list(column.categories)
        is_row_number = len(texts) == len(column) and all(text.isdigit() for text in texts[:50])
        if not name and is_row_number and depth == 0 and len(found) > 1:
            continue
        labels[unused(name or role_by_content(texts) or f"row {depth + 1}", labels)] = column
    return labels


def _labels_of(column: Column, positions: np.ndarray) -> pd.Categorical:
    distinct = pa.array(positions).unique().to_numpy().astype(np.int64) % len(column.trimmed)
    texts = [_plain(text.removesuffix(EXACT)) for text in column.trimmed.take(distinct).to_pylist()]
    order = np.zeros(len(column.trimmed), dtype=np.int32)
    order[distinct] = np.arange(len(distinct))
    return categorical(texts, order[positions])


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
    for column in columns:
        positions = column.at(body)
        if inherits.any() and column is not columns[-1]:
            blank = column.kinds[positions] == EMPTY
            inherits &= blank
            if not blank[0] and inherits.mean() >= 0.45:
                latest = np.maximum.accumulate(np.where(inherits, 0, np.arange(len(body))))
                positions, merged = positions[latest], True
        filled.append(positions)
    kept: np.ndarray | slice = slice(None)
    if merged and layout.values:
        kept = (layout.kinds[body][:, [layout.labels[-1], *layout.values]] != EMPTY).any(axis=1)
        layout.body = body[kept]
    return [_labels_of(column, rows[kept]) for column, rows in zip(columns, filled, strict=True)]


def _nested_stub(column: Column, layout: Layout) -> list[pd.Categorical]:
    """INE's workbooks put outer labels on rows of their own, above the inner ones."""
    body = layout.body
    bare = (layout.kinds[body][:, layout.values] == EMPTY).all(axis=1)
    if not bare[0] or bare.all():
        return []
    texts = np.array(column.texts.to_pylist(), dtype=object)[column.positions[body]]
    indents = np.array([len(text) - len(text.lstrip()) for text in texts])
    inner = set(texts[~bare])
    if indents[~bare].min() > indents[0]:
        heading = bare & (indents < indents[~bare].min())
    elif len(inner) < (~bare).sum():
        heading = bare & np.array([text not in inner for text in texts])
    else:
        return []
    if not (depth := int(heading.argmin())):
        return []
    limits.require_within("The table", depth, limits.MOST_DIMENSIONS, "levels of row headings")
    # A run of k headings replaces the k innermost levels.
    rows = np.arange(len(body))
    next_data = np.minimum.accumulate(np.where(heading, len(body), rows)[::-1])[::-1]
    level = np.where(heading, np.maximum(depth - (next_data - rows), 0), depth)
    layout.body = body[~heading]
    return [
        _labels_of(
            column,
            column.positions[body[np.maximum.accumulate(np.where(level == at, rows, 0))][~heading]],
        )
        for at in range(depth + 1)
    ]


def _used_numbers(column: Column, rows: np.ndarray) -> np.ndarray:
    return np.flatnonzero(occurring(column.at(rows), len(column.texts)) & (column.kinds == NUMBER))


def _evidence(grid: Grid, rows: np.ndarray, positions: list[int]) -> numbers.Evidence:
    columns = [grid.columns[position] for position in positions]
    texts = [column.trimmed.take(_used_numbers(column, rows)) for column in columns]
    return numbers.evidence_of(pa.concat_arrays(texts))


def _numbers(grid: Grid, layout: Layout, positions: list[int], options: ReadOptions) -> np.ndarray:
    """The values of columns that share one way of writing numbers."""
    rows, name = layout.body, layout.name(positions[0])
    for position in positions:
        if (text := layout.kinds[rows, position] == TEXT).any():
            row = rows[text.argmax()]
            raise InputError(
                f"{grid.place(row)}: expected a number under '{layout.name(position)}', found "
                f"'{grid.columns[position].text(row)}'. Correct it, or write .. if it is missing."
            )
    decimal: str | None = options.decimal
    if decimal is None:
        own = _evidence(grid, rows, positions)
        fallback = grid.decimal
        if own.unsure and not own.proofs and len(layout.values) > len(positions):
            proofs = _evidence(grid, rows, layout.values).proofs
            fallback = next(iter(proofs)) if len(proofs) == 1 else fallback
        measure = measure_of(name)
        is_spread = (
            len(positions) > 1 or len(layout.values) == 1 or GENERIC_VALUE.fullmatch(fold(name))
        )
        counts = (
            measure not in ("mx", "qx", "fertility_rate")
            if measure
            else options.counts and is_spread
        )
        counts = counts and not options.in_thousands
        if (
            counts
            and not own.has_whole_numbers
            and fallback == grid.decimal
            and grid.across is None
        ):
            fallback = fallback if own.unsure and "," in own.unsure else None
        decimal = numbers.decimal_mark(
            own, fallback, bool(counts), f"{grid.source}: column '{name}'"
        )
    values = np.empty((len(rows), len(positions)))
    for at, position in enumerate(positions):
        values[:, at] = _parsed(grid, grid.columns[position], rows, decimal)
    return values


def _parsed(grid: Grid, column: Column, rows: np.ndarray, decimal: str) -> np.ndarray:
    used, distinct = _used_numbers(column, rows), np.full(len(column.texts), np.nan)

    def locate(which: int) -> str:
        return grid.place(rows[(column.positions[rows] == used[which]).argmax()])

    if len(used):
        distinct[used] = numbers.parse(column.trimmed.take(used), decimal, locate)
    return distinct[column.at(rows)]
