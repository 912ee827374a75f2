"""What a user can say about a table where guessing fails."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from geoproj.messages import Message

# In a flag, this follows the name of the one file that it concerns.
FILE_MARK = "::"


def is_file_named(name: str, path: str) -> bool:
    """Whether a name is that of the file at a path, or of an archive or folder that holds it."""
    return re.search(rf"(^|/){re.escape(name)}($|/)", path) is not None


def _path_of(source: str) -> str:
    return source.partition(", sheet '")[0].replace("\\", "/")


def line_ranges(lines: str) -> list[tuple[int, int | None]]:
    """The first and last line of each range. One with no last line runs to the end.

    >>> line_ranges("2, 5-7, 11-")
    [(2, 2), (5, 7), (11, None)]
    """
    ranges = []
    for part in lines.split(","):
        match = re.fullmatch(r"\s*([1-9]\d{0,8})\s*(-\s*([1-9]\d{0,8})?)?\s*", part)
        if not match or int(match[3] or match[1]) < int(match[1]):
            raise ValueError(Message("should be line numbers from 1, such as 3, 3-4 or 2,11-"))
        first, last = int(match[1]), int(match[3]) if match[3] else None
        ranges.append((first, last if match[2] else first))
    return ranges


@dataclass(frozen=True)
class ReadOptions:
    """`columns` maps a role (`code`, `year`, `value`...) to the file's name for it. `select` keeps
    only the given categories of a dimension. `counts` says that the values are numbers of people,
    and `flows` that they are moves between areas. `add_up` names further dimensions to sum.
    `labels` gives the meaning of labels and headings that the vocabulary lacks.
    `level` is the name or the number of the level of areas to keep.
    `header` and `skip_lines` are line numbers, as `line_ranges` reads them.
    `measures` are those that are wanted; with none, every column of numbers is.

    `files` has the options that concern one file alone, by its name. A table that is `secondary`
    shares the other options with a study's main table, so its cures name its `file`.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    select: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    # The `labels` that were met while reading, so that the others can be reported.
    labels_found: set[str] = field(default_factory=set, compare=False, repr=False)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: str | None = None
    skip_lines: str | None = None
    blanks: Literal["missing", "zero"] = "missing"
    totals: Literal["check", "ignore"] = "check"
    level: str | None = None
    add_up: Sequence[str] = ()
    files: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    secondary: bool = False
    file: str | None = None
    counts: bool = False
    flows: bool = False
    in_thousands: bool = False
    measures: tuple[str, ...] = ()

    @property
    def label_columns(self) -> list[str]:
        """Columns that hold labels even if those look like numbers."""
        named = [name for role, name in self.columns.items() if role != "value"]
        return [*named, *self.select, *self.add_up]

    def naming(self, source: str) -> "ReadOptions":
        """For cures that name their file, since line numbers would be wrong for any other."""
        return replace(self, file=_path_of(source).rpartition("/")[2])

    def for_source(self, source: str) -> "ReadOptions":
        """The options for one table, whose `source` is its path and perhaps its sheet."""
        path = _path_of(source)
        options = replace(self, file=path.rpartition("/")[2] if self.secondary else None)
        for name, own in self.files.items():
            if not is_file_named(name, path):
                continue
            for key, value in own.items():
                shared = getattr(options, key)
                merged: Any = {**shared, **value} if isinstance(value, Mapping) else value
                options = replace(options, **{key: merged})
        return options
