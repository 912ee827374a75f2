"""Tables in JSON: JSON-stat 1 and 2, INE's Tempus series, and plain lists of records."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.foreign import recognised
from geoproj.tables import limits
from geoproj.tables.formats.jsonstat import read_jsonstat
from geoproj.tables.formats.source import Content
from geoproj.tables.formats.tempus import read_tempus
from geoproj.tables.raw import VALUE, RawTable

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")


def is_json(text: bytes) -> bool:
    """Say whether the text starts as a JSON object or list does."""
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', text[:1000]))


def _nesting_depth(text: bytes) -> int:
    """Measure the nesting without parsing, since the parser's recursion is what it would break."""
    outside_strings = _STRING.sub(b"", text)
    brackets = np.frombuffer(outside_strings.translate(None, _NOT_BRACKETS), dtype=np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), 1, -1)
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def read_json(content: Content, text: bytes) -> list[RawTable] | pd.DataFrame:
    """Read statistical tables, or a frame if the file is a plain list of records."""
    source = content.source
    limits.require_within(
        source, _nesting_depth(text), limits.MOST_JSON_DEPTH, Message("levels of nesting")
    )
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(
            Message(
                "{source}: the JSON is damaged ({error}). Download it again.",
                source=source,
                error=recognised(error),
            )
        ) from None
    try:
        return _tables(content, document)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            Message(
                "{source}: this is not valid JSON-stat or INE's JSON ({name}: {error}). Download "
                "it again, or as CSV.",
                source=source,
                name=type(error).__name__,
                error=recognised(error),
            )
        ) from None


def _datasets_in(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Find JSON-stat's datasets: the document, a collection's items, or a bundle's members."""
    items = [] if "dimension" in document else document.get("link", {}).get("item", [])
    return [
        candidate
        for candidate in [document, *items, *document.values()]
        if isinstance(candidate, dict) and "dimension" in candidate and VALUE in candidate
    ]


def _tables(content: Content, document: Any) -> list[RawTable] | pd.DataFrame:
    if isinstance(document, dict):
        if "Data" in document:
            return [read_tempus(content, [document])]
        if datasets := _datasets_in(document):
            return [read_jsonstat(content, dataset) for dataset in datasets]
    elif document and all(isinstance(record, dict) for record in document):
        if "Data" in document[0]:
            return [read_tempus(content, document)]
        return pd.DataFrame(document).map(_scalar)
    raise InputError(
        Message(
            "{source}: the JSON holds no table. Expected JSON-stat, INE's series, or a list of "
            "records.",
            source=content.source,
        )
    )


def _scalar(value: Any) -> Any:
    return str(value) if isinstance(value, dict | list) else value
