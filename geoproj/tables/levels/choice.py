"""Choose one level of a table's areas, and offer the others."""

import re

import numpy as np

from geoproj.errors import InputError, listing
from geoproj.messages import Message, joined
from geoproj.tables.cures import Flag, offer
from geoproj.tables.levels.tree import NONE, Level, Tree
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.phrases.words import fold, role_of

AREA_ROLES = ("code", "area", "name")


def named_level(levels: list[Level], wanted: str) -> Level | None:
    """The level with this name or number. NUTS levels go by their own numbers."""
    word = fold(wanted).replace(" ", "")
    are_nuts = any(re.fullmatch(r"NUTS \d", level.name) for level in levels)
    for level in levels:
        number = level.name.removeprefix("NUTS ") if are_nuts else str(level.number)
        if word in (fold(level.name).replace(" ", ""), number, f"level{number}"):
            return level
    return None


def chosen_level(
    cells: Cells, tree: Tree, column: str, names: list[str], wider: list[str]
) -> Level:
    """The level that the user asked for, or else the finest."""
    levels, wanted = tree.levels(), cells.options.level
    # A column that is named as the level has been made the column of areas.
    own = [name for name in cells.raw.labels if name == column or role_of(name) in AREA_ROLES]
    if wanted is None or fold(wanted) in {fold(name) for name in own if name not in wider}:
        return levels[-1]
    if level := named_level(levels, wanted):
        return level
    of_kind = [area for area, kind in tree.kinds.items() if fold(kind) == fold(wanted)]
    if (members := np.isin(np.arange(len(names)), of_kind) & tree.used).any():
        return Level(wanted, 0, members)
    if cells.options.secondary:
        return levels[-1]
    choices = [_described(level, names) for level in levels] + [f"'{name}'" for name in wider]
    known = [*(level.name for level in reversed(levels)), *wider]
    cures = {Message("For '{name}'", name=name): [Flag("level", name)] for name in known}
    raise InputError(
        Message(
            "{source}: there is no level '{wanted}'. Choose one of {choices}.",
            source=cells.source,
            wanted=wanted,
            choices=listing(choices, 12),
        )
        + offer(cells.options, cures)
    )


def require_no_level(cells: Cells) -> None:
    """Refuse a level for a table that has no areas."""
    if cells.options.level is not None and not cells.options.secondary:
        raise InputError(
            Message(
                "{source}: it has no areas, and so no levels. Leave out --level.",
                source=cells.source,
            )
        )


def _described(level: Level, names: list[str]) -> str:
    count, example = level.members.sum(), names[level.members.argmax()]
    areas = (
        example
        if count == 1
        else Message("{count:,} areas, such as {example}", count=count, example=example)
    )
    return f"'{level.name}' (" + areas + ")"


def parents_at(tree: Tree, chosen: Level, level: Level, peopled: np.ndarray) -> np.ndarray | None:
    """Each area's parent at a level, if that is wider and holds every area that has people."""
    parents = tree.within(level.members)
    is_wider = (level.members != chosen.members).any()
    return parents if is_wider and (parents[chosen.members & peopled] != NONE).all() else None


def note_levels(
    cells: Cells, tree: Tree, chosen: Level, names: list[str], peopled: np.ndarray, wider: list[str]
) -> None:
    others = [level for level in tree.levels() if (level.members != chosen.members).any()]
    left_out = np.flatnonzero(tree.used & ~chosen.members)
    shown = listing(names[area] for area in left_out if names[area])
    why = (
        Message("areas of other levels")
        if tree.wide[chosen.members].any()
        else Message("sums of other areas")
    )
    message = Message(
        "{source}: kept {described}, and left out as {why}: {shown}.",
        source=cells.source,
        described=_described(chosen, names),
        why=why,
        shown=shown,
    )
    if others:
        choices = listing((_described(level, names) for level in others), 12)
        message += Message(" --level chooses another: {choices}.", choices=choices)
    above = [level.name for level in others if parents_at(tree, chosen, level, peopled) is not None]
    if offers := [f"--parent-by '{name}'" for name in [*above[::-1], *wider]]:
        message += Message(
            " To project within wider areas, give {offers}.", offers=joined(Message(" or "), offers)
        )
    cells.notes.add("subtotals_dropped", message)
