"""Check the population as a whole and parent by parent, and each parent's own projection."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geoproj.errors import ProblemList
from geoproj.messages import Message
from geoproj.territory.checks.judgement import Judge
from geoproj.territory.checks.series import StockSeries, check_series
from geoproj.territory.panels import Panel
from geoproj.territory.register import Register

# A change in the total below this share is too small to set off any check.
MINOR_CHANGE = 0.1


def rows_by_parent(register: Register, parents: pd.Series) -> Iterator[tuple[str, np.ndarray]]:
    """Each parent with the positions of its areas. `parents` names the parent of each code."""
    of_row = parents.reindex(register.codes)
    for parent, rows in sorted(of_row.groupby(of_row).indices.items()):
        yield str(parent), rows


def check_population(
    register: Register, parents: pd.Series, judge: Judge, breaks: tuple[int, ...]
) -> None:
    """Check the sum of all areas, and then the sum of each parent's."""
    counts = register.counts.to_numpy()

    def check(areas: np.ndarray, source: str) -> None:
        present = ~np.isnan(areas[:, :, 0, 0])
        summed = np.sum(areas, axis=0, where=present[:, :, None, None])
        for years in _comparable_spans(summed.sum(axis=(1, 2)), areas, present):
            series = StockSeries(
                register.years[years], register.bounds, summed[years], source, "population"
            )
            check_series(series, judge, breaks)

    check(counts, register.source)
    families = list(rows_by_parent(register, parents))
    problems = ProblemList()
    for parent, rows in families if len(families) > 1 else ():
        with problems.gather():
            check(
                counts[rows],
                Message("{source}, parent {parent}", source=register.source, parent=parent),
            )
    problems.raise_any()


def _comparable_spans(
    totals: np.ndarray, areas: np.ndarray, present: np.ndarray
) -> list[np.ndarray]:
    """The years' positions, cut wherever areas that enter or leave the table change its size.

    Such areas are reported as changes of borders, and say nothing of the others' counts.
    """
    cuts = []
    for step in np.flatnonzero(np.diff(present, axis=1).any(axis=0)):
        staying = present[:, step] & present[:, step + 1]
        before, after = areas[staying, step : step + 2].sum(axis=(0, 2, 3))
        change_of_others = (totals[step + 1] - totals[step]) - (after - before)
        change = totals[step + 1] - totals[step]
        is_large = abs(change) > MINOR_CHANGE * totals[step]
        if is_large and abs(change_of_others) > abs(change) / 2:
            cuts.append(step + 1)
    spans = np.split(np.arange(len(totals)), cuts)
    return [span for span in spans if totals[span].any()]


def check_parent(stocks: Panel, jump_off: int, judge: Judge) -> None:
    """Check a parent's projection. Of its years up to the jump-off, only the last matters."""
    first = stocks.years[stocks.years <= jump_off].max(initial=stocks.years[0])
    # A year with nobody has an error of its own, which cannot be overruled.
    used = stocks.during((stocks.years >= first) & (stocks.whole.sum(axis=(1, 2)) > 0))
    if len(used.years):
        check_series(StockSeries(used.years, used.bounds, used.whole, used.source, "parent"), judge)
