"""The area of each row: its code and name, with provinces and other totals taken out."""

import re

import numpy as np

from geoproj.errors import InputError, listing
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.codes import is_number, standard_codes
from geoproj.tables.meaning.labels import code_and_name
from geoproj.tables.meaning.subtotals import hidden_sums
from geoproj.tables.meaning.words import AREA_LEVELS, area_level, fold, is_total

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
    cells: Cells, column: str, role: str, wider: list[str], *, labelled: bool
) -> dict[str, str]:
    """Turn a column into codes named `role`, and return the names found in its labels.

    `labelled` columns may hold a code and a name together. `wider` are columns of larger areas.
    """
    labels, given = cells.labels[column], cells.raw.codes.get(column, {})
    split = [
        code_and_name(label) if labelled or label[:1].isdigit() else (label, None)
        for label in labels
    ]
    # A code inside the label outranks the format's own list, which INE sometimes gets wrong.
    coded = sum(code is not None for code, _ in split) * 2 >= len([x for x in labels if x])
    codes = [
        (code if coded else given.get(label) or code) or label
        for label, (code, _) in zip(labels, split, strict=True)
    ]
    codes = standard_codes(codes)
    names = {code: name for code, (_, name) in zip(codes, split, strict=True) if name}
    named_total = np.array(
        [_is_total(label, code) for label, code in zip(labels, codes, strict=True)]
    )
    uncoded = np.array(
        [
            coded and code is None and bool(label)
            for label, (code, _) in zip(labels, split, strict=True)
        ]
    )
    blank = np.array([not label for label in labels])
    used = cells.used(column)
    if (blank & used).any() and not wider:
        _require_total_rows(cells, column, blank)
    if not (used & ~blank & ~named_total).any():
        named_total[:] = False
    sums = (blank | named_total | _prefixes(codes, used)) & used
    if (uncoded & used & ~sums).any():
        sums |= _uncoded_sums(cells, column, uncoded & used, sums)
    _check_sums(cells, column, codes, sums, wider)
    cells.keep(~cells.where(column, sums))
    for name in wider:
        cells.drop(name)
    if (hidden := hidden_sums(cells, column)).any():
        shown = listing(labels[at] for at in np.flatnonzero(hidden))
        cells.notes.add(
            "subtotals_dropped", f"{cells.source}: left out as sums of other areas: {shown}."
        )
        cells.keep(~cells.where(column, hidden))
    cells.relabel(column, codes, role)
    return names


def _is_total(label: str, code: str) -> bool:
    is_word = len(label) > 3 and not label[0].isdigit() and is_total(label)
    # Todos Santos or All Saints may be a town.
    is_word = is_word and bool(
        re.search(r"total|^nacional$|^(todos|todas|all) (los|las|areas|regions|munic)", fold(label))
    )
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
            f"{cells.place(int(rows.argmax()))}: '{column}' is empty. Give the row its area, or "
            "write Total if it is one."
        )


def _prefixes(codes: list[str], used: np.ndarray) -> np.ndarray:
    """Flags the codes of larger areas: 39 beside 39075, or ES1 beside ES13."""
    present = [code for code, is_used in zip(codes, used, strict=True) if is_used]
    lengths = {len(code) for code in present if is_number(code)}
    if len(lengths) > 1 and max(lengths) >= 4 and max(lengths) - 1 not in lengths:
        return np.array([is_number(code) and len(code) < max(lengths) for code in codes])
    nuts = [code for code in present if re.fullmatch(r"[A-Z]{2}[\dA-Z]{0,3}", code)]
    starts = {code[:end] for code in nuts for end in range(2, len(code))}
    is_nuts = any(len(code) == 2 and code in starts for code in nuts)
    return np.array([is_nuts and code in starts for code in codes])


def _uncoded_sums(cells: Cells, column: str, uncoded: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Among coded areas, one with a name alone is a total if it is as large as any of them."""
    sizes = np.bincount(cells.keys[column], np.nan_to_num(cells.values[:, 0]), len(uncoded))
    return uncoded & (sizes >= sizes[~uncoded & ~sums].max(initial=0)) & cells.additive


def _check_sums(
    cells: Cells, column: str, codes: list[str], sums: np.ndarray, wider: list[str]
) -> None:
    if not sums.any():
        return
    parts, groups = ~cells.where(column, sums), cells.groups(column, *wider)
    blank = cells.where(column, [not code for code in codes])
    inside = np.zeros(len(parts), dtype=bool)
    if wider:
        # A row with no municipality is the total of the province on that row.
        inside = blank & cells.where(
            wider[0], [bool(x) and not is_total(x) for x in cells.labels[wider[0]]]
        )
        cells.check_total(column, inside, parts, complete=False, groups=cells.groups(column))
    for at in np.flatnonzero(sums)[:200]:
        members = cells.where(column, [code.startswith(codes[at]) for code in codes]) & parts
        total = (cells.keys[column] == at) & ~inside
        if codes[at] and members.any():
            cells.check_total(column, total, members, complete=False, groups=groups)
        elif sums.sum() == 1 and not wider:
            cells.check_total(column, total, parts, complete=False, groups=groups)
