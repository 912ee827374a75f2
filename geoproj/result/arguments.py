"""The arguments of a result's methods, as a notebook holds them."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.study.sections import are_bounds


def age_bounds(age_groups: Any) -> list[int]:
    """Lower bounds from any list, array or column of whole numbers. None or empty gives none.

    >>> age_bounds(pd.Series([0.0, 16.0, 65.0]))
    [0, 16, 65]
    """
    if age_groups is None:
        return []
    try:
        given = [float(age) for age in age_groups]
        ages = [int(age) for age in given]
        is_valid = ages == given and (not ages or are_bounds(ages))
    except (TypeError, ValueError, OverflowError):
        is_valid = False
    if isinstance(age_groups, str) or not is_valid:
        raise StudyError(
            Message("age_groups are lower bounds that start at 0 and rise, as [0, 16, 65].")
        )
    return ages


def zone_table(zones: str | PathLike[str] | pd.DataFrame | pd.Series) -> Path | pd.DataFrame:
    """A series gives each code's zone. A frame may hold its codes in its index."""
    if isinstance(zones, pd.Series):
        return pd.DataFrame({"code": zones.index, "zone": zones.to_numpy()})
    if isinstance(zones, pd.DataFrame):
        return zones.reset_index() if zones.index.name == "code" and "code" not in zones else zones
    return Path(zones)
