"""Read a file once, however many of its columns are asked for one by one."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

from geoproj.notes import Notes
from geoproj.tables.formats.detect import Sources, raw_tables
from geoproj.tables.kinds import Kind
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import RawTable
from geoproj.tables.record import Tidy
from geoproj.tables.roles.columns import named_column
from geoproj.tables.tidy import options_for_kind, read_tidy, tidy_of_all


class ColumnReader:
    """Gives what `read_tidy` gives, and keeps the cells for the next column that is named."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._read: dict[Hashable, list[tuple[ReadOptions, list[RawTable]]]] = defaultdict(list)

    def read(self, sources: Sources, identity: Hashable, kind: Kind, options: ReadOptions) -> Tidy:
        """Read the column that the options name. Equal sources have the same `identity`."""
        if "value" not in options.columns:
            return read_tidy(sources, kind, options, self._notes)
        options = options_for_kind(options, kind)
        for earlier, tables in self._read[identity]:
            if all(_would_be_the_same(table, earlier, options) for table in tables):
                break
        else:
            tables = raw_tables(sources, options, self._notes, kind.what)
            self._read[identity].append((options, tables))
        return tidy_of_all(tables, kind, options, self._notes)


def _would_be_the_same(table: RawTable, earlier: ReadOptions, now: ReadOptions) -> bool:
    """Whether a table that was read with the `earlier` options need not be read again."""
    if earlier.counts != now.counts and not table.suits_counts_and_rates:
        return False
    # In a wide table, the choice of a column may have left the others out.
    chosen = [options.for_source(table.source).columns["value"] for options in (earlier, now)]
    has_both = all(named_column(table, name) in table.values for name in chosen)
    return has_both and _for_the_layout(earlier) == _for_the_layout(now)


def _for_the_layout(options: ReadOptions) -> ReadOptions:
    """Leave out the kind and name of the figures, and the categories to be selected later."""
    return replace(
        options,
        columns={**options.columns, "value": ""},
        select=dict.fromkeys(options.select, ""),
        counts=False,
        measures=(),
    )
