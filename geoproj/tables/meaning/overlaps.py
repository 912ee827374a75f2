"""Age groups that overlap, or differ between areas: each person is counted exactly once.

A series is the rows that differ only in age: one area, year and sex.
"""

from dataclasses import dataclass

import numpy as np

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.tables.meaning.cells import ROUNDING_PER_PART, Cells
from geoproj.tables.phrases.labels import OPEN, Ages

Span = tuple[int, int]


class OverlapError(InputError):
    """No set of the age groups counts each person once."""


def span_name(span: Span) -> str:
    low, high = span
    return f"{low}+" if high == OPEN else str(low) if low == high else f"{low}-{high}"


def has_figure(cells: Cells) -> np.ndarray:
    """Flag the rows for which the file gives a figure, even if its blanks are read as zeros."""
    known = ~np.isnan(cells.values).all(axis=1)
    if cells.options.blanks == "zero" and cells.raw.values:
        blank = np.all([np.isnan(column) for column in cells.raw.values.values()], axis=0)
        known &= ~blank[cells.rows] | cells.values.any(axis=1)
    return known


def start_open_class(cells: Cells) -> None:
    """An open class with no stated start, Y_OPEN, starts where its own series' groups end."""
    meanings, unstated = cells.labels["age"], Ages(OPEN, OPEN)
    rows = cells.where("age", [meaning == unstated for meaning in meanings])
    if not rows.any():
        return
    series, known = cells.groups("age"), has_figure(cells)
    following = np.array(
        [(m.high or m.low) + 1 if isinstance(m, Ages) and m.high != OPEN else 0 for m in meanings]
    ).take(cells.keys["age"])
    start = np.zeros(series.max() + 1, dtype=int)
    np.maximum.at(start, series[known], following[known])
    # A series with no other figure says nothing of where its open class starts.
    start[start == 0] = start.max()
    starts, positions = np.unique(start[series[rows]], return_inverse=True)
    keys = cells.keys["age"].astype(np.int32)
    keys[rows] = len(meanings) + positions
    cells.keys["age"] = keys
    cells.relabel("age", [*meanings, *(Ages(int(low), OPEN) for low in starts)])

    # A series may give the same open group by name as well.
    cell = cells.groups()
    repeats = rows & np.isin(cell, cell[~rows & known])
    placeholders = ~rows & ~known & np.isin(cell, cell[rows & ~repeats])
    cells.keep(~repeats & ~placeholders)


@dataclass
class Coverage:
    """For each row: its ages from `low` to `high`, its `series`, and whether it is `counted`.

    At first the rows that count are those of the year's finest groups. A `nil` row has no figure,
    but a wider group shows that it holds nobody.
    """

    cells: Cells
    low: np.ndarray
    high: np.ndarray
    counted: np.ndarray
    series: np.ndarray
    known: np.ndarray
    nil: np.ndarray
    is_uneven: bool = False
    has_crossings: bool = False

    def _per_series(self, rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        chosen = None if weights is None else weights[rows]
        return np.bincount(self.series[rows], chosen, minlength=self.series.max() + 1)

    def settle(self, wide: np.ndarray, span: Span, parts: list[Span]) -> None:
        """Count the rows `wide`, of a wider group, in the series that lack its finer `parts`.

        Where one part alone is lacking, it is what the others leave of the wider group.
        """
        cells, (low, high) = self.cells, span
        wide = wide & self.known
        inside = (self.low >= low) & (self.high <= high)
        given = self.counted & self.known & inside
        uncovered = high - low + 1 - self._per_series(given, self.high - self.low + 1)
        lacking = (uncovered > 0) & (self._per_series(wide) > 0)
        if lacking.any():
            unfit = lacking & ~self._fits(span)
            self.has_crossings |= bool(unfit.any())
            lacking &= ~unfit
            wide &= ~unfit[self.series]
        if lacking.any() and not cells.additive:
            cells.notes.add(
                "ages_uneven",
                Message(
                    "{place}: left out the figure for ages {span_name}, since other rows have "
                    "finer groups and rates cannot be added up. Give every area the same age "
                    "groups.",
                    place=cells.place(int((wide & lacking[self.series]).argmax())),
                    span_name=span_name(span),
                ),
            )
        elif lacking.any():
            values, count = np.nan_to_num(cells.values[:, 0]), self._per_series(given)
            rest = self._per_series(wide, values) - self._per_series(given, values)
            is_nil = (count > 0) & (rest <= ROUNDING_PER_PART * cells.precision * (count + 1))
            for part in parts:
                overlapping = given & (self.low <= part[1]) & (self.high >= part[0])
                alone = lacking & (uncovered == part[1] - part[0] + 1) & (rest.round(6) > 0)
                alone &= (count > 0) & (self._per_series(overlapping) == 0)
                self._subtract(wide & alone[self.series], given, span, part)
                lacking &= ~alone
            self.nil |= inside & ~self.known & (lacking & is_nil)[self.series]
            replaced = (lacking & ~is_nil)[self.series]
            self.counted[replaced & inside] = wide[replaced & inside]
            self.is_uneven |= bool(replaced.any())
        if parts and (parts[0][0], parts[-1][1]) == span:
            unused = wide & ~self.counted
            cells.check_total(
                "age", unused, self.counted & inside, complete=True, groups=self.series
            )

    def _fits(self, span: Span) -> np.ndarray:
        """Flag the series in which a group cuts through no counted one, and leaves no gap."""
        fits = np.ones(self.series.max() + 1, dtype=bool)
        for edge in (span[0], span[1] + 1):
            straddling = self.known & (self.low < edge) & (edge <= self.high)
            fits &= self._per_series(straddling & self.counted) == 0
            # A group that holds this one whole is settled later, and may yet take its place.
            straddling &= (self.low > span[0]) | (self.high < span[1])
            meeting = self.known & (self.high + 1 == edge if edge == span[0] else self.low == edge)
            fits &= (self._per_series(straddling) == 0) | (self._per_series(meeting) > 0)
        return fits

    def require_nobody_lost(self, wide: np.ndarray, span: Span) -> None:
        """Refuse a group that could not be counted, if it has ages that no counted group has."""
        if not self.cells.additive:
            return
        shared = np.minimum(self.high, span[1]) - np.maximum(self.low, span[0]) + 1
        counted = self.counted & (self.known | self.nil)
        has_gap = self._per_series(counted, shared.clip(0)) < span[1] - span[0] + 1
        crossing = counted & (shared > 0) & ((self.low < span[0]) | (self.high > span[1]))
        lost = wide & self.known & (has_gap & (self._per_series(crossing) > 0))[self.series]
        if lost.any():
            raise OverlapError(
                Message(
                    "{place}: ages {span_name} overlap other groups of that area, which leave a "
                    "hole. Give it groups that meet.",
                    place=self.cells.place(int(lost.argmax())),
                    span_name=span_name(span),
                )
            )

    def _subtract(self, wide: np.ndarray, given: np.ndarray, span: Span, part: Span) -> None:
        """Turn the rows `wide` into the one part that their series lack."""
        if not wide.any():
            return
        self.cells.values = self.cells.values.copy()
        for column in self.cells.values.T:
            column[wide] -= self._per_series(given, column)[self.series[wide]]
        is_part = (self.low == part[0]) & (self.high == part[1])
        self.counted[is_part & (self._per_series(wide) > 0)[self.series]] = False
        self.low[wide], self.high[wide], self.counted[wide] = part[0], part[1], True
        self.cells.notes.add(
            "ages_uneven",
            Message(
                "{source}: where ages {span_name} have no figure, took what the other groups "
                "leave of {other_span_name}.",
                source=self.cells.source,
                span_name=span_name(part),
                other_span_name=span_name(span),
            ),
        )

    def join_groups(self, years: np.ndarray) -> None:
        """Widen each year's groups until every area has them. The rows are added up later."""
        joined: set[Span] = set()
        before = self.low.copy(), self.high.copy()
        for year in np.unique(years):
            rows = self.counted & (years == year)
            spans = np.unique(np.column_stack([self.low[rows], self.high[rows]]), axis=0)
            groups: list[Span] = []
            for low, high in spans.tolist():
                if groups and low <= groups[-1][1]:
                    groups[-1] = (groups[-1][0], max(high, groups[-1][1]))
                else:
                    groups.append((low, high))
            if not groups:
                continue
            lows, highs = np.array(groups).T
            group = np.searchsorted(lows, self.low[rows], side="right") - 1
            self.low[rows], self.high[rows] = lows[group], highs[group]
            widened = (lows[group] != before[0][rows]) | (highs[group] != before[1][rows])
            joined |= {groups[at] for at in np.unique(group[widened])}
        self.counted &= ~(self.nil & ((self.low != before[0]) | (self.high != before[1])))
        if joined:
            names = listing(map(span_name, sorted(joined)))
            self.cells.notes.add(
                "ages_uneven",
                Message(
                    "{source}: the age groups differ between areas or sexes. In the years "
                    "concerned, finer groups were added up to {names}.",
                    source=self.cells.source,
                    names=names,
                ),
            )
