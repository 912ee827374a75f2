"""A tidy table, with what its rows alone do not say."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Tidy:
    """The rows of a table that has been read, and what is known about them.

    Attributes
    ----------
    rows
        The keys, such as `code, year, sex, age`, and then the figures.
    source
        The name by which messages call the table, usually its file.
    day
        The month and day of the counts, if the table states them.
    by_cohort
        Whether ages are those reached by the end of the year.
    observed
        Whether the figures were observed, as opposed to stated as a hypothesis.
    age_ends
        The last age of each age group whose label states it, by its first age.
    whole
        The name of the territory, if a row that added up all its areas gave one.
    """

    rows: pd.DataFrame
    source: str
    day: tuple[int, int] | None = None
    by_cohort: bool = False
    observed: bool = False
    age_ends: Mapping[int, int] = field(default_factory=dict)
    whole: str | None = None

    def __contains__(self, column: object) -> bool:
        return column in self.rows

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __getitem__(self, column: str) -> pd.Series:
        return self.rows[column]

    def __len__(self) -> int:
        return len(self.rows)

    def with_rows(self, rows: pd.DataFrame) -> "Tidy":
        """Return the same table with other rows."""
        return replace(self, rows=rows)

    def where(self, kept: pd.Series | np.ndarray) -> "Tidy":
        """Return the table with only the rows for which `kept` is true."""
        return self.with_rows(self.rows[kept])

    def without(self, *columns: str) -> "Tidy":
        """Return the table without any of these columns that it has."""
        return self.with_rows(self.rows.drop(columns=list(columns), errors="ignore"))
