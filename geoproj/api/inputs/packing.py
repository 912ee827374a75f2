"""Keep a large table compressed while the run has no use for its rows."""

import pickle
from dataclasses import dataclass

import pyarrow as pa

from geoproj.tables.record import Tidy

# A smaller table takes under 350 MB, and is not worth the time.
FEWEST_ROWS = 10_000_000
CODEC = "zstd"


@dataclass(frozen=True)
class PackedTable:
    """`heading` is the table with no rows. Each of `arrays` is a size and its compressed bytes."""

    heading: Tidy
    pickled: bytes
    arrays: list[tuple[int, bytes]]

    @classmethod
    def of(cls, table: Tidy) -> "PackedTable":
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(table.rows, protocol=5, buffer_callback=buffers.append)
        views = [buffer.raw() for buffer in buffers]
        arrays = [(view.nbytes, pa.compress(view, CODEC, asbytes=True)) for view in views]
        return cls(table.with_rows(table.rows.iloc[:0].copy()), pickled, arrays)

    def unpacked(self) -> Tidy:
        buffers = [pa.decompress(data, size, CODEC, asbytes=True) for size, data in self.arrays]
        return self.heading.with_rows(pickle.loads(self.pickled, buffers=buffers))
