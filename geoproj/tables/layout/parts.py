"""Where the parts of a table lie in its grid."""

from dataclasses import dataclass, field

import numpy as np

from geoproj.tables.cures import Flag
from geoproj.tables.layout.grid import at_rows

# So many rows are enough to judge what a column holds.
SAMPLE_ROWS = 5000


@dataclass
class Layout:
    """`headers` has a row for each level, outermost first, and a text for every column.

    `body` lists the rows of figures, and `labels` and `values` list columns. `kinds` classes every
    cell of the grid. Each of `sections` maps the rows where a block starts to that block's label.
    `footnotes` are the marks that the notes below explain, and `remarks` are notes for the user,
    each with its kind. `cures` are other readings of the header, for a later refusal to offer.
    """

    titles: list[str]
    headers: list[list[str]]
    body: np.ndarray
    labels: list[int]
    values: list[int]
    kinds: np.ndarray
    sections: list[dict[int, str]] = field(default_factory=list)
    footnotes: set[str] = field(default_factory=set)
    remarks: list[tuple[str, str]] = field(default_factory=list)
    cures: dict[str, list[Flag]] = field(default_factory=dict)

    def name(self, column: int) -> str:
        return next((level[column] for level in reversed(self.headers) if level[column]), "")

    def kinds_under(self, column: int) -> np.ndarray:
        """The kinds of a column's cells in the body."""
        return at_rows(self.kinds[:, column], self.body)

    def sample(self) -> np.ndarray:
        """Rows from all through the body."""
        return self.body[:: len(self.body) // SAMPLE_ROWS + 1]
