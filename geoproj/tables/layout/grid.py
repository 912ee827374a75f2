"""The cells of a delimited file or a sheet, as text, with no layout assumed."""

import datetime
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.messages import Message
from geoproj.tables.layout.numbers import EXACT, kinds_of
from geoproj.tables.raw import position_type

# In distinct texts.
SHORT_COLUMN = 2000


@dataclass
class Column:
    """Each distinct text once, and the position among them of every row's."""

    texts: pa.Array
    positions: np.ndarray

    @classmethod
    def of(cls, cells: pd.Series | list[object]) -> "Column":
        if isinstance(cells, pd.Series) and isinstance(cells.dtype, pd.CategoricalDtype):
            positions, distinct = cells.cat.codes.to_numpy(), cells.cat.categories
        else:
            positions, distinct = pd.factorize(
                pd.Series(cells, dtype=getattr(cells, "dtype", object))
            )
        if distinct.dtype == np.float64 and len(distinct) > 1000:
            distinct = _float_texts(distinct.to_numpy())
        elif pd.api.types.infer_dtype(distinct) != "string":
            distinct = pd.Index([cell_text(cell) for cell in distinct], dtype=object)
        texts = (
            distinct if isinstance(distinct, pa.Array) else pa.array(distinct, pa.large_string())
        )
        if isinstance(texts, pa.ChunkedArray):
            texts = texts.combine_chunks()
        # A missing cell has position -1, and so finds the empty text at the end.
        return cls(pa.concat_arrays([texts, pa.array([""], pa.large_string())]), positions)

    @classmethod
    def of_texts(cls, cells: np.ndarray) -> "Column":
        """A quicker `of`, for cells that are all strings."""
        positions, distinct = pd.factorize(cells)
        return cls(pa.array([*distinct, ""], pa.large_string()), positions)

    def under(self, heading: object) -> "Column":
        """The same cells below a first row."""
        texts = pa.concat_arrays([pa.array([cell_text(heading)], pa.large_string()), self.texts])
        shifted = np.zeros(len(self.positions) + 1, dtype=position_type(len(texts)))
        shifted[1:] = self.positions
        shifted[1:] += self.positions >= 0
        return Column(texts, shifted)

    @cached_property
    def trimmed(self) -> pa.Array:
        trimmed = pc.utf8_trim(self.texts, " \t\r\n\xa0\u202f\u200b\ufeff")
        if pc.any(pc.match_substring_regex(trimmed, r"[\x{300}-\x{36f}]")).as_py():
            # Some systems store an accent apart from its letter, which would split an area in two.
            # Older releases of pyarrow do not join them again, so Python does.
            composed = [unicodedata.normalize("NFC", text) for text in trimmed.to_pylist()]
            trimmed = pa.array(composed, trimmed.type)
        if any(pc.any(pc.ends_with(trimmed, end)).as_py() for end in ")-"):
            # Accountants' negatives. With no decimals, (1) may be a footnote and 85- an age.
            negative = r"^\((\d[\d.,]*[.,]\d+)\)$|^(\d[\d.,]*[.,]\d+)-$"
            trimmed = pc.replace_substring_regex(trimmed, negative, r"-\1\2")
        # Spreadsheets wrap text as ="01001", and exports guard a formula with an apostrophe.
        if any(pc.any(pc.starts_with(trimmed, start)).as_py() for start in "='"):
            return pc.replace_substring_regex(trimmed, r"""^="(.*)"$|^'([-+=@].*)$""", r"\1\2")
        return trimmed

    @cached_property
    def kinds(self) -> np.ndarray:
        return kinds_of(self.trimmed)

    def at(self, rows: np.ndarray) -> np.ndarray:
        """The positions of rising rows."""
        return at_rows(self.positions, rows)

    def text(self, row: int) -> str:
        return self.trimmed[int(self.positions[row])].as_py().removesuffix(EXACT)

    def texts_at(self, rows: np.ndarray) -> list[str]:
        texts = self.trimmed.take(self.positions[rows].astype(np.intp) % len(self.texts))
        return [text.removesuffix(EXACT) for text in texts.to_pylist()]


@dataclass
class Grid:
    """`decimal` is the mark that the format itself suggests. Row r is line r + `first_line`."""

    source: str
    columns: list[Column]
    context: list[str]
    decimal: str | None = None
    first_line: int = 1
    # The name of the dimension across the columns, where the format gives one.
    across: str | None = None
    # Whether the first row is known to be the whole header.
    has_header: bool = False

    def row(self, row: int) -> list[str]:
        return [column.text(row) for column in self.columns]

    def place(self, row: int) -> str:
        return Message("{source}, line {row}", source=self.source, row=row + self.first_line)


def classify_together(columns: list[Column]) -> None:
    """Fill in `trimmed` and `kinds` for many short columns, since each search has a fixed cost."""
    short = [column for column in columns if len(column.texts) <= SHORT_COLUMN]
    if len(short) < 2:
        return
    together = Column(pa.concat_arrays([column.texts for column in short]), np.zeros(0, int))
    start = 0
    for column in short:
        own = slice(start, start + len(column.texts))
        column.trimmed, column.kinds = together.trimmed[own], together.kinds[own]
        start = own.stop


def at_rows(cells: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The cells of rising rows, with no copy where none is skipped."""
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return cells[rows[0] : rows[-1] + 1]
    return cells[rows]


def cell_text(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        if not np.isfinite(cell):
            return "" if np.isnan(cell) else str(cell)
        return str(int(cell)) if cell == int(cell) else np.format_float_positional(cell) + EXACT
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return "" if cell is None else str(cell)


def _float_texts(values: np.ndarray) -> pa.Array:
    """`cell_text` for many numbers at once."""
    texts = pc.cast(pa.array(values), pa.large_string())
    return pc.replace_substring_regex(texts, r"^(-?\d+\.\d+)$", rf"\1{EXACT}")
