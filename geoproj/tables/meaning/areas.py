"""The area of each row: its code and name, with provinces and other totals taken out."""

import re

import numpy as np

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.levels.beside import add_up_finer, first_rows, repeated, tell_apart
from geoproj.tables.levels.columns import kind_columns
from geoproj.tables.levels.signs import without_markers
from geoproj.tables.levels.stage import AreaLabels, keep_one_level
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.codes import is_number, standard_codes
from geoproj.tables.phrases.labels import code_and_name
from geoproj.tables.phrases.words import AREA_LEVELS, area_level, fold, is_total, says

_AGGREGATE = re.compile(r"(EU|EA|EEA|EFTA)(\d\d.*)?|[A-Z]{2}_TOT")
_PROVINCE, _MUNICIPALITY = (list(AREA_LEVELS).index(name) for name in ("province", "municipality"))


def join_province_and_number(cells: Cells, columns: list[str]) -> None:
    """INE's registers give a municipality as CPRO and CMUN, which make its code together."""

    def numbered(level: int, digits: int) -> str | None:
        for name in columns:
            labels = [label for label in cells.labels[name] if label]
            if area_level(name) == level and all(is_number(x) and len(x) <= digits for x in labels):
                return name
        return None

    province, number = numbered(_PROVINCE, 2), numbered(_MUNICIPALITY, 3)
    if province and number and re.search("mun", fold(number)):
        size = len(cells.labels[number])
        pairs, keys = np.unique(
            cells.keys[province].astype(int) * size + cells.keys[number], return_inverse=True
        )
        parts = [(cells.labels[province][p // size], cells.labels[number][p % size]) for p in pairs]
        cells.keys[number] = keys
        cells.labels[number] = [
            first.zfill(2) + last.zfill(3) if last else "" for first, last in parts
        ]


def resolve_areas(
    cells: Cells,
    column: str,
    role: str,
    others: list[str],
    *,
    labelled: bool,
    name_column: str | None = None,
) -> dict[str, dict[str, str]]:
    """Turn a column into codes named `role`, all of one level.

    Returns each code's `name`, `parent` and `parent_name`, so far as the column itself gives them.
    `labelled` columns may hold a code and a name together. `others` are columns of wider or
    finer areas, or of their kind.
    """
    kind = next(iter(kind_columns(cells.raw, column, others)), None) if others else None
    wider = [name for name in others if name != kind]
    groups = cells.groups(column, *others)
    # A blank or Total stands for each wider area in turn.
    repeats = repeated(cells, column, groups)
    shared = [cells.labels[column][at] for at in np.flatnonzero(repeats)]
    if any(label and not (wider and _is_total(label, label)) for label in shared):
        is_chosen = "code" in cells.options.columns or cells.options.level is not None
        sizes = {name: len(cells.labels[name]) for name in [column, *wider]}
        finer = sorted((n for n in wider if sizes[n] > sizes[column]), key=lambda n: -sizes[n])
        if finer and is_chosen and cells.additive:
            add_up_finer(cells, column, finer)
            wider = [name for name in wider if name in cells.keys]
        else:
            tell_apart(cells, column, others)
        groups = cells.groups(column, *others)
    areas, names = _read_labels(cells, column, name_column, labelled=labelled)
    blank = np.array([not label for label in cells.labels[column]])
    if (blank & cells.used(column)).any() and not wider:
        _require_total_rows(cells, column, blank)
    parents = keep_one_level(cells, column, areas, groups, wider, kind)
    kept, codes = np.flatnonzero(cells.used(column)), areas.codes
    for name in others:
        if name in cells.keys:
            cells.drop(name)
    cells.relabel(column, codes, role)
    described = {
        "name": {codes[area]: own for area in kept if (own := names[area])},
        "parent": {codes[area]: codes[above] for area, above in parents.items()},
        "parent_name": {codes[area]: areas.names[above] for area, above in parents.items()},
    }
    return {what: by_code for what, by_code in described.items() if by_code}


def _read_labels(
    cells: Cells, column: str, name_column: str | None, *, labelled: bool
) -> tuple[AreaLabels, list[str | None]]:
    """What each label holds, and the name within it if there is one."""
    given = list(map(cells.raw.codes.get(column, {}).get, cells.labels[column]))
    markers, labels = without_markers(cells.labels[column])
    split = [
        code_and_name(label) if labelled or label[:1].isdigit() else (label, None)
        for label in labels
    ]
    # A code inside the label outranks the format's own list, which INE sometimes gets wrong.
    coded = sum(code is not None for code, _ in split) * 2 >= len([x for x in labels if x])
    codes = standard_codes(
        [
            (code if coded else listed or code) or label
            for label, listed, (code, _) in zip(labels, given, split, strict=True)
        ]
    )
    names = [name for _, name in split]
    shown = [name or "" for name in names]
    if name_column:
        shown = list(cells.raw.labels[name_column][cells.rows[first_rows(cells, column)]])
        if not any(markers):
            markers, shown = without_markers(shown)
    areas = AreaLabels(
        codes=codes,
        names=[name or code for name, code in zip(shown, codes, strict=True)],
        markers=markers,
        is_total=np.array([_is_total(x, code) for x, code in zip(labels, codes, strict=True)]),
        is_uncoded=np.array([coded and code is None and bool(name) for code, name in split]),
    )
    return areas, names


def _is_total(label: str, code: str) -> bool:
    is_word = len(label) > 3 and not label[0].isdigit() and is_total(label)
    # Todos Santos or All Saints may be a town.
    is_word = is_word and says("all_areas", label)
    return is_word or fold(code) == "total" or bool(_AGGREGATE.fullmatch(code))


def _require_total_rows(cells: Cells, column: str, blank: np.ndarray) -> None:
    rows = cells.where(column, blank)
    for name, labels in cells.labels.items():
        if name != column:
            rows &= ~cells.where(
                name, [isinstance(label, str) and is_total(label) for label in labels]
            )
    if rows.any():
        raise InputError(
            Message(
                "{place}: '{column}' is empty. Give the row its area, or write Total if it is one.",
                place=cells.place(int(rows.argmax())),
                column=column,
            )
        )
