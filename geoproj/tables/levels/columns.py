"""Among several columns of areas, the one that identifies each row's area."""

from functools import cache

import numpy as np
import pandas as pd

from geoproj.tables.meaning.labels import code_and_name
from geoproj.tables.meaning.words import area_level, fold
from geoproj.tables.raw import RawTable


def area_columns(
    raw: RawTable, roles: dict[str, list[str]], forced: bool
) -> tuple[str | None, str | None, list[str]]:
    """The column that identifies the finest areas, the one that names them, and the wider ones."""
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
        return len(columns) > 1 and distinct(column) == len(raw) > 2 * max(
            distinct(c) for c in columns if c != column
        )

    usable = [column for column in columns if not is_row_number(column)]
    if forced and roles["code"]:
        key = roles["code"][0]
    else:
        finest = min(map(area_level, usable))
        level = [
            c
            for c in usable
            if area_level(c) == finest or 2 * distinct(c) > max(map(distinct, usable))
        ]
        widest_spread = max(map(distinct, level))
        level = [c for c in level if 2 * distinct(c) > widest_spread]
        key = min(
            level,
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
