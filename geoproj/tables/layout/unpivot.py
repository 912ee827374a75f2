"""Turn a grid's table into labelled values, whether it is long, wide or nested."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from geoproj.errors import InputError
from geoproj.tables import limits
from geoproj.tables.layout import numbers
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.header import Layout, find_layout
from geoproj.tables.layout.numbers import EMPTY, EXACT, NUMBER, TEXT
from geoproj.tables.meaning.labels import TOTAL, Ages, ages_of, date_of, date_within, sexes_of
from geoproj.tables.meaning.words import GENERIC_VALUE, fold, is_total, measure_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import VALUE, RawTable, categorical, occurring, unused


def table_of(grid: Grid, options: ReadOptions) -> RawTable:
    layout = find_layout(grid, options)
    across = _dimensions_across(grid, layout, options)
    if not across:
        _demote_numeric_labels(layout)
    labels = _row_labels(grid, layout)
    rows, context = layout.body, [*grid.context[:-1], *layout.titles, *grid.context[-1:]]
    lines = rows + grid.first_line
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
    return RawTable(grid.source, labels, {VALUE: cells}, lines[each_row], context=context)


def role_by_content(labels: list[str]) -> str | None:
    """`sex`, `year` or `age`, if every label is one."""
    parts = [label for label in labels if label and not is_total(label)]
    if not parts:
        return "sex" if any(re.search(r"\bsex", fold(label)) for label in labels) else None
    if len(parts) < 10 and all(sexes_of(parts)) and {"male", "female"} & set(sexes_of(parts)):
        is_coded = all(part.isdigit() for part in parts)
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


def _dimensions_across(
    grid: Grid, layout: Layout, options: ReadOptions
) -> list[tuple[str, list[str]]]:
    """The dimensions that the headers spell out, with a label for each value column."""
    if not layout.values or "value" in options.columns:
        return []
    levels = [[header[column] for column in layout.values] for header in layout.headers]
    if len(levels) > 1:
        for depth, level in enumerate(levels[:-1]):
            for column in range(1, len(level)):
                same_group = all(above[column] == above[column - 1] for above in levels[:depth])
                level[column] = level[column] or (level[column - 1] if same_group else "")
        levels[-1] = [leaf or TOTAL for leaf in levels[-1]]
        return [
            (role_by_content(list(dict.fromkeys(level))) or f"column {depth + 1}", level)
            for depth, level in enumerate(levels)
        ]
    names = levels[0]
    if grid.across:
        return [(grid.across, names)]
    if options.flows and _is_matrix(grid, layout, names):
        return [("column 1", names)]
    # Other numeric columns, such as a surface or an identifier, may stand before the spread ones.
    for skipped in range(min(len(names), 4)):
        if skipped and (len(names) - skipped < 3 or measure_of(names[skipped - 1])):
            break
        role = role_by_content(names[skipped:])
        if found := [(role, names[skipped:])] if role else _compound_headers(names[skipped:]):
            layout.labels += layout.values[:skipped]
            layout.values = layout.values[skipped:]
            return found
    return []


def _is_matrix(grid: Grid, layout: Layout, names: list[str]) -> bool:
    """In a matrix of flows, most headings of the figures also label a row."""
    if len(names) < 2 or not layout.labels:
        return False
    stub = grid.columns[layout.labels[0]]
    areas = {stub.text(row) for row in layout.body[: 2 * len(names)]}
    return 2 * len(areas.intersection(names)) > len(names)


def _compound_headers(names: list[str]) -> list[tuple[str, list[str]]]:
    """Headers such as `Hombres 0-4` or `pop_2020` hold one dimension or several."""
    found: dict[str, list[str]] = {"year": [], "sex": [], "age": []}
    for name in names:
        date = date_within(name)
        rest = name.replace(str(date.year), " ") if date else name
        words = re.findall(r"[^\W\d_]+|\d+|[+<>=]+", rest)
        words = [word for word in words if measure_of(word) != "population"]
        sex = next(
            (w for w in words if fold(w) == "m" or sexes_of([w])[0] in ("male", "female")), ""
        )
        sex = sex or (words[0] if words and is_total(words[0]) else "")
        age = " ".join(words[: words.index(sex)] + words[words.index(sex) + 1 :] if sex else words)
        if len(names) < 2 or (age and not ages_of(age)):
            return []
        for role, label in zip(found, (str(date.year) if date else "", sex, age), strict=True):
            found[role].append(label)
    if any(found["year"]) and not all(found["year"]):
        return []
    kept = [
        (role, [label or TOTAL for label in labels])
        for role, labels in found.items()
        if any(label and not is_total(label) for label in labels)
    ]
    fits = all(role_by_content(list(dict.fromkeys(labels))) == role for role, labels in kept)
    return kept if fits else []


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
