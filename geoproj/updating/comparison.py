"""Set an estimate or a projection against a register."""

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import group_ages, ratio
from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.territory.register import NO_SEX, Register


def comparison_of(
    ours: xr.DataArray, theirs: Register, our_name: str, their_name: str
) -> pd.DataFrame:
    """Tabulate both populations by area, and by the years, sexes and age groups that both have.

    `difference` is theirs less ours, and `percent` is that difference as a percentage of ours.
    """
    codes = ours.indexes["code"]
    years = np.intersect1d(ours["year"], theirs.years)
    if not len(years):
        raise _lacking(
            theirs, Message("the years {years}", years=listing(ours["year"].to_numpy(), 4))
        )
    absent = codes.difference(theirs.codes)
    if len(absent):
        raise _lacking(theirs, Message("the areas {absent}", absent=listing(absent)))
    bounds = theirs.bounds[theirs.bounds < ours.sizes["age"]]
    by_sex = ours.sizes["sex"] == len(theirs.sexes) == 2

    def in_common_cells(population: xr.DataArray) -> np.ndarray:
        selected = population.sel(code=codes, year=years)
        counts = group_ages(selected.to_numpy(), np.searchsorted(selected["age"], bounds))
        return (counts if by_sex else counts.sum(axis=2)).ravel()

    our_counts = in_common_cells(ours)
    their_counts = in_common_cells(theirs.counts)
    difference = their_counts - our_counts
    columns = {
        our_name: our_counts,
        their_name: their_counts,
        "difference": difference,
        "percent": 100 * ratio(difference, our_counts, np.nan),
    }
    sexes = theirs.sexes if by_sex else NO_SEX
    keys = pd.MultiIndex.from_product(
        [codes, years, sexes, bounds], names=["code", "year", "sex", "age"]
    )
    table = pd.DataFrame(columns, keys).reset_index()
    return table if by_sex else table.drop(columns="sex")


def _lacking(register: Register, what: str) -> InputError:
    return InputError(
        Message(
            "{source}: it lacks {what}, so it cannot be compared. Add them.",
            source=register.source,
            what=what,
        )
    )
