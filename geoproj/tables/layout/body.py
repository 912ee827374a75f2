"""Keep the rows of figures: take out repeated headers, headings of blocks, and the notes below."""

import re

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.columns import is_unit
from geoproj.tables.layout.grid import Grid, at_rows
from geoproj.tables.layout.numbers import EMPTY, MISSING, NUMBER, TEXT
from geoproj.tables.layout.parts import Layout
from geoproj.tables.phrases.labels import TOTAL, ages_of, date_of, date_within
from geoproj.tables.phrases.statements import sex_within
from geoproj.tables.phrases.words import NOTE_START, fold, role_of

MOST_NOTE_ROWS = 1000
# A title or a note has no more cells than a key and its text.
CELLS_IN_A_NOTE = 2
_FOOTNOTE = re.compile(r"[(\[]?(\d{1,2}|[a-z])[)\].:]?\s+\S")


def take_out_repeated_headers(
    grid: Grid, layout: Layout, header_rows: list[int], title_rows: np.ndarray
) -> list[int]:
    """Tables may be stacked, each under the same header and under titles that tell them apart.

    Returns the rows at which the header starts again.
    """
    repeats = [_rows_like(grid, layout.body, row) for row in header_rows]
    if not any(map(len, repeats)):
        return []
    layout.body = np.setdiff1d(layout.body, np.concatenate(repeats))
    # The header's top row may be what changes, from Males to Females, say.
    depth = next(depth for depth, rows in enumerate(repeats) if len(rows))
    first = header_rows[depth]
    for above in [*title_rows, *header_rows[:depth]][::-1]:
        rows = repeats[depth] - (first - above)
        filled = layout.kinds[above] != EMPTY
        is_alike = ((layout.kinds[rows] != EMPTY) == filled).all()
        texts = {int(row): _last_text(grid, row) for row in [above, *rows]}
        is_short = len(set(filter(None, grid.row(above)))) <= CELLS_IN_A_NOTE
        if not (is_alike and is_short):
            break
        layout.body = np.setdiff1d(layout.body, rows)
        if len(set(texts.values())) > 1:
            layout.sections[:0] = _what_differs(texts)
            if above in header_rows:
                del layout.headers[header_rows.index(above)]
            else:
                layout.titles = [title for title in layout.titles if texts[above] not in title]
    return repeats[depth].tolist()


def _rows_like(grid: Grid, body: np.ndarray, header: int) -> np.ndarray:
    repeats = body
    for column in grid.columns:
        repeats = repeats[column.at(repeats) == column.positions[header]]
    return repeats


def _last_text(grid: Grid, row: int) -> str:
    return next((cell for cell in reversed(grid.row(row)) if cell), "")


def _what_differs(titles: dict[int, str]) -> list[dict[int, str]]:
    """Reduce titles to the sex and the year that tell them apart, where they name such."""
    if role_by_content(list(dict.fromkeys(titles.values()))):
        return [titles]
    sexes = {row: sex_within(title) or TOTAL for row, title in titles.items()}
    dates = {row: date_within(title) for row, title in titles.items()}
    years = {
        row: "-".join(map(str, [date.year, *(date.day or ())]))
        for row, date in dates.items()
        if date
    }
    levels = [
        level
        for level in (years, sexes)
        if len(level) == len(titles) and len(set(level.values())) > 1
    ]
    told_apart = set(zip(*(level.values() for level in levels), strict=True))
    return levels if len(told_apart) == len(set(titles.values())) else [titles]


def take_out_descriptions(grid: Grid, layout: Layout, header_rows: list[int]) -> None:
    """Under a row that names every column, a row of plain words only describes them."""
    if len(layout.headers) != 2:
        return
    names, words = ([cell for cell in level if cell] for level in layout.headers)
    roles = set(map(role_of, names))
    names_every_column = len(set(names)) == len(names) == len(words)
    labels_figures = any(ages_of(word) or date_of(word) or sex_within(word) for word in words)
    roles_lost = roles.difference(map(role_of, words)) & {"year", "age"}
    if names_every_column and roles_lost and not labels_figures:
        layout.titles.append(" ".join(filter(is_unit, words)))
        del layout.headers[1]
        said = Message(
            "{place}: left out this row, as descriptions of the columns.",
            place=grid.place(header_rows[-1]),
        )
        layout.remarks.append(("rows_ignored", said))


def take_out_notes(grid: Grid, layout: Layout, counts: np.ndarray) -> None:
    """End the body where the notes start. `counts` gives the filled cells of each row."""
    end = _start_of_notes(grid, layout, layout.body[: _gap_after_figures(layout, counts)], counts)
    body, notes = layout.body[:end], layout.body[end:]
    for row in notes[:MOST_NOTE_ROWS]:
        if note := _FOOTNOTE.match(" ".join(filter(None, grid.row(row)))):
            layout.footnotes.add(note[1])
    _tell_of_figures_in_notes(grid, layout, notes[:MOST_NOTE_ROWS])
    # Comment lines inside the body.
    lone = body[at_rows(counts, body) == 1]
    comments = [row for row in lone[:1000] if grid.columns[0].text(row).startswith("#")]
    layout.body = np.setdiff1d(body, comments, assume_unique=True) if comments else body


def _tell_of_figures_in_notes(grid: Grid, layout: Layout, notes: np.ndarray) -> None:
    """A second, narrower table looks like notes. One such row may be a date or a reference."""
    with_figures = notes[(layout.kinds[notes, 1:] == NUMBER).any(axis=1)]
    if (np.diff(with_figures) == 1).any():
        said = Message(
            "{place}: left out the figures from here on, which stand below the table and do not "
            "fill its columns. If they are a table too, save it on its own.",
            place=grid.place(with_figures[0]),
        )
        layout.remarks.append(("rows_ignored", said))


def _gap_after_figures(layout: Layout, counts: np.ndarray) -> int:
    """Find the first short row that follows a blank line and has no figure under it."""
    tail = layout.body[-MOST_NOTE_ROWS:]
    has_figure = np.isin(layout.kinds[tail][:, layout.values], [NUMBER, MISSING]).any(axis=1)
    if has_figure.any():
        for at in range(np.flatnonzero(has_figure)[-1] + 1, len(tail)):
            if tail[at] > tail[at - 1] + 1 and counts[tail[at]] <= CELLS_IN_A_NOTE:
                return len(layout.body) - len(tail) + at
    return len(layout.body)


def _start_of_notes(grid: Grid, layout: Layout, body: np.ndarray, counts: np.ndarray) -> int:
    end = len(body)
    figures = layout.values or layout.labels[1:]
    for at in range(len(body) - 1, max(len(body) - 200, 0), -1):
        row = body[at]
        first = next((cell for cell in grid.row(row) if cell), "")
        has_figure = np.isin(layout.kinds[row, figures], [NUMBER, MISSING]).any()
        is_full = (layout.kinds[row, layout.labels] != EMPTY).all() and counts[row] > 1
        if NOTE_START.fullmatch(fold(first)) and not (has_figure and is_full and ":" not in first):
            end = at
        elif (
            has_figure
            and (
                is_full
                or 2 * counts[row] > len(layout.labels)
                # The outer labels may be given once, and left blank below.
                or (layout.kinds[row, layout.labels[-1:]] != EMPTY).all()
            )
        ):
            break
        elif end == at + 1 and not is_full and not re.match(r"\d{4,}\b", first):
            end = at
    return end


def take_out_sections(grid: Grid, layout: Layout, counts: np.ndarray) -> None:
    """Turn a sex or a year that stands on a row of its own into a label of the rows below it."""
    if not layout.values:
        return
    lone = layout.body[at_rows(counts, layout.body) == 1]
    places = (layout.kinds[lone] != EMPTY).argmax(axis=1)
    over_figures = np.isin(places, layout.values)
    if not len(lone):
        return
    if lone[0] != layout.body[0]:
        _take_first_section_from_title(grid, layout, lone)
        return
    if len(layout.labels) < 2 and not over_figures.any():
        return  # A single column of labels may nest to any depth, which is read with the labels.
    texts = {
        int(row): grid.columns[place].text(row) for row, place in zip(lone, places, strict=True)
    }
    # A heading that another follows at once is the outer of the two.
    is_outer = np.r_[np.diff(np.searchsorted(layout.body, lone)) == 1, False]
    levels = [{int(row): texts[row] for row in rows} for rows in (lone[is_outer], lone[~is_outer])]
    levels = [level for level in levels if level]
    has_roles = all(role_by_content(list(dict.fromkeys(level.values()))) for level in levels)
    # Other headings count only in a column that the rows of figures use too.
    is_shared = (layout.kinds[np.setdiff1d(layout.body, lone)][:, places[0]] != EMPTY).all()
    is_text = (layout.kinds[lone, places] == TEXT).all()
    if (has_roles and is_shared) or (is_text and is_shared and _blocks_repeat(grid, layout, lone)):
        layout.sections += levels
        layout.body = np.setdiff1d(layout.body, lone)


def _take_first_section_from_title(grid: Grid, layout: Layout, lone: np.ndarray) -> None:
    """The heading of the first block may stand above the header, and the others in the body."""
    if not layout.titles or len(lone) > MOST_NOTE_ROWS:
        return
    starts = {0: layout.titles[-1]} | {int(row): _last_text(grid, row) for row in lone}
    texts = list(starts.values())
    if role_by_content(texts) in ("sex", "year") and _blocks_repeat(grid, layout, lone):
        layout.titles.pop()
        layout.sections.append(starts)
        layout.body = np.setdiff1d(layout.body, lone)


def _blocks_repeat(grid: Grid, layout: Layout, headings: np.ndarray) -> bool:
    """Whether most rows could not be told apart without their headings."""
    rows = np.setdiff1d(layout.body, headings)
    if not layout.labels or not len(rows):
        return False
    keys = np.column_stack([grid.columns[column].at(rows) for column in layout.labels])
    return 3 * len(np.unique(keys, axis=0)) <= 2 * len(rows)


def take_out_rule(layout: Layout) -> None:
    """Dashes under the headings, on a row with no label, are a rule or a row of no units."""
    first = layout.kinds[layout.body[:1]]
    has_no_label = layout.labels and (first[:, layout.labels] == EMPTY).all()
    if has_no_label and np.isin(first, [EMPTY, MISSING]).all():
        layout.body = layout.body[1:]


def refuse_stray_cells(grid: Grid, layout: Layout) -> None:
    """A figure under no heading means that a row has slipped."""
    known = {*layout.labels, *layout.values}
    for position in range(len(grid.columns)):
        if position not in known and (stray := layout.kinds_under(position) == NUMBER).any():
            row = layout.body[stray.argmax()]
            raise InputError(
                Message(
                    "{place}: '{text}' is under no heading. Name its column, or put quotes around "
                    "any cell that holds the separator.",
                    place=grid.place(row),
                    text=grid.columns[position].text(row),
                )
            )
