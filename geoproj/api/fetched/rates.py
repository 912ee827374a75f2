"""Make an office's long series of rates into a table that a study can use."""

from pathlib import Path

import pandas as pd

from geoproj.errors import InputError
from geoproj.messages import Message


def as_last_published(rates: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Keep the years in which an area has the same ages as in its last, since offices regroup."""
    if "year" not in rates or "age" not in rates:
        raise InputError(Message("{path}: the rates are not by year and age.", path=path))
    kept = []
    for _, of_area in rates.groupby("code", observed=True):
        ages = of_area.groupby("year")["age"].apply(sorted)
        alike = [year for year, of_year in ages.items() if of_year == ages.iloc[-1]]
        kept.append(of_area[of_area["year"].isin(alike)])
    return pd.concat(kept, ignore_index=True)
