"""Numbers and text out of JSON's values."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.layout.numbers import EMPTY, MISSING, kinds_of


def floats_of(source: str, values: list[Any]) -> np.ndarray:
    try:
        return np.array(values, dtype=float).reshape(len(values))
    except ValueError:
        texts = ["" if value is None else text_of(value) for value in values]
    floats = pd.to_numeric(np.array(texts, dtype=object), errors="coerce").astype(float)
    missing = np.isin(kinds_of(pa.array(texts)), [EMPTY, MISSING])
    if (bad := np.isnan(floats) & ~missing).any():
        raise InputError(
            Message(
                "{source}, value {argmax:,}: expected a number, found '{texts}'. Correct it, or "
                "write null if it is missing.",
                source=source,
                argmax=bad.argmax() + 1,
                texts=texts[bad.argmax()],
            )
        )
    return floats


def text_of(value: Any) -> str:
    # JSON can hold half a surrogate pair, which no file can.
    text = str(value).encode("utf-8", "replace").decode().strip()
    return unicodedata.normalize("NFC", text)
