"""Numeric columns of a frame, checked and put in the order of the weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing, suggestion
from geoproj.messages import Message
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike
from geoproj.spatial.weights.matching import align, as_weights


@dataclass(frozen=True)
class Sample:
    """The areas that take part, and the way back to the rows of the user's frame.

    `whole_map` has the weights as they were before any area was dropped.
    """

    weights: Weights
    rows: np.ndarray
    index: pd.Index
    dropped: list[str]
    whole_map: Weights

    def frame(self, columns: Mapping[str, np.ndarray | pd.Index]) -> pd.DataFrame:
        """Values in the weights' order, with the index and order of the user's frame."""
        back = np.argsort(self.rows)
        table = pd.DataFrame(columns).iloc[back].set_axis(self.index[self.rows[back]])
        if notes := self.weights.reading_notes:
            table.attrs["notes"] = [note.message for note in notes]
        return table

    def series(self, values: np.ndarray, name: str) -> pd.Series:
        return self.frame({name: values})[name]


def require_columns(data: pd.DataFrame, columns: list[str]) -> None:
    if not isinstance(data, pd.DataFrame):
        raise ModelError(
            Message("Expected the data as a DataFrame, got {name}.", name=type(data).__name__)
        )
    for column in columns:
        if column not in data.columns:
            raise ModelError(
                Message(
                    "The data have no column '{column}'. {suggestion}",
                    column=column,
                    suggestion=suggestion(column, data.columns),
                )
            )


def as_numbers(data: pd.DataFrame, columns: list[str]) -> np.ndarray:
    require_columns(data, columns)
    try:
        return data[columns].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        text = [name for name in columns if not pd.api.types.is_numeric_dtype(data[name])]
        raise ModelError(
            Message("Expected numbers in {text}, found text. Convert it.", text=listing(text))
        ) from None


def sample_of(
    values: np.ndarray,
    names: list[str],
    data: pd.DataFrame,
    weights: WeightsLike,
    missing: Missing,
    needs_links: bool = True,
) -> Sample:
    """Match the rows to the weights, refusing or dropping those with a missing value."""
    finite = np.isfinite(values)
    usable = finite.all(axis=1)
    if missing == "error" and not usable.all():
        raise ModelError(
            Message(
                "{array} is missing or infinite for {sort_values}. Fill it in, or leave those "
                "areas out with missing='drop' (--missing drop).",
                array=listing(compress(names, ~finite.all(axis=0))),
                sort_values=listing(codes_of(data)[~usable].sort_values()),
            )
        )
    whole_map = as_weights(weights, data)
    rows, matched, dropped = align(data, whole_map, usable, missing, needs_links)
    return Sample(matched, rows, data.index, dropped, whole_map)


def require_variation(values: np.ndarray, names: list[str]) -> None:
    """`values` has a column for each name."""
    constant = np.ptp(values, axis=0) <= 1e-13 * np.abs(values).max(axis=0)
    if constant.any():
        raise ModelError(
            Message(
                "{array} is constant: it is the same in every area, so there is nothing to "
                "explain. Choose a variable that varies.",
                array=listing(compress(names, constant)),
            )
        )


def variable(
    column: str, data: pd.DataFrame, weights: WeightsLike, missing: Missing
) -> tuple[np.ndarray, Sample]:
    """Give one numeric column in the weights' order, with the areas that take part."""
    values = as_numbers(data, [column])
    sample = sample_of(values, [column], data, weights, missing)
    require_variation(values[sample.rows], [column])
    return values[sample.rows, 0], sample
