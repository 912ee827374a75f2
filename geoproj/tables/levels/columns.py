"""Among several columns of areas, the one that identifies each row's area."""

from functools import cache

import numpy as np
import pandas as pd

from geoproj.tables.phrases.labels import code_and_name
from geoproj.tables.phrases.words import area_level, fold, role_of, says
from geoproj.tables.raw import RawTable

MOST_KINDS = 20


def area_columns(
    raw: RawTable, roles: dict[str, list[str]], forced: bool, level: str | None = None
) -> tuple[str | None, str | None, list[str]]:
    """The column that identifies the finest areas, the one that names them, and the others.

    The user may have `forced` the column of codes, or named a column as the `level`.
    """
    columns = [c for role in ("code", "area", "name") for c in roles[role]]
    columns = [c for c in columns if any(raw.labels[c].categories)]
    if not columns:
        return None, None, []

    @cache
    def distinct(column: str) -> int:
        if len(columns) > 1 and not is_coded(raw, column):
            # A year that was taken from the title is no column of the table.
            return _names_at_once(raw, column, [c for c in roles["year"] if c in raw.labels])
        return len(raw.labels[column].categories)

    def is_row_number(column: str) -> bool:
        others = [distinct(c) for c in columns if c != column]
        if not others or not distinct(column) == len(raw) > 2 * max(others):
            return False
        # Where nothing but the area changes from row to row, each row is an area.
        varying = [c for c in raw.labels if c not in columns and len(raw.labels[c].categories) > 1]
        return bool(varying) and any(map(str.isdigit, raw.labels[column].categories[0]))

    usable = [column for column in columns if not is_row_number(column)]
    named = [column for column in columns if level and fold(column) == fold(level)]
    if named or (forced and roles["code"]):
        key = (named or roles["code"])[0]
        # A column of finer areas does not name this one's.
        most = len(raw.labels[key].categories)
        usable = [
            c
            for c in usable
            if (2 * distinct(c) <= 3 * most and area_level(c) >= area_level(key))
            or distinct(c) <= most
        ]
        if named and not is_coded(raw, key):
            alike = [
                c
                for c in usable
                if area_level(c) == area_level(key) and distinct(c) == distinct(key)
            ]
            key = next((c for c in alike if is_coded(raw, c)), key)
    else:
        finest = min(map(area_level, usable))
        peers = [
            c
            for c in usable
            if area_level(c) == finest or 2 * distinct(c) > max(map(distinct, usable))
        ]
        widest_spread = max(map(distinct, peers))
        peers = [c for c in peers if 2 * distinct(c) > widest_spread]
        key = min(
            peers,
            key=lambda c: (
                c not in roles["code"],
                not is_coded(raw, c),
                area_level(c),
                c in roles["name"],
            ),
        )
    rest = [column for column in usable if column != key]
    names = [
        c
        for c in rest
        if not is_coded(raw, c)
        and (2 * distinct(c) > distinct(key) or fold(c) in ("name", "nombre"))
    ]
    names = [
        c for c in names if area_level(c) <= max(area_level(key), area_level("area"))
    ] or names[:0]
    name = min(names, key=lambda c: c not in roles["name"], default=None)
    return key, name, sorted((c for c in columns if c not in (key, name)), key=area_level)


def _names_at_once(raw: RawTable, column: str, year_columns: list[str]) -> int:
    """How many areas a column names. A name may be respelt, or replaced, between years."""
    labels = raw.labels[column]
    name_of_label, names = pd.factorize(np.array([fold(label) for label in labels.categories]))
    if not year_columns:
        return len(names)
    years = raw.labels[year_columns[0]]
    seen = np.zeros((len(years.categories), len(labels.categories)), dtype=bool)
    seen[years.codes, labels.codes] = True
    return max((len(np.unique(name_of_label[of_year])) for of_year in seen), default=0)


def is_coded(raw: RawTable, column: str) -> bool:
    labels = raw.labels[column].categories[:200]
    return 2 * sum(code_and_name(label)[0] is not None for label in labels) > len(labels)


def tells_kind(raw: RawTable, column: str) -> bool:
    """Whether a column seems to say what kind of area each is: a region, a council, a county."""
    labels = raw.labels[column].categories if column in raw.labels else []
    if not 1 < len(labels) <= MOST_KINDS:
        return False
    rest = " ".join(word for word in fold(column).split() if not says("kind_of_area", word))
    if rest != fold(column) and (not rest or role_of(rest) in ("area", "code")):
        return True
    return 2 * sum(role_of(label) == "area" for label in labels) > len(labels)


def kind_columns(raw: RawTable, key: str, candidates: list[str]) -> list[str]:
    """Those that give an area its kind. Urban and rural parts of every area are no kinds."""

    def describes_areas(column: str) -> bool:
        areas = raw.labels[key]
        seen = np.zeros((len(areas.categories), len(raw.labels[column].categories)), dtype=bool)
        seen[areas.codes, raw.labels[column].codes] = True
        return 2 * int(np.count_nonzero(seen.sum(axis=1) > 1)) < len(seen)

    return [name for name in candidates if tells_kind(raw, name) and describes_areas(name)][:1]
