"""Formatted workbooks, in which text is never taken for a formula."""

import io
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from geoproj.errors import OutputError
from geoproj.files import scratch_folder
from geoproj.messages import Message

# The rows that Excel allows on a sheet, less the header.
SHEET_ROWS = 1_048_575
# A table of more sheets than this is too slow to open.
MOST_SHEETS = 5
PLAIN_NUMBERS = ("year", "age", "cohort")
SMALL_NUMBERS = ("rate", "fitted", "residual", "forecast", "z", "lag", "weight", "boys")


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """Open a workbook that keeps one row in memory, so rows must be written in order."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    # Packed in memory, since XlsxWriter leaves its file open when it fails.
    packed = io.BytesIO()
    with scratch_folder(path.parent, prefix=".") as scratch:
        options = {
            "constant_memory": True,
            "tmpdir": str(scratch),
            "strings_to_formulas": False,
            "strings_to_urls": False,
        }
        try:
            with xlsxwriter.Workbook(packed, options) as book:
                # A fixed date keeps the file the same from one run to the next.
                book.set_properties({"created": datetime(2000, 1, 1)})
                yield book
        except FileCreateError as error:
            # Its scratch files stay open for as long as the traceback refers to them.
            traceback.clear_frames(error.args[0].__traceback__)
            raise error.args[0] from None
    path.write_bytes(packed.getbuffer())


def write_workbook(
    path: Path, tables: Mapping[str, Iterable[pa.Table]], about: Sequence[str] = ()
) -> None:
    """A table too long for one sheet goes on in the next."""
    with new_workbook(path) as book:
        for name, pieces in tables.items():
            _write_sheets(book, name, pieces)
        if about:
            _write_about(book, about)


def _write_about(book: Any, lines: Sequence[str]) -> None:
    sheet = book.add_worksheet("about")
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.set_column(0, 0, width=110, cell_format=wrapped)
    for row, line in enumerate(lines):
        sheet.write_string(row, 0, line)


def _write_sheets(book: Any, name: str, pieces: Iterable[pa.Table]) -> None:
    written = 0
    sheet = None
    for piece in pieces:
        if written + len(piece) > MOST_SHEETS * SHEET_ROWS:
            raise OutputError(
                Message(
                    "The table '{name}' has more than {most_sheets:,} rows, too many for a "
                    "workbook. Use --ages 5, or --format parquet.",
                    name=name,
                    most_sheets=MOST_SHEETS * SHEET_ROWS,
                )
            )
        sheet = sheet or _new_sheet(book, name, 1, piece.schema)
        for values in zip(*(column.to_pylist() for column in piece.columns), strict=True):
            if written and written % SHEET_ROWS == 0:
                sheet = _new_sheet(book, name, written // SHEET_ROWS + 1, piece.schema)
            row = written % SHEET_ROWS + 1
            written += 1
            for column, value in enumerate(values):
                if isinstance(value, str):
                    write_text(sheet, row, column, value)
                elif value is not None:
                    sheet.write_number(row, column, value)


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """Write text as text, whatever it looks like."""
    # XlsxWriter takes a string within <r> and </r> for rich text, and writes it unescaped.
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


def _new_sheet(book: Any, name: str, number: int, schema: pa.Schema) -> Any:
    sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
    header = book.add_format({"bold": True, "font_color": "white", "bg_color": "#24496b"})
    for column, field in enumerate(schema):
        if not (pa.types.is_floating(field.type) or pa.types.is_integer(field.type)):
            pattern = "@"
        elif field.name in PLAIN_NUMBERS:
            pattern = "0"
        else:
            pattern = "0.00000" if field.name in SMALL_NUMBERS or name == "rates" else "#,##0.0"
        width = 30 if field.name.endswith("name") else max(len(field.name) + 4, 12)
        sheet.set_column(column, column, width, book.add_format({"num_format": pattern}))
        sheet.write_string(0, column, field.name, header)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, SHEET_ROWS, len(schema) - 1)
    return sheet
