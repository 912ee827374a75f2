"""Tables in JSON: JSON-stat 1 and 2, INE's Tempus series, and plain lists of records.

pyjstat builds every cell in Python, with no check on the size that a file declares.
"""

import json
import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from geoproj.errors import InputError
from geoproj.tables import limits
from geoproj.tables.formats.source import Content
from geoproj.tables.layout.numbers import EMPTY, MISSING, kinds_of
from geoproj.tables.raw import VALUE, RawTable, categorical, cube_labels, cube_size, unused

# Tempus stamps midnight in Madrid, which is up to two hours earlier in UTC.
_TEMPUS_OFFSET_MS = 2 * 3600 * 1000


def is_json(text: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', text[:1000]))


def read_json(content: Content, text: bytes) -> list[RawTable] | pd.DataFrame:
    source = content.source
    brackets = np.frombuffer(
        re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", text).translate(None, _NOT_BRACKETS), dtype=np.uint8
    )
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1), dtype=np.int32).max(
        initial=0
    )
    limits.require_within(source, depth, limits.MOST_JSON_DEPTH, "levels of nesting")
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(f"{source}: the JSON is damaged ({error}). Download it again.") from None
    try:
        return _tables(content, document)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"{source}: this is not valid JSON-stat or INE's JSON ({type(error).__name__}: "
            f"{error}). Download it again, or as CSV."
        ) from None


_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")


def _tables(content: Content, document: Any) -> list[RawTable] | pd.DataFrame:
    if isinstance(document, dict):
        if "Data" in document:
            return [_tempus(content, [document])]
        items = document.get("link", {}).get("item", []) if "dimension" not in document else []
        candidates = [document, *items, *document.values()]
        if datasets := [
            d for d in candidates if isinstance(d, dict) and {"dimension", VALUE} <= set(d)
        ]:
            return [_jsonstat(content, dataset) for dataset in datasets]
    elif document and all(isinstance(series, dict) for series in document):
        return (
            [_tempus(content, document)]
            if "Data" in document[0]
            else pd.DataFrame(document).map(_scalar)
        )
    raise InputError(
        f"{content.source}: the JSON holds no table. Expected JSON-stat, INE's series, or a list "
        "of records."
    )


def _scalar(value: Any) -> Any:
    return str(value) if isinstance(value, dict | list) else value


def _floats(source: str, values: list[Any]) -> np.ndarray:
    try:
        return np.array(values, dtype=float).reshape(len(values))
    except ValueError:
        texts = ["" if value is None else _text(value) for value in values]
    floats = pd.to_numeric(np.array(texts, dtype=object), errors="coerce").astype(float)
    missing = np.isin(kinds_of(pa.array(texts)), [EMPTY, MISSING])
    if (bad := np.isnan(floats) & ~missing).any():
        raise InputError(
            f"{source}, value {bad.argmax() + 1:,}: expected a number, found "
            f"'{texts[bad.argmax()]}'. Correct it, or write null if it is missing."
        )
    return floats


def _text(value: Any) -> str:
    # JSON can hold half a surrogate pair, which no file can.
    return str(value).encode("utf-8", "replace").decode().strip()


def _jsonstat(content: Content, dataset: dict[str, Any]) -> RawTable:
    source, described = content.source, dataset["dimension"]
    # Version 1 keeps id and size among the dimensions.
    frame = dataset if "id" in dataset else described
    size = cube_size(source, [int(size) for size in frame["size"]])
    dimensions: dict[str, list[str]] = {}
    codes = {}
    for identifier, declared in zip(frame["id"], frame["size"], strict=True):
        category = described[identifier]["category"]
        texts = category.get("label", {})
        index = category.get("index", list(texts))
        keys = (
            sorted(index, key=lambda key: int(index[key]))
            if isinstance(index, dict)
            else list(index)
        )
        if len(keys) != int(declared):
            raise InputError(
                f"{source}: '{identifier}' declares {declared} categories and lists {len(keys)}. "
                "Download the table again."
            )
        name = unused(_text(described[identifier].get("label") or identifier), dimensions)
        labels = [_text(texts.get(key, key)) for key in keys]
        if len(set(labels)) < len(labels):
            shared = pd.Index(labels).duplicated(keep=False)
            labels = [
                f"[{_text(k)}] {t}" if s else t
                for k, t, s in zip(keys, labels, shared, strict=True)
            ]
        dimensions[name], codes[name] = labels, dict(zip(labels, map(_text, keys), strict=True))
    given, cells = dataset[VALUE], None
    if isinstance(given, dict):
        cells, given = np.array([int(key) for key in given], dtype=np.int64), list(given.values())
    fits = (
        len(given) == size
        if cells is None
        else len(cells) and 0 <= cells.min() <= cells.max() < size
    )
    if not fits:
        raise InputError(
            f"{source}: the dimensions declare {size:,} cells, which the {len(given):,} values do "
            "not fit. Download the table again."
        )
    context = [_text(dataset.get("label", "")), content.stem]
    labelled = cube_labels(dimensions, cells)
    return RawTable(source, labelled, {VALUE: _floats(source, given)}, codes=codes, context=context)


def _tempus(content: Content, all_series: list[dict[str, Any]]) -> RawTable:
    described, codes = [], {}  # type: ignore[var-annotated]
    for series in all_series:
        labels: dict[str, str] = {}
        for item in series.get("MetaData") or []:
            variable = item.get("T3_Variable") or item.get("Variable") or item.get("FK_Variable")
            name = _text(variable["Nombre"] if isinstance(variable, dict) else variable)
            name, label, code = (
                unused(name, labels),
                _text(item["Nombre"]),
                _text(item.get("Codigo") or ""),
            )
            # Two municipalities can share a name.
            if codes.setdefault(name, {}).setdefault(label, code) != code:
                label = f"[{code}] {label}"
            labels[name] = label
        if not labels:
            parts = re.split(
                r"\. |\.$" if ". " in series["Nombre"] else r", ", _text(series["Nombre"])
            )
            labels = {f"part {at}": part for at, part in enumerate(filter(None, parts), 1)}
        described.append(labels)
    points = [point for series in all_series for point in series["Data"]]
    owner = np.repeat(np.arange(len(all_series)), [len(series["Data"]) for series in all_series])
    names = list(dict.fromkeys(name for labels in described for name in labels))
    limits.require_within(content.source, len(names), limits.MOST_DIMENSIONS, "dimensions")
    if not points:
        raise InputError(f"{content.source}: the series have no data. Download them again.")
    columns = {name: categorical([d.get(name, "") for d in described], owner) for name in names}
    periods = {
        "Anyo": [_text(point.get("Anyo", point.get("NombrePeriodo", ""))) for point in points],
        "Fecha": [_tempus_date(point.get("Fecha")) for point in points],
    }
    if all(date[4:] in ("", "-01-01") for date in periods["Fecha"]) and any(periods["Anyo"]):
        del periods["Fecha"]
    for name, texts in periods.items():
        if any(texts):
            columns[unused(name, columns)] = categorical(texts, np.arange(len(points)))
    given = [None if point.get("Secreto") else point.get("Valor") for point in points]
    values = _floats(content.source, given)
    return RawTable(content.source, columns, {VALUE: values}, codes=codes, context=[content.stem])


def _tempus_date(stamp: Any) -> str:
    if isinstance(stamp, str) and re.search(r"T[\d:.]+(Z|[-+]\d\d:?\d\d)$", stamp):
        stamp = 1000 * datetime.fromisoformat(stamp).timestamp()
    if isinstance(stamp, int | float):
        return str(np.datetime64(int(stamp) + _TEMPUS_OFFSET_MS, "ms"))[:10]
    return _text(stamp or "")[:10]
