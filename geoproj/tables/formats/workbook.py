"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile

from geoproj.errors import InputError, suggestion
from geoproj.messages import Message
from geoproj.messages.foreign import recognised
from geoproj.tables import limits
from geoproj.tables.cures import Flag, nearest, offer
from geoproj.tables.formats.source import CHUNK, Content
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.words import fold

# A cell that has content, as in <c r="AB12" t="s">. The groups are its column and its row.
_FILLED_CELL = re.compile(rb"""c [^<>]*?\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]*>""")
# So much of a chunk is read again with the next, in case a tag is cut in two.
OVERLAP_BYTES = 200


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(content: Content, wanted: str | None = None) -> dict[str, Grid]:
    """Read every visible sheet that has cells, or the one wanted, by name."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    source = content.source
    try:
        if content.data.startswith(b"PK"):
            _require_modest_extent(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content.data))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [name for name in book.sheet_names if fold(name) == fold(wanted)]
            if not names:
                meant = nearest(wanted, book.sheet_names) or book.sheet_names
                cures = {
                    Message("For '{name}'", name=name): [Flag("sheet", name)] for name in meant
                }
                raise InputError(
                    Message(
                        "{source}: there is no sheet '{wanted}'. {suggestion}{offer}",
                        source=source,
                        wanted=wanted,
                        suggestion=suggestion(wanted, book.sheet_names),
                        offer=offer(ReadOptions(), cures),
                    )
                )
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            Message(
                "{source}: the workbook is damaged or locked ({error}). Save it again as .xlsx.",
                source=source,
                error=recognised(error),
            )
        ) from None
    return {
        name: Grid(
            Message("{source}, sheet '{name}'", source=source, name=name),
            [Column.of(list(cells)) for cells in zip(*rows, strict=True)],
            [name, content.stem],
        )
        for name, rows in sheets.items()
        if rows and rows[0]
    }


def _require_modest_extent(content: Content) -> None:
    """The reader allocates a sheet's whole rectangle, which two far-apart cells can make huge."""
    archive = zipfile.ZipFile(io.BytesIO(content.data))
    for name in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name, re.IGNORECASE):
            continue
        height = width = 0
        overlap = b""
        with archive.open(name) as sheet:
            while chunk := sheet.read(CHUNK):
                text = overlap + chunk
                filled = _FILLED_CELL.findall(text)
                rows = {row for _, row in filled}
                columns = {letters for letters, _ in filled}
                height = max([height, *map(int, rows)])
                width = max([width, *map(_column_number, columns)])
                limits.require_within(
                    content.source,
                    height * width,
                    limits.MOST_SHEET_CELLS,
                    Message("cells in a sheet"),
                )
                overlap = text[-OVERLAP_BYTES:]


def _column_number(letters: bytes) -> int:
    """Number a column by its letters: A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
