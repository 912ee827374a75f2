"""What the other columns say of the areas: their kind, their wider areas, their finer ones."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.tables.levels.figures import RARE, Figures
from geoproj.tables.levels.signs import outline
from geoproj.tables.levels.sums import reconcile
from geoproj.tables.levels.tree import Tree
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.phrases.words import fold, is_total, phrases
from geoproj.tables.raw import occurring

FEWEST_IN_PATTERN = 3


def repeated(cells: Cells, column: str, groups: np.ndarray) -> np.ndarray:
    """Flags the labels that have more rows than there are combinations of year, sex and age."""
    rows = np.zeros(len(cells.labels[column]), dtype=np.int64)
    np.add.at(rows, cells.keys[column], 1)
    return rows > np.count_nonzero(occurring(groups, groups.max() + 1))


def tell_apart(cells: Cells, column: str, others: list[str]) -> None:
    """Give a position of its own to each area that shares its label, as a county and its town do.

    Those that are still there at the end become one again, and are reported as duplicates.
    """
    rows = pd.DataFrame({name: cells.keys[name] for name in [column, *others]})
    turn = pd.Series(cells.groups()).groupby(cells.groups()).cumcount()
    keys = rows.groupby([*rows, turn.to_numpy()], sort=False).ngroup().to_numpy()
    first = np.unique(keys, return_index=True)[1]
    cells.labels[column] = [cells.labels[column][at] for at in cells.keys[column][first]]
    cells.keys[column] = keys


def first_rows(cells: Cells, column: str) -> np.ndarray:
    """The first row of each label, or the last row of all for a label that has none."""
    keys = cells.keys[column]
    changes = np.r_[0, np.flatnonzero(keys[1:] != keys[:-1]) + 1]
    first = np.full(len(cells.labels[column]), len(keys) - 1)
    np.minimum.at(first, keys[changes], changes)
    return first


def _grouped(areas: np.ndarray, labels: Sequence[Hashable]) -> dict[Hashable, np.ndarray]:
    members = defaultdict(list)
    for area in areas:
        members[labels[area]].append(area)
    return {label: np.array(found) for label, found in members.items()}


def own_totals(
    areas: np.ndarray,
    labels: list[str],
    wider: list[str],
    figures: Figures,
    years: np.ndarray | None = None,
) -> dict[int, np.ndarray]:
    """Among the rows of each wider area, the one that adds up the others, with those others."""
    groups = _grouped(areas, wider if years is None else list(zip(wider, years, strict=True)))
    found, is_sure = {}, {}
    for members in groups.values():
        name = wider[members[0]]
        top = max(members, key=lambda at: (figures.size[at], fold(labels[at]) == fold(name)))
        rest = members[members != top]
        if len(rest) and figures.adds_up(top, rest):
            found[top] = rest
            is_namesake = fold(labels[top]) == fold(name)
            is_rare = figures.chance(top, rest) * len(groups) < RARE
            is_sure[top] = len(rest) > 1 and (is_namesake or is_rare)
    is_often = sum(len(rest) > 1 for rest in found.values()) >= FEWEST_IN_PATTERN
    is_pattern = (is_often or any(is_sure.values())) and 2 * len(found) > len(groups)
    return {top: rest for top, rest in found.items() if is_pattern or is_sure[top]}


def join_by_kinds(tree: Tree, kinds: list[str], figures: Figures) -> None:
    """Two kinds of area that add up to the same are two divisions of the same people."""
    roots = tree.roots()
    blocks = sorted(_grouped(roots[figures.size[roots] > 0], kinds).values(), key=len)
    while blocks:
        finest = blocks.pop()
        for block in reversed(blocks.copy()):
            if figures.adds_up(block, finest) and (
                len(block) < len(finest) or figures.chance(block, finest) < RARE
            ):
                blocks = [other for other in blocks if other is not block]
                if len(block) == 1:
                    tree.join(block[0], finest)
                    finest = block
                else:
                    finest = reconcile(tree, figures, block, finest)


def stated_depths(cells: Cells, first: np.ndarray, kinds: list[str]) -> list[int]:
    """How deep each area lies, by a numbered column of levels or by its kind. Empty if unknown."""
    for name, numbers in cells.raw.values.items():
        if fold(name) in phrases("kind_of_area") and np.isfinite(numbers).all():
            return numbers[cells.rows[first]].astype(int).tolist()
    # Finer kinds are often peers, as provinces and territories are.
    wide = (phrases("nation"), phrases("region"))
    return [next((at for at, words in enumerate(wide) if fold(k) in words), 2) for k in kinds]


def join_by_depths(tree: Tree, depths: list[int], figures: Figures) -> None:
    """Read the rows as an outline, if every wider area is followed by parts that it can hold."""
    roots = tree.roots()
    if not depths or not len(roots):
        return
    parts = outline(roots, depths)
    deepest = max(depths[area] for area in roots)
    if all(area in parts for area in roots if depths[area] < deepest) and all(
        figures.holds(whole, inside) for whole, inside in parts.items()
    ):
        for whole, inside in parts.items():
            tree.join(whole, inside)


def add_up_finer(cells: Cells, column: str, finer: list[str]) -> None:
    """Make one figure for each area of a column, from its own row or else from its parts."""
    label_of_row, labels = cells.keys[column], cells.labels[column]
    # Each year is judged apart, since names are respelt.
    tell_apart(cells, column, [*finer, *({"year"} & set(cells.keys))])
    first = first_rows(cells, column)
    part_labels = [cells.labels[finer[0]][at] for at in cells.keys[finer[0]][first]]
    is_own = np.array([not label or is_total(label) for label in part_labels])
    figures = Figures.of(cells, column, cells.groups(column, *finer))
    parts = np.flatnonzero(~is_own)
    years = cells.keys["year"][first] if "year" in cells.keys else None
    is_own[list(own_totals(parts, part_labels, cells.labels[column], figures, years))] = True
    own = cells.where(column, is_own)
    cells.keys[column], cells.labels[column] = label_of_row, labels

    groups = cells.groups(*finer)
    has_own = np.bincount(groups[own], minlength=groups.max() + 1) > 0
    cells.keep(own | ~has_own[groups])
    if (np.bincount(cells.groups()) > 1).any():
        return  # left for the check of duplicates to report
    cells.add_up(*finer)
    if own.any():
        done = Message(
            "{source}: took the rows of the areas of '{column}'.",
            source=cells.source,
            column=column,
        )
    else:
        done = Message(
            "{source}: added up '{finer}' into the areas of '{column}'.",
            source=cells.source,
            finer=finer[0],
            column=column,
        )
    cells.notes.add("subtotals_dropped", done)


def note_kinds(cells: Cells, tree: Tree, kept: np.ndarray, column: str) -> None:
    """Say that areas of several kinds were all kept, since their figures showed no overlap."""
    kinds = dict.fromkeys(tree.kinds[int(area)] for area in np.flatnonzero(kept))
    if len(kinds) > 1:
        cells.notes.add(
            "extra_dimension",
            Message(
                "{source}: kept the areas of every '{column}': {kinds}. If some lie within "
                "others, keep one kind with --level.",
                source=cells.source,
                column=column,
                kinds=listing(kinds),
            ),
        )
