"""A statistical table as it stands, before any meaning is given to its labels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables import limits
from geoproj.tables.cures import Flag

VALUE = "value"
SAMPLE_STEP = 97
BLOCK_ROWS = 2**16


@dataclass(frozen=True)
class Statement:
    """The unit, the reference period and the name that a file gives some of its figures.

    They are those with the labels in `about`, by dimension, or all if it is empty. `multiplier`
    is a unit's size where the file gives it as a number.
    """

    about: dict[str, str]
    unit: str = ""
    period: str = ""
    name: str = ""
    multiplier: float = 1


@dataclass
class RawTable:
    """`labels` has a categorical for each dimension, and `values` an array for each measure.

    `codes` gives the code of a label where the format holds both. `context` is text that may name
    the year or the sex, from the most specific to the least: the sheet, the title, the file.

    The rest is what the file declares about itself. By dimension, `parents` gives each label's
    parent label, `totals` the label of the total, and `roles` one of "area", "year", "sex", "age"
    and "measure". `day` is the month and day to which bare years refer, if the table holds stocks.
    `scale` is what a count must be multiplied by, such as 1000; `values` are as printed.
    `statements` give these two in the file's own words. `nils` counts the dashes read as zeros.
    `footnotes` are the file's own notes on the whole table.
    """

    source: str
    labels: dict[str, pd.Categorical]
    values: dict[str, np.ndarray]
    lines: np.ndarray | None = None
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    context: list[str] = field(default_factory=list)
    parents: dict[str, dict[str, str]] = field(default_factory=dict)
    totals: dict[str, str] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    day: tuple[int, int] | None = None
    scale: float = 1
    statements: list[Statement] = field(default_factory=list)
    nils: int = 0
    # Notes on how the table was found, each with its kind, for when it turns out to be used.
    remarks: list[tuple[str, str]] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)
    # Other readings of the header, for a refusal to offer.
    cures: dict[str, list[Flag]] = field(default_factory=dict)
    # Whether it is known to be the same whether its figures are taken for counts or for rates.
    suits_counts_and_rates: bool = False
    # The columns of numbers that have been judged, with their labels if they look like labels.
    numbers_as_labels: dict[str, pd.Categorical | None] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(next(iter([*self.values.values(), *self.labels.values()]), ()))

    def place(self, row: int) -> str:
        if self.lines is not None:
            return Message("{source}, line {lines}", source=self.source, lines=self.lines[row])
        return Message(
            "{source}, at {values}",
            source=self.source,
            values=" / ".join(str(c[row]) for c in self.labels.values()),
        )

    def to_long(self) -> pd.DataFrame:
        """A column for each dimension, and `value` last."""
        if not self.values:
            return pd.DataFrame(self.labels)
        names, count = list(self.values), len(self.values)
        rows = np.repeat(np.arange(len(self)), count)
        columns = {name: column[rows] for name, column in self.labels.items()}
        if count > 1:
            columns[unused("variable", columns)] = categorical(
                names, np.tile(range(count), len(self))
            )
        if VALUE in columns:
            columns[unused("label", columns)] = columns.pop(VALUE)
        return pd.DataFrame(columns | {VALUE: np.column_stack(list(self.values.values())).ravel()})


def unused(name: str, taken: Sequence[str] | dict) -> str:
    number, candidate = 1, name
    while candidate in taken:
        number += 1
        candidate = f"{name} {number}"
    return candidate


def position_type(size: int) -> np.dtype:
    """The narrowest integers that hold -1 and every number up to `size`."""
    return np.min_scalar_type(-size - 1)


def recoded(positions: np.ndarray, meanings: np.ndarray) -> np.ndarray:
    """`meanings[positions]`, a block at a time, since NumPy widens all the positions first.

    >>> recoded(np.array([1, -1, 0]), np.array([10, 20, 30])).tolist()
    [20, 30, 10]
    """
    found = np.empty(len(positions), dtype=meanings.dtype)
    for rows in blocks(len(positions)):
        meanings.take(positions[rows], out=found[rows], mode="wrap")
    return found


def blocks(rows: int) -> Iterator[slice]:
    """Parts of a long column, so small that their temporary copies stay in the cache."""
    return (slice(start, start + BLOCK_ROWS) for start in range(0, rows, BLOCK_ROWS))


def categorical(labels: Sequence[str] | np.ndarray, positions: np.ndarray) -> pd.Categorical:
    """labels[positions], trimmed, with categories in the order of the labels."""
    trimmed = np.array([label.replace("\xa0", " ").strip() for label in labels], dtype=object)
    merged, categories = pd.factorize(trimmed)
    codes = recoded(positions, merged.astype(position_type(len(categories))))
    return pd.Categorical.from_codes(codes, pd.Index(categories, dtype=object), validate=False)


def occurring(positions: np.ndarray, size: int) -> np.ndarray:
    """Flags which of `size` labels the positions point to.

    >>> occurring(np.array([2, 0, 2]), 4).tolist()
    [True, False, True, False]
    """
    flags = np.zeros(size, dtype=bool)
    # Most often a few rows already show them all.
    flags[positions[::SAMPLE_STEP]] = True
    if not flags.all():
        for rows in blocks(len(positions)):
            flags[positions[rows].astype(np.intp, copy=False)] = True
    return flags


def cube_size(source: str, sizes: Sequence[int]) -> int:
    """The cells that a header declares, refused before any is allocated."""
    limits.require_within(source, len(sizes), limits.MOST_DIMENSIONS, Message("dimensions"))
    limits.require_within(source, math.prod(sizes), limits.MOST_CELLS, Message("cells"))
    if not sizes or not min(sizes):
        raise InputError(
            Message(
                "{source}: the table has no cells. Export it again with some selected.",
                source=source,
            )
        )
    return math.prod(sizes)


def cube_labels(
    dimensions: dict[str, list[str]], cells: np.ndarray | None = None
) -> dict[str, pd.Categorical]:
    """The labels of a cube's cells, or of some, with the last dimension changing fastest."""
    sizes = [len(labels) for labels in dimensions.values()]
    cells = np.arange(math.prod(sizes), dtype=np.int32) if cells is None else cells
    return {
        name: categorical(labels, cells // math.prod(sizes[axis + 1 :]) % sizes[axis])
        for axis, (name, labels) in enumerate(dimensions.items())
    }
