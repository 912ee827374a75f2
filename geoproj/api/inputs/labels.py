"""Each area's name and parent, from the population table or else from the map."""

from collections.abc import Iterable
from os.path import commonprefix

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing, suggestion
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.meaning.codes import is_number
from geoproj.tables.phrases.words import fold
from geoproj.tables.record import Tidy
from geoproj.territory.codes import aligned
from geoproj.territory.groupings import grouping_of
from geoproj.territory.matching import Match, as_text, name_column
from geoproj.territory.record import ONE_PARENT


def labels_in_table(table: Tidy) -> pd.DataFrame:
    """Return each code's name, which is the code if it has none, and its parent if stated."""
    described = [column for column in ("name", "parent", "parent_name") if column in table]
    rows = table.rows[["code", *described]]
    # A row that repeats the one above says nothing new, and most do.
    is_new = (rows != rows.shift()).any(axis=1)
    distinct = rows[is_new].drop_duplicates().astype(object)
    labels = distinct.groupby("code").last()
    codes = labels.index.to_series()
    return labels.assign(name=labels["name"].fillna(codes) if "name" in labels else codes)


def map_attributes(match: Match) -> pd.DataFrame:
    """Return the map's columns with one row for each code, whatever the order of its rows."""
    rows = pd.DataFrame(match.rows).astype({"code": str})
    texts = [as_text(rows[column]) for column in rows if column != match.rows.geometry.name]
    return rows.iloc[np.lexsort(texts)].drop_duplicates("code").set_index("code")


def with_map_names(
    labels: pd.DataFrame, on_map: pd.DataFrame, table_codes: Iterable[str]
) -> pd.DataFrame:
    """Give the map's name to each area whose name is only its code, however that is spelt."""
    column = name_column(on_map)
    if not column:
        return labels
    is_nameless = labels["name"].isin([*labels.index, *filter(is_number, table_codes)])
    map_names = pd.Series(as_text(on_map[column]), on_map.index, name="name").replace("", None)
    named = labels.copy()
    named.update(map_names.reindex(labels.index[is_nameless]))
    return named


def with_parents(
    labels: pd.DataFrame, on_map: pd.DataFrame, column: str | None, notes: Notes
) -> pd.DataFrame:
    """Add `parent` and `parent_name`, from this column of the table or of the map."""
    if column is None:
        return labels.assign(parent=ONE_PARENT, parent_name=ONE_PARENT)
    names: dict[str, str] = {}
    if "parent" in labels:
        parents = labels["parent"]
        if "parent_name" in labels:
            names = dict(zip(parents, labels["parent_name"], strict=True))
    else:
        parents, names = _parents_on_map(on_map, column)
    parents = _with_orphans_placed(parents.reindex(labels.index), column, notes)
    return labels.assign(parent=parents, parent_name=[names.get(code) or code for code in parents])


def with_listed_parents(
    labels: pd.DataFrame, lookup: Tidy, current: list[str], notes: Notes
) -> pd.DataFrame:
    """Add `parent` and `parent_name` from a table of groups, which must have the current areas."""
    listed = aligned(lookup, labels["name"].to_dict())["code"]
    needed = labels[labels.index.isin(current) | labels.index.isin(listed)]
    grouping = grouping_of(lookup, with_parents(needed, pd.DataFrame(), None, notes))
    parents = _with_orphans_placed(grouping.groups.reindex(labels.index), "group", notes)
    return labels.assign(parent=parents, parent_name=parents.map(grouping.labels["name"]))


def _parents_on_map(on_map: pd.DataFrame, column: str) -> tuple[pd.Series, dict[str, str]]:
    """Return each area's parent, and the parents' names if a column such as `x_name` has them."""
    headers = {fold(str(header)): header for header in on_map.columns}
    if fold(column) not in headers:
        cure = suggestion(column, on_map.columns) if len(on_map.columns) else Message("Add it.")
        raise InputError(
            Message(
                "--parent-by is '{column}', but neither the table nor the map has such a column. "
                "{cure}",
                column=column,
                cure=cure,
            )
        )
    codes = [text.removesuffix(".0") for text in as_text(on_map[headers[fold(column)]])]
    parents = pd.Series(codes, on_map.index, dtype=object).replace("", None)
    name_header = headers.get(f"{fold(column)} name")
    if name_header is None:
        return parents, {}
    return parents, dict(zip(codes, as_text(on_map[name_header]), strict=True))


def _with_orphans_placed(parents: pd.Series, column: str, notes: Notes) -> pd.Series:
    """Give an area with no parent that of the codes that begin most like its own."""
    known = parents.dropna()
    orphans = parents.index[parents.isna()]
    for code in orphans:
        shared = np.array([len(commonprefix([code, other])) for other in known.index])  # noqa: RUF071
        nearest = known[shared == shared.max(initial=0)].unique()
        if len(nearest) != 1:
            raise InputError(
                Message(
                    "Area {code} has no '{column}'. Add that column to the table, and fill it.",
                    code=code,
                    column=column,
                )
            )
        parents = parents.mask(parents.index == code, nearest[0])
    if len(orphans):
        notes.add(
            "parent_inferred",
            Message(
                "Took the {column} of {orphans} from the nearest codes.",
                column=column,
                orphans=listing(orphans),
            ),
            orphans,
        )
    return parents
