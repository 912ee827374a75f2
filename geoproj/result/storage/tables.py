"""Write tables piece by piece as CSV, Parquet or a workbook, and read them back."""

import codecs
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq

from geoproj.present.exports.workbook import write_workbook

TEXT = (
    "code",
    "name",
    "sex",
    "group",
    "parent",
    "parent_name",
    "cluster",
    "scenario",
    "origin",
    "destination",
    "neighbour",
    "hypothesis",
    "component",
    "source",
    "zone",
    "condition",
)
WHOLE = ("year", "age", "cohort")
# A spreadsheet runs text that starts like this. An apostrophe before it keeps it text.
_FORMULA = r"^('*[=+\-@\t\r])"
_GUARDED_FORMULA = "^'" + _FORMULA.removeprefix("^")


def as_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()


def as_frame(pieces: Iterable[pa.Table]) -> pd.DataFrame:
    table = pa.concat_tables(pieces)
    schema = pa.schema([(name, _type_of(name)) for name in table.column_names])
    return table.cast(schema).to_pandas()


def _type_of(column: str) -> pa.DataType:
    if column in TEXT:
        return pa.string()
    return pa.int64() if column in WHOLE else pa.float64()


def write_table(path: Path, pieces: Iterable[pa.Table], *, bom: bool = False) -> None:
    """With `bom`, a CSV file starts with the mark by which Excel knows UTF-8."""
    if path.suffix == ".xlsx":
        write_workbook(path, {path.stem: pieces})
    elif path.suffix == ".parquet":
        _write_parquet(path, iter(pieces))
    else:
        with path.open("wb") as file:
            if bom:
                file.write(codecs.BOM_UTF8)
            write_csv(file, pieces)


def _write_parquet(path: Path, pieces: Iterator[pa.Table]) -> None:
    first = next(pieces)
    keys = [name for name in first.column_names if name in (*TEXT, *WHOLE)]
    options = {"use_dictionary": keys, "write_statistics": keys, "store_schema": False}
    with path.open("wb") as file, pq.ParquetWriter(file, first.schema, **options) as writer:
        writer.write_table(first)
        for piece in pieces:
            writer.write_table(piece)


def write_csv(file: BinaryIO, pieces: Iterable[pa.Table]) -> None:
    """Numbers keep every digit. Text is quoted only in the pieces that need it."""
    for number, piece in enumerate(pieces):
        if number == 0:
            names = [pa.array([name]) for name in piece.column_names]
            _write_rows(file, pa.table(names, names=piece.column_names))
        _write_rows(file, piece)


def _write_rows(file: BinaryIO, piece: pa.Table) -> None:
    columns = []
    quoted = False
    for chunks in piece.columns:
        column = chunks.combine_chunks()
        coded = pa.types.is_dictionary(column.type)
        texts = column.dictionary if coded else column
        if pa.types.is_string(texts.type) or pa.types.is_large_string(texts.type):
            quoted |= bool(pc.any(pc.match_substring_regex(texts, '[",;\t\r\n]')).as_py())
            texts = pc.replace_substring_regex(texts, _FORMULA, r"'\1")
            column = texts.take(column.indices) if coded else texts
        columns.append(column)
    options = csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
    csv.write_csv(pa.table(columns, names=piece.column_names), file, options)


def read_table(path: Path, codes: Iterable[str] | None = None) -> pa.Table:
    """Read a stored table. With `codes`, read the rows of those areas alone."""
    wanted = None if codes is None else pc.field("code").isin(list(codes))
    if path.suffix == ".parquet":
        # Closed here and not by the collector, since Windows cannot replace an open file.
        with pa.OSFile(str(path)) as file:
            return pq.read_table(file, filters=wanted)
    if path.suffix == ".xlsx":
        return _read_workbook(path, wanted)
    return _read_csv(path, wanted)


def _read_workbook(path: Path, wanted: pc.Expression | None) -> pa.Table:
    sheets = pd.read_excel(
        path,
        sheet_name=None,
        engine="calamine",
        dtype=dict.fromkeys(TEXT, str),
        keep_default_na=False,
        na_values=[""],
    )
    table = as_arrow(pd.concat(sheets.values()))
    return table if wanted is None else table.filter(wanted)


def _read_csv(path: Path, wanted: pc.Expression | None) -> pa.Table:
    """Read in batches, so that only the wanted rows are ever held together."""
    with path.open(encoding="utf-8-sig") as file:
        types = {name: _type_of(name) for name in file.readline().strip().split(",")}
    options = {
        "parse_options": csv.ParseOptions(newlines_in_values=True),
        "convert_options": csv.ConvertOptions(column_types=types),
    }
    with pa.OSFile(str(path)) as source, csv.open_csv(source, **options) as reader:
        pieces = [_unguarded(pa.Table.from_batches([batch]), wanted) for batch in reader]
        return pa.concat_tables(pieces) if pieces else reader.schema.empty_table()


def _unguarded(table: pa.Table, wanted: pc.Expression | None) -> pa.Table:
    """Take off the apostrophes that writing put before formulas, and keep the wanted rows."""
    for at, name in enumerate(table.column_names):
        if name in TEXT and pc.any(pc.starts_with(table[name], "'")).as_py():
            texts = pc.replace_substring_regex(table[name], _GUARDED_FORMULA, r"\1")
            table = table.set_column(at, name, texts)
    return table if wanted is None else table.filter(wanted)
