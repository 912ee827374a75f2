"""The parts of the workbook: its places, and the tables that have some lines for each place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.present.findings import Findings
from geoproj.territory.record import ONE_PARENT

# Excel's number formats. It writes them with the marks of the reader's own country.
WHOLE = "#,##0"
ONE_DECIMAL = "#,##0.0"
TWO_DECIMALS = "#,##0.00"
PERCENT = "0%"


@dataclass(frozen=True)
class Place:
    """An area, or a sum of areas. `members` are positions among the areas' sorted codes."""

    code: str
    name: str
    members: np.ndarray
    is_sum: bool


@dataclass(frozen=True)
class Places:
    """The rows of every table: the whole territory, and each parent followed by its areas.

    `parents` holds the positions in `codes` of each parent's areas.
    """

    codes: pd.Index
    years: pd.Index
    parents: dict[str, np.ndarray]
    rows: list[Place]

    @classmethod
    def of(cls, findings: Findings) -> "Places":
        areas = findings.areas.sort_index()
        everywhere = findings.words("all_areas")
        parents = {code: np.flatnonzero(areas["parent"] == code) for code in findings.parents}
        rows = [Place("", everywhere, np.arange(len(areas)), True)] if len(parents) > 1 else []
        for code, name in findings.parents.items():
            labels = ("", everywhere) if code == ONE_PARENT else (code, name)
            rows.append(Place(*labels, parents[code], True))
            rows += [
                Place(areas.index[at], areas["name"].iloc[at], np.array([at]), False)
                for at in parents[code]
            ]
        years = pd.Index(sorted(set(findings.table("totals")["year"])))
        return cls(areas.index, years, parents, rows)

    def by_area(self, table: pd.DataFrame, column: str) -> np.ndarray:
        """Arrange a column of a table of `code` and `year` by (area, year)."""
        return self._across(table, "code", column, self.codes)

    def summed(self, by_area: np.ndarray) -> np.ndarray:
        """Give each row the sum of its areas."""
        return np.stack([by_area[place.members].sum(axis=0) for place in self.rows])

    def stated(self, areas: pd.DataFrame, totals: pd.DataFrame, column: str) -> np.ndarray:
        """Give each row a figure that cannot be summed. Several parents together have none."""
        by_area = self.by_area(areas, column)
        by_parent = self._across(totals, "parent", column, pd.Index(list(self.parents)))
        rows = [np.full((1, len(self.years)), np.nan)] if len(self.parents) > 1 else []
        for of_parent, members in zip(by_parent, self.parents.values(), strict=True):
            rows += [of_parent[np.newaxis], by_area[members]]
        return np.concatenate(rows)

    def _across(self, table: pd.DataFrame, key: str, column: str, labels: pd.Index) -> np.ndarray:
        if column not in table:
            return np.full((len(labels), len(self.years)), np.nan)
        wide = table.astype({key: str}).pivot(index=key, columns="year", values=column)
        return wide.reindex(index=labels, columns=self.years).to_numpy(dtype=float)


@dataclass(frozen=True)
class Line:
    """One line of each place's figures. `values` is by (place, column), and NaN where unknown."""

    label: str
    values: np.ndarray
    pattern: str = WHOLE


@dataclass(frozen=True)
class Table:
    """One sheet. `stub` heads the lines' labels, and is empty if each place has a single line."""

    tab: str
    title: str
    note: str
    stub: str
    headings: Sequence[int | str]
    lines: Sequence[Line]
    caution: str = ""


def titled(
    findings: Findings,
    topic: str,
    headings: Sequence[int | str],
    lines: list[Line],
    **parts: object,
) -> Table:
    """Make the table of a topic, without the lines that have no figure at all."""
    words = findings.words.section("publication")
    return Table(
        words[f"{topic}_tab"],
        words[f"{topic}_title"].format(**parts),
        words[f"{topic}_note"].format(**parts),
        words.get(f"{topic}_stub", ""),
        headings,
        [line for line in lines if not np.isnan(line.values).all()],
    )
