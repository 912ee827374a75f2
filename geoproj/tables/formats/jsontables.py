"""Tables in JSON: JSON-stat 1 and 2, INE's Tempus series, and plain lists of records.

pyjstat builds every cell in Python, with no check on the size that a file declares.
"""

import json
import re
from collections import Counter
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
    limits.require_within(source, _nesting_depth(text), limits.MOST_JSON_DEPTH, "levels of nesting")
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
            return [_tempus(content, [document])]
        if datasets := _datasets_in(document):
            return [_jsonstat(content, dataset) for dataset in datasets]
    elif document and all(isinstance(record, dict) for record in document):
        if "Data" in document[0]:
            return [_tempus(content, document)]
        return pd.DataFrame(document).map(_scalar)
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


def _keys_in_order(category: dict[str, Any]) -> list[str]:
    """List a dimension's keys. Its index is a list, a map of keys to positions, or absent."""
    index = category.get("index", list(category.get("label", {})))
    if isinstance(index, dict):
        return sorted(index, key=lambda key: int(index[key]))
    return list(index)


def _distinct_labels(category: dict[str, Any], keys: list[str]) -> list[str]:
    """Label each key, with the key in front where two of them share a label."""
    label_of = category.get("label", {})
    labels = [_text(label_of.get(key, key)) for key in keys]
    uses = Counter(labels)
    return [
        f"[{_text(key)}] {label}" if uses[label] > 1 else label
        for key, label in zip(keys, labels, strict=True)
    ]


def _jsonstat(content: Content, dataset: dict[str, Any]) -> RawTable:
    source = content.source
    described = dataset["dimension"]
    # Version 1 keeps id and size among the dimensions.
    shape = dataset if "id" in dataset else described
    size = cube_size(source, [int(length) for length in shape["size"]])
    dimensions: dict[str, list[str]] = {}
    codes = {}
    for identifier, declared in zip(shape["id"], shape["size"], strict=True):
        category = described[identifier]["category"]
        keys = _keys_in_order(category)
        if len(keys) != int(declared):
            raise InputError(
                f"{source}: '{identifier}' declares {declared} categories and lists {len(keys)}. "
                "Download the table again."
            )
        name = unused(_text(described[identifier].get("label") or identifier), dimensions)
        dimensions[name] = _distinct_labels(category, keys)
        codes[name] = dict(zip(dimensions[name], map(_text, keys), strict=True))

    given = dataset[VALUE]
    if isinstance(given, dict):
        # A sparse table maps each cell's position to its value.
        cells = np.array([int(position) for position in given], dtype=np.int64)
        given = list(given.values())
        fits = len(cells) > 0 and cells.min() >= 0 and cells.max() < size
    else:
        cells = None
        fits = len(given) == size
    if not fits:
        raise InputError(
            f"{source}: the dimensions declare {size:,} cells, which the {len(given):,} values do "
            "not fit. Download the table again."
        )
    context = [_text(dataset.get("label", "")), content.stem]
    labelled = cube_labels(dimensions, cells)
    return RawTable(source, labelled, {VALUE: _floats(source, given)}, codes=codes, context=context)


def _series_labels(series: dict[str, Any], codes: dict[str, dict[str, str]]) -> dict[str, str]:
    """Return a series' label in each variable, and add the labels' codes to `codes`."""
    labels: dict[str, str] = {}
    for item in series.get("MetaData") or []:
        variable = item.get("T3_Variable") or item.get("Variable") or item.get("FK_Variable")
        variable_name = variable["Nombre"] if isinstance(variable, dict) else variable
        name = unused(_text(variable_name), labels)
        label = _text(item["Nombre"])
        code = _text(item.get("Codigo") or "")
        first_code = codes.setdefault(name, {}).setdefault(label, code)
        # Two municipalities can share a name.
        labels[name] = label if code == first_code else f"[{code}] {label}"
    return labels or _labels_in_title(series["Nombre"])


def _labels_in_title(title: str) -> dict[str, str]:
    """Split the title of a series that has no metadata, such as "Total. Madrid. Hombres."."""
    separator = r"\. |\.$" if ". " in title else r", "
    parts = [part for part in re.split(separator, _text(title)) if part]
    return {f"part {number}": part for number, part in enumerate(parts, 1)}


def _periods(points: list[dict[str, Any]]) -> dict[str, list[str]]:
    """Return each point's year, and its date too if that says more than the year does."""
    years = [_text(point.get("Anyo", point.get("NombrePeriodo", ""))) for point in points]
    dates = [_tempus_date(point.get("Fecha")) for point in points]
    all_on_1_january = all(date[len("YYYY") :] in ("", "-01-01") for date in dates)
    if all_on_1_january and any(years):
        return {"Anyo": years}
    return {"Anyo": years, "Fecha": dates}


def _tempus(content: Content, all_series: list[dict[str, Any]]) -> RawTable:
    """Read INE's series as one table, with a row for each point of each series."""
    codes: dict[str, dict[str, str]] = {}
    series_labels = [_series_labels(series, codes) for series in all_series]
    points = [point for series in all_series for point in series["Data"]]
    lengths = [len(series["Data"]) for series in all_series]
    series_of_point = np.repeat(np.arange(len(all_series)), lengths)
    names = list(dict.fromkeys(name for labels in series_labels for name in labels))
    limits.require_within(content.source, len(names), limits.MOST_DIMENSIONS, "dimensions")
    if not points:
        raise InputError(f"{content.source}: the series have no data. Download them again.")
    columns = {
        name: categorical([labels.get(name, "") for labels in series_labels], series_of_point)
        for name in names
    }
    for name, texts in _periods(points).items():
        if any(texts):
            columns[unused(name, columns)] = categorical(texts, np.arange(len(points)))
    given = [None if point.get("Secreto") else point.get("Valor") for point in points]
    values = _floats(content.source, given)
    return RawTable(content.source, columns, {VALUE: values}, codes=codes, context=[content.stem])


def _tempus_date(stamp: Any) -> str:
    """Return the day in Madrid as YYYY-MM-DD, from ISO text or milliseconds since 1970."""
    if isinstance(stamp, str) and re.search(r"T[\d:.]+(Z|[-+]\d\d:?\d\d)$", stamp):
        stamp = 1000 * datetime.fromisoformat(stamp).timestamp()
    if isinstance(stamp, int | float):
        return str(np.datetime64(int(stamp) + _TEMPUS_OFFSET_MS, "ms"))[:10]
    return _text(stamp or "")[:10]
