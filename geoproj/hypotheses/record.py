"""What every hypothesis returns: its rates as a table, and the series to plot."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from geoproj.territory.panels import Axes, Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geoproj.present.maps.axes import Ax


class Summary(NamedTuple):
    """One summary measure. Each table is indexed by year, and has a column for each area."""

    observed: pd.DataFrame
    projected: pd.DataFrame


class Schedules(NamedTuple):
    """Rates by single age: the `observed` ones, and the `future` ones of the projected `years`."""

    observed: Panel
    years: np.ndarray
    future: np.ndarray


@dataclass(frozen=True, repr=False)
class Hypothesis:
    """One component's future, as the functions of `geoproj.hypotheses` return it.

    Attributes
    ----------
    title : str
        The component's name, such as "Fertility".
    rates : pandas.DataFrame
        The projected table, which a study's `[hypotheses]` takes as it is.
    series : dict of str to (observed, projected)
        For each summary measure, a named pair of DataFrames indexed by year.

    Examples
    --------
    >>> from geoproj import hypotheses
    >>> past = pd.Series({2022: 83.0, 2023: 83.2})
    >>> found = hypotheses.life_expectancy(past, 2025, {2025: 84})
    >>> found.series["Life expectancy"].projected["years"].round(1).tolist()
    [83.6, 84.0]
    """

    title: str
    rates: pd.DataFrame
    series: dict[str, Summary]
    # A nation's rates as arrays, for its areas to be set against.
    _schedules: Schedules | None = field(default=None, compare=False)

    def plot(self, *, ax: "Ax" = None) -> "Figure":
        """Draw the observed figures against the projected ones.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or a sequence of them, optional
            The axes to draw on, one for each measure. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each summary measure.

        Examples
        --------
        >>> from geoproj import hypotheses
        >>> past = pd.Series({2022: 83.0, 2023: 83.2})
        >>> figure = hypotheses.life_expectancy(past, 2025, {2025: 84}).plot()
        """
        from geoproj.present.charts.hypotheses import observed_and_projected

        return observed_and_projected(self.title, self.series, ax)

    def __repr__(self) -> str:
        return f"<Hypothesis: {self.title}, {len(self.rates):,} rows>"


def as_table(values: np.ndarray, years: np.ndarray, axes: Axes, name: str) -> pd.DataFrame:
    """Lay out figures by (year, area, sex, age) as rows. A key with one label is left out."""
    _, areas, sexes, ages = values.shape
    keys: dict[str, Sequence[object] | np.ndarray | pd.Index] = {"year": years}
    if areas > 1:
        keys["code"] = axes.codes
    if sexes > 1:
        keys["sex"] = axes.sexes
    if ages > 1:
        keys["age"] = range(ages)
    index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    return pd.DataFrame({name: values.ravel()}, index).reset_index()


def past_and_future(
    known: np.ndarray,
    past: np.ndarray,
    years: np.ndarray,
    future: np.ndarray,
    columns: Sequence[str] | pd.Index,
) -> Summary:
    """Label a measure's figures in the `known` years and in the projected `years`."""
    return Summary(
        observed=pd.DataFrame(past, pd.Index(known, name="year"), columns),
        projected=pd.DataFrame(future, pd.Index(years, name="year"), columns),
    )
