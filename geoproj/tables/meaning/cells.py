"""A raw table being tidied: integer keys, values, and the way back to the file's lines."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.notes import Notes
from geoproj.tables.cures import Flag, offer
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import RawTable, blocks, occurring, recoded

# Published parts are rounded, and registers hold small inconsistencies.
ROUNDING_PER_PART, TOLERATED_SHARE = 0.5, 0.01
IGNORE_TOTALS = Flag("stated-totals", "ignore")


@dataclass
class Cells:
    """`keys` holds, for each dimension, every row's position in that dimension's `labels`."""

    raw: RawTable
    keys: dict[str, np.ndarray]
    labels: dict[str, list]
    values: np.ndarray
    rows: np.ndarray
    additive: bool
    options: ReadOptions
    notes: Notes
    day: tuple[int, int] = (1, 1)
    # Figures that were printed in thousands may be rounded to thousands.
    precision: float = 1
    # The last age of each age group whose label states it, by its first age.
    age_ends: dict[int, int] = field(default_factory=dict)
    # The name of a row that is the sum of all the areas.
    whole: str | None = None

    @classmethod
    def of(
        cls, raw: RawTable, columns: list[str], additive: bool, options: ReadOptions, notes: Notes
    ) -> "Cells":
        """Every row of a table, with the figures of these columns."""
        figures = [raw.values[column] for column in columns] or [np.zeros(len(raw))]
        values = figures[0][:, None] if len(figures) == 1 else np.column_stack(figures)
        # They may be the raw table's own, which can be tidied again in another way.
        values.flags.writeable = False
        if options.blanks == "zero":
            values = np.where(np.isnan(values), 0, values)
        keys = {name: np.asarray(column.codes) for name, column in raw.labels.items()}
        labels = {name: column.categories.tolist() for name, column in raw.labels.items()}
        rows = np.arange(len(raw), dtype=np.int32)
        return cls(raw, keys, labels, values, rows, additive, options, notes)

    @property
    def source(self) -> str:
        return self.raw.source

    def place(self, at: int) -> str:
        return self.raw.place(self.rows[at])

    def place_of(self, dimension: str, label: int | np.integer) -> str:
        return self.place(int((self.keys[dimension] == label).argmax()))

    def keep(self, kept: np.ndarray) -> None:
        if not kept.all():
            self.keys = {name: key[kept] for name, key in self.keys.items()}
            self.values, self.rows = self.values.compress(kept, axis=0), self.rows[kept]

    def used(self, dimension: str) -> np.ndarray:
        return occurring(self.keys[dimension], len(self.labels[dimension]))

    def where(self, dimension: str, flags: list[bool] | np.ndarray) -> np.ndarray:
        """The rows whose label in a dimension is flagged."""
        if not np.any(flags):
            return np.zeros(len(self.rows), dtype=bool)
        return recoded(self.keys[dimension], np.asarray(flags, dtype=bool))

    def relabel(self, dimension: str, meanings: list, name: str | None = None) -> None:
        """Replace each label by its meaning. Labels that mean the same become one."""
        distinct = dict.fromkeys(meanings)
        position = {meaning: at for at, meaning in enumerate(distinct)}
        merged = np.array([position[meaning] for meaning in meanings], dtype=np.int32)
        keys = self.keys[dimension]
        keys = recoded(keys, merged) if len(distinct) < len(meanings) else keys
        self.drop(dimension)
        self.keys[name or dimension], self.labels[name or dimension] = keys, list(distinct)

    def drop(self, dimension: str) -> None:
        del self.keys[dimension], self.labels[dimension]

    def describes(self, column: str, other: str) -> bool:
        """Whether a column's label follows from another's, as a name does from a code."""
        if column not in self.keys:
            return False
        seen = np.zeros(len(self.labels[other]), dtype=np.int64)
        seen[self.keys[other]] = self.keys[column]
        return bool((seen[self.keys[other]] == self.keys[column]).all())

    def groups(self, *without: str) -> np.ndarray:
        """A number for each combination of the other dimensions, under a few times the rows."""
        key, size, most = np.zeros(len(self.rows), dtype=np.int64), 1, 6 * len(self.rows) + 16
        for name, positions in self.keys.items():
            if name not in without:
                for rows in blocks(len(key)):
                    key[rows] *= len(self.labels[name])
                    key[rows] += positions[rows]
                size *= len(self.labels[name])
                if size > most:
                    key, distinct = pd.factorize(key)
                    size = len(distinct)
        return key

    def add_up(self, *dimensions: str) -> None:
        """Sum over dimensions. A sum with a missing part is missing."""
        groups = pd.factorize(self.groups(*dimensions))[0]
        first = np.unique(groups, return_index=True)[1]
        sums = np.column_stack([np.bincount(groups, column) for column in self.values.T])
        for dimension in dimensions:
            self.drop(dimension)
        self.keys = {name: key[first] for name, key in self.keys.items()}
        self.values, self.rows = sums, self.rows[first]

    def check_total(
        self,
        dimension: str,
        total: np.ndarray,
        parts: np.ndarray,
        *,
        complete: bool,
        groups: np.ndarray | None = None,
    ) -> None:
        """Compare the rows `total` with the rows `parts`.

        Unless the parts are known to be `complete`, falling short of the total is only noted.
        """
        if (
            not self.additive
            or self.options.totals == "ignore"
            or not total.any()
            or not parts.any()
        ):
            return
        groups = self.groups(dimension) if groups is None else groups
        size, at = groups.max() + 1, np.flatnonzero(total)
        known = parts & ~np.isnan(self.values[:, 0])
        counts = np.bincount(groups[known], minlength=size)[groups[at]]
        sums = np.bincount(groups[known], self.values[known, 0], minlength=size)[groups[at]]
        holes = np.bincount(groups[parts & ~known], minlength=size)[groups[at]] > 0
        stated = self.values[at, 0]
        gap = np.where((counts == 0) | (holes & (sums < stated)), 0, np.nan_to_num(sums - stated))
        excess = np.abs(gap) - ROUNDING_PER_PART * self.precision * (counts + 1)
        # An extract of some areas often keeps the total of them all.
        if not (excess > 0).any() or (not complete and (sums < 0.9 * stated)[gap != 0].all()):
            return
        serious = (excess > TOLERATED_SHARE * np.abs(stated)) & (complete | (gap > 0))
        worst = int(np.where(serious, excess, 0).argmax() if serious.any() else excess.argmax())
        finding = Message(
            "{place}: the total over {dimension} is {stated:,.10g}, but its parts add up to "
            "{sums:,.10g}",
            place=self.place(at[worst]),
            dimension=term(dimension),
            stated=stated[worst],
            sums=sums[worst],
        )
        if serious.any():
            raise InputError(
                Message(
                    "{finding}. A part is missing, wrong or counted twice. Correct it.",
                    finding=finding,
                )
                + offer(self.options, {Message("To use the parts as they are"): [IGNORE_TOTALS]})
            )
        self.notes.add(
            "totals_differ",
            Message(
                "{finding}. {count:,} totals differ; the parts were used.",
                finding=finding,
                count=(excess > 0).sum(),
            ),
        )
