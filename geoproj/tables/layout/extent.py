"""The lines that a table takes up: those that the user gives, and the signs of a wrong guess."""

from dataclasses import replace

import numpy as np

from geoproj.errors import InputError, counted
from geoproj.messages import Message, joined
from geoproj.tables.cures import MOST_CURES, Flag, offer
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.numbers import EMPTY, NUMBER, TEXT
from geoproj.tables.layout.parts import Layout
from geoproj.tables.options import ReadOptions, line_ranges
from geoproj.tables.phrases.labels import date_of
from geoproj.tables.phrases.words import role_of
from geoproj.tables.understood import showing_headings

# So many rows after a gap, or with words for figures, are looked at as a possible header.
MOST_SUSPECTS = 200
# The kind of note which says that `skip_lines` or `header` took effect.
LINES_GIVEN = "lines_given"


def rows_at(grid: Grid, lines: str) -> np.ndarray:
    """The grid's rows for lines such as `2,11-`."""
    line = np.arange(len(grid.columns[0].positions)) + grid.first_line
    within = [(line >= first) & (line <= (last or line)) for first, last in line_ranges(lines)]
    return np.flatnonzero(np.any(within, axis=0))


def without_skipped(grid: Grid, options: ReadOptions) -> Grid:
    """Skipped lines are blanked, so that the others keep their numbers."""
    if not options.skip_lines or grid.has_header or not grid.columns:
        return grid
    rows, columns = rows_at(grid, options.skip_lines), []
    for column in grid.columns:
        positions = column.positions.copy()
        positions[rows] = -1
        columns.append(Column(column.texts, positions))
    return replace(grid, columns=columns)


def given_header(grid: Grid, filled: np.ndarray, lines: str) -> list[int]:
    rows = np.intersect1d(rows_at(grid, lines), filled)
    if not len(rows) or rows[-1] == filled[-1]:
        raise InputError(
            Message(
                "{source}: --header {lines} names no headings with rows under them. Give the "
                "numbers of the lines that hold the headings.",
                source=grid.source,
                lines=lines,
            )
        )
    return rows.tolist()


def remarks_on_lines(grid: Grid, options: ReadOptions) -> list[tuple[str, str]]:
    if grid.has_header:
        return []
    done = []
    if options.skip_lines:
        number = counted(len(rows_at(grid, options.skip_lines)), "line", "lines")
        done.append(
            Message(
                "left out {number} ({skip_lines})", number=number, skip_lines=options.skip_lines
            )
        )
    if options.header:
        done.append(Message("took the header from line {header}", header=options.header))
    return (
        [
            (
                LINES_GIVEN,
                Message(
                    "{source}: {done}, as asked.",
                    source=grid.source,
                    done=joined(Message(" and "), done),
                ),
            )
        ]
        if done
        else []
    )


def refuse_second_table(grid: Grid, layout: Layout, header: int, options: ReadOptions) -> None:
    """Another header among the figures starts a second table, or shows that the first was none."""
    if not (headers := _later_headers(grid, layout, header)):
        return
    cures = each_table(grid, layout, headers, options)
    with showing_headings(layout, grid.source, options):
        raise InputError(
            Message(
                "{place}: another table, with other headings, seems to start here. Say which to "
                "read.{offer}",
                place=grid.place(headers[0]),
                offer=offer(options.naming(grid.source), cures),
            )
        )


def each_table(
    grid: Grid, layout: Layout, later_headers: list[int], options: ReadOptions
) -> dict[str, list[Flag]]:
    """For each of several tables, one under another, the flag that leaves out the rest."""
    if not later_headers:
        return {}
    starts = [0, *(_top_of(layout, row) for row in later_headers[:MOST_CURES])]
    lines = [start + grid.first_line for start in dict.fromkeys(starts)]
    cures: dict[str, list[Flag]] = {}
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        above = f"1-{line - 1}" if line > lines[0] else ""
        below = f"{following}-" if following else ""
        when = Message("To read only the table from line {line}", line=line)
        cures[when] = [_skipping(options, above, below)]
    return cures


def _skipping(options: ReadOptions, *lines: str) -> Flag:
    return Flag("skip-lines", ",".join(filter(None, [options.skip_lines, *lines])))


def _later_headers(grid: Grid, layout: Layout, header: int) -> list[int]:
    if not layout.values or not layout.labels:
        return []
    body, stub = layout.body, grid.columns[layout.labels[0]]
    has_words, has_numbers = np.zeros((2, len(body)), dtype=bool)
    for position in layout.values:
        kinds = layout.kinds_under(position)
        has_words |= kinds == TEXT
        has_numbers |= kinds == NUMBER
    if not has_numbers.any():
        return []
    is_parted = np.r_[False, np.diff(body) > 1]
    repeats_corner = stub.at(body) == stub.positions[header]
    suspects = has_words | is_parted | np.r_[False, is_parted[:-1]] | repeats_corner
    last_with_numbers = len(body) - 1 - has_numbers[::-1].argmax()
    suspects[last_with_numbers:] = False
    found = []
    for at in np.flatnonzero(suspects)[:MOST_SUSPECTS]:
        row = int(body[at])
        across = [cell for column in layout.values if (cell := grid.columns[column].text(row))]
        is_named = role_of(stub.text(row)) is not None
        is_words = has_words[at] and not has_numbers[at] and (is_named or is_parted[at])
        is_years = is_named and len(across) > 1 and all(map(date_of, across))
        if (is_words or is_years) and (layout.kinds[row] != EMPTY).sum() > 1:
            found.append(row)
    return [row for row in found if row - 1 not in found]


def _top_of(layout: Layout, header: int) -> int:
    """A table starts with its titles, which are the rows of one cell over its header."""
    top = header
    for row in range(header - 1, 0, -1):
        filled = (layout.kinds[row] != EMPTY).sum()
        # What stands right under the earlier table is its notes.
        if filled > 1 or (filled == 0 and top < header):
            return top
        if filled == 1:
            top = row
    return top


def other_headers(
    grid: Grid, layout: Layout, header_rows: list[int], options: ReadOptions
) -> dict[str, list[Flag]]:
    """Cures for a later refusal, where a row beside the header may have been misjudged."""
    if grid.has_header or options.header or not layout.values:
        return {}
    top, bottom, under = header_rows[0], header_rows[-1], int(layout.body[0])
    first, last, following = (row + grid.first_line for row in (top, bottom, under))
    cures: dict[str, list[Flag]] = {}
    if top and (layout.kinds[top - 1, layout.values] != EMPTY).sum() > 1:
        cures[Message("If line {line} is part of the header", line=first - 1)] = [
            Flag("header", f"{first - 1}-{last}")
        ]
    kinds = layout.kinds[under]
    if (kinds != EMPTY).sum() > 1 and not (kinds[layout.values] == NUMBER).any():
        cures[Message("If line {line} only explains the headings", line=following)] = [
            _skipping(options, str(following))
        ]
    return cures
