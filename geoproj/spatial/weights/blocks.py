"""Weights that join all the areas of a region."""

from typing import Protocol

import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.errors import InputError, listing, suggestion
from geoproj.messages import Message
from geoproj.spatial.alignment import codes_of
from geoproj.spatial.limits import require_links
from geoproj.spatial.weights.core import Weights


class Grouped(Protocol):
    """Areas in groups, such as functional regions."""

    def to_frame(self) -> pd.DataFrame:
        """Return the columns `code` and `group`."""


def block_weights(data: pd.DataFrame | Grouped, column: str = "group") -> Weights:
    """Make neighbours of all the areas that have the same value in a column.

    Parameters
    ----------
    data : DataFrame or FunctionalRegions
        The areas, named by the `code` column or else by the index. It needs no geometry.
    column : str
        The block of each area, such as its province.

    Returns
    -------
    Weights
        The row-standardised weights. An area that is alone in its block is an island.

    Examples
    --------
    >>> areas = pd.DataFrame({"code": list("abc"), "province": ["north", "north", "south"]})
    >>> block_weights(areas, "province").neighbours
    {'a': ['b'], 'b': ['a'], 'c': []}
    """
    if not isinstance(data, pd.DataFrame):
        data = data.to_frame()
    if column not in data.columns:
        known = [str(name) for name in data.columns]
        raise InputError(
            Message(
                "There is no column '{column}' of blocks. {suggestion}",
                column=column,
                suggestion=suggestion(column, known),
            )
        )
    rows = pd.DataFrame({"code": codes_of(data), "block": data[column].to_numpy()})
    rows = rows.drop_duplicates()
    unclear = rows["block"].isna() | rows["code"].duplicated()
    if unclear.any():
        raise InputError(
            Message(
                "The column '{column}' gives no block, or several, for {code}. Give each area one.",
                column=column,
                code=listing(rows["code"][unclear].unique()),
            )
        )
    blocks = pd.factorize(rows["block"])[0]
    require_links(
        (np.bincount(blocks) ** 2).sum() - len(blocks),
        Message("The blocks in '{column}'", column=column),
        Message("Give smaller blocks."),
    )
    membership = sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), blocks)))
    return Weights(rows["code"], membership @ membership.T)
