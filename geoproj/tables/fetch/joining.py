"""Split a selection into parts that a server will answer, and join their JSON-stat again."""

import copy
import json
import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from geoproj.messages import Message
from geoproj.tables.fetch.bodies import categories
from geoproj.tables.fetch.request import Failure

Cube = dict[str, Any]


def count_cells(selection: dict[str, list[str]]) -> int:
    return math.prod(len(values) for values in selection.values())


def split(selection: dict[str, list[str]], most_cells: int) -> list[dict[str, list[str]]]:
    """Cover a selection with parts of at most so many cells. Short lists stay whole if they can.

    >>> split({"sex": ["m", "f"], "year": ["1", "2", "3"]}, 4)
    [{'sex': ['m', 'f'], 'year': ['1', '2']}, {'sex': ['m', 'f'], 'year': ['3']}]
    """
    room = most_cells
    runs = {}
    for name, values in sorted(selection.items(), key=lambda item: len(item[1])):
        length = min(len(values), room)
        runs[name] = [values[start : start + length] for start in range(0, len(values), length)]
        room //= length
    choices = product(*(runs[name] for name in selection))
    return [dict(zip(selection, choice, strict=True)) for choice in choices]


def absent_codes(selection: dict[str, list[str]], files: list[Path]) -> list[str]:
    """List as NAME=CODE what was asked for and is in no reply."""
    received = set()
    for file in files:
        cube = json.loads(file.read_bytes())
        for name in cube["id"]:
            received |= {f"{name}={code}".casefold() for code in categories(cube, name)}
    wanted = [f"{name}={code}" for name, codes in selection.items() for code in codes]
    return [pair for pair in wanted if pair.casefold() not in received]


def join_cubes(files: list[Path], out: Path) -> None:
    """Write one dataset with every part's cells, so that totals can be checked across parts."""
    cubes = [json.loads(file.read_bytes()) for file in files]
    cubes = [cube for cube in cubes if math.prod(cube["size"])] or cubes[:1]
    first = cubes[0]
    if any(set(cube["id"]) != set(first["id"]) for cube in cubes):
        raise Failure(Message("the parts of the table have different dimensions. Select less."))
    if any(cube.get("updated") != first.get("updated") for cube in cubes):
        raise Failure(Message("the table was updated between two of its parts. Fetch it again."))

    joined = dict(first)
    joined["dimension"] = {name: _joined_dimension(cubes, name) for name in first["id"]}
    indices = {name: joined["dimension"][name]["category"]["index"] for name in first["id"]}
    joined["size"] = [len(index) for index in indices.values()]
    values: dict[int, Any] = {}
    statuses: dict[int, Any] = {}
    for cube in cubes:
        places = _places(cube, indices)
        for position, value in _by_position(cube["value"], len(places)):
            if values.setdefault(places[position], value) != value:
                raise Failure(
                    Message("two parts of the table disagree on a figure. Fetch it again.")
                )
        for position, status in _by_position(cube.get("status"), len(places)):
            statuses[places[position]] = status

    if isinstance(first["value"], dict):
        joined["value"] = values
    else:
        joined["value"] = [values.get(place) for place in range(math.prod(joined["size"]))]
    joined.pop("status", None)
    if statuses:
        joined["status"] = statuses
    out.write_text(json.dumps(joined, separators=(",", ":")), encoding="utf-8", newline="\n")


def _joined_dimension(cubes: list[Cube], name: str) -> dict[str, Any]:
    dimension: dict[str, Any] = {}
    for cube in cubes:
        _merge(dimension, cube["dimension"][name])
    codes = dict.fromkeys(code for cube in cubes for code in categories(cube, name))
    dimension["category"]["index"] = {code: position for position, code in enumerate(codes)}
    return dimension


def _merge(into: dict[str, Any], other: dict[str, Any]) -> None:
    """Gather the labels, units, children and notes, which each part gives for its own codes."""
    for key, item in other.items():
        if key not in into:
            into[key] = copy.deepcopy(item)
        elif isinstance(item, dict) and isinstance(into[key], dict):
            _merge(into[key], item)
        elif isinstance(item, list) and isinstance(into[key], list) and item != into[key]:
            into[key] += [member for member in item if member not in into[key]]


def _places(cube: Cube, indices: dict[str, dict[str, int]]) -> list[int]:
    """Find each of a part's cells in the whole table, where the last dimension runs fastest."""
    strides, stride = {}, 1
    for name in reversed(indices):
        strides[name] = stride
        stride *= len(indices[name])
    offsets = [
        [indices[name][code] * strides[name] for code in categories(cube, name)]
        for name in cube["id"]
    ]
    return [sum(cell) for cell in product(*offsets)]


def _by_position(given: Any, cells: int) -> Iterator[tuple[int, Any]]:
    """JSON-stat gives a map from positions, a list, or one status for every cell."""
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list) and len(given) == 1:
        given = given * cells
    pairs = given.items() if isinstance(given, dict) else enumerate(given or [])
    for position, item in pairs:
        if item is not None and str(position).isdecimal() and int(position) < cells:
            yield int(position), item
