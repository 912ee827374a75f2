"""What a user can say about a table where guessing fails."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """`columns` maps a role (`code`, `year`, `value`...) to the file's name for it. `select` keeps
    only the given categories of a dimension. `counts` says that the values are numbers of people,
    and `flows` that they are moves between areas.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    select: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    blanks: Literal["missing", "zero"] = "missing"
    totals: Literal["check", "ignore"] = "check"
    counts: bool = False
    flows: bool = False

    @property
    def label_columns(self) -> list[str]:
        """Columns that hold labels even if those look like numbers."""
        return [name for role, name in self.columns.items() if role != "value"] + list(self.select)
