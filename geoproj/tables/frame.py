"""Write cells whose meaning is settled as the rows of a tidy table."""

import numpy as np
import pandas as pd

from geoproj.tables.kinds import KEYS
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.spellings import usual_spellings
from geoproj.tables.phrases.labels import code_and_name
from geoproj.tables.raw import recoded, unused
from geoproj.tables.roles.plan import Plan


def frame_of(
    cells: Cells, plan: Plan, measures: list[str], labelled: dict[str, dict[str, str]]
) -> pd.DataFrame:
    """The keys, each area's name and parent, the figures, and the text that covariates keep.

    `labelled` has the names and parents that the areas' own labels give. A column outranks them.
    """
    described = {
        role: texts for role, texts in labelled.items() if role.split("_")[0] not in plan.described
    }
    described |= {role: _by_code(cells, column, role) for role, column in plan.described.items()}
    columns: dict[str, pd.Categorical | np.ndarray] = {}
    for key in (key for key in KEYS if key in cells.keys):
        columns[key] = _column(cells, key)
        for name, by_code in described.items() if key == "code" else ():
            columns[name] = _of_each_row(cells, key, by_code)
    for position, measure in enumerate(measures):
        columns[unused(measure, columns)] = cells.values[:, position].copy()
    for name in plan.kept_text:
        columns[unused(name, columns)] = np.asarray(cells.raw.labels[name][cells.rows])
    return pd.DataFrame(columns, copy=False)


def _of_each_row(cells: Cells, key: str, texts: dict[str, str]) -> pd.Categorical:
    pairs = zip(cells.labels[key], cells.used(key), strict=True)
    of_label = pd.Categorical([texts.get(label) if is_used else None for label, is_used in pairs])
    return _spread(of_label, cells.keys[key])


def _spread(of_label: pd.Categorical, positions: np.ndarray) -> pd.Categorical:
    codes = recoded(positions, of_label.codes)
    return pd.Categorical.from_codes(codes, dtype=of_label.dtype, validate=False)


def _by_code(cells: Cells, column: str, role: str) -> dict[str, str]:
    """Each area's label in a column. Where it changes, the latest year's."""
    labels = cells.raw.labels[column]
    texts = np.array(labels.categories, dtype=object)
    if role == "parent":
        texts = np.array([code_and_name(text)[0] or text for text in texts], dtype=object)
    usual = usual_spellings(texts)
    texts = np.array([usual.get(text, text) for text in texts], dtype=object)
    order = np.argsort(texts)
    label = recoded(cells.rows, labels.codes)
    keys = [label, *(cells.keys[key] for key in ("code", "year") if key in cells.keys)]
    # A row that repeats the one above says nothing new.
    new = np.r_[True, np.any([key[1:] != key[:-1] for key in keys], axis=0)]
    rank = np.argsort(order)[label[new]]
    year = np.take(cells.labels["year"], cells.keys["year"][new]) if "year" in cells.keys else 0
    best = np.full(len(cells.labels["code"]), -1)
    np.maximum.at(
        best,
        cells.keys["code"][new],
        np.where(texts[order][rank] if "" in texts else True, year * len(texts) + rank, -1),
    )
    pairs = zip(cells.labels["code"], best, strict=True)
    return {code: texts[order[at % len(texts)]] for code, at in pairs if at >= 0}


def _column(cells: Cells, key: str) -> pd.Categorical | np.ndarray:
    labels = np.array(cells.labels[key], dtype=int if key in ("year", "age") else object)
    if key in ("year", "age"):
        return recoded(cells.keys[key], labels)
    used = cells.used(key)
    categories = pd.Index(sorted(labels[used]))
    of_label = pd.Categorical.from_codes(categories.get_indexer(labels), categories)
    return _spread(of_label, cells.keys[key])
