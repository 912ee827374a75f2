"""Parquet files, read a few columns at a time so that no wide copy of the whole is made."""

from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.foreign import recognised
from geoproj.tables import limits
from geoproj.tables.formats.source import Content
from geoproj.tables.raw import position_type

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

CELLS_AT_ONCE = 20_000_000


def read_parquet(content: Content) -> pd.DataFrame:
    """Read the columns that hold plain values."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content.data))
        groups = [file.metadata.row_group(at) for at in range(file.metadata.num_row_groups)]
        rows = max(file.metadata.num_rows, sum(group.num_rows for group in groups))
        limits.require_within(content.source, rows, limits.MOST_CELLS, Message("cells"))
        size = sum(group.total_byte_size for group in groups)
        limits.require_within(
            content.source, size, limits.MOST_BYTES, Message("bytes once unpacked")
        )
        parts = [_narrow(file, names) for names in _batches(file.schema_arrow, rows)]
        return pd.concat(parts, axis=1)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            Message(
                "{source}: the Parquet file is damaged ({error}). Write it again.",
                source=content.source,
                error=recognised(error),
            )
        ) from None


def _batches(schema: pa.Schema, rows: int) -> list[list[str]]:
    """The columns to read together. Those that pandas wrote as its index go with every batch."""
    plain = [
        field.name
        for field in schema
        if not (pa.types.is_nested(field.type) or pa.types.is_binary(field.type))
    ]
    stated = (schema.pandas_metadata or {}).get("index_columns", [])
    index = [name for name in plain if name in stated]
    others = [name for name in plain if name not in index]
    step = max(CELLS_AT_ONCE // max(rows, 1), 1)
    return [index + others[at : at + step] for at in range(0, len(others), step)] or [index]


def _narrow(file: "ParquetFile", names: list[str]) -> pd.DataFrame:
    """These columns, with text as categories and whole numbers in as few bytes as hold them."""
    frame = file.read(columns=names, use_threads=False).to_pandas(strings_to_categorical=True)
    if len(frame) and len(names) < len(file.schema_arrow):
        for position, dtype in enumerate(frame.dtypes):
            if dtype == "int64":
                numbers = frame.iloc[:, position]
                largest = max(-int(numbers.min()), int(numbers.max()))
                if largest < 2**31:
                    frame.isetitem(position, numbers.astype(position_type(largest)))
    pa.default_memory_pool().release_unused()
    return frame
