"""Replace labels and headings by the meanings that the user gave them with `--label`."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import ages_of, date_of, sexes_of
from geoproj.tables.phrases.words import fold, role_of
from geoproj.tables.raw import RawTable, categorical, unused


def _key(text: str) -> str:
    """Case is ignored, but punctuation is not: 65 is not 65+."""
    return text.replace("\xa0", " ").strip().lower()


def _is_number(text: str) -> bool:
    return re.fullmatch(r"-?\d[\d.,]*", text) is not None


def _meanings(options: ReadOptions) -> dict[str, str]:
    return {_key(text): meaning for text, meaning in options.labels.items()}


def _meaning(text: str, meanings: dict[str, str], options: ReadOptions) -> str:
    if _key(text) not in meanings:
        return text
    options.labels_found.add(_key(text))
    return meanings[_key(text)]


def relabelled_grid(grid: Grid, options: ReadOptions) -> Grid:
    """Replace words before the layout is judged. A number may be a figure, and so must wait."""
    words = {text: to for text, to in _meanings(options).items() if not _is_number(text)}
    if not words:
        return grid
    columns = []
    for column in grid.columns:
        lower = pc.utf8_lower(pc.replace_substring(column.trimmed, "\xa0", " "))
        is_named = pc.is_in(lower, pa.array(list(words), lower.type))
        if named := lower.filter(is_named).to_pylist():
            meant = pa.array([_meaning(text, words, options) for text in named], column.texts.type)
            column = Column(pc.replace_with_mask(column.texts, is_named, meant), column.positions)
        columns.append(column)
    context = [_meaning(text, words, options) for text in grid.context]
    return replace(grid, columns=columns, context=context)


def relabelled(raw: RawTable, options: ReadOptions) -> RawTable:
    """Replace what no grid showed: numbers, parts of headings, and the labels of a cube."""
    if not (meanings := _meanings(options)):
        return raw
    numbers = {text: to for text, to in meanings.items() if _is_number(text)}
    # What has been replaced in a grid is not replaced again, so two labels can swap.
    done = set(map(_key, meanings.values())) if raw.lines is not None else set()
    words = {text: to for text, to in meanings.items() if text not in {*numbers, *done}}
    owners = {text: _owner(raw, options, text, to) for text, to in numbers.items()}
    new = replace(raw, labels={}, values={}, codes={}, parents={}, totals={}, roles={})
    for heading, figures in raw.values.items():
        new.values[unused(_meaning(heading, words, options), new.values)] = figures
    for heading, column in raw.labels.items():
        own = words | {text: to for text, to in numbers.items() if owners[text] == heading}
        meant = {label: _meaning(label, own, options) for label in column.categories}
        name = unused(_meaning(heading, words, options), new.labels)
        new.labels[name] = categorical(list(meant.values()), column.codes)
        if heading in raw.codes:
            new.codes[name] = {meant.get(x, x): code for x, code in raw.codes[heading].items()}
        if heading in raw.parents:
            pairs = raw.parents[heading].items()
            new.parents[name] = {meant.get(x, x): meant.get(above, above) for x, above in pairs}
        if heading in raw.totals:
            new.totals[name] = meant.get(raw.totals[heading], raw.totals[heading])
        if heading in raw.roles:
            new.roles[name] = raw.roles[heading]
    return new


def _owner(raw: RawTable, options: ReadOptions, number: str, meaning: str) -> str | None:
    """The one column that a number's meaning is for: `1=male` must leave the age 1 alone."""
    fits = {"sex": sexes_of([meaning])[0], "age": ages_of(meaning), "year": date_of(meaning)}
    named = {fold(heading): role for role, heading in options.columns.items()}

    def rank(heading: str) -> tuple[bool, bool, int]:
        role = named.get(fold(heading)) or raw.roles.get(heading) or role_of(heading)
        return not fits.get(role or ""), role is not None, len(raw.labels[heading].categories)

    holding = [heading for heading, column in raw.labels.items() if number in column.categories]
    return min(holding, key=rank, default=None)


def note_unused_labels(tables: list[RawTable], options: ReadOptions, notes: Notes) -> None:
    given = {text for raw in tables for text in options.for_source(raw.source).labels}
    if options.secondary:
        # The study's shared labels may well be for its main table alone.
        given -= set(options.labels)
    if idle := sorted(text for text in given if _key(text) not in options.labels_found):
        notes.add(
            "label_unused",
            Message(
                "{tables}: no label or heading is {idle}, so the meaning given with --label had "
                "no effect there.",
                tables=listing((raw.source for raw in tables), 3),
                idle=listing(map(repr, idle)),
            ),
        )
