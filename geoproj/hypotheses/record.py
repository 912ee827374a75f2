"""What every hypothesis returns: its rates as a table, and the series to plot."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoproj.territory.panels import Axes, Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Hypothesis:
    """`rates` is the projected table. `series` has, for each summary measure, the observed and
    the projected figures by year.
    """

    title: str
    rates: pd.DataFrame
    series: dict[str, tuple[pd.DataFrame, pd.DataFrame]]
    _arrays: tuple[Panel, np.ndarray, np.ndarray] | None = field(default=None, compare=False)

    def plot(self) -> "Figure":
        """Observed against projected."""
        from geoproj.present.charts.hypotheses import observed_and_projected

        return observed_and_projected(self.title, self.series)

    def __repr__(self) -> str:
        return f"<Hypothesis: {self.title}, {len(self.rates):,} rows>"


def as_table(values: np.ndarray, years: np.ndarray, axes: Axes, name: str) -> pd.DataFrame:
    """From (year, area, sex, age). A dimension with one label is left out."""
    labels = {"year": years, "code": axes.codes, "sex": axes.sexes, "age": range(values.shape[-1])}
    kept = {
        key: labels[key]
        for key, size in zip(labels, values.shape, strict=True)
        if size > 1 or key == "year"
    }
    return pd.DataFrame(
        {name: values.ravel()}, pd.MultiIndex.from_product(list(kept.values()), names=list(kept))
    ).reset_index()


def past_and_future(
    known: np.ndarray,
    past: np.ndarray,
    years: np.ndarray,
    future: np.ndarray,
    columns: Sequence[str] | pd.Index,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    return pd.DataFrame(past, pd.Index(known, name="year"), columns), pd.DataFrame(
        future, pd.Index(years, name="year"), columns
    )
