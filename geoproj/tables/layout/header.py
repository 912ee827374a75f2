"""Find the table in a grid: titles above, one or more header rows, the body, and notes below."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from geoproj.errors import InputError
from geoproj.tables.layout.grid import Grid
from geoproj.tables.layout.numbers import EMPTY, MISSING, NUMBER, TEXT
from geoproj.tables.meaning.labels import ages_of, date_of
from geoproj.tables.meaning.packed import spread_headings
from geoproj.tables.meaning.words import (
    ATTRIBUTES,
    GENERIC_VALUE,
    NOTE_START,
    end_headings,
    fold,
    measure_of,
    role_of,
)
from geoproj.tables.options import ReadOptions

SAMPLE_ROWS, MOST_HEADER_ROWS = 5000, 8


@dataclass
class Layout:
    """`headers` has a row for each level, outermost first, and a text for every column."""

    titles: list[str]
    headers: list[list[str]]
    body: np.ndarray
    labels: list[int]
    values: list[int]
    kinds: np.ndarray
    left_out: list[str] = field(default_factory=list)

    def name(self, column: int) -> str:
        return next((level[column] for level in reversed(self.headers) if level[column]), "")


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    kinds = np.array([column.kinds[column.positions] for column in grid.columns]).T
    counts = (kinds != EMPTY).sum(axis=1, dtype=np.int32)
    rows = np.flatnonzero(counts > 0)
    wide_rows = np.flatnonzero(counts > 1) if (counts == 1).any() else rows
    if len(wide_rows) < 2:
        raise InputError(
            f"{grid.source}: found no table. Expected a header and rows under it, in at least two "
            "columns separated by commas, semicolons or tabs."
        )
    sample = kinds[wide_rows[:: len(wide_rows) // SAMPLE_ROWS + 1]]
    # Titles and notes are short, and must not outvote a small table.
    sample = sample[
        2 * (sample != EMPTY).sum(axis=1) >= np.quantile((sample != EMPTY).sum(axis=1), 0.9)
    ]
    figures = np.isin(sample, [NUMBER, MISSING]).sum(axis=0)
    numeric = (figures > 0) & (figures + 1 >= (sample == TEXT).sum(axis=0))
    dense = (sample != EMPTY).mean(axis=0) > 0.5

    header_rows = [0] if grid.has_header else _header_rows(grid, kinds, rows, numeric, dense)
    titles = [" ".join(filter(None, grid.row(row))) for row in rows[rows < header_rows[0]][:50]]
    body = rows[np.searchsorted(rows, header_rows[-1], "right") :]
    layout = Layout(titles, [grid.row(row) for row in header_rows], body, [], [], kinds)
    layout.body = _without_repeated_headers(grid, body, header_rows[-1])
    _take_stub_names(grid, layout)
    _sort_columns(grid, layout, options)
    layout.body = _without_notes(grid, layout, counts)
    if not len(layout.body):
        raise InputError(f"{grid.source}: there are no rows under the header. Export it again.")
    _refuse_stray_cells(grid, layout)
    return layout


def _header_rows(
    grid: Grid, kinds: np.ndarray, rows: np.ndarray, numeric: np.ndarray, dense: np.ndarray
) -> list[int]:
    figures = np.flatnonzero(numeric & dense if (numeric & dense).any() else dense)
    figures = figures if len(figures) else np.flatnonzero((kinds != EMPTY).any(axis=0))
    left = int((kinds != EMPTY).any(axis=0).argmax())
    # The first column may be a stub with no heading.
    needed = figures[figures > left] if (figures > left).any() else figures
    top = rows[:1000]
    covering = (kinds[top][:, needed] != EMPTY).mean(axis=1) >= 0.9
    covering &= kinds[top, needed[-1]] != EMPTY
    if not covering.any():
        raise InputError(f"{grid.source}: found no header row. Give every column a name.")
    at = int(covering.argmax())

    def continues_header(row: int) -> bool:
        cells = grid.row(row)
        if (kinds[row, needed] == TEXT).all():
            return len(needed) > 1 or bool(role_of(cells[left])) or not cells[left]
        across = [cells[column] for column in needed[len(needed) // 2 :]]
        stub = [cell for cell in cells[: needed[0]] if cell]
        heads_stub = needed[0] > left and (not stub or bool(role_of(stub[0])))
        return heads_stub and len(needed) > 1 and all(date_of(c) or ages_of(c) for c in across)

    for _ in range(MOST_HEADER_ROWS):
        if at + 2 < len(rows) and continues_header(rows[at + 1]):
            at += 1
    found = [int(rows[at])]
    for row in rows[max(at - MOST_HEADER_ROWS, 0) : at][::-1]:
        cells = grid.row(row)
        filled = [column for column, cell in enumerate(cells) if cell]
        heads_figures = any(numeric[column] and column > left for column in filled)
        stub_is_named = not cells[left] or bool(role_of(cells[left]))
        leaves = [
            grid.row(found[-1])[column]
            for column in filled
            if column > left and not role_of(cells[column])
        ]
        if not (heads_figures and stub_is_named) or any(map(role_of, leaves)):
            break
        found.insert(0, int(row))
    return found


def _take_stub_names(grid: Grid, layout: Layout) -> None:
    """Under nested headers, pandas names the label columns on a row of their own."""
    if len(layout.headers) < 2 or len(layout.body) < 2:
        return
    names = list(takewhile(bool, cells := grid.row(layout.body[0])))
    if names and not any(cells[len(names) :]) and all(map(role_of, names)):
        for level in layout.headers:
            level[: len(names)] = names if level is layout.headers[-1] else [""] * len(names)
        layout.body = layout.body[1:]


def _without_repeated_headers(grid: Grid, body: np.ndarray, header: int) -> np.ndarray:
    repeats = body
    for column in grid.columns:
        repeats = repeats[column.at(repeats) == column.positions[header]]
    return np.setdiff1d(body, repeats, assume_unique=True) if len(repeats) else body


def _sort_columns(grid: Grid, layout: Layout, options: ReadOptions) -> None:
    """Tell labels from values, by each column's name and else by its cells."""
    forced_labels = {fold(name) for name in options.label_columns}
    if options.flows:
        headings = [layout.name(position) for position in range(len(grid.columns))]
        forced_labels |= set(map(fold, end_headings(headings)))
    forced_value = fold(options.columns.get("value", ""))
    sample = layout.body[:: len(layout.body) // SAMPLE_ROWS + 1]
    spread = spread_headings([layout.name(position) for position in range(len(grid.columns))])
    for position, column in enumerate(grid.columns):
        name, kinds = layout.name(position), layout.kinds[sample, position]
        word, figures = fold(name), np.isin(kinds, [NUMBER, MISSING]).sum()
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
            padded = any(re.fullmatch(r"0\d+", column.text(row)) for row in sample[:50])
            is_empty = not (kinds != EMPTY).any()
            is_value = figures > (kinds == TEXT).sum() and not padded
            is_value |= is_empty and bool(date_of(name) or ages_of(name))
        (layout.values if is_value else layout.labels).append(position)


def _is_measurement(grid: Grid, position: int, name: str, sample: np.ndarray) -> bool:
    """A column called `area` may hold square kilometres."""
    texts = (grid.columns[position].text(row) for row in sample[:50])
    return fold(name).startswith("area") and any(re.fullmatch(r"\d+[.,]\d+", t) for t in texts)


def _without_notes(grid: Grid, layout: Layout, counts: np.ndarray) -> np.ndarray:
    body, end = layout.body, len(layout.body)
    figures = layout.values or layout.labels[1:]
    for at in range(len(body) - 1, max(len(body) - 200, 0), -1):
        row = body[at]
        first = next((cell for cell in grid.row(row) if cell), "")
        has_figure = np.isin(layout.kinds[row, figures], [NUMBER, MISSING]).any()
        is_full = (layout.kinds[row, layout.labels] != EMPTY).all() and counts[row] > 1
        if NOTE_START.fullmatch(fold(first)) and not (has_figure and is_full and ":" not in first):
            end = at
        elif has_figure and (is_full or 2 * counts[row] > len(layout.labels)):
            break
        elif end == at + 1 and not is_full and not re.match(r"\d{4,}\b", first):
            end = at
    body = body[:end]
    # Comment lines inside the body.
    lone = body[(counts == 1).take(body)]
    comments = [row for row in lone[:1000] if grid.columns[0].text(row).startswith("#")]
    return np.setdiff1d(body, comments, assume_unique=True) if comments else body


def _refuse_stray_cells(grid: Grid, layout: Layout) -> None:
    """A figure under no heading means that a row has slipped."""
    known = {*layout.labels, *layout.values}
    for position in range(len(grid.columns)):
        if position not in known and (stray := layout.kinds[layout.body, position] == NUMBER).any():
            row = layout.body[stray.argmax()]
            raise InputError(
                f"{grid.place(row)}: '{grid.columns[position].text(row)}' is under no heading. "
                "Name its column, or put quotes around any cell that holds the separator."
            )
