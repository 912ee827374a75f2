"""One name written in several ways: in capitals in one year, say, and without its accents."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.phrases.words import fold
from geoproj.tables.record import Tidy


def usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name all in one letter case, its one spelling in mixed case, if there is such.

    >>> usual_spellings(["CABEZON", "Cabezón", "POTES"])
    {'CABEZON': 'Cabezón'}
    """
    names = list(names)
    plain = [name for name in names if name.isupper() or name.islower()]
    mixed: dict[str, list[str]] = {}
    for name in set(names) - set(plain) if plain else ():
        mixed.setdefault(fold(name), []).append(name)
    return {name: found[0] for name in plain if len(found := mixed.get(fold(name), [])) == 1}


def with_one_spelling(table: Tidy, notes: Notes) -> Tidy:
    """Where names identify the areas, two spellings that never share a year are one area."""
    if "code" not in table or "year" not in table:
        return table
    codes = table["code"].cat
    if not (usual := usual_spellings(codes.categories)):
        return table
    years = table.rows.groupby("code", observed=True)["year"].unique()
    same = {
        name: spelling
        for name, spelling in usual.items()
        if not np.intersect1d(years.get(name, []), years.get(spelling, [])).size
    }
    if not same:
        return table
    name, spelling = next(iter(same.items()))
    notes.add(
        "names_unified",
        Message(
            "{source}: names that differ only in capitals or accents between years, such as "
            "{name} and {spelling}, were taken as one area.",
            source=table.source,
            name=name,
            spelling=spelling,
        ),
    )
    respelt = {
        column: _respelt(table[column], same) for column in ("code", "name") if column in table
    }
    return table.with_rows(table.rows.assign(**respelt))


def _respelt(column: pd.Series, spellings: dict[str, str]) -> pd.Categorical:
    texts = column.astype("category").cat
    unified = pd.Categorical([spellings.get(text, text) for text in texts.categories])
    return unified.take(texts.codes.to_numpy(), allow_fill=True)
