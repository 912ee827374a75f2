"""The levels stage: gather the evidence, check the totals, and keep one level of areas."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.cures import offer, select_flag
from geoproj.tables.levels import beside, signs
from geoproj.tables.levels.choice import chosen_level, named_level, note_levels, parents_at
from geoproj.tables.levels.figures import Figures
from geoproj.tables.levels.sums import join_by_sums, unexplained_total
from geoproj.tables.levels.tree import NONE, Tree
from geoproj.tables.meaning.cells import IGNORE_TOTALS, Cells
from geoproj.tables.phrases.words import is_total
from geoproj.tables.raw import occurring


@dataclass(frozen=True)
class AreaLabels:
    """What each label of a column holds. `is_total` flags those that say they are totals.

    `is_uncoded` flags names that stand alone among codes.
    """

    codes: list[str]
    names: list[str]
    markers: list[str]
    is_total: np.ndarray
    is_uncoded: np.ndarray


def keep_one_level(
    cells: Cells,
    column: str,
    areas: AreaLabels,
    groups: np.ndarray,
    wider: list[str],
    kind_column: str | None,
) -> dict[int, int]:
    """Keep the chosen level's rows. Returns each area's parent, if a level was named for that.

    `groups` numbers each row's combination of year, sex and age.
    """
    first = beside.first_rows(cells, column)
    others = [*wider, *filter(None, [kind_column])]
    beside_area = {n: [cells.labels[n][at] for at in cells.keys[n][first]] for n in others}
    figures = Figures.of(cells, column, groups) if cells.additive else None
    tree = Tree(cells.used(column), np.argsort(first, kind="stable"))
    is_blank = np.array([not code for code in areas.codes])
    tree.set_aside(tree.used & is_blank)
    if wider and areas.is_total.any():
        tree.set_aside(areas.is_total & beside.repeated(cells, column, groups))
    weighed = figures if cells.options.totals != "ignore" else None

    # Rates count nobody twice, and a study may look up its parents among their wider areas.
    if cells.additive or cells.options.level is not None:
        _join_as_declared(tree, cells, column)
        signs.join_by_markers(tree, areas.markers, column, figures)
        if weighed:
            _join_own_totals(tree, cells.labels[column], [beside_area[n] for n in wider], weighed)
        signs.join_by_prefixes(tree, areas.codes, figures)
    else:
        tree.set_aside(signs.shorter_codes(areas.codes, tree.used))
    is_declared = np.array([x == cells.raw.totals.get(column) for x in cells.labels[column]])
    totals = tree.used & (areas.is_total | is_declared)
    if (tree.finest & ~totals).any():
        tree.wide |= totals
    stated = tree.parent.copy()

    if figures and weighed:
        signs.join_by_zeros(tree, areas.codes, figures)
        join_by_sums(tree, figures)
        if kind_column:
            beside.join_by_kinds(tree, beside_area[kind_column], figures)
            join_by_sums(tree, figures)
        for rows in _years_apart(cells, column):
            join_by_sums(tree, Figures.of(cells, column, groups, rows))
        depths = beside.stated_depths(cells, first, beside_area.get(kind_column or "", []))
        beside.join_by_depths(tree, depths, figures)
        _place_empty_areas(tree, figures)
    if figures:
        _leave_out_uncoded_totals(tree, areas, figures)
    _place_bare_totals(tree, totals, stated, has_wider=bool(wider))
    if weighed:
        _require_explained(cells, tree, column, areas, weighed)
    if kind_column:
        tree.kinds |= dict(enumerate(beside_area[kind_column]))
    _check_totals(cells, tree, column, stated, groups)
    if wider and (is_blank & tree.used).any():
        _check_blank_rows(cells, tree, column, is_blank, wider[0])

    wider = [name for name in wider if len(cells.labels[name]) > 1]
    peopled = figures.size > 0 if figures else tree.used
    chosen = chosen_level(cells, tree, column, areas.names, wider)
    if (tree.used & ~chosen.members & ~areas.is_total & ~is_blank).any():
        note_levels(cells, tree, chosen, areas.names, peopled, wider)
    elif figures and kind_column:
        beside.note_kinds(cells, tree, chosen.members, kind_column)
    cells.keep(~cells.where(column, tree.used & ~chosen.members))
    cells.whole = _name_of_whole(tree, chosen.members & peopled, areas)

    level = named_level(tree.levels(), cells.options.columns.get("parent", ""))
    parents = parents_at(tree, chosen, level, peopled) if level else None
    if parents is None:
        return {}
    return {int(at): int(parents[at]) for at in np.flatnonzero(chosen.members & (parents != NONE))}


def _name_of_whole(tree: Tree, members: np.ndarray, areas: AreaLabels) -> str | None:
    """The name of the row that holds all these areas, unless it only says Total."""
    for root in tree.roots():
        holds_all = tree.wide[root] and (tree.within([root])[members] == root).all()
        if holds_all and not areas.is_total[root] and not is_total(areas.names[root]):
            return areas.names[root] if any(map(str.isalpha, areas.names[root])) else None
    return None


def _join_as_declared(tree: Tree, cells: Cells, column: str) -> None:
    declared, labels = cells.raw.parents.get(column, {}), cells.labels[column]
    area_of = {labels[area]: area for area in tree.order}
    for area in tree.order if declared else ():
        # A selection may have skipped a level. A faulty file may go round in a circle.
        above = labels[area]
        for _ in declared:
            above = declared.get(above)
            if above is None or above in area_of:
                break
        if above in area_of:
            tree.join(area_of[above], [area])


def _join_own_totals(
    tree: Tree, labels: list[str], wider: list[list[str]], figures: Figures
) -> None:
    """A wider area may have a row of its own among those of its parts."""
    for above in sorted(wider, key=lambda above: -len(set(above))):
        for whole, parts in beside.own_totals(tree.roots(), labels, above, figures).items():
            tree.join(whole, parts)


def _years_apart(cells: Cells, column: str) -> list[np.ndarray]:
    """The rows of the last year and of the first, if gaps may hide a sum over all years."""
    if len(cells.labels.get("year", ())) < 2:
        return []
    is_known = ~np.isnan(cells.values[:, 0])
    if is_known.sum() == math.prod(int(cells.used(name).sum()) for name in cells.keys):
        return []
    years = np.array(cells.labels["year"])
    counted = years[occurring(cells.keys["year"][is_known], len(years))]
    ends = {counted.max(), counted.min()} if len(counted) else ()
    return [cells.where("year", years == year) for year in sorted(ends, reverse=True)]


def _place_empty_areas(tree: Tree, figures: Figures) -> None:
    """An abolished area is part of no sum, so it takes the parent of the area listed before it."""
    finest = tree.order[tree.finest[tree.order]]
    placed = np.flatnonzero(tree.parent[finest] != NONE)
    empty = np.flatnonzero((tree.parent[finest] == NONE) & (figures.size[finest] == 0))
    if len(placed):
        before = placed[(np.searchsorted(placed, empty) - 1).clip(min=0)]
        tree.parent[finest[empty]] = tree.parent[finest[before]]


def _leave_out_uncoded_totals(tree: Tree, areas: AreaLabels, figures: Figures) -> None:
    """Among coded areas, one with a name alone is a total if it is as large as any of them."""
    largest = figures.size[tree.finest & ~areas.is_uncoded].max(initial=0)
    tree.wide |= tree.used & areas.is_uncoded & (figures.size >= largest)
    is_zero = np.array([bool(code) and not code.strip("0") for code in areas.codes]) & tree.finest
    rest = np.flatnonzero(tree.finest & ~is_zero)
    if is_zero.sum() == 1 and len(rest) > 1 and len(areas.codes[is_zero.argmax()]) > 1:
        tree.wide[is_zero] = figures.holds(int(is_zero.argmax()), rest)


def _place_bare_totals(
    tree: Tree, totals: np.ndarray, stated: np.ndarray, *, has_wider: bool
) -> None:
    """Wide areas whose parts are unknown. A lone total among them holds all the other areas."""
    has_parts = np.isin(np.arange(len(totals)), tree.parent)
    bare = tree.wide & ~tree.aside & ~has_parts & (tree.parent == NONE)
    if bare.sum() == 1 and (bare & totals).any():
        roots = tree.roots()
        tree.join(int(bare.argmax()), roots)
        if not has_wider:
            stated[roots] = tree.parent[roots]
    else:
        tree.set_aside(bare)


def _require_explained(
    cells: Cells, tree: Tree, column: str, areas: AreaLabels, figures: Figures
) -> None:
    if found := unexplained_total(tree, figures):
        top, times = found
        cures = {
            Message("To keep {area} alone", area=areas.names[top]): [
                select_flag(column, cells.labels[column][top])
            ],
            Message("If no area lies within another"): [IGNORE_TOTALS],
        }
        raise InputError(
            Message(
                "{source}: the other areas of '{column}' add up to {times} times {names}, so they "
                "are of several levels, and neither their codes nor their order tell which. "
                "Select or export the areas of one level.",
                source=cells.source,
                column=column,
                times=times,
                names=areas.names[top],
            )
            + offer(cells.options, cures)
        )


def _check_totals(
    cells: Cells, tree: Tree, column: str, stated: np.ndarray, groups: np.ndarray
) -> None:
    """Compare each area that the labels call a whole with the finest areas within it."""
    unchecked = np.isin(np.arange(len(stated)), stated) & ~tree.aside
    while cells.additive and unchecked.any():
        whole_of = tree.within(unchecked)
        above = whole_of[tree.parent[unchecked & (tree.parent != NONE)]]
        lowest = unchecked & ~np.isin(np.arange(len(stated)), above)
        # Number the wholes from 1, so that the combinations stay few.
        number = np.r_[np.cumsum(lowest), 0][tree.within(lowest)]
        pairs = groups * (lowest.sum() + 1) + number[cells.keys[column]]
        cells.check_total(
            column,
            cells.where(column, lowest),
            cells.where(column, tree.finest & (number > 0)),
            complete=False,
            groups=pairs if pairs.max() < 6 * len(pairs) else pd.factorize(pairs)[0],
        )
        unchecked &= ~lowest


def _check_blank_rows(
    cells: Cells, tree: Tree, column: str, is_blank: np.ndarray, wider: str
) -> None:
    """A row with no municipality is the total of the province on that row."""
    is_named = [bool(label) and not is_total(label) for label in cells.labels[wider]]
    totals = cells.where(column, is_blank) & cells.where(wider, is_named)
    parts = cells.where(column, tree.finest)
    cells.check_total(column, totals, parts, complete=False, groups=cells.groups(column))
