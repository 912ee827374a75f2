"""Hold a result's tables in pieces, in memory while they are small and on disk beyond that."""

import math
import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.files import writing
from geoproj.result.storage.tables import as_arrow, as_frame

# Bytes. Past this, the tables move to a temporary file.
IN_MEMORY = 128 * 2**20
# A piece of this many rows takes some tens of megabytes.
ROWS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class DenseTable:
    """A table with a row for every combination of its labels. Each column is such an array."""

    labels: Mapping[str, np.ndarray]
    columns: Mapping[str, np.ndarray]

    def pieces(self) -> Iterator[pa.Table]:
        (key, first), *rest = self.labels.items()
        rows_per_label = math.prod(len(labels) or 1 for _, labels in rest)
        step = max(ROWS_AT_ONCE // rows_per_label, 1)
        for start in range(0, len(first), step):
            rows = slice(start, start + step)
            keys = _keys({key: first[rows], **dict(rest)})
            values = {
                name: pa.array(column[rows].ravel(), from_pandas=True)
                for name, column in self.columns.items()
            }
            yield pa.table(keys | values)


def _keys(labels: Mapping[str, np.ndarray]) -> dict[str, pa.Array]:
    """Make a column of each label, in which the last one varies fastest."""
    sizes = [len(values) for values in labels.values()]
    keys = {}
    for axis, (name, values) in enumerate(labels.items()):
        repeats = math.prod(sizes[axis + 1 :])
        cycles = math.prod(sizes[:axis])
        positions = np.tile(np.repeat(np.arange(len(values), dtype=np.int32), repeats), cycles)
        if values.dtype.kind in "iu":
            keys[name] = pa.array(values.astype(np.int64)[positions])
        else:
            keys[name] = pa.DictionaryArray.from_arrays(positions, pa.array(values, pa.string()))
    return keys


def _discard(file: IO[bytes]) -> None:
    """After a full disk, closing fails again on bytes that nobody will read."""
    with suppress(OSError):
        file.close()


class Spool:
    """The file has no name, so nothing is left behind and nobody else can write to it."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._places: dict[str, list[tuple[int, frozenset[str] | None]]] = {}
        self._lock = threading.Lock()
        weakref.finalize(self, _discard, self._file)

    def __getstate__(self) -> dict[str, Any]:
        """A lock and an open file cannot be copied, but the file's bytes can."""
        with self._lock:
            self._file.seek(0)
            return {"places": self._places, "content": self._file.read()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Spool.__init__(self)
        self._places = {name: list(places) for name, places in state["places"].items()}
        with writing(Path(tempfile.gettempdir())):
            self._file.write(state["content"])
            self._file.flush()

    @classmethod
    def copy_of(cls, tables: Mapping[str, Iterable[pa.Table]]) -> "Spool":
        spool = cls()
        for name, pieces in tables.items():
            for piece in pieces:
                spool.add(name, as_frame([piece]))
        return spool

    @property
    def names(self) -> list[str]:
        return list(self._places)

    def add(self, name: str, piece: DenseTable | pd.DataFrame) -> None:
        keys = piece.labels if isinstance(piece, DenseTable) else piece
        codes = frozenset(pd.unique(keys["code"])) if "code" in keys else None
        stored = piece if isinstance(piece, DenseTable) else as_arrow(piece)
        with self._lock, writing(Path(tempfile.gettempdir())):
            place = self._file.seek(0, 2)
            pickle.dump(stored, self._file, protocol=5)
            self._file.flush()
            self._places.setdefault(name, []).append((place, codes))

    def pieces(self, name: str, codes: Iterable[str] | None = None) -> Iterator[pa.Table]:
        wanted = None if codes is None else set(codes)
        places = self._places[name]
        holding = [
            (at, held) for at, held in places if wanted is None or held is None or held & wanted
        ]
        # With no such rows, one piece still gives the columns.
        for place, held in holding or places[:1]:
            with self._lock:
                self._file.seek(place)
                piece = pickle.load(self._file)
            for table in piece.pieces() if isinstance(piece, DenseTable) else [piece]:
                whole = wanted is None or (held is not None and held <= wanted)
                yield table if whole else table.filter(pc.field("code").isin(list(wanted or ())))
