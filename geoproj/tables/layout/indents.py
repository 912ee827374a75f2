"""Read the hierarchy that a table shows by indenting its labels."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from geoproj.messages import Message
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.numbers import EMPTY, TEXT
from geoproj.tables.layout.parts import Layout
from geoproj.tables.phrases.words import is_total, measure_of
from geoproj.tables.raw import RawTable

# Rounding may take the parts a little above their whole.
MOST_EXCESS = 1.01


def add_parents(table: RawTable, grid: Grid, layout: Layout) -> None:
    """Put each label of a table of counts within the nearest one that is indented less."""
    if table.lines is None or not table.values:
        return
    counted = max(table.values, key=lambda name: measure_of(name) == "population")
    for position in layout.labels:
        column = grid.columns[position]
        indents = _indents(column)
        if not indents.any():
            continue
        cells = column.positions[table.lines - grid.first_line]
        for name, labels in table.labels.items():
            own = _cell_of_each(labels, cells, column.kinds[cells] != EMPTY)
            texts = list(labels.categories)
            if own is None:
                own = _cell_by_text(column, texts)
            if own is None or not _is_outline(column, own, indents[own]) or role_by_content(texts):
                continue
            parents = _parents(labels.codes, indents[own], texts)
            sizes = np.bincount(labels.codes, np.nan_to_num(table.values[counted]), len(texts))
            within = np.bincount(list(parents.values()), sizes[list(parents)], len(texts))
            if (is_small := (sizes > 0) & (within > MOST_EXCESS * sizes)).any():
                said = Message(
                    "{source}: the rows indented under '{texts}' add up to more than it, so the "
                    "indents of '{name}' were not read as levels.",
                    source=grid.source,
                    texts=texts[is_small.argmax()],
                    name=name,
                )
                table.remarks.append(("indents_ignored", said))
            elif parents:
                table.parents[name] = {texts[part]: texts[whole] for part, whole in parents.items()}


def has_indents(grid: Grid, layout: Layout) -> bool:
    return any(_indents(grid.columns[position]).any() for position in layout.labels)


def _indents(column: Column) -> np.ndarray:
    """The width of the space before each text. A tab counts as two."""
    texts = pc.replace_substring(column.texts, "\t", "  ")
    widths = pc.subtract(pc.utf8_length(texts), pc.utf8_length(pc.utf8_ltrim_whitespace(texts)))
    return np.asarray(widths)


def _cell_of_each(
    labels: pd.Categorical, cells: np.ndarray, is_filled: np.ndarray
) -> np.ndarray | None:
    """Each label's text in a column, if the two match one to one, as a code and its name do."""
    own = np.full(len(labels.categories), -1)
    own[labels.codes[is_filled]] = cells[is_filled]
    is_matched = (own[labels.codes[is_filled]] == cells[is_filled]).all()
    return own if is_matched and len(np.unique(own)) == len(own) else None


def _cell_by_text(column: Column, texts: list[str]) -> np.ndarray | None:
    """The same, where the column holds other dimensions too, such as sexes under each area."""
    cells = defaultdict(list)
    for cell, text in enumerate(column.trimmed.to_pylist()):
        cells[text].append(cell)
    if all(len(cells[text]) == 1 or is_total(text) for text in texts):
        return np.array([cells[text][0] if cells[text] else -1 for text in texts])
    return None


def _is_outline(column: Column, cells: np.ndarray, indents: np.ndarray) -> bool:
    """Spaces may also be slips of the hand, or align the labels on the right."""
    widths = np.asarray(pc.utf8_length(column.texts))[cells]
    is_aligned = len(cells) > 3 and np.ptp(widths) == 0
    if is_aligned or not (column.kinds[cells] == TEXT).any():
        return False
    return bool(np.ptp(indents) > 1 or 2 * (indents > indents.min()).sum() >= len(indents))


def _parents(rows: np.ndarray, indents: np.ndarray, texts: list[str]) -> dict[int, int]:
    order = rows[np.r_[True, np.diff(rows) != 0]].tolist()
    # A total is often set further in than its parts, and lies within none of them.
    order = [label for label in order if not is_total(texts[label])]
    if order and indents[order[0]] > indents[order[-1]] == indents[order].min():
        order.reverse()  # Each whole follows its parts.
    parents: dict[int, int] = {}
    above: list[int] = []
    for label in order:
        while above and indents[above[-1]] >= indents[label]:
            above.pop()
        if above:
            parents.setdefault(label, above[-1])
        above.append(label)
    return parents
