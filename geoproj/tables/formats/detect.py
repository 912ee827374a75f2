"""Recognise a file's format by its content, and read the tables in it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.notes import Notes
from geoproj.tables.formats.delimited import read_delimited
from geoproj.tables.formats.jsontables import is_json, read_json
from geoproj.tables.formats.parquet import read_parquet
from geoproj.tables.formats.pcaxis import declared_encoding, is_pcaxis, read_pcaxis
from geoproj.tables.formats.sheets import sheet_tables
from geoproj.tables.formats.source import (
    PACKED_SUFFIXES,
    TABLE_SUFFIXES,
    Content,
    as_utf8,
    contents_of,
)
from geoproj.tables.formats.workbook import is_workbook, read_sheets
from geoproj.tables.layout.extent import LINES_GIVEN
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.unpivot import table_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import RawTable
from geoproj.tables.relabel import note_unused_labels, relabelled

Source: TypeAlias = str | Path | pd.DataFrame
Sources: TypeAlias = Source | Sequence[Source]


def each_source(sources: Sources) -> list[Source]:
    """List the sources, with a folder replaced by the tables in it."""
    found: list[Source] = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if isinstance(source, pd.DataFrame):
            found.append(source)
        elif not isinstance(source, str | Path):
            raise InputError(
                Message(
                    "Expected a file's path or a DataFrame, got {name}.", name=type(source).__name__
                )
            )
        elif Path(source).is_dir():
            found += _tables_in_folder(Path(source))
        else:
            found.append(Path(source))
    return found


def _tables_in_folder(folder: Path) -> list[Path]:
    """List a folder's tables, without hidden files or a spreadsheet's ~ lock files."""
    suffixes = TABLE_SUFFIXES | PACKED_SUFFIXES
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in suffixes and not file.name.startswith((".", "~"))
    ]
    if not files:
        raise InputError(
            Message("{folder}: the folder holds no table. Name the file itself.", folder=folder)
        )
    return files


def raw_tables(sources: Sources, options: ReadOptions, notes: Notes, what: str) -> list[RawTable]:
    """Read every table in the sources. `what` names a DataFrame in messages."""
    options = replace(options, labels_found=set())
    tables = []
    for source in each_source(sources):
        if isinstance(source, pd.DataFrame):
            name = Message("The {what} table", what=term(what))
            tables.append(frame_table(name, source, options.for_source(name), []))
            continue
        try:
            for content in contents_of(Path(source)):
                tables += tables_in(content, options.for_source(content.source), notes)
        except MemoryError:
            raise InputError(
                Message(
                    "{source}: there is not enough memory to read it. Export a smaller part.",
                    source=source,
                )
            ) from None
    if not tables:
        raise InputError(
            Message("No {what} table was given. Name at least one file.", what=term(what))
        )
    tables = [relabelled(raw, options.for_source(raw.source)) for raw in tables]
    note_unused_labels(tables, options, notes)
    for table in tables:
        for kind, remark in table.remarks:
            notes.add(kind, remark)
        _note_idle_lines(table, options.for_source(table.source), notes)
    return tables


def _note_idle_lines(table: RawTable, options: ReadOptions, notes: Notes) -> None:
    if (options.header or options.skip_lines) and LINES_GIVEN not in dict(table.remarks):
        notes.add(
            LINES_GIVEN,
            Message(
                "{source}: --header and --skip-lines had no effect, since they concern only "
                "delimited text and workbooks.",
                source=table.source,
            ),
        )


def tables_in(content: Content, options: ReadOptions, notes: Notes) -> list[RawTable]:
    if content.data.startswith(b"PAR1"):
        return [table_of(_grid_of(content.source, read_parquet(content), [content.stem]), options)]
    if is_workbook(content.data):
        return sheet_tables(content.source, read_sheets(content, options.sheet), options, notes)
    text = as_utf8(content, options.encoding, declared_encoding(content.data))
    if is_pcaxis(text):
        return [read_pcaxis(content, text)]
    if is_json(text):
        found = read_json(content, text)
        if isinstance(found, pd.DataFrame):
            return [frame_table(content.source, found, options, [content.stem])]
        return found
    return [table_of(read_delimited(content, text), options)]


def frame_table(
    source: str, frame: pd.DataFrame, options: ReadOptions, context: list[str]
) -> RawTable:
    """A DataFrame goes the way of a sheet, so that it may be long or wide too."""
    return table_of(_grid_of(source, frame, context), options)


def _grid_of(source: str, frame: pd.DataFrame, context: list[str]) -> Grid:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for position, name in enumerate(frame.columns):
        if (cells := frame.iloc[:, position]).dtype.name == "geometry":
            continue
        heading = " ".join(map(str, name)) if isinstance(name, tuple) else name
        columns.append(Column.of(cells).under(heading))
    if not len(frame) or not columns:
        raise InputError(Message("{source} is empty. Give it rows and columns.", source=source))
    return Grid(source, columns, context, first_line=0, has_header=True)
