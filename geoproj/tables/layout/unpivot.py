"""Turn a grid's table into labelled values, whether it is long, wide or nested."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables import limits
from geoproj.tables.cures import label_flag, offer
from geoproj.tables.layout import numbers
from geoproj.tables.layout.across import by_measure, dimensions_across
from geoproj.tables.layout.columns import is_rate
from geoproj.tables.layout.extent import remarks_on_lines, without_skipped
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.header import find_layout
from geoproj.tables.layout.indents import add_parents, has_indents
from geoproj.tables.layout.numbers import NUMBER, TEXT
from geoproj.tables.layout.parts import Layout
from geoproj.tables.layout.stub import MOST_AGES, row_labels
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.statements import is_in_thousands
from geoproj.tables.phrases.words import AREA_LEVELS, GENERIC_VALUE, fold, measure_of, phrases
from geoproj.tables.raw import VALUE, RawTable, blocks, categorical, occurring, unused
from geoproj.tables.relabel import relabelled_grid
from geoproj.tables.understood import showing_headings


def table_of(grid: Grid, options: ReadOptions) -> RawTable:
    grid = relabelled_grid(without_skipped(grid, options), options)
    layout = find_layout(grid, options)
    table = _unpivoted(grid, layout, options)
    if options.counts and not options.flows:
        add_parents(table, grid, layout)
    table.remarks += [*remarks_on_lines(grid, options), *layout.remarks]
    table.cures = layout.cures
    return table


def _unpivoted(grid: Grid, layout: Layout, options: ReadOptions) -> RawTable:
    across = dimensions_across(grid, layout, options)
    if not across:
        _demote_numeric_labels(layout)
    labels = row_labels(grid, layout, options)
    rows, context = layout.body, [*grid.context[:-1], *layout.titles, *grid.context[-1:]]
    lines = np.add(rows, grid.first_line, dtype=np.int32)
    if is_in_thousands([*layout.titles, *map(layout.name, layout.values)], labels):
        # Thousands need not be whole, so 1.234 may have decimals.
        options = replace(options, in_thousands=True)
    if not across:
        values: dict[str, np.ndarray] = {}
        for position in layout.values:
            name = unused(layout.name(position), values)
            values[name] = _numbers(grid, layout, [position], options)[:, 0]
        table = RawTable(grid.source, labels, values, lines, context=context)
        if "value" in options.columns:
            table.suits_counts_and_rates = _suits_counts_and_rates(table, grid, layout)
        return table
    width = len(layout.values)
    limits.require_within(grid.source, len(rows) * width, limits.MOST_CELLS, Message("cells"))
    each_row = np.repeat(np.arange(len(rows), dtype=np.int32), width)
    each_column = np.tile(np.arange(width, dtype=np.int32), len(rows))
    labels = {name: column[each_row] for name, column in labels.items()}
    for name, texts in across:
        labels[unused(name, labels)] = categorical(texts, each_column)
    cells = _numbers(grid, layout, layout.values, options).ravel()
    table = RawTable(grid.source, labels, {VALUE: cells}, lines[each_row], context=context)
    return by_measure(table)


def _suits_counts_and_rates(table: RawTable, grid: Grid, layout: Layout) -> bool:
    """Whether a long table gives no occasion for what is done to counts alone.

    That is to take 1.234 for a whole number under a heading that says nothing, to leave out rows
    of rates, and to read indents as levels.
    """
    if len(table.values) < 2 or any(GENERIC_VALUE.fullmatch(fold(name)) for name in table.values):
        return False
    few = [labels.categories for labels in table.labels.values()]
    has_rates = any(any(map(is_rate, texts)) for texts in few if len(texts) <= MOST_AGES)
    return not (has_rates or layout.remarks or has_indents(grid, layout))


def _demote_numeric_labels(layout: Layout) -> None:
    """Beside a column called `value`, other columns of numbers are dimensions."""
    names = [fold(layout.name(column)) for column in layout.values]
    if names and names[-1] in ("value", "obs value", "valor") and not any(map(measure_of, names)):
        layout.labels = sorted(layout.labels + layout.values[:-1])
        layout.values = layout.values[-1:]


def _used_numbers(column: Column, rows: np.ndarray) -> np.ndarray:
    return np.flatnonzero(occurring(column.at(rows), len(column.texts)) & (column.kinds == NUMBER))


def _evidence(grid: Grid, rows: np.ndarray, positions: list[int]) -> numbers.Evidence:
    columns = [grid.columns[position] for position in positions]
    texts = [column.trimmed.take(_used_numbers(column, rows)) for column in columns]
    return numbers.evidence_of(pa.concat_arrays(texts))


def _numbers(grid: Grid, layout: Layout, positions: list[int], options: ReadOptions) -> np.ndarray:
    with showing_headings(layout, grid.source, options):
        return _figures(grid, layout, positions, options)


def _figures(grid: Grid, layout: Layout, positions: list[int], options: ReadOptions) -> np.ndarray:
    """The values of columns that share one way of writing numbers."""
    rows, name = layout.body, layout.name(positions[0])
    for position in positions:
        if (text := layout.kinds_under(position) == TEXT).any():
            row = rows[text.argmax()]
            found = grid.columns[position].text(row)
            raise InputError(
                Message(
                    "{place}: expected a number under '{name}', found '{found}'. Correct it, or "
                    "write .. if it is missing.",
                    place=grid.place(row),
                    name=layout.name(position),
                    found=found,
                )
                + offer(
                    options, {Message("If it marks a missing figure"): [label_flag(found, "..")]}
                )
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
            if fallback is None and _groups_with_points(grid, layout, own):
                fallback = ","
                layout.remarks.append(("decimal_mark", _point_note(grid, str(own.unsure))))
        decimal = numbers.decimal_mark(
            own,
            fallback,
            bool(counts),
            Message("{source}: column '{name}'", source=grid.source, name=name),
            options,
        )
    return _parsed(grid, [grid.columns[at] for at in positions], rows, decimal)


def _groups_with_points(grid: Grid, layout: Layout, own: numbers.Evidence) -> bool:
    """Where every count is like 2.445, headings in a language of decimal commas settle it."""
    if own.proofs or own.likely or not own.unsure or "." not in own.unsure or grid.decimal == ".":
        return False
    headings = {fold(layout.name(column)) for column in [*layout.labels, *layout.values]}
    return any(
        heading not in phrases(kind, "english") and heading not in phrases(kind, "codes")
        for kind in ("sex", "age", "year", "population", *AREA_LEVELS)
        for heading in headings & phrases(kind)
    )


def _point_note(grid: Grid, figure: str) -> str:
    return Message(
        "{source}: took '{figure}' as {replace}, since the language of the headings groups "
        "thousands with a point. If it has decimals, give --decimal '.'.",
        source=grid.source,
        figure=figure,
        replace=figure.replace(".", ""),
    )


def _parsed(grid: Grid, columns: list[Column], rows: np.ndarray, decimal: str) -> np.ndarray:
    """The figures by row and column. The distinct texts of all the columns are parsed at once."""
    used = [_used_numbers(column, rows) for column in columns]
    starts = np.cumsum([0, *map(len, used)])

    def locate(which: int) -> str:
        at = int(starts.searchsorted(which, "right")) - 1
        holds_it = columns[at].positions[rows] == used[at][which - starts[at]]
        return grid.place(rows[holds_it.argmax()])

    texts = [column.trimmed.take(own) for column, own in zip(columns, used, strict=True)]
    parsed = numbers.parse(pa.concat_arrays(texts), decimal, locate) if starts[-1] else np.zeros(0)
    values = np.empty((len(rows), len(columns)))
    for at, column in enumerate(columns):
        distinct = np.full(len(column.texts), np.nan)
        distinct[used[at]] = parsed[starts[at] : starts[at + 1]]
        positions = column.at(rows)
        for block in blocks(len(rows)):
            values[block, at] = distinct.take(positions[block])
    return values
