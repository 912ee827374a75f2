"""The labels of a table's rows: one full column for each dimension, however they were written."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from geoproj.tables.layout import nesting
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.footnotes import unmarked_labels
from geoproj.tables.layout.grid import Column, Grid
from geoproj.tables.layout.numbers import EMPTY, EXACT
from geoproj.tables.layout.parts import Layout
from geoproj.tables.meaning.words import fold, role_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import categorical, unused

Named = tuple[str, pd.Categorical]
# With two categories under each label, half of the cells are blank.
LEAST_SHARE_BLANK = 0.45
_CODE = re.compile(r"[A-Z\d_.-]*\d[A-Za-z\d_.+-]*|[A-Z_]{1,8}|")
_COUNTING = (["0", "1", "2"], ["1", "2", "3"], ["0", "1"], ["1", "2"], ["0"], ["1"])


def row_labels(grid: Grid, layout: Layout, options: ReadOptions) -> dict[str, pd.Categorical]:
    """Label the rows of figures. Rows that only head others are taken out of the layout's body."""
    found = _written(grid, layout)
    found = [("", _of_sections(starts, layout.body)) for starts in layout.sections] + found
    if not grid.has_header:
        found = [(name, _unmarked(grid, column, layout)) for name, column in found]
    if len(layout.labels) == 1 and layout.values and (split := nesting.by_kind(found[-1][1])):
        found[-1:] = [("", column) for column in split]
    found = _with_codes_paired(found, options)
    labels: dict[str, pd.Categorical] = {}
    for depth, (name, column) in enumerate(found):
        texts = list(column.categories)
        is_row_number = len(texts) == len(column) and all(text.isdigit() for text in texts[:50])
        if not name and is_row_number and depth == 0 and len(found) > 1:
            continue
        labels[unused(name or role_by_content(texts) or f"row {depth + 1}", labels)] = column
    return labels


def _written(grid: Grid, layout: Layout) -> list[Named]:
    columns = [grid.columns[position] for position in layout.labels]
    if (
        len(columns) == 1
        and layout.values
        and (levels := nesting.under_headings(columns[0], layout))
    ):
        return [("", _labels_of(columns[0], positions)) for positions in levels]
    names = [layout.name(position) for position in layout.labels]
    return list(zip(names, _filled_down(columns, layout), strict=True))


def _of_sections(starts: dict[int, str], body: np.ndarray) -> pd.Categorical:
    block = np.searchsorted(list(starts), body, "right") - 1
    return categorical(list(starts.values()), np.maximum(block, 0))


def _unmarked(grid: Grid, column: pd.Categorical, layout: Layout) -> pd.Categorical:
    texts = list(column.categories)
    bare = unmarked_labels(grid.source, texts, layout)
    return column if bare == texts else categorical(bare, column.codes)


def _labels_of(column: Column, positions: np.ndarray) -> pd.Categorical:
    distinct = pa.array(positions).unique().to_numpy().astype(np.int64) % len(column.trimmed)
    texts = [_plain(text.removesuffix(EXACT)) for text in column.trimmed.take(distinct).to_pylist()]
    order = np.zeros(len(column.trimmed), dtype=np.int32)
    order[distinct] = np.arange(len(distinct))
    return categorical(texts, order[positions])


def _plain(label: str) -> str:
    """A whole number that a spreadsheet wrote with an exponent, as it was typed."""
    if "E+" in label and re.fullmatch(r"\d([.,]\d+)?E\+0\d", label):
        return f"{float(label.replace(',', '.')):.10g}"
    return label


def _filled_down(columns: list[Column], layout: Layout) -> list[pd.Categorical]:
    """Labels, repeated under merged cells. Rows that only head a group are then left out."""
    body, filled = layout.body, []
    inherits = np.ones(len(body), dtype=bool)
    merged = False
    for at, column in enumerate(columns):
        positions = column.at(body)
        may_inherit = inherits.any() or (layout.kinds[body[1:3], layout.labels[at]] == EMPTY).any()
        if may_inherit and column is not columns[-1]:
            blank = column.kinds[positions] == EMPTY
            inherits &= blank
            if inherits.mean() < LEAST_SHARE_BLANK and _is_given_once(columns, at, body, blank):
                inherits = blank
            if not blank[0] and inherits.mean() >= LEAST_SHARE_BLANK:
                latest = np.maximum.accumulate(np.where(inherits, 0, np.arange(len(body))))
                positions, merged = positions[latest], True
        filled.append(positions)
    kept: np.ndarray | slice = slice(None)
    if merged and layout.values:
        kept = (layout.kinds[body][:, [layout.labels[-1], *layout.values]] != EMPTY).any(axis=1)
        layout.body = body[kept]
    return [_labels_of(column, rows[kept]) for column, rows in zip(columns, filled, strict=True)]


def _is_given_once(columns: list[Column], at: int, body: np.ndarray, blank: np.ndarray) -> bool:
    """Whether a column's labels each start a block, beside outer ones that fill every row."""
    if blank[0] or blank.mean() < LEAST_SHARE_BLANK or (~blank[1:] & ~blank[:-1]).any():
        return False
    keys = pd.DataFrame({key: column.at(body[blank]) for key, column in enumerate(columns)})
    return bool(keys.duplicated().mean() >= LEAST_SHARE_BLANK)


def _are_paired(codes: pd.Categorical, labels: pd.Categorical) -> bool:
    """Whether the first column holds a code for each label in the second."""
    if not all(map(_CODE.fullmatch, codes.categories[:200])):
        return False
    if 2 * len(labels.categories) <= len(codes.categories):
        return False
    label_of = np.zeros(len(codes.categories), dtype=labels.codes.dtype)
    label_of[codes.codes] = labels.codes
    return bool((label_of[codes.codes] == labels.codes).all())


def _role(column: pd.Categorical) -> str | None:
    return role_by_content(list(column.categories[:500]))


def _with_codes_paired(found: list[Named], options: ReadOptions) -> list[Named]:
    """Make one dimension of a column of codes and the column of their labels beside it."""
    chosen = {fold(name) for name in options.label_columns}
    has_codes = any(role_of(name) == "code" for name, _ in found)
    result: list[Named] = []
    waiting = list(found)
    while len(waiting) > 1:
        first, second = waiting[:2]
        pair = _as_pair(first, second) if not {fold(first[0]), fold(second[0])} & chosen else None
        if pair is None:
            result.append(waiting.pop(0))
            continue
        del waiting[:2]
        (code_heading, codes), (heading, labels) = pair
        heading = heading or code_heading
        if _role(labels) or role_of(heading) in ("year", "sex", "age"):
            result.append((heading, labels if _role(labels) or not _role(codes) else codes))
        elif role_of(heading) in ("area", "name", "code") and not has_codes:
            result += [("code", codes), ("name" if role_of(heading) == "code" else heading, labels)]
            has_codes = True
        else:
            result.append((heading, _coded(codes, labels)))
    return result + waiting


def _as_pair(first: Named, second: Named) -> tuple[Named, Named] | None:
    """Put two columns in the order of code and label, if they are that and their headings agree."""
    role = role_of(first[0])
    share_role = role in ("sex", "age") and role == role_of(second[0])
    if first[0] and second[0] and first[0] != second[0] and not share_role:
        return None
    for codes, labels in ((first, second), (second, first)):
        if (share_role or _may_label(codes, labels)) and _are_paired(codes[1], labels[1]):
            return codes, labels
    return None


def _may_label(coded: Named, labelled: Named) -> bool:
    """Rule out columns that go together only by chance, as two with a single label do."""
    (code_heading, codes), (heading, labels) = coded, labelled
    texts = list(codes.categories[:3])
    if not code_heading and len(codes.categories) == len(codes) and texts in _COUNTING:
        return False  # The rows are numbered.
    role = _role(labels)
    if role == "year":
        return labels.categories[0][:4] in texts[0] or _role(codes) == role
    if len(texts) == 1 and (code_heading or heading or _role(codes) not in (None, role)):
        return False
    is_worded = not all(map(_CODE.fullmatch, labels.categories[:200]))
    return is_worded or (role is not None and _role(codes) == role)


def _coded(codes: pd.Categorical, labels: pd.Categorical) -> pd.Categorical:
    """Write each label after its code, as `[01002] Kiel`. Codes of letters alone add nothing."""
    if not any(re.search(r"\d", code) for code in codes.categories):
        if len(codes.categories) == len(labels.categories):
            return labels
    label_of = np.zeros(len(codes.categories), dtype=np.int64)
    label_of[codes.codes] = labels.codes
    pairs = zip(codes.categories, labels.categories[label_of], strict=True)
    return categorical(
        [f"[{code}] {label}" if code else label for code, label in pairs], codes.codes
    )
