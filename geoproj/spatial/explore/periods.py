"""How a spatial pattern changes from one period to the next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.explore.autocorrelation import moran_of
from geoproj.spatial.explore.local import quadrants, standardised
from geoproj.spatial.variables import as_numbers, require_columns, require_variation, sample_of
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike

# In the order in which PySAL numbers them.
QUADRANTS = ["high-high", "low-high", "low-low", "high-low"]


@dataclass(frozen=True)
class History:
    """One variable, with a row for each area of `weights` and a column for each period."""

    values: np.ndarray
    periods: pd.Index
    weights: Weights
    notes: list[str]

    def require_steps(self) -> None:
        """Refuse periods whose transitions cannot be pooled."""
        if len(self.periods) < 2:
            raise ModelError(
                Message("Transitions need at least two periods. Add rows for another.")
            )
        if pd.api.types.is_numeric_dtype(self.periods):
            steps = np.diff(self.periods)
            if not np.allclose(steps, steps[0]):
                raise ModelError(
                    Message(
                        "Transitions need evenly spaced periods, not {periods}. Keep periods that "
                        "are equally far apart.",
                        periods=listing(self.periods),
                    )
                )


def history_of(
    column: str, data: pd.DataFrame, weights: WeightsLike, time: str, missing: Missing
) -> History:
    require_columns(data, [column, time])
    if data[time].isna().any():
        raise ModelError(
            Message("Some rows have no '{time}'. Fill it in, or remove those rows.", time=time)
        )
    keys = pd.MultiIndex.from_arrays([codes_of(data), data[time]])
    if keys.has_duplicates:
        repeated = [
            Message("{code} in {period}", code=code, period=period)
            for code, period in keys[keys.duplicated()].unique()
        ]
        raise ModelError(
            Message(
                "The data have several rows for {repeated}. Keep one per area and period.",
                repeated=listing(repeated),
            )
        )
    wide = pd.Series(as_numbers(data, [column])[:, 0], index=keys).unstack()
    wide = wide.sort_index(axis=1)
    names: list[str] = [
        Message("{column} in {period}", column=column, period=period) for period in wide.columns
    ]
    sample = sample_of(wide.to_numpy(), names, pd.DataFrame({"code": wide.index}), weights, missing)
    values = wide.to_numpy()[sample.rows]
    require_variation(values, names)
    notes = [note.message for note in sample.weights.reading_notes]
    if sample.dropped:
        notes.append(
            Message(
                "These areas are left out of every period: {dropped}.",
                dropped=listing(sample.dropped),
            )
        )
    return History(values, wide.columns, sample.weights, notes)


def moran_by_year(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    time: str = "year",
    permutations: int = 999,
    seed: int = 0,
    missing: Missing = "error",
) -> pd.DataFrame:
    """Compute Moran's I in each period of a panel.

    Every period has the same areas, so that the figures can be compared: an area that is dropped
    from one is dropped from all. `geoproj.plot_moran_by_year` draws the result.

    Parameters
    ----------
    column : str
        The column of `data` to follow.
    data : DataFrame
        A row for each area and period, with the area in `code` or else in the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    time : str
        The column that names the period.
    permutations : int
        The number of random permutations behind `p_permutation`. With 0 there are none.
    seed : int
        The seed of the random draws. The same seed gives the same result.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    DataFrame
        A row for each period, with `I`, `expected`, `variance`, `z` and the p-values of `moran`.

    Examples
    --------
    >>> from geoproj import spatial
    >>> line = spatial.Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    >>> data = pd.DataFrame({"code": list("abcdabcd"), "year": [2020] * 4 + [2021] * 4})
    >>> data["y"] = [1, 2, 5, 6, 1, 7, 3, 8]
    >>> spatial.moran_by_year("y", data, line)["I"].round(2).tolist()
    [0.53, -0.77]
    """
    history = history_of(column, data, weights, time, missing)
    tests = [moran_of(values, history.weights, permutations, seed) for values in history.values.T]
    table = pd.DataFrame([test.to_dict() for test in tests], index=history.periods)
    table.attrs["notes"] = history.notes
    return table


def lisa_transitions(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    time: str = "year",
    missing: Missing = "error",
) -> pd.DataFrame:
    """Count the moves between quadrants of the Moran scatter plot (Rey 2001).

    Each period is centred on its own mean. Every area counts, significant or not, except islands,
    which have no quadrant.

    Parameters
    ----------
    column : str
        The column of `data` to follow.
    data : DataFrame
        A row for each area and period, with the area in `code` or else in the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    time : str
        The column that names the period.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    DataFrame
        A row for each quadrant at the `start` and `end` of a step, with its `count` and its
        `probability` given the start. That is missing where no area starts in the quadrant.

    Examples
    --------
    >>> from geoproj import spatial
    >>> line = spatial.Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    >>> data = pd.DataFrame({"code": list("abcdabcd"), "year": [2020] * 4 + [2021] * 4})
    >>> data["y"] = [1, 2, 5, 6, 1, 7, 3, 8]
    >>> moves = spatial.lisa_transitions("y", data, line)
    >>> int(moves.query("start == 'low-low' and end == 'low-high'")["count"].sum())
    1
    """
    history = history_of(column, data, weights, time, missing)
    history.require_steps()
    z = np.apply_along_axis(standardised, 0, history.values)
    connected = history.weights.cardinalities.to_numpy() > 0
    places = quadrants(z, history.weights.matrix @ z)[connected]
    moves = pd.DataFrame({"start": places[:, :-1].ravel(), "end": places[:, 1:].ravel()})
    cells = pd.MultiIndex.from_product([QUADRANTS, QUADRANTS], names=["start", "end"])
    table = moves.value_counts().reindex(cells, fill_value=0).reset_index()
    table["probability"] = table["count"] / table.groupby("start")["count"].transform("sum")
    table.attrs["notes"] = history.notes
    return table
