"""CSV and its kin, Eurostat's TSV among them."""

import csv
import io
import re
from collections import Counter

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from geoproj.errors import InputError
from geoproj.tables import limits
from geoproj.tables.formats.source import Content
from geoproj.tables.layout.grid import Column, Grid

# The comma comes last, since it also stands in names and as a decimal mark.
SEPARATORS = "\t;|,"
SAMPLE_BYTES, SAMPLE_LINES = 2**20, 400


def read_delimited(content: Content, text: bytes) -> Grid:
    source, first_line = content.source, 1
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    declared = re.match(rb'"?sep=([!-/:-@|\t])"?[;,]*\n', text, re.IGNORECASE)
    if declared:
        text, first_line = text[declared.end() :], 2
    head = text[:SAMPLE_BYTES].decode("utf-8", "ignore").lstrip().split("\n")[:SAMPLE_LINES]
    tail = text[-SAMPLE_BYTES // 16 :].decode("utf-8", "ignore").split("\n")[1:][-40:]
    if head == [""]:
        raise InputError(f"{source}: the file is empty. Export the table again.")
    if re.match(r"<(!doctype|html|\?xml)", head[0], re.IGNORECASE):
        raise InputError(f"{source}: this is a web page or XML, not a table. Download it as CSV.")
    separator = declared[1].decode() if declared else _separator(head)
    width = max(_widths(head + tail, separator), default=1)
    limits.require_within(source, width, limits.MOST_COLUMNS, "columns")
    # Labels take cells of the grid too, and so do the blanks that pad a short line.
    most_cells = min(8 * limits.MOST_CELLS, 2**22 + 16 * len(text))
    if len(text) * width > most_cells:
        limits.require_within(source, text.count(b"\n") * width, most_cells, "cells, for its size")
    columns = _regular_columns(text, separator, width) or _any_columns(
        text, separator, width, head, source, first_line
    )
    grid = Grid(source, columns, [content.stem], "." if separator == "," else None, first_line)
    is_eurostat = separator == "\t" and re.match(r"[\w,]+\\\w+\t", head[0])
    return _split_eurostat(grid, head[0]) if is_eurostat else grid


def _regular_columns(text: bytes, separator: str, width: int) -> list[Column] | None:
    """Arrow's parser is twice as fast, but takes only files whose lines all have every cell."""
    quoted = b'"' in text
    if (
        len(text) < SAMPLE_BYTES
        or b' "' in text[:SAMPLE_BYTES]
        or (quoted and text.count(b'"') % 2)
    ):
        return None
    names = [str(at) for at in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, block_size=2**23),
            arrow_csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid:
        return None
    coded = [column.combine_chunks() for column in table.columns]
    return [
        Column(column.dictionary.cast(pa.large_string()), column.indices.to_numpy())
        for column in coded
    ]


def _any_columns(
    text: bytes, separator: str, width: int, head: list[str], source: str, first_line: int
) -> list[Column]:
    try:
        frame = pd.read_csv(
            # Two full lines fix the width, whatever the titles have. After one alone, pandas would
            # cut a longer first row short, and not refuse it.
            io.BufferedReader(_Prefixed((separator.join("-" * width).encode() + b"\n") * 2, text)),
            sep=separator,
            header=0,
            names=range(width),
            index_col=False,
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=bool(re.search(rf'{re.escape(separator)} +"', "\n".join(head))),
            low_memory=len(text) > 2**28,
        )
    except ValueError as error:
        raise InputError(_parser_message(source, str(error), first_line)) from None
    return [Column.of(frame[name].iloc[1:].cat.remove_unused_categories()) for name in frame]


class _Prefixed(io.RawIOBase):
    """Two byte strings read as one, without copying the large one."""

    def __init__(self, *parts: bytes) -> None:
        self._parts = [io.BytesIO(part) for part in parts]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        return next((size for part in self._parts if (size := part.readinto(buffer))), 0)


def _widths(lines: list[str], separator: str) -> list[int]:
    try:
        return [len(row) for row in csv.reader(lines, delimiter=separator) if row]
    except csv.Error:
        return [line.count(separator) + 1 for line in lines]


def _separator(lines: list[str]) -> str:
    def agreement(separator: str) -> int:
        widths = Counter(width for width in _widths(lines, separator) if width > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in SEPARATORS}
    if not (best := max(scores.values())):
        return ","
    return next(separator for separator, score in scores.items() if score >= 0.7 * best)


def _parser_message(source: str, error: str, first_line: int) -> str:
    if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", error):
        return (
            f"{source}, line {int(match[2]) + first_line - 3}: expected {match[1]} cells, found "
            f"{match[3]}. Put quotes around any text or number that holds the separator."
        )
    if match := re.search(r"EOF inside string starting at row (\d+)", error):
        return (
            f"{source}, line {int(match[1]) + first_line - 2}: a quote is never closed. Close it."
        )
    return f"{source}: cannot be read as a table ({error.strip()}). Export it again as CSV."


def _split_eurostat(grid: Grid, header: str) -> Grid:
    """Its first column packs the dimensions, and flags follow the values."""
    packed, *rest = grid.columns
    stub, across = header.split("\t")[0].split("\\")
    count = stub.count(",") + 1
    parts = [(text.split("\\")[0].split(",") + [""] * count) for text in packed.texts.to_pylist()]
    labels = [Column.of([part[axis] for part in parts]) for axis in range(count)]
    columns = [Column(label.texts, label.positions[packed.positions]) for label in labels]
    for column in rest:
        texts = pc.replace_substring_regex(
            column.texts, r"^(\s*[-\d.:eE]*[\d:]) ?[a-z@C ]+$", r"\1"
        )
        columns.append(Column(texts, column.positions))
    return Grid(grid.source, columns, grid.context, ".", grid.first_line, across)
