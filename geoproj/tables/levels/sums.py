"""Find the wider areas by their figures alone: each is the sum of others."""

import math
from typing import NamedTuple

import numpy as np

from geoproj.tables.levels.figures import RARE, WIDEST_GAP, Figures
from geoproj.tables.levels.tree import NONE, Tree
from geoproj.tables.meaning.subtotals import FEWEST_CELLS

# A total stands before its parts, or after them.
BEFORE, AFTER = 1, -1
MOST_BLOCKS = 4


class Run(NamedTuple):
    """An area that equals its neighbours. `between` stand between them, and are no part of it."""

    whole: int
    parts: np.ndarray
    between: np.ndarray
    chance: float


def join_by_sums(tree: Tree, figures: Figures) -> None:
    """Work upward from the finest areas, until no area that is left adds up others."""
    side = None
    while len(live := _live(tree, figures)) > 1:
        if side and _join_twins(tree, figures, live[::side]):
            continue
        found = {step: _believed_runs(tree, figures, live[::step]) for step in (BEFORE, AFTER)}
        is_plain = any(not len(run.between) for runs in found.values() for run in runs)
        if not is_plain and (
            _join_grand_total(tree, figures, live) or _join_blocks(tree, figures, live)
        ):
            continue
        if not any(found.values()):
            return
        side = max(found, key=lambda step: sum(len(run.parts) for run in found[step]))
        for run in found[side]:
            tree.set_aside(run.between)
            _join(tree, figures, run.whole, run.parts)


def _live(tree: Tree, figures: Figures) -> np.ndarray:
    roots = tree.roots()
    return roots[figures.size[roots] > 0]


def _runs(figures: Figures, live: np.ndarray, skipped: int) -> list[Run]:
    """The areas that equal two or more of those that follow, with no area in two runs."""
    sizes = figures.size[live]
    running, filled = (np.r_[0, np.cumsum(x)] for x in (sizes, figures.filled[live]))
    starts = (np.arange(len(live)) + 1 + skipped).clip(max=len(live))
    wanted = running[starts] + sizes
    ends = np.searchsorted(running, wanted).clip(1, len(live))
    ends -= wanted - running[ends - 1] < running[ends] - wanted
    slack = figures.rounding(filled[ends] - filled[starts - 1].clip(max=filled[ends]), sizes)
    near = (ends - starts >= 2) & (np.abs(running[ends] - wanted) <= slack)
    runs, taken_to = [], 0
    for at in np.flatnonzero(near):
        whole, parts, between = live[at], live[starts[at] : ends[at]], live[at + 1 : starts[at]]
        if at < taken_to or not figures.adds_up(whole, parts):
            continue
        # What stands between can only be a partial sum, such as a country without its capital.
        partial = figures.size[between]
        if ((partial > figures.size[parts].max()) & (partial < sizes[at])).all():
            runs.append(Run(whole, parts, between, figures.chance(whole, parts)))
            taken_to = ends[at]
    return runs


def _believed_runs(tree: Tree, figures: Figures, live: np.ndarray) -> list[Run]:
    """The plain runs, and among the other areas those with a partial sum in the way."""
    plain = _believed(tree, figures, live, 0)
    taken = {area for run in plain for area in (run.whole, *run.parts)}
    return plain + [
        run
        for run in _believed(tree, figures, live, 1)
        if taken.isdisjoint([run.whole, *run.between, *run.parts])
    ]


def _believed(tree: Tree, figures: Figures, live: np.ndarray, skipped: int) -> list[Run]:
    """The runs that chance does not explain, each alone or all together."""
    runs = _runs(figures, live, skipped)
    if len(runs) > 1 and not skipped and _are_a_pattern(figures, live, runs):
        return runs
    return [
        run
        for run in runs
        if run.chance * len(live) < RARE
        or (not skipped and figures.is_exact_in_many(run.whole, run.parts))
        or (tree.wide[run.parts].all() and figures.is_exact(run.whole, run.parts))
    ]


def _are_a_pattern(figures: Figures, live: np.ndarray, runs: list[Run]) -> bool:
    covered = np.concatenate([[run.whole, *run.parts] for run in runs])
    rest = live[~np.isin(live, covered)]
    wholes = np.array([run.whole for run in runs])
    if not len(rest) or (len(rest) == 1 and figures.is_exact(rest[0], wholes)):
        return all(figures.is_exact(run.whole, run.parts) or run.chance < 0.05 for run in runs)
    placings = math.log(math.comb(len(live), len(runs)))
    together = placings + sum(math.log(run.chance) for run in runs)
    return len(covered) > len(rest) and together < math.log(RARE)


def _join_twins(tree: Tree, figures: Figures, live: np.ndarray) -> bool:
    """Among totals, an area that equals the next is a parent with one part."""
    joined = False
    # Where totals cover nearly every area, those left over can hardly be equal by chance.
    is_divided = 2 * len(live) < len(tree.order) or tree.wide[live].sum() * 2 + 3 >= len(live)
    for at in np.flatnonzero(np.diff(figures.size[live]) == 0)[::-1]:
        whole, part = live[at], live[at + 1 : at + 2]
        is_rare = (
            figures.is_exact_in_many(whole, part) or figures.chance(whole, part) * len(live) < RARE
        )
        if not tree.wide[whole] and figures.is_exact(whole, part) and (is_rare or is_divided):
            tree.join(whole, part)
            joined = True
    return joined


def _join_grand_total(tree: Tree, figures: Figures, live: np.ndarray) -> bool:
    """A grand total may stand anywhere, and hold a few people who belong to no area."""
    top = live[figures.size[live].argmax()]
    rest = live[live != top]
    if len(rest) < 2 and not (tree.wide[rest].all() and not tree.wide[top]):
        return False
    size, filled = figures.size[top], figures.filled[live].sum()
    slack = min(0.5 * np.sqrt(filled) / size, 1e-4)
    is_equal = all(
        abs(sums[rest].sum() - sums[top]) <= slack * sums[top]
        for sums in (figures.size, figures.weighted)
    )
    is_telling = figures.filled[top] >= FEWEST_CELLS or size > 1000 or tree.wide[rest].all()
    is_near = abs(figures.size[rest].sum() - size) <= 0.005 * size
    # Sizes may agree by design, as estimated flows' do. A total agrees in its make-up too.
    gaps = figures.buckets[rest].sum(axis=0) - figures.buckets[top]
    is_near &= np.abs(gaps).sum() <= 2 * WIDEST_GAP * size
    # Only the largest area is tried, so a looser match is rare enough.
    if (is_equal and is_telling) or (is_near and figures.chance(top, rest) < 5 * RARE):
        _join(tree, figures, top, rest)
        return True
    return False


def _join_blocks(tree: Tree, figures: Figures, live: np.ndarray) -> bool:
    """All the regions and then all the towns, with no grand total: blocks of equal sums."""
    running = np.cumsum(figures.size[live])
    for count in range(MOST_BLOCKS, 1, -1):
        ends = [np.abs(running - running[-1] * k / count).argmin() + 1 for k in range(1, count)]
        blocks = sorted(np.split(live, ends), key=len)
        finest = blocks.pop()
        if (
            len(blocks[0]) > 1
            and len(blocks[-1]) < len(finest)
            and all(
                figures.adds_up(block, finest) and figures.chance(block, finest) < RARE
                for block in blocks
            )
        ):
            for block in reversed(blocks):
                finest = reconcile(tree, figures, block, finest)
            return True
    return False


def _join(tree: Tree, figures: Figures, whole: int, parts: np.ndarray) -> None:
    known = tree.order[tree.parent[tree.order] == whole]
    if len(known) and figures.adds_up(whole, known):
        tree.parent[known] = NONE
        parts = reconcile(tree, figures, known, parts)
    tree.join(whole, parts)


def reconcile(tree: Tree, figures: Figures, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Settle two divisions of the same people, and return the areas that stay on top.

    The finer goes within the wider if it fits in the order of the file. If not, they are rivals.
    """
    wider, finer = sorted((second, first), key=tree.count_finest)
    wider, finer = (tree.order[np.isin(tree.order, areas)] for areas in (wider, finer))
    finer = finer[figures.size[finer] > 0]
    ends = np.cumsum(figures.size[wider])[:-1]
    running = np.cumsum(figures.size[finer])
    shares = np.split(finer, [np.abs(running - end).argmin() + 1 for end in ends])
    pairs = list(zip(wider, shares, strict=True))
    if all(figures.adds_up(whole, parts) for whole, parts in pairs):
        for whole, parts in pairs:
            _join(tree, figures, whole, parts)
        return wider
    tree.set_aside(wider)
    tree.rivals.append(wider)
    return finer


def unexplained_total(tree: Tree, figures: Figures) -> tuple[int, int] | None:
    """An area that the others add up to several times over, and how many times."""
    live = _live(tree, figures)
    if len(live) < 6:
        return None
    top = live[figures.size[live].argmax()]
    rest = live[live != top]
    times = round(figures.size[rest].sum() / figures.size[top])
    if not 2 <= times <= MOST_BLOCKS:
        return None
    repeated = np.repeat(top, times)
    if figures.adds_up(repeated, rest) and figures.chance(repeated, rest) < RARE / 10:
        return int(top), times
    return None
