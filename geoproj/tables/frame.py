"""Write cells whose meaning is settled as the rows of a tidy table."""

import numpy as np
import pandas as pd

from geoproj.tables.kinds import KEYS
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.spellings import usual_spellings
from geoproj.tables.phrases.labels import code_and_name
from geoproj.tables.raw import unused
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
    frame = pd.DataFrame(
        {key: _column(cells, key) for key in KEYS if key in cells.keys}, copy=False
    )
    for position, (name, by_code) in enumerate(described.items(), 1):
        texts = pd.Categorical(list(map(by_code.get, frame["code"].cat.categories.tolist())))
        frame.insert(position, name, texts[frame["code"].cat.codes.to_numpy()])
    for position, measure in enumerate(measures):
        frame[unused(measure, list(frame.columns))] = cells.values[:, position]
    for name in plan.kept_text:
        frame[unused(name, list(frame.columns))] = np.asarray(cells.raw.labels[name][cells.rows])
    return frame


def _by_code(cells: Cells, column: str, role: str) -> dict[str, str]:
    """Each area's label in a column. Where it changes, the latest year's."""
    labels = cells.raw.labels[column]
    texts = np.array(labels.categories, dtype=object)
    if role == "parent":
        texts = np.array([code_and_name(text)[0] or text for text in texts], dtype=object)
    usual = usual_spellings(texts)
    texts = np.array([usual.get(text, text) for text in texts], dtype=object)
    order = np.argsort(texts)
    label = labels.codes[cells.rows]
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
        return labels[cells.keys[key]]
    used = cells.used(key)
    categories = pd.Index(sorted(labels[used]))
    return pd.Categorical.from_codes(categories.get_indexer(labels), categories)[cells.keys[key]]
