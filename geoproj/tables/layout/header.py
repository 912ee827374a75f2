"""Find the table in a grid: titles above, one or more header rows, the body, and notes below."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.layout import body, columns, extent
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.footnotes import unmark_figures, unmark_headers
from geoproj.tables.layout.grid import Grid, classify_together
from geoproj.tables.layout.numbers import EMPTY, MISSING, NUMBER, TEXT
from geoproj.tables.layout.parts import SAMPLE_ROWS, Layout
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import ages_of, date_of
from geoproj.tables.phrases.words import role_of
from geoproj.tables.raw import position_type, recoded
from geoproj.tables.understood import showing_headings

MOST_HEADER_ROWS, MOST_TITLE_ROWS = 8, 50


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    classify_together(grid.columns)
    kinds = np.array([recoded(column.positions, column.kinds) for column in grid.columns]).T
    counts = (kinds != EMPTY).sum(axis=1, dtype=position_type(2 * len(grid.columns)))
    rows = np.flatnonzero(counts > 0)
    if not grid.has_header:
        rows = _without_column_numbers(grid, kinds, rows)
    wide_rows = rows[counts[rows] > 1] if (counts == 1).any() else rows
    if len(wide_rows) < 2:
        raise InputError(
            Message(
                "{source}: found no table. Expected a header and rows under it, in at least two "
                "columns separated by commas, semicolons or tabs.",
                source=grid.source,
            )
        )
    if grid.has_header:
        header_rows = [0]
    elif options.header:
        header_rows = extent.given_header(grid, rows, options.header)
    else:
        header_rows = _Search.of(grid, kinds, rows, wide_rows).header()
    title_rows = rows[: min(int(np.searchsorted(rows, header_rows[0])), MOST_TITLE_ROWS)]
    titles = [" ".join(dict.fromkeys(filter(None, grid.row(row)))) for row in title_rows]
    below = rows[np.searchsorted(rows, header_rows[-1], "right") :]
    layout = Layout(titles, [grid.row(row) for row in header_rows], below, [], [], kinds)

    repeats = body.take_out_repeated_headers(grid, layout, header_rows, title_rows)
    _take_stub_names(grid, layout)
    _keep_names_over_units(layout)
    body.take_out_descriptions(grid, layout, header_rows)
    if not grid.has_header:
        unmark_headers(layout)
    columns.sort_columns(grid, layout, options)
    body.take_out_notes(grid, layout, counts)
    if layout.footnotes:
        unmark_headers(layout)
    body.take_out_sections(grid, layout, counts)
    body.take_out_rule(layout)
    if not len(layout.body):
        raise InputError(
            Message(
                "{source}: there are no rows under the header. Export it again.", source=grid.source
            )
        )
    if not grid.has_header:
        extent.refuse_second_table(grid, layout, header_rows[-1], options)
    layout.cures = extent.other_headers(grid, layout, header_rows, options)
    if not grid.has_header and not layout.sections:
        layout.cures |= extent.each_table(grid, layout, repeats, options)
    with showing_headings(layout, grid.source, options):
        body.refuse_stray_cells(grid, layout)
    columns.settle_headers(grid, layout, options)
    unmark_figures(grid, layout)
    return layout


def _without_column_numbers(grid: Grid, kinds: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Printed tables number their columns 1, 2, 3, on a row between the header and the figures."""
    for at, row in enumerate(rows[1:-1][:MOST_TITLE_ROWS], 1):
        if (kinds[row] != EMPTY).sum() < 3 or (kinds[rows[at - 1], 1:] == EMPTY).all():
            continue
        first = int((kinds[row] != EMPTY).argmax())
        if grid.columns[first].text(row) not in ("1", "(1)"):
            continue
        cells = grid.row(row)[first:]
        counting = [cell.strip("()") for cell in cells] == [str(n + 1) for n in range(len(cells))]
        over_names = kinds[rows[at + 1], first] == TEXT
        if counting and (over_names or cells[0] == "(1)"):
            return np.delete(rows, at)
    return rows


@dataclass
class _Search:
    """The search for the header among the `rows` that are not blank.

    `numeric` flags the columns of numbers, `needed` lists those that must have a heading, and
    `left` is the first column in use.
    """

    grid: Grid
    kinds: np.ndarray
    rows: np.ndarray
    numeric: np.ndarray
    needed: np.ndarray
    left: int

    @classmethod
    def of(cls, grid: Grid, kinds: np.ndarray, rows: np.ndarray, wide: np.ndarray) -> "_Search":
        sample = kinds[wide[:: len(wide) // SAMPLE_ROWS + 1]]
        # Titles and notes are short, and must not outvote a small table.
        filled = (sample != EMPTY).sum(axis=1)
        has_number = (sample[:, 1:] == NUMBER).any(axis=1)
        is_wide = 2 * filled >= np.quantile(filled, 0.9)
        sample = sample[has_number if has_number.sum() > 2 else is_wide]
        figures = np.isin(sample, [NUMBER, MISSING]).sum(axis=0)
        numeric = (figures > 0) & (figures + 1 >= (sample == TEXT).sum(axis=0))
        dense = (sample != EMPTY).mean(axis=0) > 0.5
        used = (kinds != EMPTY).any(axis=0)
        needed = np.flatnonzero(numeric & dense if (numeric & dense).any() else dense)
        needed = needed if len(needed) else np.flatnonzero(used)
        left = int(used.argmax())
        # The first column may be a stub with no heading.
        needed = needed[needed > left] if (needed > left).any() else needed
        return cls(grid, kinds, rows, numeric, needed, left)

    def header(self) -> list[int]:
        at = self._first_full_row()
        if self._holds_figures(at) and at and self._heads_figures(at - 1):
            # No row names every column: some have no heading, or headings span several.
            at -= 1
            first_figures = self.needed[self.kinds[self.rows[at], self.needed] != EMPTY]
            self.needed = self.needed[self.needed >= first_figures.min(initial=self.needed[-1])]
        top = at
        while at + 2 < len(self.rows) and at - top < MOST_HEADER_ROWS and self._continues(at + 1):
            at += 1
        found = [at]
        for above in reversed(range(max(at - MOST_HEADER_ROWS, 0), at)):
            if not self._stands_over(above, found):
                break
            found.insert(0, above)
        if len(found) > 1 and self._heads_a_block(found[-1]):
            found.pop()
        return [int(self.rows[at]) for at in found]

    def _cells(self, at: int) -> list[str]:
        return self.grid.row(self.rows[at])

    def _first_full_row(self) -> int:
        """The first row that has a cell over nearly every column of figures, and is no title."""
        top = self.rows[:1000]
        covering = (self.kinds[top][:, self.needed] != EMPTY).mean(axis=1) >= 0.9
        covering &= self.kinds[top, self.needed[-1]] != EMPTY
        if not covering.any():
            raise InputError(
                Message(
                    "{source}: found no header row. Give every column a name.",
                    source=self.grid.source,
                )
            )
        full = np.flatnonzero(covering)[:MOST_TITLE_ROWS].tolist()
        first = next((at for at in full if not self._is_title(at)), full[0])
        # A key and its value cover a narrow table too, but a blank line parts them from it.
        for at, following in pairwise(full[full.index(first) :]):
            if sum(map(bool, self._cells(at))) > body.CELLS_IN_A_NOTE or self._holds_figures(at):
                break
            is_parted = self.rows[following] - self.rows[at] > following - at
            is_named = self._cells(following)[self.left] and not self._holds_figures(following)
            if is_parted and is_named and self._starts_table(following):
                return following
        return first

    def _starts_table(self, at: int) -> bool:
        cells = self._cells(at)
        is_text = (self.kinds[self.rows[at], self.needed] == TEXT).all()
        return at + 1 < len(self.rows) and bool(is_text or role_of(cells[self.left]))

    def _is_title(self, at: int) -> bool:
        """One text repeated from the first column on, or a key such as `Date:` and its value."""
        cells = self._cells(at)
        filled = [cell for cell in cells if cell]
        if cells[self.left] and len(set(filled)) == 1:
            return True
        return len(filled) <= body.CELLS_IN_A_NOTE and cells[self.left].endswith(":")

    def _holds_figures(self, at: int) -> bool:
        """Whether a row's numbers are counts, and not years, ages or codes that head columns."""
        cells, row = self._cells(at), self.kinds[self.rows[at]]
        # Numbers that stand before a column of names are codes.
        names = np.flatnonzero((row == TEXT) & ~self.numeric)
        needed = self.needed[self.needed > names[names < self.needed[-1]].max(initial=-1)]
        kinds = row[needed]
        numbers = [cells[column] for column in needed[kinds == NUMBER]]
        if (kinds == TEXT).any() or not cells[self.left] or role_of(cells[self.left]):
            return False
        if not numbers:
            return bool((kinds == MISSING).any())
        if all(map(date_of, numbers)):
            return False
        if len(numbers) > 2 and all(number.isdecimal() for number in numbers):
            steps = np.diff([float(number) for number in numbers])
            if (
                (steps > 0).mean() > 0.6
                and all(map(ages_of, numbers))
                and np.median(steps) in (1, 5)
            ):
                return False
        stub = self.grid.columns[self.left]
        areas = {stub.text(row) for row in self.rows[at + 1 :][: 2 * len(numbers)]}
        return len(numbers) < 2 or not areas.issuperset(numbers)

    def _heads_figures(self, at: int) -> bool:
        filled = np.flatnonzero(self.kinds[self.rows[at]] != EMPTY)
        return bool((self.numeric[filled] & (filled > self.left)).any()) and not self._is_title(at)

    def _continues(self, at: int) -> bool:
        """Whether a row under a header row is one too."""
        cells, needed = self._cells(at), self.needed
        kinds = self.kinds[self.rows[at], needed]
        is_open = not cells[self.left] or bool(role_of(cells[self.left]))
        if (kinds == TEXT).all():
            return len(needed) > 1 or is_open or columns.is_unit(cells[needed[0]])
        stub = [cell for cell in cells[: needed[0]] if cell]
        heads_stub = needed[0] > self.left and (not stub or bool(role_of(stub[0])))
        across = [cells[column] for column in needed if cells[column]]
        if across and not stub and all(map(columns.is_unit, across)):
            return True
        if (kinds == TEXT).any() and np.isin(kinds, [TEXT, EMPTY]).all():
            return (heads_stub and is_open) or all(map(columns.is_unit, across))
        later = [cells[column] for column in needed[len(needed) // 2 :]]
        is_series = all(date_of(cell) or ages_of(cell) for cell in later)
        return bool(heads_stub and len(needed) > 1 and is_series)

    def _stands_over(self, at: int, header: list[int]) -> bool:
        """Whether a row above the header is part of it, and no title."""
        if not self._heads_figures(at):
            return False
        cells, under = self._cells(at), self._cells(header[0])
        filled = [column for column, cell in enumerate(cells) if cell and column > self.left]
        touches = self.rows[at] + 1 == self.rows[header[0]]
        corner = cells[self.left]
        if corner and not touches and len(filled) == 1:
            return False
        over_figures = list(dict.fromkeys(cells[c] for c in filled if self.numeric[c]))
        spans = touches and (
            under[self.left] in ("", corner)
            or (len(over_figures) > 1 and bool(role_by_content(over_figures)))
        )
        if corner and not role_of(corner) and not spans:
            return False
        leaves = self._cells(header[-1])
        return not any(
            role_of(leaves[column])
            and not role_of(cells[column])
            and (self.numeric[column] or not spans)
            for column in filled
        )

    def _heads_a_block(self, at: int) -> bool:
        """A lone Males under the header starts a block, if a lone Females comes further down."""
        filled = self.kinds[self.rows[at]] != EMPTY
        if filled.sum() != 1:
            return False
        column = self.grid.columns[int(filled.argmax())]
        later = self.rows[at + 1 :]
        alike = later[((self.kinds[later] != EMPTY) == filled).all(axis=1)]
        texts = list(dict.fromkeys(column.text(row) for row in [self.rows[at], *alike[:1000]]))
        is_text = (self.kinds[alike, filled.argmax()] == TEXT).all()
        return len(texts) > 1 and bool(is_text or role_by_content(texts))


def _take_stub_names(grid: Grid, layout: Layout) -> None:
    """The columns of labels may be named on a row of their own, under the header."""
    if len(layout.body) < 2:
        return
    cells = grid.row(layout.body[0])
    names = list(takewhile(bool, cells))
    if not names or len(names) == len(cells) or any(cells[len(names) :]):
        return
    corner = layout.headers[-1][0]
    is_free = len(layout.headers) > 1 or not corner or role_of(corner) in ("year", "sex", "age")
    if is_free and all(role_of(name) and not re.search(r"\d", name) for name in names):
        for level in layout.headers:
            level[: len(names)] = names if level is layout.headers[-1] else [""] * len(names)
        layout.body = layout.body[1:]


def _keep_names_over_units(layout: Layout) -> None:
    """In a row of units, `years` under `Age` does not name its column."""
    if len(layout.headers) < 2:
        return
    names, units = layout.headers[-2:]
    figures = [unit for name, unit in zip(names, units, strict=True) if unit and not role_of(name)]
    if figures and all(map(columns.is_unit, figures)):
        for column, name in enumerate(names):
            if role_of(name) and not columns.is_unit(units[column]):
                units[column] = ""
