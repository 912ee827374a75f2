"""Several tidy tables as one."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.messages.terms import cell_named
from geoproj.tables.kinds import KEYS
from geoproj.tables.meaning.codes import standard_codes
from geoproj.tables.meaning.spellings import usual_spellings
from geoproj.tables.record import Tidy


def joined_tables(frames: list[Tidy]) -> Tidy:
    """Several files as one table."""
    first = frames[0]
    keys = [key for key in KEYS if key in first]
    for frame in frames[1:]:
        sources = Message(
            "{source} and {other_source}", source=first.source, other_source=frame.source
        )
        if differing := [key for key in KEYS if (key in first) != (key in frame)]:
            raise InputError(
                Message(
                    "{sources}: only one of them has {differing}. Give both the same columns.",
                    sources=sources,
                    differing=listing(differing),
                )
            )
        if frame.day != first.day:
            raise InputError(
                Message(
                    "{sources} count on different days of the year. Give counts of one day.",
                    sources=sources,
                )
            )
    table = pd.concat([frame.rows for frame in frames], ignore_index=True)
    for key in keys:
        if isinstance(first[key].dtype, pd.CategoricalDtype):
            column = union_categoricals([frame[key] for frame in frames])
            labels = list(column.categories)
            table[key] = pd.Categorical(standard_codes(labels) if key == "code" else labels)[
                column.codes
            ]
    if (
        repeats := table.duplicated(keys, keep=False).to_numpy()
        if keys
        else np.ones(len(table), dtype=bool)
    ).any():
        row = table.loc[repeats.argmax(), keys]
        same = np.flatnonzero((table[keys] == row).all(axis=1))[:2]
        owners = np.searchsorted(np.cumsum([len(frame) for frame in frames]), same, side="right")
        raise InputError(
            Message(
                "{source} and {other_source}: duplicate rows for {cell}. Keep each row in one "
                "file.",
                source=frames[owners[0]].source,
                other_source=frames[owners[1]].source,
                cell=cell_named(dict(row)),
            )
        )
    if "name" in table and (usual := usual_spellings(table["name"].dropna().unique())):
        table["name"] = table["name"].astype(object).replace(usual).astype("category")
    whole = first.whole if all(frame.whole == first.whole for frame in frames) else None
    source = listing((frame.source for frame in frames), 3)
    return replace(first, rows=table, source=source, whole=whole)
