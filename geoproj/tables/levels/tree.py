"""Which area lies within which, and the levels that follow from it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

NONE = -1


@dataclass(frozen=True)
class Level:
    """Areas that count nobody twice. `members` flags them among all the labels."""

    name: str
    number: int
    members: np.ndarray


class Tree:
    """The areas of one column, by their position among its labels.

    `wide` flags those whose people are counted again in finer areas. `aside` flags the wide ones
    that have no place in the tree, and `rivals` lists those of them that divide the same people
    in another way. `kinds` has the table's own word for an area's level, where it gives one.
    """

    def __init__(self, used: np.ndarray, order: np.ndarray) -> None:
        self.used = used
        self.order = order[used[order]]
        self.parent = np.full(len(used), NONE)
        self.wide = np.zeros(len(used), dtype=bool)
        self.aside = np.zeros(len(used), dtype=bool)
        self.rivals: list[np.ndarray] = []
        self.kinds: dict[int, str] = {}

    @property
    def finest(self) -> np.ndarray:
        return self.used & ~self.wide

    def roots(self) -> np.ndarray:
        """The areas that lie within no other so far, in the order of the file."""
        return self.order[(self.parent[self.order] == NONE) & ~self.aside[self.order]]

    def join(self, whole: int, parts: np.ndarray | list[int]) -> None:
        """Put the parts within the whole, save any that would then lie within itself."""
        above = [whole]
        while self.parent[above[-1]] != NONE:
            above.append(self.parent[above[-1]])
        if inside := [part for part in parts if part not in above]:
            self.parent[inside] = whole
            self.wide[whole] = True

    def within(self, areas: np.ndarray | list[int]) -> np.ndarray:
        """For each area, the nearest of these that it is or lies within."""
        found = np.full(len(self.used), NONE)
        found[areas] = np.arange(len(found))[areas]
        above = self.parent.copy()
        while (open_ := (found == NONE) & (above != NONE)).any():
            found[open_] = found[above[open_]]
            above = np.where(above == NONE, NONE, self.parent[above])
        return found

    def count_finest(self, areas: np.ndarray) -> int:
        return int((self.finest & (self.within(areas) != NONE)).sum())

    def set_aside(self, areas: np.ndarray | list[int]) -> None:
        """Leave out these areas, with all that lies within them."""
        inside = self.used & (self.within(areas) != NONE)
        self.wide |= inside
        self.aside |= inside

    def levels(self) -> list[Level]:
        """From the widest to the finest. An undivided area stands in every level below its own."""
        depth, above = np.zeros(len(self.used), dtype=int), self.parent
        while (above != NONE).any():
            depth += above != NONE
            above = np.where(above == NONE, NONE, self.parent[above])
        placed = self.used & ~self.aside
        cuts = [
            placed & ((depth == step) | (self.finest & (depth < step)))
            for step in range(depth[self.finest].max(initial=0))
        ]
        cuts += [np.isin(np.arange(len(depth)), rival) for rival in self.rivals]
        levels: list[Level] = []
        for number, members in enumerate([*cuts, self.finest], 1):
            name = self._usual_kind(members)
            if not name or name in [level.name for level in levels]:
                name = f"level {number}"
            levels.append(Level(name, number, members))
        return levels

    def _usual_kind(self, members: np.ndarray) -> str:
        kinds = Counter(self.kinds.get(int(area), "") for area in np.flatnonzero(members))
        return max(kinds, key=kinds.__getitem__, default="")
