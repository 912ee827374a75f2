"""Find the table's areas on a map: by code, or else by name."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing, suggestion
from geoproj.messages import Message
from geoproj.tables.meaning.codes import standard_codes
from geoproj.tables.phrases.words import fold, role_of
from geoproj.territory.codes import by_codes, by_names, name_keys

# Below this share of areas found, it is the wrong map and not merely an old one.
LEAST_SHARE_FOUND = 0.8
# Codes of another country, or row numbers, can match by chance. Then fewer names than this agree.
LEAST_SHARE_AGREEING = 0.3
# So many names are enough to judge that, and fewer than the second figure say nothing.
MOST_NAMES_COMPARED = 300
FEWEST_NAMES_COMPARED = 3


@dataclass(frozen=True)
class Match:
    """The map's rows with the table's areas, under `code`, and the `others`.

    `renamed` maps the table's codes to the map's.
    """

    rows: gpd.GeoDataFrame
    renamed: dict[str, str]
    by_name: bool
    column: str
    others: gpd.GeoDataFrame


class _Merit(NamedTuple):
    """How well a column of the map matches the table. Earlier fields count first."""

    areas_found: int
    names_agreeing: float
    is_called_code: bool
    is_named_like_a_code: bool


def as_text(column: pd.Series | pd.Index) -> list[str]:
    """Return the cells as trimmed text, which is empty where they are missing."""
    return ["" if _is_missing(cell) else str(cell).strip() for cell in column.tolist()]


def _is_missing(cell: object) -> bool:
    return not isinstance(cell, str) and pd.api.types.is_scalar(cell) and bool(pd.isna(cell))


def _columns(layer: gpd.GeoDataFrame) -> Iterator[tuple[str, list[str]]]:
    """Yield the name and texts of whatever may identify the areas, the index included."""
    index = layer.index
    is_row_number = isinstance(index, pd.RangeIndex) or (
        not index.name and index.dtype.kind in "iu"
    )
    if not is_row_number:
        yield str(index.name or "index"), as_text(index)
    for name in layer.columns:
        if layer[name].dtype.name not in ("geometry", "bool"):
            yield str(name), as_text(layer[name])


def code_column(layer: gpd.GeoDataFrame, chosen: str | None = None) -> tuple[str, list[str]] | None:
    """Find the column that identifies a map's areas when no table says which, and its codes."""
    columns = dict(_columns(layer))
    if chosen is not None:
        if chosen not in columns:
            raise InputError(
                Message(
                    "The map has no column '{chosen}'. {suggestion}",
                    chosen=chosen,
                    suggestion=suggestion(chosen, columns),
                )
            )
        return chosen, standard_codes(columns[chosen])
    named = [
        name for name in columns if role_of(name) == "code" or re.search("(?i)id$|code$", name)
    ]

    def merit(name: str) -> tuple[bool, int, bool]:
        return name == "code", len(set(columns[name])), fold(name) != "id"

    best = max(named, key=merit, default=None)
    return None if best is None else (best, standard_codes(columns[best]))


def name_column(layer: pd.DataFrame) -> str | None:
    """Find the column that holds the areas' names."""
    named = [
        column
        for column in layer.columns
        if role_of(str(column)) in ("name", "area") and layer[column].dtype.kind not in "iuf"
    ]

    def merit(column: str) -> tuple[bool, int, bool]:
        return column == "name", layer[column].nunique(), role_of(str(column)) == "name"

    return max(named, key=merit, default=None)


def match_map(
    names: Mapping[str, str],
    layers: Mapping[str, gpd.GeoDataFrame],
    source: str,
    *,
    column: str | None = None,
    current: Iterable[str] | None = None,
) -> Match:
    """Choose the layer and column that hold the most of the table's areas.

    `names` maps each code in the table to its name. Most of the `current` codes must be found.
    """
    wanted = set(names if current is None else current)
    candidates = [
        (layer, name, texts)
        for layer in layers.values()
        for name, texts in _columns(layer)
        if column in (None, name)
    ]
    if column is not None and not candidates:
        known = [name for layer in layers.values() for name, _ in _columns(layer)]
        raise InputError(
            Message(
                "{source}: there is no column '{column}'. {suggestion}",
                source=source,
                column=column,
                suggestion=suggestion(column, known),
            )
        )
    enough = LEAST_SHARE_FOUND * len(wanted)
    most = 0
    for attempt in (_match_by_code, _match_by_name) if candidates else ():
        trials = [attempt(names, *candidate) for candidate in candidates]
        merits = [_merit(names, wanted, trial) for trial in trials]
        highest = max(merits)
        most = max(most, highest.areas_found)
        is_credible = bool(column) or highest.names_agreeing >= LEAST_SHARE_AGREEING
        if highest.areas_found >= enough and is_credible:
            best = [trial for trial, merit in zip(trials, merits, strict=True) if merit == highest]
            _require_one_reading(best, source)
            return best[0]
    shown = [f"{name} ({listing(sorted(set(texts))[:2])}…)" for _, name, texts in candidates]
    doubt = Message(" under their names") if most >= enough else ""
    raise InputError(
        Message(
            "{source}: its codes do not match the table's{doubt}. At best {most:,} of {count:,} "
            "areas were found. The table has {wanted}; the map's columns are {shown}. Give the "
            "map of these areas with --boundaries, or name its column with --code-column.",
            source=source,
            doubt=doubt,
            most=most,
            count=len(wanted),
            wanted=listing(sorted(wanted), 4),
            shown=listing(shown, 5) or Message("none"),
        )
    )


def _match_by_code(
    names: Mapping[str, str], layer: gpd.GeoDataFrame, column: str, texts: list[str]
) -> Match:
    codes = standard_codes(texts)
    renamed = by_codes(names, codes)
    # Of two spellings of a code, the one with its zeros stands.
    longer = {theirs: ours for ours, theirs in renamed.items() if len(ours) > len(theirs)}
    codes = [longer.get(code, code) for code in codes]
    renamed = {ours: longer.get(theirs, theirs) for ours, theirs in renamed.items()}
    # Names that stand for codes are left to be matched as names, and so gain the map's codes.
    if role_of(column) != "code" and not any(code[:1].isdigit() for code in renamed):
        own = code_column(layer) if renamed else None
        if own is not None and own[0] != column:
            renamed = {}
    rows, others = _divided(layer, codes, texts, renamed)
    return Match(rows, renamed, by_name=False, column=column, others=others)


def _match_by_name(
    names: Mapping[str, str], layer: gpd.GeoDataFrame, column: str, texts: list[str]
) -> Match:
    own = code_column(layer)
    codes = own[1] if own and len(set(own[1])) >= len(set(texts)) else texts
    renamed = by_names(names, zip(codes, texts, strict=True))
    # The map's codes are taken only by a table that has none.
    if any(code != name for code, name in names.items()):
        in_table = {theirs: ours for ours, theirs in renamed.items()}
        codes = [in_table.get(code, "") for code in codes]
        renamed = {code: code for code in renamed}
    rows, others = _divided(layer, codes, texts, renamed)
    return Match(rows, renamed, by_name=True, column=column, others=others)


def _divided(
    layer: gpd.GeoDataFrame, codes: list[str], texts: list[str], renamed: Mapping[str, str]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Return the rows of the table's areas and the other rows, both with a `code`."""
    is_matched = np.asarray(pd.Index(codes, dtype=object).isin(list(renamed.values())))
    labels = [code or text for code, text in zip(codes, texts, strict=True)]
    rows = layer.reset_index(drop=True).assign(code=np.array(labels, dtype=object))
    return rows[is_matched].reset_index(drop=True), rows[~is_matched]


def _merit(names: Mapping[str, str], wanted: set[str], match: Match) -> _Merit:
    return _Merit(
        areas_found=len(wanted & match.renamed.keys()),
        names_agreeing=_agreement(names, match),
        is_called_code=match.column == "code",
        is_named_like_a_code=role_of(match.column) == "code" and fold(match.column) != "id",
    )


def _agreement(names: Mapping[str, str], match: Match) -> float:
    """Return the share of matched areas whose names agree, or 1 where either side has none."""
    if match.by_name or (column := name_column(match.rows)) is None:
        return 1.0
    on_map = dict(zip(match.rows["code"], as_text(match.rows[column]), strict=True))
    named = [code for code in sorted(match.renamed) if names[code] != code][:MOST_NAMES_COMPARED]
    if len(named) < FEWEST_NAMES_COMPARED:
        return 1.0
    return float(np.mean([_alike(names[code], on_map[match.renamed[code]]) for code in named]))


def _alike(name: str, other: str) -> bool:
    return any(
        ours in theirs or theirs in ours for ours in name_keys(name) for theirs in name_keys(other)
    )


def _require_one_reading(best: list[Match], source: str) -> None:
    first, *rivals = best
    for rival in rivals:
        if rival.column != first.column and list(rival.rows["code"]) != list(first.rows["code"]):
            raise InputError(
                Message(
                    "{source}: both '{column}' and '{other_column}' match the table's codes, and "
                    "place them differently. Choose one with --code-column.",
                    source=source,
                    column=first.column,
                    other_column=rival.column,
                )
            )
