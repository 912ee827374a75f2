"""CSV and its kin, Eurostat's TSV among them."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables import limits
from geoproj.tables.formats.source import Content
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.raw import blocks

# The comma comes last, since it also stands in names and as a decimal mark.
SEPARATORS = "\t;|,"
# A separator earlier in the list wins if it splits this share of the lines that the best one does.
NEARLY_AS_GOOD = 0.7
# The separator and the width are judged from the file's first lines and its last.
SAMPLE_BYTES = 2**20
SAMPLE_LINES = 400
TAIL_BYTES = 2**16
TAIL_LINES = 40
# Short lines are padded with blanks, so a small file could make a huge grid. These bound it.
CELLS_FOR_ANY_FILE = 2**22
CELLS_PER_BYTE = 16
CELLS_PER_VALUE = 8  # a value's labels take cells too
ARROW_BLOCK_BYTES = 2**23
# Above this size pandas parses in pieces, which is slower and takes less memory.
LOW_MEMORY_BYTES = 2**28
# Two full lines go before the text to fix its width, whatever the titles have. After one alone,
# pandas would cut a longer first row short, and not refuse it.
RULER_LINES = 2
FEW_LINES = 500
MANY_COLUMNS = 1000

_EXCEL_SEPARATOR_LINE = re.compile(rb'"?sep=([!-/:-@|\t])"?[;,]*\n', re.IGNORECASE)
_EUROSTAT_HEADER = re.compile(r"[\w,]+\\\w+\t")  # as in unit,sex,geo\TIME_PERIOD
_VALUE_THEN_FLAGS = r"^(\s*[-\d.:eE]*[\d:]) ?[a-z@C ]+$"  # as in 1234 p


def read_delimited(content: Content, text: bytes) -> Grid:
    """Split UTF-8 text into a grid of cells, by the separator that it declares or shows."""
    source = content.source
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    first_line = 1
    declared = _EXCEL_SEPARATOR_LINE.match(text)
    if declared:
        text = text[declared.end() :]
        first_line = 2

    head = _first_lines(source, text)
    separator = declared[1].decode() if declared else _separator(head)
    width = max(_widths(head + _last_lines(text), separator), default=1)
    _require_modest_grid(source, text, width)
    columns = _regular_columns(text, separator, width)
    if not columns:
        columns = _any_columns(text, separator, width, head, source, first_line)

    decimal = "." if separator == "," else None
    grid = Grid(source, columns, [content.stem], decimal, first_line)
    is_eurostat = separator == "\t" and _EUROSTAT_HEADER.match(head[0])
    return _split_eurostat(grid, head[0]) if is_eurostat else grid


def _first_lines(source: str, text: bytes) -> list[str]:
    """Return the first lines, and refuse a text that plainly is no table."""
    lines = text[:SAMPLE_BYTES].decode("utf-8", "ignore").lstrip().split("\n")
    if lines == [""]:
        raise InputError(
            Message("{source}: the file is empty. Export the table again.", source=source)
        )
    if re.match(r"<(!doctype|html|\?xml)", lines[0], re.IGNORECASE):
        raise InputError(
            Message(
                "{source}: this is a web page or XML, not a table. Download it as CSV.",
                source=source,
            )
        )
    return lines[:SAMPLE_LINES]


def _last_lines(text: bytes) -> list[str]:
    _cut_short, *lines = text[-TAIL_BYTES:].decode("utf-8", "ignore").split("\n")
    return lines[-TAIL_LINES:]


def _require_modest_grid(source: str, text: bytes, width: int) -> None:
    limits.require_within(source, width, limits.MOST_COLUMNS, Message("columns"))
    cells_for_its_size = CELLS_FOR_ANY_FILE + CELLS_PER_BYTE * len(text)
    most_cells = min(CELLS_PER_VALUE * limits.MOST_CELLS, cells_for_its_size)
    # There are no more lines than bytes, so most files need no count of their lines.
    if len(text) * width > most_cells:
        limits.require_within(
            source, _line_ends(text) * width, most_cells, Message("cells, for its size")
        )


def _line_ends(text: bytes) -> int:
    """Count them with NumPy, which is over twice as fast as `bytes.count`."""
    letters = np.frombuffer(text, dtype=np.uint8)
    return sum(int(np.count_nonzero(letters[part] == ord("\n"))) for part in blocks(len(letters)))


def _regular_columns(text: bytes, separator: str, width: int) -> list[Column] | None:
    """Parse with Arrow, which is twice as fast, or return None if a line lacks some cell."""
    quoted = b'"' in text
    is_small = len(text) < SAMPLE_BYTES and width < MANY_COLUMNS
    has_padded_quotes = b' "' in text[:SAMPLE_BYTES]
    has_open_quote = quoted and text.count(b'"') % 2 == 1
    if is_small or has_padded_quotes or has_open_quote:
        return None
    names = [str(at) for at in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, block_size=ARROW_BLOCK_BYTES),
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
    """Parse with pandas, which pads short lines and can say where a broken one is."""
    ruler = separator.join("-" * width).encode() + b"\n"
    # A category takes a millisecond to set up, which thousands of short columns do not repay.
    is_flat = text.count(b"\n") < min(width, FEW_LINES)
    has_padded_quotes = re.search(rf'{re.escape(separator)} +"', "\n".join(head)) is not None
    try:
        frame = pd.read_csv(
            io.BufferedReader(_Prefixed(ruler * RULER_LINES, text)),
            sep=separator,
            header=0,
            names=range(width),
            index_col=False,
            dtype=object if is_flat else "category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=has_padded_quotes,
            low_memory=len(text) > LOW_MEMORY_BYTES,
        )
    except ValueError as error:
        raise InputError(_parser_message(source, str(error), first_line)) from None
    rows = frame.iloc[RULER_LINES - 1 :]  # the first ruler became the header
    if is_flat:
        return [Column.of_texts(cells) for cells in rows.to_numpy().T]
    return [Column.of(rows[name].cat.remove_unused_categories()) for name in rows]


class _Prefixed(io.RawIOBase):
    """Two byte strings read as one, without copying the large one."""

    def __init__(self, *parts: bytes) -> None:
        self._parts = [io.BytesIO(part) for part in parts]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        for part in self._parts:
            if size := part.readinto(buffer):
                return size
        return 0


def _widths(lines: list[str], separator: str) -> list[int]:
    try:
        return [len(row) for row in csv.reader(lines, delimiter=separator) if row]
    except csv.Error:
        return [line.count(separator) + 1 for line in lines]


def _separator(lines: list[str]) -> str:
    """Choose the separator that splits the most lines into the same number of cells."""

    def agreement(separator: str) -> int:
        widths = Counter(width for width in _widths(lines, separator) if width > 1)
        return max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in SEPARATORS}
    best = max(scores.values())
    if best == 0:
        return ","
    return next(separator for separator, score in scores.items() if score >= NEARLY_AS_GOOD * best)


def _parser_message(source: str, error: str, first_line: int) -> str:
    """Reword an error of pandas, with the line as the user's file numbers it."""
    lines_left_out = first_line - 1
    if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", error):
        line = int(match[2]) - RULER_LINES + lines_left_out
        return Message(
            "{source}, line {line}: expected {match} cells, found {other_match}. Put quotes "
            "around any text or number that holds the separator.",
            source=source,
            line=line,
            match=match[1],
            other_match=match[3],
        )
    if match := re.search(r"EOF inside string starting at row (\d+)", error):
        line = int(match[1]) + 1 - RULER_LINES + lines_left_out  # rows count from 0
        return Message(
            "{source}, line {line}: a quote is never closed. Close it.", source=source, line=line
        )
    return Message(
        "{source}: cannot be read as a table ({error}). Export it again as CSV.",
        source=source,
        error=error.strip(),
    )


def _split_eurostat(grid: Grid, header: str) -> Grid:
    """Give each dimension in Eurostat's first column its own, and take the flags off the values."""
    packed, *flagged = grid.columns
    corner = header.split("\t")[0]
    dimensions_down, dimension_across = corner.split("\\")
    dimension_count = dimensions_down.count(",") + 1
    padding = [""] * dimension_count
    parts = [text.split("\\")[0].split(",") + padding for text in packed.texts.to_pylist()]

    columns = []
    for dimension in range(dimension_count):
        labels = Column.of([part[dimension] for part in parts])
        columns.append(Column(labels.texts, labels.positions[packed.positions]))
    for column in flagged:
        values = pc.replace_substring_regex(column.texts, _VALUE_THEN_FLAGS, r"\1")
        columns.append(Column(values, column.positions))
    return Grid(grid.source, columns, grid.context, ".", grid.first_line, dimension_across)
