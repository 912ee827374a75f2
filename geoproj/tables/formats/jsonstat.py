"""JSON-stat 1 and 2, with the extensions that PxWeb adds.

pyjstat builds every cell in Python, with no check on the size that a file declares.
"""

from typing import Any

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.formats.declarations import distinct_labels, parents_of, settled_roles
from geoproj.tables.formats.jsonvalues import floats_of, text_of
from geoproj.tables.formats.source import Content
from geoproj.tables.raw import VALUE, RawTable, Statement, cube_labels, cube_size, unused

_ROLES = {"geo": "area", "time": "year", "metric": "measure"}
HIGHEST_POWER = 12


def _keys_in_order(category: dict[str, Any]) -> list[str]:
    """List a dimension's keys. Its index is a list, a map of keys to positions, or absent."""
    index = category.get("index", list(category.get("label", {})))
    if isinstance(index, dict):
        return sorted(index, key=lambda key: int(index[key]))
    return list(index)


def read_jsonstat(content: Content, dataset: dict[str, Any]) -> RawTable:
    source = content.source
    described = dataset["dimension"]
    # Version 1 keeps id and size among the dimensions.
    shape = dataset if "id" in dataset else described
    size = cube_size(source, [int(length) for length in shape["size"]])
    dimensions: dict[str, list[str]] = {}
    codes, label_of, identifiers = {}, {}, {}
    for identifier, declared in zip(shape["id"], shape["size"], strict=True):
        category = described[identifier]["category"]
        keys = _keys_in_order(category)
        if len(keys) != int(declared):
            raise InputError(
                Message(
                    "{source}: '{identifier}' declares {declared} categories and lists {count}. "
                    "Download the table again.",
                    source=source,
                    identifier=identifier,
                    declared=declared,
                    count=len(keys),
                )
            )
        name = unused(text_of(described[identifier].get("label") or identifier), dimensions)
        texts = [text_of(category.get("label", {}).get(key, key)) for key in keys]
        dimensions[name] = distinct_labels(texts, [text_of(key) for key in keys])
        label_of[name] = dict(zip(keys, dimensions[name], strict=True))
        identifiers[name] = identifier
        codes[name] = dict(zip(dimensions[name], map(text_of, keys), strict=True))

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
            Message(
                "{source}: the dimensions declare {size:,} cells, which the {count:,} values do "
                "not fit. Download the table again.",
                source=source,
                size=size,
                count=len(given),
            )
        )
    context = [text_of(dataset.get("label", "")), content.stem]
    labelled = cube_labels(dimensions, cells)
    table = RawTable(
        source, labelled, {VALUE: floats_of(source, given)}, codes=codes, context=context
    )
    declared_roles = {}
    for name, identifier in identifiers.items():
        for role, members in (shape.get("role") or {}).items():
            if role in _ROLES and identifier in (members or []):
                declared_roles[name] = _ROLES[role]
        is_measure = declared_roles.get(name) == "measure"
        _declare(table, name, described[identifier], label_of[name], is_measure)
    table.roles = settled_roles(declared_roles, {n: text_of(i) for n, i in identifiers.items()})
    footnotes = dataset.get("note") or []
    table.footnotes = list(map(text_of, footnotes if isinstance(footnotes, list) else [footnotes]))
    if "px" in _mapping(dataset, "extension") and cells is None:
        _read_nils(table, dataset.get("status"))
    return table


def _mapping(holder: dict[str, Any], key: str) -> dict[str, Any]:
    """An optional object. Extensions are free in form, so anything else there is passed over."""
    found = holder.get(key)
    return found if isinstance(found, dict) else {}


def _declare(
    table: RawTable,
    name: str,
    dimension: dict[str, Any],
    label_of: dict[str, str],
    is_measure: bool,
) -> None:
    """Add a dimension's hierarchy, its total, and its categories' units and periods."""
    category, extension = dimension["category"], _mapping(dimension, "extension")
    pairs = [(key, child) for key, own in _mapping(category, "child").items() for child in own]
    if pairs:
        table.parents[name] = parents_of(f"{table.source}, '{name}'", pairs, label_of)
    if total := label_of.get(str(extension.get("eliminationValueCode"))):
        table.totals[name] = total
    units, periods = _mapping(category, "unit"), _mapping(extension, "refperiod")
    if not (is_measure or units or periods):
        return
    for key, label in label_of.items():
        unit = _mapping(units, key)
        words = dict.fromkeys(text_of(unit[part]) for part in ("label", "base") if unit.get(part))
        period = text_of(periods.get(key) or "")
        multiplier = _multiplier(unit.get("multiplier"))
        table.statements.append(
            Statement({name: label}, " ".join(words), period, label, multiplier)
        )


def _multiplier(given: Any) -> float:
    """As in SDMX, it is a power of ten: 3 for thousands. Some write the 1000 itself."""
    number = float(given or 0)
    return number if number > HIGHEST_POWER else 10**number


def _read_nils(table: RawTable, status: Any) -> None:
    """PxWeb writes PC-Axis's dash, an exact zero, as a null with that status."""
    if isinstance(status, dict | list):
        marks = status.items() if isinstance(status, dict) else enumerate(status)
        dashes = np.array([int(position) for position, mark in marks if mark == "-"], dtype=int)
        nils = dashes[np.isnan(table.values[VALUE][dashes])]
        table.values[VALUE][nils] = 0
        table.nils = len(nils)
