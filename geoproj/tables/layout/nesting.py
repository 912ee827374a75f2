"""Split one column of labels that holds several dimensions, each nested in the one before."""

import numpy as np
import pandas as pd

from geoproj.messages import Message
from geoproj.tables import limits
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.grid import Column
from geoproj.tables.layout.numbers import EMPTY
from geoproj.tables.layout.parts import Layout
from geoproj.tables.phrases.labels import TOTAL, Ages, ages_of, date_of, sexes_of
from geoproj.tables.phrases.words import is_total
from geoproj.tables.raw import categorical


def under_headings(column: Column, layout: Layout) -> list[np.ndarray]:
    """Find each row's label at each level, where outer labels stand on rows with no figures.

    Returns positions in the column, and takes the rows of headings out of the body.
    """
    body = layout.body
    if (layout.kinds[body[0], layout.values] != EMPTY).any():
        return []
    bare = (layout.kinds[body][:, layout.values] == EMPTY).all(axis=1)
    if bare.all():
        return []
    texts = np.array(column.texts.to_pylist(), dtype=object)[column.positions[body]]
    indents = np.array([len(text) - len(text.lstrip()) for text in texts])
    inner = set(texts[~bare])
    if indents[~bare].min() > indents[0]:
        is_over_indent = np.r_[np.diff(indents) > 0, False]
        heading = bare & ((indents < indents[~bare].min()) | is_over_indent)
    elif len(inner) < (~bare).sum():
        # Total may head a block, and be a row of each block too.
        heading = bare & np.array([text not in inner or is_total(text) for text in texts])
    elif role_by_content(list(texts[bare])) in ("sex", "year"):
        heading = bare
    else:
        return []
    if not (depth := int(heading.argmin())):
        return []
    limits.require_within(
        Message("The table"), depth, limits.MOST_DIMENSIONS, Message("levels of row headings")
    )
    # A run of k headings replaces the k innermost levels.
    rows = np.arange(len(body))
    next_data = np.minimum.accumulate(np.where(heading, len(body), rows)[::-1])[::-1]
    level = np.where(heading, np.maximum(depth - (next_data - rows), 0), depth)
    layout.body = body[~heading]
    return [
        column.positions[body[np.maximum.accumulate(np.where(level == at, rows, 0))][~heading]]
        for at in range(depth + 1)
    ]


def _kind_of(label: str) -> str:
    if is_total(label):
        return TOTAL
    if len(label) > 2 and sexes_of([label])[0] in ("male", "female"):
        return "sex"
    if date_of(label):
        return "year"
    return "age" if isinstance(ages_of(label), Ages) else "other"


def by_kind(labels: pd.Categorical) -> list[pd.Categorical]:
    """Split labels such as Area, Males, 0-4, 5-9, Females, 0-4... where outer rows have figures.

    A row of an outer level holds the total of the levels within it. Returns nothing unless the
    column plainly mixes dimensions.
    """
    texts = list(labels.categories)
    kinds = ["other" if not text else _kind_of(text) for text in texts]
    if "age" in kinds:
        kinds = [
            "age" if kind == "other" and ages_of(text) else kind
            for kind, text in zip(kinds, texts, strict=True)
        ]
    order = [kind for kind in dict.fromkeys(kinds) if kind != TOTAL]
    if len(order) < 2:
        return []
    for kind in set(order) - {"other"}:
        members = [text for text, its in zip(texts, kinds, strict=True) if its == kind]
        if len(members) < 2 or role_by_content(members) != kind:
            return []
    levels = np.array([order.index(kind) if kind in order else -1 for kind in kinds])[labels.codes]
    innermost = labels.codes[levels == len(order) - 1]
    if len(order) == 2 and "sex" in order and order[0] != "sex" and len(innermost) == 2:
        # The first block is of both sexes, and has no heading or one that says Total.
        order.reverse()
        levels = np.where(levels < 0, -1, 1 - levels)
        innermost = labels.codes[levels == 1]
    if 2 * len(np.unique(innermost)) > len(innermost):
        return []
    _place_totals(levels, len(order) - 1)

    rows = np.arange(len(levels))
    found = []
    for level in range(len(order)):
        latest = np.maximum.accumulate(np.where(levels <= level, rows, 0))
        is_own = levels[latest] == level
        positions = np.where(is_own, labels.codes.astype(np.int64)[latest], len(texts))
        found.append(categorical([*texts, "Total"], positions).remove_unused_categories())
    return found


def _place_totals(levels: np.ndarray, innermost: int) -> None:
    """A total heads the rows after it if those start anew, and else is one of its neighbours."""
    for row in np.flatnonzero(levels < 0):
        before = levels[row - 1] if row else innermost
        after = levels[row + 1] if row + 1 < len(levels) else -1
        if after <= 0:
            levels[row] = innermost
        else:
            levels[row] = after - 1 if before >= after else after
