"""Choose a workbook's tables, and stack those whose sheets are named for a sex or an age."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from pandas.api.types import union_categoricals

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.layout.grid import Grid
from geoproj.tables.layout.header import find_layout
from geoproj.tables.layout.numbers import EXACT, NUMBER
from geoproj.tables.layout.unpivot import table_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import TOTAL, date_within
from geoproj.tables.phrases.statements import YEAR, sex_within
from geoproj.tables.phrases.words import is_total, role_of, says
from geoproj.tables.raw import RawTable, categorical
from geoproj.tables.roles.packed import Packed, unpack

# A cover sheet may hold a year or a table's number. Leaving it out needs no note.
MOST_FIGURES_ON_A_COVER = 2
TITLE_ROWS = 3


@dataclass
class Stacked(RawTable):
    """Several sheets as one table, whose rows still know their sheet."""

    sheets: list[RawTable] = field(default_factory=list)

    def place(self, row: int) -> str:
        for sheet in self.sheets:
            if row < len(sheet):
                return sheet.place(row)
            row -= len(sheet)
        return self.source


def sheet_tables(
    source: str, grids: dict[str, Grid], options: ReadOptions, notes: Notes
) -> list[RawTable]:
    """Read the largest sheet's table, and those of the sheets that are laid out like it."""
    if not grids:
        raise InputError(
            Message("{source}: the workbook is empty. Export the table again.", source=source)
        )
    figures = {name: _count_figures(grid) for name, grid in grids.items()}
    of_rates = {name for name, grid in grids.items() if options.counts and _holds_rates(grid)}
    if all(figures[name] <= MOST_FIGURES_ON_A_COVER for name in grids.keys() - of_rates):
        of_rates = set()
    largest = max((name for name in grids if name not in of_rates), key=lambda name: figures[name])
    main = table_of(grids[largest], options)
    tables = {}
    for name, grid in grids.items():
        if name in of_rates:
            continue
        try:
            table = main if name == largest else table_of(grid, options)
        except InputError:
            # In a sheet like the main one, a fault is a fault in the data.
            is_large = figures[name] > figures[largest] / 2
            if is_large and not _is_another_table(grid, grids[largest], options):
                raise
            continue
        if _headings(table) == _headings(main):
            tables[name] = table
        # Of several sheets, others may be chosen for counts than for rates.
        table.suits_counts_and_rates &= len(grids) == 1

    labels = _sheet_labels(tables)
    read = list(labels or tables)
    ignored = [x for x in grids if x not in read and figures[x] > MOST_FIGURES_ON_A_COVER]
    if ignored:
        notes.add(
            "sheets_ignored",
            Message(
                "{source}: read the sheet '{largest}' and not {ignored}. Choose another with "
                "--sheet.",
                source=source,
                largest=largest if largest in read else read[0],
                ignored=listing(map(repr, ignored)),
            ),
        )
    if not labels:
        return list(tables.values())
    by_date = defaultdict(list)
    for name in labels:
        texts = [*tables[name].values, *tables[name].context]
        by_date[next(filter(None, map(date_within, texts)), None)].append(name)
    return [
        _stacked(source, [tables[name] for name in names], [labels[name] for name in names])
        for names in by_date.values()
    ]


def _count_figures(grid: Grid) -> int:
    return sum(int(np.sum(column.kinds[column.positions] == NUMBER)) for column in grid.columns)


def _holds_rates(grid: Grid) -> bool:
    """Whether a sheet's name or title speaks of rates, and many of its figures have decimals."""
    rows = range(min(TITLE_ROWS, len(grid.columns[0].positions)))
    titles = [cells[0] for cells in map(grid.row, rows) if not any(cells[1:])]
    if not any("%" in text or says("not_a_count", text) for text in [grid.context[0], *titles]):
        return False
    fractions = sum(
        int(pc.ends_with(column.trimmed, EXACT).to_numpy(False)[column.positions].sum())
        for column in grid.columns
    )
    return 2 * fractions > _count_figures(grid)


def _is_another_table(grid: Grid, main: Grid, options: ReadOptions) -> bool:
    """Whether most of the headings of a sheet are not among those of the main one."""
    try:
        own, usual = (
            {re.sub(YEAR, "", layout.name(column)) for column in layout.values}
            for layout in (find_layout(grid, options), find_layout(main, options))
        )
    except InputError:
        return False
    return 2 * len(own & usual) < len(own)


def _headings(table: RawTable) -> list[str]:
    """The headings, without the year or the sex in which like sheets may differ."""
    values = [re.sub(YEAR, "", name) for name in table.values]
    if len(values) == 1:
        values = [unpack(list(table.values))[0].subject]
    return [*table.labels, *values]


def _sheet_labels(tables: dict[str, RawTable]) -> dict[str, dict[str, str]]:
    """Find each sheet's sex and age, where the tables lack them. Empty if the names hold none.

    Beside sheets of sexes or ages, one of neither is their total, or else it is left out.
    """
    if len(tables) < 2:
        return {}
    first = next(iter(tables.values()))
    present = {
        role_of(name) or role_by_content(list(column.categories[:500]))
        for name, column in first.labels.items()
    }
    parts = dict(zip(tables, unpack(list(tables)), strict=True))
    found = {
        "sex": {name: parts[name].sex or _sex_in_titles(tables[name]) for name in tables},
        "age": {name: parts[name].age for name in tables},
    }
    found = {
        role: labels
        for role, labels in found.items()
        if role not in present
        and len(distinct := list(set(labels.values()) - {""})) > 1
        and role_by_content(distinct) == role
    }
    return {
        name: {role: labels[name] or TOTAL for role, labels in found.items()}
        for name in tables
        if found and (any(labels[name] for labels in found.values()) or _is_whole(parts[name]))
    }


def _sex_in_titles(table: RawTable) -> str:
    return next(filter(None, map(sex_within, [*table.values, *table.context[1:-1]])), "")


def _is_whole(name: Packed) -> bool:
    return not name.subject or is_total(name.remainder) or says("both_sexes", name.remainder)


def _stacked(source: str, sheets: list[RawTable], of_sheets: list[dict[str, str]]) -> RawTable:
    first = sheets[0]
    labels: dict[str, pd.Categorical] = {
        name: union_categoricals([sheet.labels[name] for sheet in sheets]) for name in first.labels
    }
    sheet_of_row = np.repeat(np.arange(len(sheets)), [len(sheet) for sheet in sheets])
    for role in of_sheets[0]:
        labels[role] = categorical([own[role] for own in of_sheets], sheet_of_row)
    columns = zip(*(sheet.values.values() for sheet in sheets), strict=True)
    values = dict(zip(first.values, map(np.concatenate, columns), strict=True))
    table = Stacked(source, labels, values, codes=first.codes, context=first.context, sheets=sheets)
    table.remarks = [remark for sheet in sheets for remark in sheet.remarks]
    return table
